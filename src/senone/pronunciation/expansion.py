"""Variation in the search: surface forms that depend on the phone before (Kam, 2003, chapter 7).

Within a word that phone is known, so the variants are compiled into the network. A word's first
phone gets every variant that any neighbour allows, at its best probability. `CrossWord` then
corrects each lattice arc for the word that really came before.

An opening is a baseform phone at the start of a word, together with one of its surface forms.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from senone.decoding.cross_word import CrossWord
from senone.lang.lexicon import Lexicon, Pronunciation
from senone.lang.phones import SILENCE
from senone.pronunciation.dictionary import MOST_VARIANTS, choices_for, combinations
from senone.pronunciation.variation import Phones, Predictor, Variants

_LOG_NOT_PREDICTED = -30.0  # finite, so that a lattice always has a path


class _Variant(NamedTuple):
    """A pronunciation, with what `CrossWord` must know of its two ends."""

    pronunciation: Pronunciation
    opening: tuple[str, Phones]
    last_phone: str  # of the baseform, which is the next word's left context


def expand_search(
    lexicon: Lexicon, phones: Phones, predict: Predictor
) -> tuple[Lexicon, CrossWord]:
    """Give each word its variants, and tabulate how their openings depend on the word before.

    Probabilities are relative to each context's best, so that having variants costs a word nothing.

    Args:
        lexicon: the baseforms.
        phones: all the phones, in the order in which the model numbers them.
        predict: gives a phone's variants. It must not depend on the phone to the right.

    Returns:
        The lexicon to search with, and the correction for its lattices.
    """
    relative = partial(_relative_to_best, predict)
    openings = _openings(relative, phones)
    listed = [(base, surface) for base, surfaces in openings.items() for surface in surfaces]
    number_of = {opening: number for number, opening in enumerate(listed)}

    entries, ends = {}, {}
    for word, bases in lexicon.entries.items():
        variants = [variant for base in bases for variant in _variants(base, relative, openings)]
        variants.sort(key=lambda variant: -variant.pronunciation.probability)
        kept = variants[: 2 * MOST_VARIANTS]
        entries[word] = tuple(variant.pronunciation for variant in kept)
        ends[word] = tuple(
            (number_of[variant.opening], phones.index(variant.last_phone)) for variant in kept
        )

    by_left = np.array([openings[base][surface] for base, surface in listed])
    # The lexicon already holds each opening's best probability, so the correction is the rest.
    correction = by_left / by_left.max(axis=1, keepdims=True)
    log_correction = np.log(np.maximum(correction, np.exp(_LOG_NOT_PREDICTED)))
    return Lexicon(entries), CrossWord(ends, log_correction.T)


def _relative_to_best(predict: Predictor, left: str, base: str, right: str) -> Variants:
    variants = predict(left, base, right)
    best = max(chance for _, chance in variants)
    return [(surface, chance / best) for surface, chance in variants]


def _openings(predict: Predictor, phones: Phones) -> dict[str, dict[Phones, np.ndarray]]:
    """For each baseform phone and each of its surface forms, the probability after each phone."""
    openings: dict[str, dict[Phones, np.ndarray]] = {base: {} for base in phones}
    for base in phones:
        for i, left in enumerate(phones):
            for surface, chance in predict(left, base, SILENCE):
                openings[base].setdefault(surface, np.zeros(len(phones)))[i] = chance
    return openings


def _variants(
    base: Pronunciation, predict: Predictor, openings: dict[str, dict[Phones, np.ndarray]]
) -> Iterator[_Variant]:
    """Each opening of a baseform, followed by each likely form of the rest of it."""
    first, last = base.phones[0], base.phones[-1]
    rests = combinations(choices_for(predict, base.phones)[1:], MOST_VARIANTS) or [((), 1.0)]
    for start, by_left in openings[first].items():
        for rest, chance in rests:
            if start + rest:
                probability = base.probability * chance * by_left.max()
                pronunciation = replace(base, phones=start + rest, probability=probability)
                yield _Variant(pronunciation, (first, start), last)
