"""Bottom-up clustering of contexts, after the generalised triphones of Lee (1990).

Each context starts as a class, and the two closest classes are merged until few enough are left.
A merger cannot be undone, so single elements are then exchanged between classes wherever that
brings them nearer. No questions are asked, so a class may be any set of contexts.

The cost of merging two classes is the `Gain` of the split that would part them again.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from senone.hmm.forest import Forest
from senone.runtime.parallel import Map
from senone.tying.grow import TINY_COUNT, Gain, Items

_SEEDS_PER_ROOT = 300  # rarer contexts are too noisy to start a class
_EXCHANGE_PASSES = 10
_PAIRS_PER_BATCH = 4096  # bounds the memory that a distance takes
_UNKNOWN_COST = np.finfo(np.float64).max  # stands for NaN, so that such a pair is merged last


class Merger(NamedTuple):
    """One step of clustering, in which the class `merged` joins the class `kept`."""

    kept: int
    merged: int
    cost: float  # -inf where one of the two was too small to stand alone


def agglomerate(statistics: np.ndarray, cost: Gain, min_count: float = 0.0) -> list[Merger]:
    """Merge the two closest classes, again and again, until one is left.

    Args:
        statistics: a row for each starting class [N, K], with its count in column 0.
        cost: the distance between two batches of rows.
        min_count: classes with a smaller count are merged before any others.

    Returns:
        The N - 1 mergers in order. A class goes by the lowest number among its elements.
    """
    size, totals = len(statistics), statistics.copy()
    costs = np.full((size, size), np.inf)
    rows, columns = np.triu_indices(size, 1)
    costs[rows, columns] = costs[columns, rows] = _costs(cost, totals, rows, totals, columns)
    alive = np.ones(size, np.bool_)
    nearest = costs.argmin(axis=1)  # kept up to date, so that no step searches the whole table
    mergers = []
    for _ in range(size - 1):
        too_small = alive & (totals[:, 0] < min_count)
        is_forced = too_small.any()
        eligible = np.flatnonzero(too_small if is_forced else alive)
        closest = eligible[np.argmin(costs[eligible, nearest[eligible]])]
        kept, merged = sorted((int(closest), int(nearest[closest])))
        mergers.append(Merger(kept, merged, -np.inf if is_forced else costs[kept, merged]))

        totals[kept] += totals[merged]
        alive[merged] = False
        costs[merged] = costs[:, merged] = np.inf
        others = np.flatnonzero(alive & (np.arange(size) != kept))
        new_costs = _costs(cost, totals, np.full(len(others), kept), totals, others)
        costs[kept, others] = costs[others, kept] = new_costs

        now_closer = costs[:, kept] < costs[np.arange(size), nearest]
        stale = alive & (now_closer | (nearest == kept) | (nearest == merged))
        nearest[stale] = costs[stale].argmin(axis=1)
    return mergers


def labels_after(mergers: list[Merger], size: int) -> np.ndarray:
    """The class of each of `size` elements once the `mergers` are made, numbered from 0."""
    label = np.arange(size)
    for kept, merged, _ in reversed(mergers):
        label[merged] = label[kept]
    return np.unique(label, return_inverse=True)[1]


def cluster(
    items: Items, cost: Gain, classes: int, min_count: float, parallel: Map = map
) -> np.ndarray:
    """Cluster the items of each root, making the cheapest mergers of any root first.

    Args:
        items: what is to be clustered. Items of different roots never share a class.
        cost: the distance between two batches of rows of statistics.
        classes: how many to leave, over all the roots.
        min_count: the count that a class needs to stand alone.
        parallel: a map over threads.

    Returns:
        Each item's class [N], numbered from 0 within its root.
    """
    commonest_first = [
        members[np.argsort(-items.statistics[members, 0], kind="stable")]
        for members in items.by_root()
        if len(members)
    ]
    seeds = [items.statistics[members[:_SEEDS_PER_ROOT]] for members in commonest_first]
    histories = list(parallel(partial(agglomerate, cost=cost, min_count=min_count), seeds))
    mergers_made = _share_out_mergers(histories, classes - items.roots)

    def classes_of_root(root: int) -> np.ndarray:
        start = labels_after(histories[root][: mergers_made[root]], len(seeds[root]))
        return exchange(items.statistics[commonest_first[root]], start, cost, min_count)

    label = np.empty(len(items.root), np.int64)
    labels_by_root = list(parallel(classes_of_root, range(len(seeds))))
    label[np.concatenate(commonest_first)] = np.concatenate(labels_by_root)
    return label


def merge_leaves(
    forest: Forest, items: Items, cost: Gain, leaves: int, parallel: Map = map
) -> Forest:
    """Let the closest leaves of each tree share a tied state, the cheapest of any tree first.

    A split is never undone by growth, so contexts that sound alike can end on different branches.
    Merging reunites them (Young, Odell and Woodland, 1994), and the trees ask what they did before.

    Args:
        forest: the grown trees.
        items: what they were grown from.
        cost: the distance between two batches of rows of statistics.
        leaves: how many tied states to leave, over all the trees.
        parallel: a map over threads.
    """
    by_leaf = items.pooled(forest.look_up(items.root, items.attributes), forest.leaves)
    of_tree = [np.flatnonzero(forest.leaf_root == root) for root in range(forest.roots)]
    histories = list(parallel(partial(agglomerate, cost=cost), [by_leaf[own] for own in of_tree]))
    mergers_made = _share_out_mergers(histories, leaves - forest.roots)
    state, states = np.empty(forest.leaves, np.int64), 0
    for members, history, made in zip(of_tree, histories, mergers_made, strict=True):
        state[members] = states + labels_after(history[:made], len(members))
        states += len(members) - made
    return replace(forest, leaf=np.where(forest.leaf < 0, -1, state[forest.leaf]))


def _share_out_mergers(histories: list[list[Merger]], left_unmade: int) -> np.ndarray:
    """How many of each root's mergers to make: all but the costliest, and every forced one."""
    # A merger cannot come before those that led to it, so it costs at least what they did.
    costs = np.concatenate(
        [np.maximum.accumulate([merger.cost for merger in history]) for history in histories]
    )
    root = np.repeat(np.arange(len(histories)), [len(history) for history in histories])
    wanted = max(len(costs) - left_unmade, int(np.isinf(costs).sum()))
    return np.bincount(root[np.argsort(costs, kind="stable")[:wanted]], minlength=len(histories))


