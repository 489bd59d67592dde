"""Estimating n-gram models by interpolated, modified Kneser-Ney (Chen and Goodman, 1998)."""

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

_MARKS = (START, END, UNKNOWN)  # words 0, 1 and 2
_FALLBACK_DISCOUNTS = np.array([0.0, 0.5, 1.0, 1.5])


class _Counts(NamedTuple):
    """The distinct n-grams of one order. `parent` and `suffix` index the order below."""

    parent: np.ndarray
    word: np.ndarray
    suffix: np.ndarray
    seen: np.ndarray
    opens: np.ndarray  # bool: it begins with the sentence start


def read_sentences(path: Path) -> Iterator[list[str]]:
    """A text with a sentence a line, without any sentence marks."""
    for _, line in read_lines(path):
        words = line.split()
        yield [word for word in words if word.lower() not in (START, END)] if "<" in line else words


def estimate(
    sentences: Iterable[Sequence[str]], order: int, vocabulary: Iterable[str] | None = None
) -> NgramModel:
    """A model over words, phones or syllables. Tokens outside `vocabulary` count as `UNKNOWN`."""
    words, tokens = _numbered(sentences, vocabulary)
    if len(tokens) == 0:
        raise SenoneError("The text for the language model is empty. Give one with a sentence.")
    orders = _count(tokens, len(words), order)
    levels: list[Level] = []
    lower = np.array([1 / (len(words) - 1)])  # the start is never predicted
    for k, grams in enumerate(orders):
        seen = grams.seen
        if k + 1 < order:
            # A shorter n-gram matters as often as there are distinct words before it.
            seen = np.where(grams.opens, seen, np.bincount(orders[k + 1].suffix, None, len(seen)))
        seen = seen * (grams.word != 0)
        discount = _discounts(seen)[np.minimum(seen, 3)]
        total = np.bincount(grams.parent, seen, len(lower))
        freed = np.bincount(grams.parent, discount, len(lower))
        backoff = np.divide(freed, total, out=np.ones(len(lower)), where=total > 0)
        own = (seen - discount) / np.maximum(total, 1)[grams.parent]
        lower = own + backoff[grams.parent] * lower[grams.suffix]
        if levels:
            levels[-1].backoff[:] = np.log(backoff)
        log_prob = np.where(grams.word == 0, NEVER, np.log(lower)).astype(np.float32)
        levels.append(Level(grams.parent, grams.word, log_prob, np.zeros_like(log_prob)))
    return NgramModel.of_levels(words, levels)


def _numbered(
    sentences: Iterable[Sequence[str]], vocabulary: Iterable[str] | None
) -> tuple[list[str], np.ndarray]:
    """The sorted words, and the text as their numbers with every sentence between its marks."""
    met: dict[str, int] = defaultdict(count(2).__next__)
    tokens = array("i")
    for sentence in sentences:
        tokens.append(0)
        tokens.extend(map(met.__getitem__, sentence))
        tokens.append(1)
    ordinary = sorted(set(met if vocabulary is None else vocabulary) - set(_MARKS))
    index = {word: i for i, word in enumerate(ordinary, len(_MARKS))}
    renumbered = np.array([0, 1, *(index.get(word, 2) for word in met)], np.int32)
    return [*_MARKS, *ordinary], renumbered[np.array(tokens, np.int32)]


def _count(tokens: np.ndarray, words: int, order: int) -> list[_Counts]:
    word, root = np.arange(words, dtype=np.int32), np.zeros(words, np.int32)
    orders = [_Counts(root, word, root, np.bincount(tokens, minlength=words), word == 0)]
    ending_at = tokens  # the n-gram that ends at each place, or -1
    for k in range(2, order + 1):
        # An n-gram is its parent and its suffix, and a parent's suffixes sort as their last words.
        below, ends = orders[-1], (ending_at[:-1] >= 0) & (tokens[1:] != 0)
        keys = ending_at[:-1][ends].astype(np.int64) * len(below.word) + ending_at[1:][ends]
        if k < order:
            keys, gram, seen = np.unique(keys, return_inverse=True, return_counts=True)
            ending_at = np.full(len(tokens), -1, np.int32)
            ending_at[1:][ends] = gram
        else:
            keys, seen = np.unique(keys, return_counts=True)  # a plain sort, which is far faster
        parent, suffix = (part.astype(np.int32) for part in np.divmod(keys, len(below.word)))
        orders.append(_Counts(parent, below.word[suffix], suffix, seen, below.opens[parent]))
    return orders


def _discounts(seen: np.ndarray) -> np.ndarray:
    """For counts of 0, 1, 2, and 3 or more. Fixed ones serve a text too small or too regular."""
    n = np.bincount(np.minimum(seen, 5), minlength=5)[:5]
    if not n[1:].all():
        return _FALLBACK_DISCOUNTS
    k = np.arange(1, 4)
    discounts = k - (k + 1) * n[1] / (n[1] + 2 * n[2]) * n[k + 1] / n[k]
    return np.append(0.0, discounts) if (discounts > 0).all() else _FALLBACK_DISCOUNTS
