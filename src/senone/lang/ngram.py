"""Back-off n-gram models of any order, as a trie in flat arrays."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from senone.runtime.arrays import offsets_of
from senone.runtime.jit import bare, i64, inline, kernel

START, END, UNKNOWN = "<s>", "</s>", "<unk>"
NEVER = -99 * math.log(10)  # ARPA's stand-in for the log of zero


class Trie(NamedTuple):
    """Node 0 is the empty history, node 1 + w the unigram of word w, and longer n-grams follow."""

    word: np.ndarray  # int32 [nodes]: the last word, ascending among the children of a node
    log_prob: np.ndarray  # float32 [nodes]: a natural log
    backoff: np.ndarray  # float32 [nodes]: a natural log
    first_child: np.ndarray  # int32 [nodes + 1]
    suffix: np.ndarray  # int32 [nodes]: the longest shorter n-gram that ends this one


class Level(NamedTuple):
    """The n-grams of one order, sorted by (parent, word). A parent indexes the level before."""

    parent: np.ndarray
    word: np.ndarray
    log_prob: np.ndarray  # NaN for one that is only there as the prefix of a longer n-gram
    backoff: np.ndarray


@dataclass(frozen=True)
class NgramModel:
    """A `Trie` with its words."""

    words: tuple[str, ...]
    order: int
    word: np.ndarray
    log_prob: np.ndarray
    backoff: np.ndarray
    first_child: np.ndarray
    suffix: np.ndarray

    @classmethod
    def of_levels(cls, words: Sequence[str], levels: Sequence[Level]) -> "NgramModel":
        """The first level lists every word, in order."""
        first = offsets_of([1, *(len(level.word) for level in levels)])
        parent = np.concatenate([level.parent + first[k] for k, level in enumerate(levels)])
        children = np.bincount(parent, minlength=first[-1])
        trie = Trie(
            np.concatenate([[-1], *(level.word for level in levels)]).astype(np.int32),
            np.concatenate([[0], *(level.log_prob for level in levels)], dtype=np.float32),
            np.concatenate([[0], *(level.backoff for level in levels)], dtype=np.float32),
            (1 + offsets_of(children)).astype(np.int32),
            np.zeros(first[-1], np.int32),
        )
        trie.backoff[first[-2] :] = 0.0
        _link_suffixes(trie)
        return cls(tuple(words), len(levels), *trie)

    @cached_property
    def trie(self) -> Trie:
        return Trie(self.word, self.log_prob, self.backoff, self.first_child, self.suffix)

    @cached_property
    def index(self) -> dict[str, int]:
        return {word: i for i, word in enumerate(self.words)}

    @property
    def start(self) -> int:
        """The state in which a sentence opens."""
        return 1 + self.index[START]

    @cached_property
    def level_offsets(self) -> list[int]:
        """The n-grams of order k are nodes ``offsets[k] : offsets[k + 1]``."""
        offsets = [0]
        for _ in range(self.order + 1):
            offsets.append(int(self.first_child[offsets[-1]]))
        return offsets

    def log_probability(self, word: str, history: Sequence[str] = ()) -> float:
        """ln P(word | history), for words of the model."""
        numbers = np.array([self.index[token] for token in (*history, word)])
        return float(self.score_run(numbers)[-1])

    def score_run(self, words: np.ndarray) -> np.ndarray:
        """The natural log probability of each word number [N] after the others. -1 resets."""
        scores = np.zeros(len(words))
        _score_run(self.trie, words.astype(np.int64), scores)
        return scores

    def truncated(self, order: int) -> "NgramModel":
        """Only the n-grams up to `order`, as they are: good enough to guide a first pass."""
        if order >= self.order:
            return self
        last_level, size = self.level_offsets[order : order + 2]
        backoff = self.backoff[:size].copy()
        backoff[last_level:] = 0.0
        first_child = np.minimum(self.first_child[: size + 1], size)
        word, log_prob, suffix = self.word[:size], self.log_prob[:size], self.suffix[:size]
        return NgramModel(self.words, order, word, log_prob, backoff, first_child, suffix)


class Perplexity(NamedTuple):
    """Over the known words and the sentence ends."""

    value: float
    words: int
    unknown: int

    def __str__(self) -> str:
        share = 100 * self.unknown / max(self.words, 1)
        return f"perplexity {self.value:.1f} over {self.words} words, {share:.1f}% of them unknown"


def perplexity(model: NgramModel, sentences: Iterable[Sequence[str]]) -> Perplexity:
    """Unknown words are not scored, and are `UNKNOWN` in the history of those that follow."""
    tokens: list[int] = []
    words = 0
    for sentence in sentences:
        tokens += (-1, model.index[START], *(model.index.get(word, -2) for word in sentence))
        tokens.append(model.index[END])
        words += len(sentence)
    numbers = np.array(tokens, np.int64)
    scores = model.score_run(np.where(numbers == -2, model.index.get(UNKNOWN, -1), numbers))
    counted = scores[(numbers >= 0) & (numbers != model.index[START])]
    value = math.exp(-counted.mean()) if len(counted) else math.nan
    return Perplexity(value, words, int((numbers == -2).sum()))


@inline
def _child(trie: Trie, node: int, word: int) -> int:
    if node == 0:
        return 1 + word
    low, end = i64(trie.first_child[node]), i64(trie.first_child[node + 1])
    high = end
    while low < high:
        middle = (low + high) >> 1
        if trie.word[middle] < word:
            low = middle + 1
        else:
            high = middle
    return low if low < end and trie.word[low] == word else -1


@inline
def _longest_match(trie: Trie, state: int, word: int) -> tuple[float, int]:
    history, log_prob = i64(state), 0.0
    node = _child(trie, history, word)
    while node < 0:
        log_prob += trie.backoff[history]
        history = i64(trie.suffix[history])
        node = _child(trie, history, word)
    return log_prob + trie.log_prob[node], node


@inline
def advance(trie: Trie, state: int, word: int) -> tuple[float, int]:
    """A word's log probability in a state, and the shortest history that matters after it."""
    log_prob, node = _longest_match(trie, state, word)
    while node and trie.first_child[node] == trie.first_child[node + 1] and not trie.backoff[node]:
        node = i64(trie.suffix[node])
    return log_prob, node


@kernel
def advance_each(
    trie: Trie, states: np.ndarray, words: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`advance` from every state by every word: two arrays [states, words]."""
    scores = np.empty((len(states), len(words)))
    after = np.empty((len(states), len(words)), np.int64)
    for i in range(len(states)):
        for j in range(len(words)):
            scores[i, j], after[i, j] = advance(trie, states[i], words[j])
    return scores, after


@bare
def _link_suffixes(trie: Trie) -> None:
    """Also gives each bare prefix the probability that backing off would."""
    for parent in range(1, len(trie.word)):
        for node in range(trie.first_child[parent], trie.first_child[parent + 1]):
            log_prob, shorter = _longest_match(trie, trie.suffix[parent], trie.word[node])
            trie.suffix[node] = shorter
            if np.isnan(trie.log_prob[node]):
                trie.log_prob[node] = trie.backoff[parent] + log_prob


@bare
def _score_run(trie: Trie, words: np.ndarray, scores: np.ndarray) -> None:
    state = i64(0)
    for i in range(len(words)):
        if words[i] < 0:
            state = i64(0)
        else:
            scores[i], state = advance(trie, state, words[i])
