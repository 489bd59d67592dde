"""The one tree grower: always the best split of any leaf of any tree."""

import heapq
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from senone.arrays import group
from senone.hmm.forest import Forest, Question, membership
from senone.jit import bare

Gain = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Scores candidate splits from the summed statistics [N, K] of their yes and no sides: [N]."""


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


def grow(
    items: Items,
    questions: Sequence[Question],
    gain: Gain,
    leaves: int,
    min_count: float = 0.0,
    min_gain: float = 0.0,
) -> Forest:
    """Split until there are `leaves`, or no split gains `min_gain` with `min_count` a side."""
    splitter = _Splitter(items, questions, gain, max(min_count, 1e-6))
    order, offsets = group(items.root.astype(np.int32), items.roots)
    members = np.split(order, offsets[1:-1])
    splits: dict[int, tuple[int, int, float]] = {}
    queue: list[tuple[float, int, int]] = []

    def consider(node: int) -> None:
        distance, question = splitter.best(members[node])
        if distance > min_gain:
            heapq.heappush(queue, (-distance, node, question))

    for root in range(items.roots):
        consider(root)
    while queue and items.roots + len(splits) < leaves:
        loss, node, question = heapq.heappop(queue)
        splits[node] = (question, len(members), -loss)
        for side in splitter.divide(members[node], question):
            members.append(side)
            consider(len(members) - 1)

    asked, yes, gains = np.full(len(members), -1), np.full(len(members), -1), np.zeros(len(members))
    for node, split in splits.items():
        asked[node], yes[node], gains[node] = split
    leaf = np.where(asked < 0, np.cumsum(asked < 0) - 1, -1)
    counts = np.array([items.statistics[own, 0].sum() for own in members])
    return Forest(tuple(questions), asked, yes, leaf, gains, counts)


class _Splitter:
    """Tries every question on a set of items."""

    def __init__(
        self, items: Items, questions: Sequence[Question], gain: Gain, min_count: float
    ) -> None:
        self.items, self.gain, self.min_count = items, gain, min_count
        self.values = int(items.attributes.max(initial=0)) + 1
        self.attribute = np.array([question.attribute for question in questions], np.int64)
        self.member = membership(questions, self.values)

    def best(self, members: np.ndarray) -> tuple[float, int]:
        """The largest gain, and the question that gives it."""
        if len(members) < 2 or len(self.attribute) == 0:
            return -np.inf, -1
        statistics, attributes = self.items.statistics, self.items.attributes
        by_value = np.zeros((attributes.shape[1], self.values, statistics.shape[1]))
        _sum_by_value(statistics, attributes, members, by_value)
        total = by_value[0].sum(axis=0)
        yes_count = (self.member * by_value[self.attribute, :, 0]).sum(axis=1)
        usable = np.flatnonzero(np.minimum(yes_count, total[0] - yes_count) >= self.min_count)
        if len(usable) == 0:
            return -np.inf, -1
        yes = np.zeros((len(usable), statistics.shape[1]))
        _sum_yes_sides(by_value, self.attribute[usable], self.member[usable], yes)
        gains = np.nan_to_num(self.gain(yes, total - yes), nan=-np.inf)
        best = int(np.argmax(gains))
        return float(gains[best]), int(usable[best])

    def divide(self, members: np.ndarray, question: int) -> tuple[np.ndarray, np.ndarray]:
        answers = self.member[question, self.items.attributes[members, self.attribute[question]]]
        return members[answers], members[~answers]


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