def exchange(statistics: np.ndarray, start: np.ndarray, cost: Gain, min_count: float) -> np.ndarray:
    """Move each element to any class that is nearer to it than the rest of its present class.

    Args:
        statistics: a row for each element [N, K], with its count in column 0.
        start: the classes of the first elements. The others begin in the nearest class.
        cost: the distance between two batches of rows.
        min_count: no element may leave a class with less than this.

    Returns:
        Each element's class [N].
    """
    totals = np.zeros((start.max() + 1, statistics.shape[1]))
    np.add.at(totals, start, statistics[: len(start)])

    def costs_to_classes(elements: np.ndarray) -> np.ndarray:
        rows = np.repeat(elements, len(totals))
        columns = np.tile(np.arange(len(totals)), len(elements))
        return _costs(cost, statistics, rows, totals, columns).reshape(len(elements), len(totals))

    def best_classes(elements: np.ndarray) -> np.ndarray:
        rest = totals[label[elements]] - statistics[elements]
        table = costs_to_classes(elements)
        may_leave = np.flatnonzero(rest[:, 0] >= max(min_count, TINY_COUNT))
        staying = np.full(len(elements), -np.inf)
        staying[may_leave] = _costs(cost, statistics, elements[may_leave], rest, may_leave)
        staying[staying == _UNKNOWN_COST] = -np.inf
        table[np.arange(len(elements)), label[elements]] = (
            staying - 1e-9
        )  # a tie is no reason to go
        return table.argmin(axis=1)

    everything = np.arange(len(statistics))
    label = np.append(start, costs_to_classes(everything[len(start) :]).argmin(axis=1))
    np.add.at(totals, label[len(start) :], statistics[len(start) :])
    for _ in range(_EXCHANGE_PASSES):
        misplaced = np.flatnonzero(best_classes(everything) != label)
        for element in misplaced:
            # Each move changes two classes, so the next is worked out afresh.
            (target,) = best_classes(np.array([element]))
            totals[label[element]] -= statistics[element]
            totals[target] += statistics[element]
            label[element] = target
        if len(misplaced) <= len(label) // 100:
            break
    return label


def _costs(
    cost: Gain, first: np.ndarray, rows: np.ndarray, second: np.ndarray, columns: np.ndarray
) -> np.ndarray:
    """The cost between ``first[rows[i]]`` and ``second[columns[i]]``, for each i."""
    costs = np.empty(len(rows))
    for start in range(0, len(rows), _PAIRS_PER_BATCH):
        batch = slice(start, start + _PAIRS_PER_BATCH)
        costs[batch] = cost(first[rows[batch]], second[columns[batch]])
    costs[np.isnan(costs)] = _UNKNOWN_COST
    return costs
