"""Pronunciation and pause probabilities, counted in alignments, after Chen et al. (2015).

A pronunciation's weight is its count plus its probability in the lexicon, divided by the largest
such weight of its word. So a word is not made less likely by having several pronunciations.

The probability of a pause after it is smoothed towards the rate over the whole corpus:

    (pauses after it + prior * overall rate) / (gaps after it + prior)
"""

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
    """Estimate how likely each pronunciation is, and how likely a pause is after it.

    Args:
        lexicon: the words and their pronunciations.
        vocabulary: that lexicon, as it was compiled for the alignments.
        alignments: one for each shard of the training speech.

    Returns:
        The lexicon, with each word's commonest pronunciation at 1 and the others relative to it.
    """
    size = len(vocabulary.words)
    spoken, gaps, pauses = _counts(alignments, size)
    overall = (pauses.sum() + 1) / (gaps.sum() + 2)

    # Homophones share their pause counts, so that the language model alone chooses among them.
    sound = _first_homophones(lexicon, vocabulary)
    gaps, pauses = (np.bincount(sound, counts, size)[sound] for counts in (gaps, pauses))
    pause_probability = (pauses + _PAUSE_PRIOR * overall) / (gaps + _PAUSE_PRIOR)
    commonest = np.zeros(size)
    np.maximum.at(commonest, sound, spoken)
    tie_break = np.where(spoken < commonest[sound], _RARER_HOMOPHONE, 1.0)

    entries = {}
    for word, variants in lexicon.entries.items():
        span = slice(*vocabulary.spans[word])
        weights = spoken[span] + [variant.probability for variant in variants]
        probabilities = tie_break[span] * weights / weights.max()
        entries[word] = tuple(
            replace(variant, probability=float(probability), pause=float(pause))
            for variant, probability, pause in zip(
                variants, probabilities, pause_probability[span], strict=True
            )
        )
    return Lexicon(entries)


def _counts(
    alignments: Iterable[Alignment], size: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """How often each pronunciation was spoken, had a later word, and paused before that word."""
    spoken, gaps, pauses = np.zeros((3, size))
    for alignment in alignments:
        tokens = alignment.pronunciations
        spoken += np.bincount(tokens, minlength=size)
        # Recordings end in silence whatever their last word is, so only inner gaps count.
        before_pause = np.append(tokens[1:] == PAUSE, False)[: len(tokens)]
        is_last = np.isin(np.arange(1, len(tokens) + 1), alignment.offsets)
        before_last_pause = before_pause & np.roll(is_last, -1)
        has_later_word = (tokens != PAUSE) & ~is_last & ~before_last_pause
        gaps += np.bincount(tokens[has_later_word], minlength=size)
        pauses += np.bincount(tokens[has_later_word & before_pause], minlength=size)
    return spoken, gaps, pauses


def _first_homophones(lexicon: Lexicon, vocabulary: Vocabulary) -> np.ndarray:
    """For each pronunciation, the number of the first that has the same phones."""
    homophone = np.arange(len(vocabulary.words))
    first_with: dict[tuple[str, ...], int] = {}
    for word, variants in lexicon.entries.items():
        for number, variant in enumerate(variants, vocabulary.spans[word][0]):
            homophone[number] = first_with.setdefault(variant.phones, number)
    return homophone
