"""Estimating n-gram models by interpolated, modified Kneser-Ney smoothing.

For a word w after a history h, where h' is h without its first word and c(h) sums c(h w) over w,

    P(w | h) = (c(h w) - D(c(h w))) / c(h) + backoff(h) P(w | h')
    backoff(h) = (sum over w of D(c(h w))) / c(h)

Each order has three discounts D, for counts of 1, of 2, and of 3 or more. At the highest order, c
counts occurrences. Below it, c counts the distinct words that come before the n-gram, since a
shorter n-gram is needed only where the longer ones were not seen. Below unigrams, P is uniform.

Source: Chen and Goodman (1998), "An empirical study of smoothing techniques for language modeling".
"""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np

from senone.errors import SenoneError
from senone.files.text import read_lines
from senone.lang.ngram import END, NEVER, START, UNKNOWN, Level, NgramModel

_MARKS = (START, END, UNKNOWN)
_START_NUMBER, _END_NUMBER, _UNKNOWN_NUMBER = range(len(_MARKS))
_FALLBACK_DISCOUNTS = np.array([0.0, 0.5, 1.0, 1.5])


class _Ngrams(NamedTuple):
    """The distinct n-grams of one order, sorted by (parent, word). Each field is [ngrams]."""

    parent: np.ndarray  # the n-gram without its last word, as an index into the order below
    word: np.ndarray  # its last word
    suffix: np.ndarray  # the n-gram without its first word, as an index into the order below
    occurrences: np.ndarray
    opens_sentence: np.ndarray  # bool: its first word is the sentence start


def read_sentences(path: Path) -> Iterator[list[str]]:
    """Stream the words of each line of the text at `path`, without any sentence marks."""
    for _, line in read_lines(path):
        words = line.split()
        if "<" in line:
            words = [word for word in words if word.lower() not in (START, END)]
        yield words


def estimate(
    sentences: Iterable[Sequence[str]], order: int, vocabulary: Iterable[str] | None = None
) -> NgramModel:
    """Estimate an n-gram model that keeps every n-gram of a text.

    Args:
        sentences: The tokens of each, without sentence marks. They may be words, phones or any
            other units.
        order: The length of the longest n-grams, such as 3 for trigrams.
        vocabulary: The model's tokens, or None for those of the text. Any other token in the text
            counts as `UNKNOWN`.
    """
    words, tokens = _numbered(sentences, vocabulary)
    if len(tokens) == 0:
        raise SenoneError("The text for the language model is empty. Give one with a sentence.")
    orders = _count_ngrams(tokens, len(words), order)
    levels: list[Level] = []
    probability = np.array([1 / (len(words) - 1)])  # uniform over all but the sentence start
    for k, ngrams in enumerate(orders):
        counts = _adjusted_counts(ngrams, orders[k + 1] if k + 1 < order else None)
        probability, backoff = _interpolate(ngrams, counts, probability)
        if levels:
            levels[-1].backoff[:] = np.log(backoff)
        is_start = ngrams.word == _START_NUMBER
        log_prob = np.where(is_start, NEVER, np.log(probability)).astype(np.float32)
        levels.append(Level(ngrams.parent, ngrams.word, log_prob, np.zeros_like(log_prob)))
    return NgramModel.of_levels(words, levels)


def _numbered(
    sentences: Iterable[Sequence[str]], vocabulary: Iterable[str] | None
) -> tuple[list[str], np.ndarray]:
    """The marks and then the sorted words, and the text as their numbers: int32 [tokens].

    Each sentence stands between a start and an end.
    """
    # The text can be read only once, so words are numbered as they come and renumbered afterwards.
    provisional: dict[str, int] = defaultdict(count(_END_NUMBER + 1).__next__)
    tokens = array("i")
    for sentence in sentences:
        tokens.append(_START_NUMBER)
        tokens.extend(map(provisional.__getitem__, sentence))
        tokens.append(_END_NUMBER)
    ordinary = sorted(set(provisional if vocabulary is None else vocabulary) - set(_MARKS))
    index = {word: number for number, word in enumerate(ordinary, len(_MARKS))}
    final = [_START_NUMBER, _END_NUMBER, *(index.get(w, _UNKNOWN_NUMBER) for w in provisional)]
    return [*_MARKS, *ordinary], np.array(final, np.int32)[np.array(tokens, np.int32)]


