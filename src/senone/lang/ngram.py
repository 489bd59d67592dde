"""Back-off n-gram models of any order, as a trie in flat arrays.

For a word w after a history h, where h' is h without its first word,

    ln P(w | h) = log_prob(h w)                   if the model has the n-gram h w,
                  backoff(h) + ln P(w | h')       otherwise.

Each n-gram is a node of the trie, and its children are the n-grams that extend it by one word. A
state is the node of the longest end of the history that can affect what follows, so a search can
merge all the paths that are in the same state. `advance` takes a state to the next.
"""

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

_RESET = -1  # in a run of word numbers, forgets the history
_NOT_IN_MODEL = -2


class Trie(NamedTuple):
    """A model's arrays, in a form that compiled loops can take.

    Node 0 is the empty history, node 1 + w is the unigram of word w, and longer n-grams follow.
    """

    word: np.ndarray  # int32 [nodes]: the last word, ascending among the children of a node
    log_prob: np.ndarray  # float32 [nodes]: a natural log
    backoff: np.ndarray  # float32 [nodes]: a natural log
    first_child: np.ndarray  # int32 [nodes + 1]: a node's children end where the next's start
    suffix: np.ndarray  # int32 [nodes]: the longest shorter n-gram that ends this one


class Level(NamedTuple):
    """The n-grams of one order, sorted by (parent, word). A parent indexes the level before."""

    parent: np.ndarray  # int [ngrams]: the n-gram without its last word
    word: np.ndarray  # int [ngrams]: its last word
    log_prob: np.ndarray  # [ngrams]: NaN for one that is only there as the prefix of a longer one
    backoff: np.ndarray  # [ngrams]


@dataclass(frozen=True)
class NgramModel:
    """A language model. Its arrays are the fields of a `Trie`.

    Attributes:
        words: The vocabulary, with `START` and `END`. A word's number is its place here.
        order: The length of the longest n-grams.
    """

    words: tuple[str, ...]
    order: int
    word: np.ndarray
    log_prob: np.ndarray
    backoff: np.ndarray
    first_child: np.ndarray
    suffix: np.ndarray

    @classmethod
    def of_levels(cls, words: Sequence[str], levels: Sequence[Level]) -> "NgramModel":
        """Join the n-grams of each order into a model.

        Args:
            words: The vocabulary.
            levels: From unigrams up, with natural logs. The first lists every word, in order.
        """
        offsets = offsets_of([1, *(len(level.word) for level in levels)])  # the root comes first
        nodes = offsets[-1]
        parent = np.concatenate([level.parent + offsets[k] for k, level in enumerate(levels)])
        child_counts = np.bincount(parent, minlength=nodes)
        trie = Trie(
            np.concatenate([[-1], *(level.word for level in levels)]).astype(np.int32),
            np.concatenate([[0], *(level.log_prob for level in levels)], dtype=np.float32),
            np.concatenate([[0], *(level.backoff for level in levels)], dtype=np.float32),
            (1 + offsets_of(child_counts)).astype(np.int32),
            np.zeros(nodes, np.int32),
        )
        trie.backoff[offsets[-2] :] = 0.0  # The longest n-grams are never a history.
        _link_suffixes(trie)
        return cls(tuple(words), len(levels), *trie)

    @cached_property
    def trie(self) -> Trie:
        """The arrays alone, for `advance` and other compiled loops."""
        return Trie(self.word, self.log_prob, self.backoff, self.first_child, self.suffix)

    @cached_property
    def index(self) -> dict[str, int]:
        """The number of each word."""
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
        """ln P(`word` | `history`). All the words must be in the model, the oldest first."""
        numbers = np.array([self.index[token] for token in (*history, word)])
        return float(self.score_run(numbers)[-1])

    def score_run(self, words: np.ndarray) -> np.ndarray:
        """Score each word of a run, given those before it.

        Args:
            words: int [tokens], word numbers. A -1 forgets the history, and scores 0.

        Returns:
            float [tokens], natural log probabilities.
        """
        scores = np.zeros(len(words))
        _score_run(self.trie, words.astype(np.int64), scores)
        return scores

    def truncated(self, order: int) -> "NgramModel":
        """Drop the n-grams longer than `order`. Not estimated anew, but fit to guide a search."""
        if order >= self.order:
            return self
        last_level, size = self.level_offsets[order : order + 2]
        backoff = self.backoff[:size].copy()
        backoff[last_level:] = 0.0
        first_child = np.minimum(self.first_child[: size + 1], size)
        word, log_prob, suffix = self.word[:size], self.log_prob[:size], self.suffix[:size]
        return NgramModel(self.words, order, word, log_prob, backoff, first_child, suffix)


