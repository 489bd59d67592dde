"""Word lattices: best paths under any weights, N-best lists, posteriors and rescoring.

A lattice is an acyclic graph whose nodes are moments and whose arcs are words or pauses. All that
is asked of one comes from a sweep over its arcs, from the start or from the end:

    forward(node)  = the best, or the log of the total, of forward(source) + score over its arcs
    posterior(arc) = exp(forward(source) + score + backward(target) - forward(last node))
"""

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
    """A path scores ``acoustic + lm * (language + lexical - penalty * words)``.

    Attributes:
        lm: How many times the log probabilities of words and pronunciations count.
        penalty: The cost of each word, in natural-log units before that weight.
    """

    lm: float
    penalty: float = 0.0


@dataclass(frozen=True)
class Lattice:
    """Nodes in topological order, from the start to the end, and arcs by ascending target.

    Scores are natural logs.

    Attributes:
        frame: int32 [nodes]: the number of frames before each node.
        source: int32 [arcs].
        target: int32 [arcs].
        pronunciation: int32 [arcs]: as the decoder's vocabulary numbers them, or `SENTENCE_END`.
        acoustic: float32 [arcs]: of the emissions and transitions.
        lexical: float32 [arcs]: of the pronunciation, and of pausing or not before it.
        language: float32 [arcs]: of the word, by the language model.
    """

    frame: np.ndarray
    source: np.ndarray
    target: np.ndarray
    pronunciation: np.ndarray
    acoustic: np.ndarray
    lexical: np.ndarray
    language: np.ndarray

    def scores(self, weights: Weights) -> np.ndarray:
        """Each arc's share of a path's score under `weights`: float64 [arcs]."""
        graph = self.language + self.lexical - weights.penalty * (self.pronunciation > PAUSE)
        return self.acoustic + np.float64(weights.lm) * graph

    def best_path(self, weights: Weights) -> np.ndarray:
        """The arcs of the best path under `weights`, in order."""
        return _best_path(self.source, self.target, self.scores(weights))

    def words(self, path: np.ndarray) -> np.ndarray:
        """The arcs of `path` that are words, and not pauses or the sentence end."""
        return path[self.pronunciation[path] > PAUSE]

    def posteriors(self, weights: Weights) -> np.ndarray:
        """Each arc's probability [arcs] under `weights`, with scores divided by the LM weight."""
        scores = self.scores(weights) / max(weights.lm, 1.0)
        return forward_backward(self.source, self.target, scores)[0]

    def n_best(
        self, weights: Weights, count: int, word_of: np.ndarray
    ) -> list[tuple[float, np.ndarray]]:
        """The best paths that differ in their words.

        Args:
            weights: What paths are scored with.
            count: The most paths to give.
            word_of: [pronunciations]: a number that the pronunciations of one word share.

        Returns:
            The score and the arcs of each path, the best first.
        """
        scores = self.scores(weights)
        forward = _sweep(self.source, self.target, scores, False)
        incoming = np.searchsorted(self.target, np.arange(len(self.frame) + 1)).tolist()
        word = np.where(self.pronunciation > PAUSE, word_of[self.pronunciation], -1).tolist()
        # A* from the end, where the forward scores are an exact guide. An item is the end of a
        # path: (minus its best full score, its own score, its first node, its words, its arcs).
        queue: list[tuple[float, float, int, tuple[int, ...], tuple[int, ...]]]
        queue, seen = [(-forward[-1], 0.0, len(self.frame) - 1, (), ())], set()
        best_paths: list[tuple[float, np.ndarray]] = []
        while queue and len(best_paths) < count:
            _, tail_score, node, words, path = heapq.heappop(queue)
            if (node, words) in seen:
                continue
            seen.add((node, words))
            if node == 0:
                best_paths.append((float(tail_score), np.array(path, np.int64)))
            for arc in range(incoming[node], incoming[node + 1]):
                source, score = int(self.source[arc]), tail_score + scores[arc]
                longer = words if word[arc] < 0 else (word[arc], *words)
                heapq.heappush(
                    queue, (-forward[source] - score, score, source, longer, (arc, *path))
                )
        return best_paths

    def rescored(self, lm: NgramModel, lm_word: np.ndarray) -> "Lattice":
        """The same paths under another language model. Nodes are split until each has one history.

        Args:
            lm: Of any order.
            lm_word: [pronunciations]: its word for each. Words that it lacks (-1) must not occur.
        """
        word = np.where(self.pronunciation > PAUSE, lm_word[self.pronunciation], -1)
        word[self.pronunciation == SENTENCE_END] = lm.index[END]
        node, arcs = _expand(lm.trie, lm.start, self.source, self.target, word)
        arcs = arcs[group(np.ascontiguousarray(arcs["target"]), len(node))[0]]
        old = arcs["old"]
        return Lattice(
            frame=self.frame[node],
            source=arcs["source"].copy(),
            target=arcs["target"].copy(),
            pronunciation=self.pronunciation[old],
            acoustic=self.acoustic[old],
            lexical=self.lexical[old],
            language=arcs["language"].copy(),
        )


