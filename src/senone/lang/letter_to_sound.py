"""Pronunciations for unknown words, from a joint n-gram model of letters and phones.

A graphone is a letter with the zero, one or two phones that it stands for: "box" is "b B", "o AA"
and "x K S". Learning has two steps.

1. EM estimates P(phones | letter) from the lexicon, summing over all the ways to share each
   entry's phones among its letters. Each entry is then cut into graphones.
2. A Kneser-Ney n-gram model is estimated on those sequences of graphones.

To pronounce a word, a beam search finds the likeliest graphones that spell it.

This is a simple form of the model of Bisani and Ney (2008), "Joint-sequence models for
grapheme-to-phoneme conversion", which learns the cuts and the n-grams together.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from senone.lang.kneser_ney import estimate
from senone.lang.lexicon import Lexicon, Pronunciation
from senone.lang.ngram import END, NgramModel, advance_each
from senone.lang.noises import is_noise
from senone.lang.phones import GARBAGE, SILENCE
from senone.runtime.arrays import offsets_of
from senone.runtime.jit import kernel

_ORDER = 6  # in graphones
_EM_ITERATIONS = 5
_BEAM = 20  # paths kept after each letter
_MAX_ENTRIES = 60_000  # more add little but time
_MAX_LETTERS = 100  # in a word


@dataclass(frozen=True)
class LetterToSound:
    """Guesses the phones of a word from its spelling.

    Attributes:
        model: Its words are graphones, each written as a letter, a space and any phones.
    """

    model: NgramModel

    @classmethod
    def learn(cls, lexicon: Lexicon) -> "LetterToSound":
        """Learn from the entries of `lexicon`, or from an even sample of a large one."""
        entries = [
            (word.lower(), variant.phones)
            for word, variants in sorted(lexicon.entries.items())
            for variant in variants
            if _can_be_cut(word.lower(), variant.phones)
        ]
        stride = len(entries) // _MAX_ENTRIES + 1
        sentences = _cut_into_graphones(entries[::stride]) if entries else [[]]
        return cls(estimate(sentences, _ORDER))

    def pronounce(self, word: str) -> tuple[str, ...] | None:
        """The likeliest phones of `word`, or None if it has a letter or digit that was never seen.

        Punctuation that was never seen is passed over.
        """
        letters = [char for char in word.lower() if char in self._graphones or char.isalnum()]
        if len(letters) > _MAX_LETTERS or any(letter not in self._graphones for letter in letters):
            return None
        for path in self._best_paths(letters):
            graphones = (self.model.words[number] for number in path)
            if phones := tuple(phone for graphone in graphones for phone in graphone[2:].split()):
                return phones
        return None  # On every path, all the letters are silent.

    def lexicon_of(self, words: Iterable[str]) -> Lexicon:
        """Entries for those of the `words` that can be pronounced. Tags such as [noise] cannot."""
        entries: dict[str, tuple[Pronunciation, ...]] = {}
        for word in words:
            if not is_noise(word) and (phones := self.pronounce(word)):
                entries[word] = (Pronunciation(phones),)
        return Lexicon(entries)

    @cached_property
    def _graphones(self) -> dict[str, list[int]]:
        """The numbers in the model of each letter's graphones."""
        numbers: dict[str, list[int]] = {}
        for number, token in enumerate(self.model.words):
            if token[1:2] == " ":  # which leaves out the sentence marks
                numbers.setdefault(token[0], []).append(number)
        return numbers

    def _best_paths(self, letters: Sequence[str]) -> list[tuple[int, ...]]:
        """Beam search for sequences of graphones that spell the letters, the likeliest first."""
        states, scores = np.array([self.model.start]), np.zeros(1)
        paths: list[tuple[int, ...]] = [()]
        steps = [*(self._graphones[letter] for letter in letters), [self.model.index[END]]]
        for options in steps:
            log_probs, next_states = advance_each(self.model.trie, states, np.array(options))
            totals = (scores[:, None] + log_probs).ravel()  # [paths * options]
            best = np.argsort(-totals, kind="stable")[:_BEAM]
            survivors = (divmod(flat, len(options)) for flat in best.tolist())
            paths = [(*paths[path], options[option]) for path, option in survivors]
            states, scores = next_states.ravel()[best], totals[best]
        return [path[:-1] for path in paths]  # without the sentence end


def _can_be_cut(word: str, phones: tuple[str, ...]) -> bool:
    """Whether an entry is speech, with at most two phones for each letter."""
    has_filler = SILENCE in phones or GARBAGE in phones
    return len(word) <= _MAX_LETTERS and len(phones) <= 2 * len(word) and not has_filler