class Perplexity(NamedTuple):
    """How well a model predicts a text.

    Attributes:
        value: exp(-mean ln P), over the known words and the sentence ends.
        words: The number of running words in the text.
        unknown: How many of them the model lacks.
    """

    value: float
    words: int
    unknown: int

    def __str__(self) -> str:
        share = 100 * self.unknown / max(self.words, 1)
        return f"perplexity {self.value:.1f} over {self.words} words, {share:.1f}% of them unknown"


def perplexity(model: NgramModel, sentences: Iterable[Sequence[str]]) -> Perplexity:
    """Measure the perplexity of `model` on `sentences`, each of words without sentence marks.

    Unknown words are not scored, and are `UNKNOWN` in the history of those that follow.
    """
    start, end = model.index[START], model.index[END]
    tokens: list[int] = []
    word_count = 0
    for sentence in sentences:
        tokens += (_RESET, start, *(model.index.get(word, _NOT_IN_MODEL) for word in sentence), end)
        word_count += len(sentence)
    numbers = np.array(tokens, np.int64)
    is_unknown = numbers == _NOT_IN_MODEL
    scores = model.score_run(np.where(is_unknown, model.index.get(UNKNOWN, _RESET), numbers))
    counted = scores[(numbers >= 0) & (numbers != start)]
    value = math.exp(-counted.mean()) if len(counted) else math.nan
    return Perplexity(value, word_count, int(is_unknown.sum()))


@inline
def _child(trie: Trie, node: int, word: int) -> int:
    """The node that extends `node` by `word`, by binary search, or -1 if there is none."""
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
    """Back off until an n-gram ends in `word`. Gives the log probability, and that n-gram."""
    history, log_prob = i64(state), 0.0
    node = _child(trie, history, word)
    while node < 0:
        log_prob += trie.backoff[history]
        history = i64(trie.suffix[history])
        node = _child(trie, history, word)
    return log_prob + trie.log_prob[node], node


@inline
def advance(trie: Trie, state: int, word: int) -> tuple[float, int]:
    """Take one word in a state of the model.

    Args:
        trie: The model's `NgramModel.trie`.
        state: The node that stands for the history.
        word: The word's number.

    Returns:
        ln P(word | state), and the next state.
    """
    log_prob, node = _longest_match(trie, state, word)
    # A history with no children and no back-off weight predicts just as its suffix does.
    while node and trie.first_child[node] == trie.first_child[node + 1] and not trie.backoff[node]:
        node = i64(trie.suffix[node])
    return log_prob, node


@kernel
def advance_each(
    trie: Trie, states: np.ndarray, words: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`advance` in `trie` from each of the `states` by each of the `words`.

    Returns:
        The log probabilities and the next states, both [states, words].
    """
    scores = np.empty((len(states), len(words)))
    next_states = np.empty((len(states), len(words)), np.int64)
    for i in range(len(states)):
        for j in range(len(words)):
            scores[i, j], next_states[i, j] = advance(trie, states[i], words[j])
    return scores, next_states


@bare
def _link_suffixes(trie: Trie) -> None:
    """Fill in `trie.suffix`, and replace each NaN by the log probability that backing off gives.

    Nodes are in order of length, so the links that a node needs are made before it is reached.
    """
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
