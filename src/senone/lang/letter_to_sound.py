"""Pronunciations for unknown words: an n-gram model over letters paired with their phones."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from senone.lang.kneser_ney import estimate
from senone.lang.lexicon import Lexicon, Pronunciation
from senone.lang.ngram import END, NgramModel, advance_each
from senone.lang.phones import GARBAGE, SILENCE
from senone.runtime.arrays import offsets_of
from senone.runtime.jit import kernel

_ORDER, _ITERATIONS, _BEAM = 6, 5, 20
_MOST_ENTRIES = 60_000  # more add little but time
_LONGEST_WORD = 100


@dataclass(frozen=True)
class LetterToSound:
    """Each token of the model is a letter and then the phones, up to two, that it stands for."""

    model: NgramModel

    @classmethod
    def learn(cls, lexicon: Lexicon) -> "LetterToSound":
        entries = [
            (word.lower(), variant.phones)
            for word, variants in sorted(lexicon.entries.items())
            for variant in variants
            if len(variant.phones) <= 2 * len(word.lower()) <= 2 * _LONGEST_WORD
            and not {SILENCE, GARBAGE} & {*variant.phones}
        ]
        entries = entries[:: len(entries) // _MOST_ENTRIES + 1]
        return cls(estimate(_paired(entries) if entries else [[]], _ORDER))

    @cached_property
    def _tokens(self) -> dict[str, list[int]]:
        tokens: dict[str, list[int]] = {}
        for number, token in enumerate(self.model.words):
            if token[1:2] == " ":
                tokens.setdefault(token[0], []).append(number)
        return tokens

    def pronounce(self, word: str) -> tuple[str, ...] | None:
        """The likeliest phones, or None for a word with a letter or digit that was never seen."""
        letters = [c for c in word.lower() if c in self._tokens or c.isalnum()]
        if len(letters) > _LONGEST_WORD or not self._tokens.keys() >= set(letters):
            return None
        states, scores = np.array([self.model.start]), np.zeros(1)
        paths: list[tuple[int, ...]] = [()]
        for options in (*map(self._tokens.__getitem__, letters), [self.model.index[END]]):
            steps, after = advance_each(self.model.trie, states, np.array(options))
            totals = (scores[:, None] + steps).ravel()
            best = np.argsort(-totals, kind="stable")[:_BEAM]
            paths = [(*paths[i // len(options)], options[i % len(options)]) for i in best.tolist()]
            states, scores = after.ravel()[best], totals[best]
        spoken = (
            tuple(phone for token in path[:-1] for phone in self.model.words[token][2:].split())
            for path in paths
        )
        return next(filter(None, spoken), None)

    def lexicon_of(self, words: Iterable[str]) -> Lexicon:
        """Entries for those of the words that can be pronounced. Tags such as [noise] cannot."""
        guesses = {word: word[0] not in "<[+" and self.pronounce(word) for word in words}
        return Lexicon({word: (Pronunciation(own),) for word, own in guesses.items() if own})


def _paired(entries: list[tuple[str, tuple[str, ...]]]) -> list[list[str]]:
    """Each entry as tokens, under the pairing of letters and phones that EM finds likeliest."""
    words, sounds = zip(*entries, strict=True)
    _, letters = np.unique([ord(letter) for word in words for letter in word], return_inverse=True)
    names, phones = np.unique([phone for own in sounds for phone in own], return_inverse=True)
    # Column k numbers the run of k phones that ends at each place.
    pairs = np.unique(np.roll(phones, 1) * len(names) + phones, return_inverse=True)[1]
    runs = np.column_stack((np.zeros_like(phones), 1 + phones, 1 + len(names) + pairs))
    bounds = offsets_of(list(map(len, words))), offsets_of(list(map(len, sounds)))
    table, sizes = np.ones((letters.max() + 1, runs.max() + 1)), np.zeros(len(letters), np.int64)
    table[:, 1 + len(names) :] = 0.1
    for _ in range(_ITERATIONS):
        counts = _expected_counts(table, letters, runs, *bounds, sizes) + 1e-9
        table = counts / counts.sum(axis=1, keepdims=True)

    paired = []
    for (word, own), first in zip(entries, bounds[0].tolist(), strict=False):
        edges = offsets_of(sizes[first : first + len(word)]).tolist()
        paired.append([f"{c} {' '.join(own[edges[i] : edges[i + 1]])}" for i, c in enumerate(word)])
    return paired


@kernel
def _expected_counts(
    table: np.ndarray,
    letters: np.ndarray,
    runs: np.ndarray,
    letter_offsets: np.ndarray,
    phone_offsets: np.ndarray,
    sizes: np.ndarray,
) -> np.ndarray:
    """Forward-backward over each entry. `sizes` gets each letter's phones on a likeliest path."""
    counts = np.zeros(table.shape)
    for entry in range(len(letter_offsets) - 1):
        first, start = letter_offsets[entry], phone_offsets[entry] - 1
        length, phones = letter_offsets[entry + 1] - first, phone_offsets[entry + 1] - start - 1
        forward, backward = np.zeros((length + 1, phones + 1)), np.zeros((length + 1, phones + 1))
        forward[0, 0] = 1.0
        for i in range(length):
            for j in range(phones + 1):
                for k in range(min(j, 2) + 1):
                    forward[i + 1, j] += (
                        forward[i, j - k] * table[letters[first + i], runs[start + j, k]]
                    )
        backward[length, phones], place = 1 / (forward[length, phones] + 1e-300), phones
        for i in range(length - 1, -1, -1):
            best = -1.0
            for j in range(phones + 1):
                for k in range(min(j, 2) + 1):
                    letter, run = letters[first + i], runs[start + j, k]
                    backward[i, j - k] += table[letter, run] * backward[i + 1, j]
                    share = forward[i, j - k] * table[letter, run]
                    counts[letter, run] += share * backward[i + 1, j]
                    if j == place and share > best:
                        best, sizes[first + i] = share, k
            place -= sizes[first + i]
    return counts