def _count_ngrams(tokens: np.ndarray, word_count: int, order: int) -> list[_Ngrams]:
    """The n-grams of each order from 1 up. None crosses from one sentence into the next."""
    word, root = np.arange(word_count, dtype=np.int32), np.zeros(word_count, np.int32)
    occurrences = np.bincount(tokens, minlength=word_count)
    orders = [_Ngrams(root, word, root, occurrences, word == _START_NUMBER)]
    ending_at = tokens  # the n-gram of the latest order that ends at each place, or -1
    for length in range(2, order + 1):
        shorter = orders[-1]
        # An n-gram is two shorter ones that end at neighbouring places: its parent and its suffix.
        # One integer holds the pair, and a parent's suffixes sort as their last words do.
        fits = (ending_at[:-1] >= 0) & (tokens[1:] != _START_NUMBER)
        keys = ending_at[:-1][fits].astype(np.int64) * len(shorter.word) + ending_at[1:][fits]
        if length < order:
            keys, ngram, occurrences = np.unique(keys, return_inverse=True, return_counts=True)
            ending_at = np.full(len(tokens), -1, np.int32)
            ending_at[1:][fits] = ngram
        else:  # Without the inverse it is a plain sort, which is far faster.
            keys, occurrences = np.unique(keys, return_counts=True)
        parent, suffix = (half.astype(np.int32) for half in np.divmod(keys, len(shorter.word)))
        opens_sentence = shorter.opens_sentence[parent]
        orders.append(_Ngrams(parent, shorter.word[suffix], suffix, occurrences, opens_sentence))
    return orders


def _adjusted_counts(ngrams: _Ngrams, longer: _Ngrams | None) -> np.ndarray:
    """The c of the recursion for each n-gram, given those of the next order if there is one."""
    counts = ngrams.occurrences
    if longer is not None:
        distinct_predecessors = np.bincount(longer.suffix, minlength=len(counts))
        # No word can come before a sentence start, so those n-grams keep their occurrences.
        counts = np.where(ngrams.opens_sentence, counts, distinct_predecessors)
    return np.where(ngrams.word == _START_NUMBER, 0, counts)  # The start is never predicted.


def _interpolate(
    ngrams: _Ngrams, counts: np.ndarray, lower_probability: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """One step of the recursion: P [ngrams], and backoff [n-grams of the order below]."""
    histories = len(lower_probability)
    discount = _discounts(counts)[np.minimum(counts, 3)]
    total = np.bincount(ngrams.parent, weights=counts, minlength=histories)
    freed = np.bincount(ngrams.parent, weights=discount, minlength=histories)
    backoff = np.divide(freed, total, out=np.ones(histories), where=total > 0)
    discounted = (counts - discount) / np.maximum(total, 1)[ngrams.parent]
    return discounted + backoff[ngrams.parent] * lower_probability[ngrams.suffix], backoff


def _discounts(counts: np.ndarray) -> np.ndarray:
    """D for counts of 0, 1, 2, and 3 or more. Fixed ones serve a text too small or too regular.

    If n[k] n-grams have the count k, then D(k) = k - (k + 1) Y n[k + 1] / n[k], where
    Y = n[1] / (n[1] + 2 n[2]).
    """
    n = np.bincount(np.minimum(counts, 5), minlength=5)[:5]
    if not n[1:].all():
        return _FALLBACK_DISCOUNTS
    k = np.arange(1, 4)
    discounts = k - (k + 1) * n[1] / (n[1] + 2 * n[2]) * n[k + 1] / n[k]
    return np.append(0.0, discounts) if (discounts > 0).all() else _FALLBACK_DISCOUNTS
