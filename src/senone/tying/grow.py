"""The one tree grower: greedy top-down splitting, as in Young, Odell and Woodland (1994).

Every tree starts as one leaf that holds all its items. Each step makes the best split of any leaf
of any tree, where the split of a set of items S by a question q is worth

    gain(sum of the statistics of the items in S that answer yes to q, sum of the rest)

Statistics add, so a node sums its items once for each value of each attribute, and every question
is then a sum of those few rows. The grower knows nothing of what the statistics mean. It also grows
the trees of pronunciation variation, whose statistics are counts of surface forms.
"""

import heapq
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from senone.hmm.forest import Forest, Question, membership
from senone.runtime.arrays import group
from senone.runtime.jit import bare
from senone.runtime.parallel import Map

Gain = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Scores candidate splits from the summed statistics [N, K] of their yes and no sides: [N]."""

TINY_COUNT = 1e-6  # a smaller count is the rounding error of a subtraction, and not data
_SPLITS_AHEAD = 8  # worked out in parallel; each depends on its node alone, so no result changes


@dataclass(frozen=True)
class Items:
    """What trees sort. In state tying, an item is one state of one phone in one context.

    Attributes:
        roots: the number of trees, some of which may have no item.
        root: each item's tree [N].
        attributes: the values that questions ask about, int32 [N, A].
        statistics: float64 [N, K], which add over items. Column 0 is the count.
    """

    roots: int
    root: np.ndarray
    attributes: np.ndarray
    statistics: np.ndarray

    def pooled(self, owner: np.ndarray, owners: int) -> np.ndarray:
        """Sum the statistics by each item's `owner` [N], a number below `owners`: [owners, K]."""
        totals = np.zeros((1, owners, self.statistics.shape[1]))
        as_attribute = owner[:, None].astype(np.int32)
        _sum_by_value(self.statistics, as_attribute, np.arange(len(owner)), totals)
        return totals[0]

    def by_root(self) -> list[np.ndarray]:
        """The indices of the items of each tree."""
        order, offsets = group(self.root.astype(np.int32), self.roots)
        return np.split(order, offsets[1:-1])


class Candidates(NamedTuple):
    """The N allowed splits of one node."""

    members: np.ndarray  # the indices of the node's items
    attribute: np.ndarray  # [N]: which attribute each question asks about
    answers: np.ndarray  # bool [N, values]: its answer for each value of that attribute
    yes: np.ndarray  # [N, K]: the summed statistics of each side
    no: np.ndarray


Review = Callable[[Candidates, np.ndarray], np.ndarray]
"""Revises the candidates' gains [N], using more than their sums. A gain of -inf must stay so."""


def grow(
    items: Items,
    questions: Sequence[Question],
    gain: Gain,
    leaves: int,
    min_count: float = 0.0,
    min_gain: float = 0.0,
    min_node_count: float = 0.0,
    review: Review | None = None,
    parallel: Map = map,
) -> Forest:
    """Grow a tree for each root, always making the best split of any of them next.

    Args:
        items: what is to be sorted.
        questions: what may be asked. Of those that split a node alike, the first is used.
        gain: scores splits. One that it scores NaN or -inf is never made.
        leaves: stop when all the trees together have this many.
        min_count: the count that each side of a split must keep.
        min_gain: stop when no split gains more than this.
        min_node_count: the count that a node needs to be split at all.
        review: revises each node's gains before the best is chosen.
        parallel: a map over threads.
    """
    splitter = _Splitter(items, questions, gain, review, max(min_count, TINY_COUNT), min_node_count)
    nodes = list(parallel(splitter.examine, items.by_root()))
    queue = [(-node.gain, i) for i, node in enumerate(nodes) if node.gain > min_gain]
    heapq.heapify(queue)
    yes_child: dict[int, int] = {}  # of each node that has been split
    children: dict[int, tuple[_Node, _Node]] = {}  # of nodes that are likely to be split soon
    while queue and items.roots + len(yes_child) < leaves:
        if queue[0][1] not in children:
            # The best entries of a heap lie near its front.
            upcoming = sorted(queue[: 4 * _SPLITS_AHEAD])[:_SPLITS_AHEAD]
            batch = [i for _, i in upcoming if i not in children]
            divided = parallel(splitter.divide, [nodes[i] for i in batch])
            children |= dict(zip(batch, divided, strict=True))
        _, parent = heapq.heappop(queue)
        yes_child[parent] = len(nodes)
        for child in children.pop(parent):
            if child.gain > min_gain:
                heapq.heappush(queue, (-child.gain, len(nodes)))
            nodes.append(child)

    yes = np.array([yes_child.get(i, -1) for i in range(len(nodes))])
    is_leaf = yes < 0
    return Forest(
        questions=tuple(questions),
        question=np.where(is_leaf, -1, [node.question for node in nodes]),
        yes=yes,
        leaf=np.where(is_leaf, np.cumsum(is_leaf) - 1, -1),
        gain=np.where(is_leaf, 0.0, [node.gain for node in nodes]),
        count=np.array([node.total_count for node in nodes]),
    )


