"""Agglomerative clustering, with Lee's exchange of elements between the classes."""

from functools import partial
from typing import NamedTuple

import numpy as np

from senone.runtime.parallel import Map
from senone.tying.grow import Gain, Items

_SEEDS = 300  # the commonest items of a root start the classes; rarer ones are too noisy to
_EXCHANGES = 10  # passes
_PAIRS = 4096  # at a time


class Merger(NamedTuple):
    kept: int
    merged: int
    cost: float  # -inf where one of the two was too small to stand alone


def agglomerate(statistics: np.ndarray, cost: Gain, min_count: float = 0.0) -> list[Merger]:
    """Merge the two closest of the classes [N, K] until one is left, those too small first."""
    size, totals = len(statistics), statistics.copy()
    costs = np.full((size, size), np.inf)
    rows, columns = np.triu_indices(size, 1)
    costs[rows, columns] = costs[columns, rows] = _costs(cost, totals, rows, totals, columns)
    alive, nearest, mergers = np.ones(size, np.bool_), costs.argmin(axis=1), []
    for _ in range(size - 1):
        small = alive & (totals[:, 0] < min_count)
        among = np.flatnonzero(small if small.any() else alive)
        one = among[np.argmin(costs[among, nearest[among]])]
        kept, merged = sorted((int(one), int(nearest[one])))
        mergers.append(Merger(kept, merged, -np.inf if small.any() else costs[kept, merged]))
        totals[kept] += totals[merged]
        alive[merged], costs[merged], costs[:, merged] = False, np.inf, np.inf
        others = np.flatnonzero(alive & (np.arange(size) != kept))
        new = _costs(cost, totals, np.full(len(others), kept), totals, others)
        costs[kept, others] = costs[others, kept] = new
        closer = costs[:, kept] < costs[np.arange(size), nearest]
        stale = alive & (closer | (nearest == kept) | (nearest == merged))
        nearest[stale] = costs[stale].argmin(axis=1)
    return mergers


def labels_after(mergers: list[Merger], size: int) -> np.ndarray:
    """The class [size] of each element, counted from 0."""
    label = np.arange(size)
    for kept, merged, _ in reversed(mergers):
        label[merged] = label[kept]
    return np.unique(label, return_inverse=True)[1]


def cluster(
    items: Items, cost: Gain, classes: int, min_count: float, parallel: Map = map
) -> np.ndarray:
    """Each item's class within its root [N], with the cheapest mergers of any root made first."""
    roots = [own[np.argsort(-items.statistics[own, 0], kind="stable")] for own in items.by_root()]
    roots = [own for own in roots if len(own)]
    seeds = [items.statistics[own[:_SEEDS]] for own in roots]
    histories = list(parallel(partial(agglomerate, cost=cost, min_count=min_count), seeds))
    # A merger cannot come before those that led to it, so it costs at least what they did.
    costs = np.concatenate([np.maximum.accumulate([m.cost for m in own]) for own in histories])
    root = np.repeat(np.arange(len(roots)), [len(own) for own in histories])
    wanted = max(len(costs) + items.roots - classes, int(np.isinf(costs).sum()))
    made = np.bincount(root[np.argsort(costs, kind="stable")[:wanted]], minlength=len(roots))

    def finish(r: int) -> np.ndarray:
        start = labels_after(histories[r][: made[r]], len(seeds[r]))
        return exchange(items.statistics[roots[r]], start, cost, min_count)

    label = np.empty(len(items.root), np.int64)
    label[np.concatenate(roots)] = np.concatenate(list(parallel(finish, range(len(roots)))))
    return label


def exchange(statistics: np.ndarray, start: np.ndarray, cost: Gain, min_count: float) -> np.ndarray:
    """Move elements [N, K] to a class that is nearer than the rest of their own.

    `start` labels the first elements, and the others begin in the nearest class.
    """
    totals = np.zeros((start.max() + 1, statistics.shape[1]))
    np.add.at(totals, start, statistics[: len(start)])

    def distances(elements: np.ndarray) -> np.ndarray:
        element, other = np.repeat(elements, len(totals)), np.arange(len(totals))
        found = _costs(cost, statistics, element, totals, np.tile(other, len(elements)))
        return found.reshape(len(elements), len(totals))

    def moves(elements: np.ndarray) -> np.ndarray:
        """The class in which each would do best."""
        rest, table = totals[label[elements]] - statistics[elements], distances(elements)
        may_leave = np.flatnonzero(rest[:, 0] >= max(min_count, 1e-6))
        staying = np.full(len(elements), -np.inf)
        staying[may_leave] = _costs(cost, statistics, elements[may_leave], rest, may_leave)
        table[np.arange(len(elements)), label[elements]] = staying - 1e-9
        return table.argmin(axis=1)

    everything = np.arange(len(statistics))
    label = np.append(start, distances(everything[len(start) :]).argmin(axis=1))
    np.add.at(totals, label[len(start) :], statistics[len(start) :])
    for _ in range(_EXCHANGES):
        restless = np.flatnonzero(moves(everything) != label)
        for element in restless:
            # Each move changes two classes, so the next is worked out afresh.
            (target,) = moves(np.array([element]))
            totals[label[element]] -= statistics[element]
            totals[target] += statistics[element]
            label[element] = target
        if len(restless) <= len(label) // 100:
            break
    return label


def _costs(
    cost: Gain, first: np.ndarray, rows: np.ndarray, second: np.ndarray, columns: np.ndarray
) -> np.ndarray:
    parts = (slice(start, start + _PAIRS) for start in range(0, len(rows), _PAIRS))
    return np.concatenate([[], *(cost(first[rows[p]], second[columns[p]]) for p in parts)])
