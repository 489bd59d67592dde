"""Pronunciation scores that depend on the word before.

The search gives a word's *opening*, the way in which its first phone is said, the best probability
that it has after any phone. A lattice knows the word that really came before, and is corrected.
"""

from dataclasses import dataclass, replace

import numpy as np

from senone.decoding.lattice import Lattice
from senone.hmm.units import SILENCE_ID
from senone.hmm.vocabulary import PAUSE, Vocabulary


@dataclass(frozen=True)
class CrossWord:
    """The corrections for a lexicon.

    Attributes:
        ends: For each variant of each word, the number of its opening, and the phone that it shows
            the next word.
        log_prob: [phone before, opening]: the natural log to add.
    """

    ends: dict[str, tuple[tuple[int, int], ...]]
    log_prob: np.ndarray

    def numbered(self, vocabulary: Vocabulary) -> np.ndarray:
        """`ends` for each pronunciation of `vocabulary`: [pronunciations, 2]."""
        ends = np.full((len(vocabulary.words), 2), SILENCE_ID)
        for word, (first, end) in vocabulary.spans.items():
            ends[first:end] = self.ends[word]
        return ends

    def applied(self, lattice: Lattice, ends: np.ndarray) -> Lattice:
        """A decoder's `lattice` with corrected lexical scores, given the `ends` from `numbered`."""
        # All the arcs into a node of the decoder's lattice are the same pronunciation.
        phone_before = np.full(len(lattice.frame), SILENCE_ID)
        phone_before[lattice.target] = ends[np.maximum(lattice.pronunciation, PAUSE), 1]
        correction = self.log_prob[phone_before[lattice.source], ends[lattice.pronunciation, 0]]
        correction = np.where(lattice.pronunciation > PAUSE, correction, 0.0).astype(np.float32)
        return replace(lattice, lexical=lattice.lexical + correction)
