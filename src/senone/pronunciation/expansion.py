"""Variation in the search: surface forms whose probabilities depend on the phone before.

Within a word that phone is known, so the variants are compiled into the network. A word's first
phone gets every variant that any neighbour allows, at its best probability. `CrossWord` then
corrects each lattice arc for the word that really came before.
"""

from dataclasses import replace

import numpy as np

from senone.decoding.cross_word import CrossWord
from senone.lang.lexicon import Lexicon, Pronunciation
from senone.lang.phones import SILENCE
from senone.pronunciation.dictionary import MOST_VARIANTS, choices_for, combinations
from senone.pronunciation.variation import Phones, Predictor

_NOT_PREDICTED = -30.0  # finite, so that a lattice always has a path


def expand_search(
    lexicon: Lexicon, phones: Phones, predict: Predictor
) -> tuple[Lexicon, CrossWord]:
    """Probabilities are relative to each context's best, so that variants cost nothing."""

    def relative(left: str, base: str, right: str) -> list[tuple[Phones, float]]:
        variants = predict(left, base, right)
        return [(surface, chance / max(p for _, p in variants)) for surface, chance in variants]

    # For each baseform phone, each of its surface forms' probabilities after each phone.
    openings: dict[str, dict[Phones, np.ndarray]] = {}
    for phone in phones:
        for i, left in enumerate(phones):
            for surface, chance in relative(left, phone, SILENCE):
                by_left = openings.setdefault(phone, {}).setdefault(surface, np.zeros(len(phones)))
                by_left[i] = chance
    numbers = {key: n for n, key in enumerate((b, s) for b, own in openings.items() for s in own)}

    entries, ends = {}, {}
    for word, bases in lexicon.entries.items():
        found: list[tuple[Pronunciation, int, int]] = []
        for base in bases:
            first, last = base.phones[0], phones.index(base.phones[-1])
            rests = combinations(choices_for(relative, base.phones)[1:], MOST_VARIANTS)
            for start, by_left in openings[first].items():
                for rest, chance in rests or [((), 1.0)]:
                    if start + rest:
                        probability = base.probability * chance * by_left.max()
                        variant = replace(base, phones=start + rest, probability=probability)
                        found.append((variant, numbers[first, start], last))
        found = sorted(found, key=lambda one: -one[0].probability)[: 2 * MOST_VARIANTS]
        entries[word], ends[word] = tuple(one[0] for one in found), tuple(one[1:] for one in found)
    chances = np.array([openings[phone][surface] for phone, surface in numbers])
    table = np.log(np.maximum(chances / chances.max(axis=1, keepdims=True), np.exp(_NOT_PREDICTED)))
    return Lexicon(entries), CrossWord(ends, table.T)
