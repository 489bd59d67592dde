"""Word lattices: best paths under any weights, N-best lists, posteriors and rescoring."""

import heapq
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from senone.hmm.vocabulary import PAUSE
from senone.lang.ngram import END, NgramModel, Trie, advance
from senone.runtime.arrays import group, grown
from senone.runtime.jit import flag, i64, kernel

SENTENCE_END = -1  # the pronunciation of the arcs into the last node


class Weights(NamedTuple):
    """A path scores ``acoustic + lm * (language + lexical - penalty * words)``."""

    lm: float
    penalty: float = 0.0


@dataclass(frozen=True)
class Lattice:
    """Nodes in topological order, from the start to the end, and arcs by ascending target.

    Scores are natural logs. Pronunciations are numbered by the decoder's vocabulary.
    """

    frame: np.ndarray  # int32 [nodes]
    source: np.ndarray  # int32 [arcs]
    target: np.ndarray  # int32 [arcs]
    pronunciation: np.ndarray  # int32 [arcs]; also PAUSE or SENTENCE_END
    acoustic: np.ndarray  # float32 [arcs]
    lexical: np.ndarray  # float32 [arcs]: of the pronunciation, and of pausing or not before it
    language: np.ndarray  # float32 [arcs]

    def scores(self, weights: Weights) -> np.ndarray:
        """Each arc's share of a path's score: float64 [arcs]."""
        graph = self.language + self.lexical - weights.penalty * (self.pronunciation > PAUSE)
        return self.acoustic + np.float64(weights.lm) * graph

    def best_path(self, weights: Weights) -> np.ndarray:
        """The arcs of the best path, in order."""
        return _best_path(self.source, self.target, self.scores(weights))

    def words(self, path: np.ndarray) -> np.ndarray:
        """The arcs of a path that are words."""
        return path[self.pronunciation[path] > PAUSE]

    def posteriors(self, weights: Weights) -> np.ndarray:
        """Each arc's probability [arcs], with acoustic scores scaled down by the LM weight."""
        scores = self.scores(weights) / max(weights.lm, 1.0)
        forward = _sweep(self.source, self.target, scores, True)
        backward = _sweep(
            self.target[::-1].copy(), self.source[::-1].copy(), scores[::-1].copy(), True
        )
        return np.exp(forward[self.source] + scores + backward[self.target] - forward[-1])

    def n_best(
        self, weights: Weights, count: int, word_of: np.ndarray
    ) -> list[tuple[float, np.ndarray]]:
        """The scores and arcs of the best paths that differ in `word_of` their pronunciations."""
        scores = self.scores(weights)
        before = _sweep(self.source, self.target, scores, False)
        incoming = np.searchsorted(self.target, np.arange(len(self.frame) + 1)).tolist()
        word = np.where(self.pronunciation > PAUSE, word_of[self.pronunciation], -1).tolist()
        # A* from the end, where the forward scores are an exact guide.
        queue: list[tuple[float, float, int, tuple[int, ...], tuple[int, ...]]]
        queue, seen = [(-before[-1], 0.0, len(self.frame) - 1, (), ())], set()
        found: list[tuple[float, np.ndarray]] = []
        while queue and len(found) < count:
            _, after, node, words, path = heapq.heappop(queue)
            if (node, words) in seen:
                continue
            seen.add((node, words))
            if node == 0:
                found.append((float(after), np.array(path, np.int64)))
            for arc in range(incoming[node], incoming[node + 1]):
                source, score = int(self.source[arc]), after + scores[arc]
                longer = words if word[arc] < 0 else (word[arc], *words)
                heapq.heappush(
                    queue, (-before[source] - score, score, source, longer, (arc, *path))
                )
        return found

    def rescored(self, lm: NgramModel, lm_word: np.ndarray) -> "Lattice":
        """The same paths under another model, given its word for each pronunciation.

        Nodes are split until each has one history. Words that the model lacks (-1) must not occur.
        """
        word = np.where(self.pronunciation > PAUSE, lm_word[self.pronunciation], -1)
        word[self.pronunciation == SENTENCE_END] = lm.index[END]
        node, arcs = _expand(lm.trie, lm.start, self.source, self.target, word)
        arcs = arcs[group(np.ascontiguousarray(arcs["target"]), len(node))[0]]
        old = arcs["old"]
        return Lattice(
            self.frame[node], arcs["source"].copy(), arcs["target"].copy(), self.pronunciation[old],
            self.acoustic[old], self.lexical[old], arcs["language"].copy(),
        )  # fmt: skip


@kernel
def _sweep(near: np.ndarray, far: np.ndarray, scores: np.ndarray, total: bool) -> np.ndarray:
    """Each node's best or total score, along arcs that come in topological order."""
    reached = np.full(max(near[0], far[-1]) + 1, -np.inf)
    reached[near[0]] = 0.0
    for arc in range(len(scores)):
        old, new = reached[far[arc]], reached[near[arc]] + scores[arc]
        reached[far[arc]] = np.logaddexp(old, new) if total else max(old, new)
    return reached


@kernel
def _best_path(source: np.ndarray, target: np.ndarray, scores: np.ndarray) -> np.ndarray:
    best = _sweep(source, target, scores, flag(False))
    path, length, node = np.empty(len(best), np.int64), 0, target[-1]
    for arc in range(len(scores) - 1, -1, -1):
        if target[arc] == node and best[source[arc]] + scores[arc] == best[node]:
            length, node = length + 1, source[arc]
            path[-length] = arc
    return path[-length:]


_SPLIT_ARC = np.dtype(
    [("source", np.int32), ("target", np.int32), ("old", np.int32), ("language", np.float32)]
)


@kernel
def _expand(
    trie: Trie, start: int, source: np.ndarray, target: np.ndarray, word: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each new node's old node, and the new arcs. A `word` of -1 leaves the history as it is."""
    last = target[-1]
    first_copy, end_copy = np.zeros(last + 1, np.int64), np.ones(last + 1, np.int64)
    node, history = np.zeros(1024, np.int32), np.empty(1024, np.int32)
    arcs = np.empty(4 * len(word), _SPLIT_ARC)
    history[0], nodes, count = start, i64(1), i64(0)
    for old in range(len(word)):
        far = target[old]
        if old == 0 or far != target[old - 1]:
            first_copy[far] = nodes
        for near in range(first_copy[source[old]], end_copy[source[old]]):
            log_prob, state = 0.0, i64(history[near])
            if word[old] >= 0:
                log_prob, state = advance(trie, state, word[old])
            state = 0 if far == last else state
            copy = first_copy[far]
            while copy < nodes and history[copy] != state:
                copy += 1
            if copy == nodes:
                if nodes == len(node):
                    node, history = grown(node, nodes), grown(history, nodes)
                node[copy], history[copy], nodes = far, state, nodes + 1
            if count == len(arcs):
                arcs = grown(arcs, count)
            arc = arcs[count]
            arc["source"], arc["target"], arc["old"], arc["language"] = near, copy, old, log_prob
            count += 1
        end_copy[far] = nodes
    return node[:nodes], arcs[:count]
