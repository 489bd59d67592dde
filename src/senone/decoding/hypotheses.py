"""What a lattice says: timed words with confidences, and the lattice itself as HTK SLF."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from senone.corpus.mlf import htk_string
from senone.corpus.utterance import Seconds
from senone.decoding.lattice import Lattice, Weights
from senone.hmm.vocabulary import PAUSE


class Word(NamedTuple):
    """A recognised word over frames `start:end`, and the probability that it is right."""

    text: str
    start: int
    end: int
    confidence: float


def spell(pronunciations: Sequence[int] | np.ndarray, words: Sequence[str]) -> tuple[str, ...]:
    """The words of a path's `pronunciations`, without its pauses, by the vocabulary's `words`."""
    return tuple(words[p] for p in pronunciations if p > PAUSE)


def word_numbers(words: Sequence[str]) -> np.ndarray:
    """A number for each pronunciation, which those with the same entry in `words` share."""
    first: dict[str, int] = {}
    return np.array([first.setdefault(word, i) for i, word in enumerate(words)])


def timed_words(
    lattice: Lattice, weights: Weights, words: Sequence[str], word_of: np.ndarray
) -> list[Word]:
    """The words of the best path, each with its frames and its confidence.

    On each frame, a word's posterior is the sum over all the arcs for that word which cover the
    frame. Its confidence is the highest of these, as in Wessel and others, "Confidence measures for
    large vocabulary continuous speech recognition" (2001).

    Args:
        lattice: One utterance's.
        weights: What its paths are scored with.
        words: The word of each pronunciation.
        word_of: [pronunciations], from `word_numbers`.
    """
    posteriors = lattice.posteriors(weights)
    start, end = lattice.frame[lattice.source], lattice.frame[lattice.target]
    spoken = np.where(lattice.pronunciation > PAUSE, word_of[lattice.pronunciation], -1)
    timed = []
    for arc in lattice.words(lattice.best_path(weights)):
        same_word = np.flatnonzero(spoken == spoken[arc])
        frames = np.arange(start[arc], end[arc])[:, None]
        by_frame = ((start[same_word] <= frames) & (frames < end[same_word])) @ posteriors[
            same_word
        ]
        text = words[lattice.pronunciation[arc]]
        timed.append(Word(text, int(start[arc]), int(end[arc]), min(float(by_frame.max()), 1.0)))
    return timed


def slf(name: str, lattice: Lattice, weights: Weights, words: Sequence[str], shift: Seconds) -> str:
    """HTK Standard Lattice Format, in natural logs, with pauses and the sentence end as !NULL.

    Args:
        name: The utterance's id.
        lattice: Its lattice.
        weights: Written in the header. The arcs' scores are left unweighted.
        words: The word of each pronunciation.
        shift: The time from one frame to the next.
    """
    lines = [
        "VERSION=1.0",
        f"UTTERANCE={htk_string(name)}",
        f"lmscale={weights.lm:g} prscale={weights.lm:g}",
        f"wdpenalty={-weights.lm * weights.penalty:g}",
        f"N={len(lattice.frame)} L={len(lattice.source)}",
        *(f"I={node} t={frame * shift:.2f}" for node, frame in enumerate(lattice.frame)),
    ]
    for arc, spoken in enumerate(lattice.pronunciation):
        word = htk_string(words[spoken]) if spoken > PAUSE else "!NULL"
        lines.append(
            f"J={arc} S={lattice.source[arc]} E={lattice.target[arc]} W={word} "
            f"a={lattice.acoustic[arc]:.3f} l={lattice.language[arc]:.4f} "
            f"r={lattice.lexical[arc]:.4f}"
        )
    return "\n".join(lines) + "\n"
