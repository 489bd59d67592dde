"""The one tree grower: always the best split of any leaf of any tree."""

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

_AHEAD = 8  # splits worked out at a time. Each depends on its own items alone, so any order does.


@dataclass(frozen=True)
class Items:
    """What trees sort: each item has a root, attributes to ask about, and additive statistics."""

    roots: int
    root: np.ndarray  # [N]
    attributes: np.ndarray  # int32 [N, A]
    statistics: np.ndarray  # float64 [N, K]; column 0 is the count

    def pooled(self, owner: np.ndarray, owners: int) -> np.ndarray:
        """The statistics summed by `owner` [N]: [owners, K]."""
        totals = np.zeros((1, owners, self.statistics.shape[1]))
        _sum_by_value(
            self.statistics, owner[:, None].astype(np.int32), np.arange(len(owner)), totals
        )
        return totals[0]

    def by_root(self) -> list[np.ndarray]:
        """The items of each root."""
        order, offsets = group(self.root.astype(np.int32), self.roots)
        return np.split(order, offsets[1:-1])


class Candidates(NamedTuple):
    """The allowed splits of one node, with the summed statistics [N, K] of their sides."""

    members: np.ndarray  # the node's items
    attribute: np.ndarray  # [N]
    answers: np.ndarray  # bool [N, values]
    yes: np.ndarray
    no: np.ndarray


Review = Callable[[Candidates, np.ndarray], np.ndarray]
"""Revises the candidates' gains [N] by more than sums can tell. A gain of -inf is final."""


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
    """Split until there are `leaves`, or until no split gains more than `min_gain`.

    A node needs `min_node_count` to be split, and each side must keep `min_count`.
    """
    splitter = _Splitter(items, questions, gain, review, max(min_count, 1e-6), min_node_count)
    nodes = list(parallel(splitter.examine, items.by_root()))
    queue = [(-node.gain, i) for i, node in enumerate(nodes) if node.gain > min_gain]
    heapq.heapify(queue)
    first_child: dict[int, int] = {}
    ready: dict[int, tuple[_Node, _Node]] = {}
    while queue and items.roots + len(first_child) < leaves:
        if queue[0][1] not in ready:
            batch = [i for _, i in sorted(queue[: 4 * _AHEAD])[:_AHEAD] if i not in ready]
            divided = parallel(splitter.divide, [nodes[i] for i in batch])
            ready |= dict(zip(batch, divided, strict=True))
        _, parent = heapq.heappop(queue)
        first_child[parent] = len(nodes)
        for child in ready.pop(parent):
            if child.gain > min_gain:
                heapq.heappush(queue, (-child.gain, len(nodes)))
            nodes.append(child)

    yes = np.array([first_child.get(i, -1) for i in range(len(nodes))])
    return Forest(
        tuple(questions),
        np.where(yes < 0, -1, [node.question for node in nodes]),
        yes,
        np.where(yes < 0, np.cumsum(yes < 0) - 1, -1),
        np.where(yes < 0, 0.0, [node.gain for node in nodes]),
        np.array([node.count for node in nodes]),
    )


class _Node(NamedTuple):
    members: np.ndarray
    count: float  # type: ignore[assignment]
    gain: float = -np.inf  # of its best question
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
        self.member = membership(questions, self.values)
        shape = items.attributes.shape[1], self.values
        self.codes = np.random.default_rng(0).integers(1 << 50, size=shape)

    def examine(self, members: np.ndarray) -> _Node:
        statistics, attributes = self.items.statistics, self.items.attributes
        count = float(statistics[members, 0].sum())
        if len(members) < 2 or len(self.attribute) == 0 or count < self.min_node_count:
            return _Node(members, count)
        by_value = np.zeros((attributes.shape[1], self.values, statistics.shape[1]))
        _sum_by_value(statistics, attributes, members, by_value)
        yes_count, code = np.empty(len(self.attribute)), np.empty(len(self.attribute), np.int64)
        _sum_answers(by_value, self.codes, self.attribute, self.member, yes_count, code)
        usable = np.flatnonzero(np.minimum(yes_count, count - yes_count) >= self.min_count)
        if len(usable) == 0:
            return _Node(members, count)
        # Of questions that part these items alike, the first stands for all.
        usable = usable[np.sort(np.unique(code[usable], return_index=True)[1])]
        attribute, answers = self.attribute[usable], self.member[usable]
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
        values = self.items.attributes[node.members, self.attribute[node.question]]
        answers = self.member[node.question, values]
        return self.examine(node.members[answers]), self.examine(node.members[~answers])


@bare
def _sum_by_value(
    statistics: np.ndarray, attributes: np.ndarray, members: np.ndarray, out: np.ndarray
) -> None:
    for item in members:
        row = statistics[item]
        for attribute in range(attributes.shape[1]):
            total = out[attribute, attributes[item, attribute]]
            for k in range(len(row)):
                total[k] += row[k]


@bare
def _sum_answers(
    by_value: np.ndarray,
    codes: np.ndarray,
    attribute: np.ndarray,
    member: np.ndarray,
    yes_count: np.ndarray,
    code: np.ndarray,
) -> None:
    """Each question's yes count, and a hash of how it parts the values that are present."""
    for question in range(len(attribute)):
        count, yes, no = 0.0, 0, 0
        for value in range(member.shape[1]):
            present = by_value[attribute[question], value, 0]
            own = codes[attribute[question], value] * (present != 0.0)
            count += present * member[question, value]
            yes, no = yes + own * member[question, value], no + own * (not member[question, value])
        yes_count[question], code[question] = count, min(yes, no)


@bare
def _sum_yes_sides(
    by_value: np.ndarray, attribute: np.ndarray, member: np.ndarray, out: np.ndarray
) -> None:
    for question in range(len(attribute)):
        total = out[question]
        for value in range(member.shape[1]):
            row = by_value[attribute[question], value]
            if member[question, value] and row[0] != 0.0:
                for k in range(len(row)):
                    total[k] += row[k]