def forward_backward(
    source: np.ndarray, target: np.ndarray, scores: np.ndarray
) -> tuple[np.ndarray, float]:
    """Sum over all the paths of a lattice.

    Args:
        source: int32 [arcs], in the order of a `Lattice`.
        target: int32 [arcs].
        scores: float64 [arcs], in natural logs.

    Returns:
        Each arc's posterior [arcs], and the log of the total over all paths.
    """
    forward = _sweep(source, target, scores, True)
    backward = _sweep(target[::-1].copy(), source[::-1].copy(), scores[::-1].copy(), True)
    return np.exp(forward[source] + scores + backward[target] - forward[-1]), float(forward[-1])


@kernel
def _sweep(source: np.ndarray, target: np.ndarray, scores: np.ndarray, total: bool) -> np.ndarray:
    """Each node's best or total score, along arcs that come in topological order."""
    reached = np.full(max(source[0], target[-1]) + 1, -np.inf)
    reached[source[0]] = 0.0
    for arc in range(len(scores)):
        old, new = reached[target[arc]], reached[source[arc]] + scores[arc]
        reached[target[arc]] = np.logaddexp(old, new) if total else max(old, new)
    return reached


@kernel
def _best_path(source: np.ndarray, target: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Go back from the end, each time along an arc that gave its target the best score."""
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
    # An old node's copies, one for each history, are the new nodes `first_copy : end_copy`.
    first_copy, end_copy = np.zeros(last + 1, np.int64), np.ones(last + 1, np.int64)
    node, history = np.zeros(1024, np.int32), np.empty(1024, np.int32)
    arcs = np.empty(4 * len(word), _SPLIT_ARC)
    history[0], nodes, count = start, i64(1), i64(0)
    for old in range(len(word)):
        old_target = target[old]
        if old == 0 or old_target != target[old - 1]:
            first_copy[old_target] = nodes
        for source_copy in range(first_copy[source[old]], end_copy[source[old]]):
            log_prob, state = 0.0, i64(history[source_copy])
            if word[old] >= 0:
                log_prob, state = advance(trie, state, word[old])
            if old_target == last:  # all paths end in one node
                state = 0
            copy = first_copy[old_target]
            while copy < nodes and history[copy] != state:
                copy += 1
            if copy == nodes:
                if nodes == len(node):
                    node, history = grown(node, nodes), grown(history, nodes)
                node[copy], history[copy], nodes = old_target, state, nodes + 1
            if count == len(arcs):
                arcs = grown(arcs, count)
            arc = arcs[count]
            arc["source"], arc["target"] = source_copy, copy
            arc["old"], arc["language"] = old, log_prob
            count += 1
        end_copy[old_target] = nodes
    return node[:nodes], arcs[:count]
