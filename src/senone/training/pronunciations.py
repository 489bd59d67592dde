"""Pronunciation and pause probabilities, counted in alignments (Chen et al., 2015)."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from senone.hmm.alignment import Alignment
from senone.hmm.vocabulary import PAUSE, Vocabulary
from senone.lang.lexicon import Lexicon

_PAUSE_PRIOR = 4.0  # tokens that pause at the corpus's overall rate
_RARER_HOMOPHONE = 0.999  # enough to settle a tie in the language model, and no more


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
    # Homophones share their counts, so that the language model alone chooses among them.
    sound = _sounds(lexicon, vocabulary)
    followed, paused = (np.bincount(sound, counts, size)[sound] for counts in (followed, paused))
    commonest = np.zeros(size)
    np.maximum.at(commonest, sound, spoken)
    tie_break = np.where(spoken < commonest[sound], _RARER_HOMOPHONE, 1.0)
    pause = (paused + _PAUSE_PRIOR * overall) / (followed + _PAUSE_PRIOR)
    entries = {}
    for word, variants in lexicon.entries.items():
        own = slice(*vocabulary.spans[word])
        weight = spoken[own] + [variant.probability for variant in variants]
        entries[word] = tuple(
            replace(variant, probability=float(share), pause=float(chance))
            for variant, share, chance in zip(
                variants, tie_break[own] * weight / weight.max(), pause[own], strict=True
            )
        )
    return Lexicon(entries)


def _sounds(lexicon: Lexicon, vocabulary: Vocabulary) -> np.ndarray:
    """For each pronunciation, the first that has the same phones."""
    sound = np.arange(len(vocabulary.words))
    first: dict[tuple[str, ...], int] = {}
    for word, variants in lexicon.entries.items():
        for number, variant in enumerate(variants, vocabulary.spans[word][0]):
            sound[number] = first.setdefault(variant.phones, number)
    return sound
