"""Pronunciation and pause probabilities, counted in alignments (Chen et al., 2015)."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from senone.hmm.alignment import Alignment
from senone.hmm.vocabulary import PAUSE, Vocabulary
from senone.lang.lexicon import Lexicon

_PAUSE_PRIOR = 4.0  # tokens that pause at the corpus's overall rate


def learn_probabilities(
    lexicon: Lexicon, vocabulary: Vocabulary, alignments: Iterable[Alignment]
) -> Lexicon:
    """The lexicon, with each word's commonest pronunciation at 1 and the others relative to it."""
    size = len(vocabulary.words)
    spoken, followed, paused = np.zeros((3, size))
    for alignment in alignments:
        tokens = alignment.pronunciations
        spoken += np.bincount(tokens, minlength=size)
        # Recordings end in silence whatever their last word is, so only inner gaps count.
        after = np.arange(1, len(tokens) + 1)
        pauses = np.append(tokens[1:] == PAUSE, False)[: len(tokens)]
        is_last = np.isin(after, alignment.offsets)
        inner = (tokens != PAUSE) & ~is_last & ~(pauses & np.roll(is_last, -1))
        followed += np.bincount(tokens[inner], minlength=size)
        paused += np.bincount(tokens[inner & pauses], minlength=size)

    overall = (paused.sum() + 1) / (followed.sum() + 2)
    pause = (paused + _PAUSE_PRIOR * overall) / (followed + _PAUSE_PRIOR)
    entries = {}
    for word, variants in lexicon.entries.items():
        own = slice(*vocabulary.spans[word])
        weight = spoken[own] + [variant.probability for variant in variants]
        entries[word] = tuple(
            replace(variant, probability=float(share), pause=float(chance))
            for variant, share, chance in zip(
                variants, weight / weight.max(), pause[own], strict=True
            )
        )
    return Lexicon(entries)