def _cut_into_graphones(entries: list[tuple[str, tuple[str, ...]]]) -> list[list[str]]:
    """Each (word, phones) as graphones, under the probabilities that EM finds."""
    words, pronunciations = zip(*entries, strict=True)
    _, letters = np.unique([ord(letter) for word in words for letter in word], return_inverse=True)
    chunks, first_pair = _number_chunks([phone for phones in pronunciations for phone in phones])
    letter_offsets = offsets_of([len(word) for word in words])
    phone_offsets = offsets_of([len(phones) for phones in pronunciations])

    probability = np.ones((letters.max() + 1, chunks.max() + 1))  # P(chunk | letter)
    probability[:, first_pair:] = 0.1  # Few letters stand for two phones.
    sizes = np.zeros(len(letters), np.int64)
    for _ in range(_EM_ITERATIONS):
        counts = _expect(probability, letters, chunks, letter_offsets, phone_offsets, sizes) + 1e-9
        probability = counts / counts.sum(axis=1, keepdims=True)

    sentences = []
    for (word, phones), first in zip(entries, letter_offsets[:-1].tolist(), strict=True):
        cuts = offsets_of(sizes[first : first + len(word)]).tolist()
        sounds = (" ".join(phones[cuts[i] : cuts[i + 1]]) for i in range(len(word)))
        sentences.append([f"{letter} {sound}" for letter, sound in zip(word, sounds, strict=True)])
    return sentences


def _number_chunks(phones: list[str]) -> tuple[np.ndarray, int]:
    """Number the chunks that a letter may stand for: no phone, then each phone, then each pair.

    Returns:
        int [phones, 3], where column k is the chunk of k phones that ends at each place, and the
        number of the first pair.
    """
    names, numbers = np.unique(phones, return_inverse=True)
    _, pairs = np.unique(np.roll(numbers, 1) * len(names) + numbers, return_inverse=True)
    first_pair = 1 + len(names)
    return np.column_stack((np.zeros_like(numbers), 1 + numbers, first_pair + pairs)), first_pair


@kernel
def _expect(
    probability: np.ndarray,
    letters: np.ndarray,
    chunks: np.ndarray,
    letter_offsets: np.ndarray,
    phone_offsets: np.ndarray,
    sizes: np.ndarray,
) -> np.ndarray:
    """The E step: how often each letter is expected to stand for each chunk, [letters, chunks].

    `letters` and `chunks` hold all the entries end to end, and the offsets say where each starts.
    `sizes` is as long as `letters`, and is filled with the number of phones that each takes.
    """
    counts = np.zeros(probability.shape)
    for entry in range(len(letter_offsets) - 1):
        first, end = letter_offsets[entry], letter_offsets[entry + 1]
        phone_count = phone_offsets[entry + 1] - phone_offsets[entry]
        # Row j has the chunks that end with the j-th phone, so row 0 has only the empty one.
        entry_chunks = np.zeros((phone_count + 1, 3), np.int64)
        for j in range(phone_count):
            for size in range(3):
                entry_chunks[j + 1, size] = chunks[phone_offsets[entry] + j, size]
        forward = _forward(probability, letters[first:end], entry_chunks)
        _add_counts(probability, letters[first:end], entry_chunks, forward, counts)
        _trace_back(probability, letters[first:end], entry_chunks, forward, sizes[first:end])
    return counts


@kernel
def _forward(probability: np.ndarray, letters: np.ndarray, chunks: np.ndarray) -> np.ndarray:
    """forward[i, j] is the probability that an entry's first i letters give its first j phones."""
    forward = np.zeros((len(letters) + 1, len(chunks)))
    forward[0, 0] = 1.0
    for i, letter in enumerate(letters):
        for j in range(len(chunks)):
            for size in range(min(j, 2) + 1):
                forward[i + 1, j] += forward[i, j - size] * probability[letter, chunks[j, size]]
    return forward


@kernel
def _add_counts(
    probability: np.ndarray,
    letters: np.ndarray,
    chunks: np.ndarray,
    forward: np.ndarray,
    counts: np.ndarray,
) -> None:
    """Run the backward pass, and add each (letter, chunk)'s posterior in an entry to `counts`."""
    backward = np.zeros(forward.shape)
    backward[-1, -1] = 1 / (forward[-1, -1] + 1e-300)  # so that forward * backward is a posterior
    for i in range(len(letters) - 1, -1, -1):
        for j in range(len(chunks)):
            for size in range(min(j, 2) + 1):
                letter, chunk = letters[i], chunks[j, size]
                step = probability[letter, chunk]
                backward[i, j - size] += step * backward[i + 1, j]
                counts[letter, chunk] += forward[i, j - size] * step * backward[i + 1, j]


@kernel
def _trace_back(
    probability: np.ndarray,
    letters: np.ndarray,
    chunks: np.ndarray,
    forward: np.ndarray,
    sizes: np.ndarray,
) -> None:
    """From the last letter back, give each the chunk that is likeliest, given those after it."""
    j = len(chunks) - 1
    for i in range(len(letters) - 1, -1, -1):
        best = -1.0
        for size in range(min(j, 2) + 1):
            score = forward[i, j - size] * probability[letters[i], chunks[j, size]]
            if score > best:
                best, sizes[i] = score, size
        j -= sizes[i]
