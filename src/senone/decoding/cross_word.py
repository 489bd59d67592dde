"""Pronunciation scores that depend on the word before."""

from dataclasses import dataclass, replace

import numpy as np

from senone.decoding.lattice import Lattice
from senone.hmm.units import SILENCE_ID
from senone.hmm.vocabulary import PAUSE, Vocabulary


@dataclass(frozen=True)
class CrossWord:
    """Each variant of each word has an opening, and the phone that it shows the next word."""

    ends: dict[str, tuple[tuple[int, int], ...]]
    log_prob: np.ndarray  # [phone before, opening]

    def numbered(self, vocabulary: Vocabulary) -> np.ndarray:
        """`ends` by pronunciation: [pronunciations, 2]."""
        ends = np.full((len(vocabulary.words), 2), SILENCE_ID)
        for word, (first, end) in vocabulary.spans.items():
            ends[first:end] = self.ends[word]
        return ends

    def applied(self, lattice: Lattice, ends: np.ndarray) -> Lattice:
        """All the arcs into a node of the decoder's lattice are the same pronunciation."""
        before = np.full(len(lattice.frame), SILENCE_ID)
        before[lattice.target] = ends[np.maximum(lattice.pronunciation, PAUSE), 1]
        extra = self.log_prob[before[lattice.source], ends[lattice.pronunciation, 0]]
        extra = np.where(lattice.pronunciation > PAUSE, extra, 0.0).astype(np.float32)
        return replace(lattice, lexical=lattice.lexical + extra)