class _Node(NamedTuple):
    """A set of items, with the best question for it and that question's gain, if it has one."""

    members: np.ndarray
    total_count: float
    gain: float = -np.inf
    question: int = -1


class _Splitter:
    """Tries every question on a set of items."""

    def __init__(
        self,
        items: Items,
        questions: Sequence[Question],
        gain: Gain,
        review: Review | None,
        min_count: float,
        min_node_count: float,
    ) -> None:
        self.items, self.gain, self.review = items, gain, review
        self.min_count, self.min_node_count = min_count, max(min_node_count, 2 * min_count)
        self.values = int(items.attributes.max(initial=0)) + 1
        self.attribute = np.array([question.attribute for question in questions], np.int64)
        self.answers = membership(questions, self.values)
        # A random number for each value of each attribute, so that a sum identifies a set of them.
        shape = items.attributes.shape[1], self.values
        self.value_hashes = np.random.default_rng(0).integers(1 << 50, size=shape)

    def examine(self, members: np.ndarray) -> _Node:
        """The node of these items, with its best question."""
        statistics, attributes = self.items.statistics, self.items.attributes
        count = float(statistics[members, 0].sum())
        if len(members) < 2 or len(self.attribute) == 0 or count < self.min_node_count:
            return _Node(members, count)
        by_value = np.zeros((attributes.shape[1], self.values, statistics.shape[1]))
        _sum_by_value(statistics, attributes, members, by_value)
        usable = self._usable_questions(by_value, count)
        if len(usable) == 0:
            return _Node(members, count)

        attribute, answers = self.attribute[usable], self.answers[usable]
        yes = np.zeros((len(usable), statistics.shape[1]))
        _sum_yes_sides(by_value, attribute, answers, yes)
        no = by_value[0].sum(axis=0) - yes
        gains = self.gain(yes, no)
        if self.review:
            gains = self.review(Candidates(members, attribute, answers, yes, no), gains)
        gains = np.where(np.isnan(gains), -np.inf, gains)
        best = int(np.argmax(gains))
        return _Node(members, count, float(gains[best]), int(usable[best]))

    def divide(self, node: _Node) -> tuple[_Node, _Node]:
        """The yes and no children of a node under its best question, each examined in turn."""
        values = self.items.attributes[node.members, self.attribute[node.question]]
        says_yes = self.answers[node.question, values]
        return self.examine(node.members[says_yes]), self.examine(node.members[~says_yes])

    def _usable_questions(self, by_value: np.ndarray, count: float) -> np.ndarray:
        """Those that leave enough on each side. Of any that split alike, only the first is kept."""
        yes_count = np.empty(len(self.attribute))
        split_hash = np.empty(len(self.attribute), np.int64)
        _count_and_hash_splits(
            by_value, self.value_hashes, self.attribute, self.answers, yes_count, split_hash
        )
        usable = np.flatnonzero(np.minimum(yes_count, count - yes_count) >= self.min_count)
        _, first_of_each = np.unique(split_hash[usable], return_index=True)
        return usable[np.sort(first_of_each)]


@bare
def _sum_by_value(
    statistics: np.ndarray, attributes: np.ndarray, members: np.ndarray, out: np.ndarray
) -> None:
    """Add each member's statistics to `out` [A, values, K], under its value of each attribute."""
    for item in members:
        row = statistics[item]
        for attribute in range(attributes.shape[1]):
            total = out[attribute, attributes[item, attribute]]
            for k in range(len(row)):
                total[k] += row[k]


@bare
def _count_and_hash_splits(
    by_value: np.ndarray,
    value_hashes: np.ndarray,
    attribute: np.ndarray,
    answers: np.ndarray,
    yes_count: np.ndarray,
    split_hash: np.ndarray,
) -> None:
    """Fill in each question's count of yes, and a hash of how it splits the values present."""
    for question in range(len(attribute)):
        count, yes_hash, whole_hash = 0.0, 0, 0
        for value in range(answers.shape[1]):
            # Answers follow no pattern, so multiplying by them is faster than branching on them.
            says_yes, value_count = (
                answers[question, value],
                by_value[attribute[question], value, 0],
            )
            value_hash = value_hashes[attribute[question], value] * (value_count != 0.0)
            count += value_count * says_yes
            yes_hash += value_hash * says_yes
            whole_hash += value_hash
        yes_count[question] = count
        # A question and its opposite make the same split, and so get the same hash.
        split_hash[question] = min(yes_hash, whole_hash - yes_hash)


@bare
def _sum_yes_sides(
    by_value: np.ndarray, attribute: np.ndarray, answers: np.ndarray, out: np.ndarray
) -> None:
    """Add to `out` [questions, K] the rows of the values to which each question says yes."""
    for question in range(len(attribute)):
        total = out[question]
        for value in range(answers.shape[1]):
            row = by_value[attribute[question], value]
            if answers[question, value] and row[0] != 0.0:
                for k in range(len(row)):
                    total[k] += row[k]
