"""Forests made from other forests, or from classes found some other way."""

import heapq
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from senone.hmm.forest import Forest, Question
from senone.runtime.arrays import offsets_of
from senone.tying.distances import entropy
from senone.tying.grow import Items, grow


def prune(forest: Forest, leaves: int) -> Forest:
    """Undo the weakest split between two leaves, again and again, until `leaves` are left."""
    inner = np.flatnonzero(forest.question >= 0).tolist()
    parent = {forest.yes[node] + side: node for node in inner for side in (0, 1)}
    below = {node: int((forest.question[forest.yes[node] :][:2] >= 0).sum()) for node in inner}
    queue = sorted((forest.gain[node], node) for node in inner if not below[node])
    undone: set[int] = set()
    while queue and forest.leaves - len(undone) > leaves:
        _, node = heapq.heappop(queue)
        undone.add(node)
        if (above := parent.get(node)) is not None:
            below[above] -= 1
            if not below[above]:
                heapq.heappush(queue, (forest.gain[above], above))
    return copy_trees(forest, range(forest.roots), undone)


def copy_trees(forest: Forest, roots: Sequence[int], undone: Collection[int] = ()) -> Forest:
    """The trees listed, without the splits `undone`. A repeated tree gets leaves of its own."""
    nodes, tree = list(roots), list(range(len(roots)))
    yes, leaf = [], []
    numbers: dict[tuple[int, int], int] = {}
    for node, own in zip(nodes, tree, strict=True):  # both grow as this goes
        if forest.question[node] < 0 or node in undone:
            name = ~node if node in undone else forest.leaf[node]
            yes.append(-1)
            leaf.append(numbers.setdefault((own, name), len(numbers)))
        else:
            yes.append(len(nodes))
            leaf.append(-1)
            nodes += (forest.yes[node], forest.yes[node] + 1)
            tree += (own, own)
    splits = np.array(yes) >= 0
    question, gain = np.where(splits, forest.question[nodes], -1), forest.gain[nodes] * splits
    return Forest(
        forest.questions, question, np.array(yes), np.array(leaf), gain, forest.count[nodes]
    )


def forest_of_classes(items: Items, label: np.ndarray, questions: Sequence[Question]) -> Forest:
    """Trees that send each item to its class, and an unseen one to the class that it resembles.

    `label` [N] counts from 0 within each root, with no gaps. Leaves of one class share its number.
    The `questions` must be able to tell any two items apart.
    """
    counts = np.zeros((len(label), 2 + label.max(initial=0)))
    counts[:, 0] = counts[np.arange(len(label)), 1 + label] = items.statistics[:, 0]

    def gain(yes: np.ndarray, no: np.ndarray) -> np.ndarray:
        present = 1 + np.flatnonzero(yes[0, 1:] + no[0, 1:] > 1e-9)
        # While classes are mixed, even a split that gains nothing must be made.
        return entropy(yes[:, present], no[:, present]) + (1e-3 if len(present) > 1 else -1.0)

    forest = grow(replace(items, statistics=counts), questions, gain, len(label) + items.roots)
    classes = np.ones(items.roots, np.int64)
    np.maximum.at(classes, items.root, label + 1)
    first = offsets_of(classes)
    number = first[forest.leaf_root]
    number[forest.look_up(items.root, items.attributes)] = first[items.root] + label
    return replace(forest, leaf=np.where(forest.leaf < 0, -1, number[forest.leaf]))


def graft(
    forest: Forest, scions: Forest, scion: np.ndarray
) -> tuple[Forest, list[tuple[int, int]]]:
    """Go on from each leaf with tree `scion[leaf]` of `scions`. Also returns each leaf's two."""
    nodes: list[tuple[int | None, int]] = [(None, root) for root in range(forest.roots)]
    numbers: dict[tuple[int, int], int] = {}
    rows = []
    for stock, node in nodes:  # it grows as this goes
        if stock is None and forest.question[node] < 0:
            stock, node = int(forest.leaf[node]), scion[forest.leaf[node]]
        own, first = (forest, 0) if stock is None else (scions, len(forest.questions))
        if stock is not None and own.question[node] < 0:
            leaf = numbers.setdefault((stock, int(own.leaf[node])), len(numbers))
            rows.append((-1, -1, leaf, 0.0, own.count[node]))
        else:
            rows.append(
                (first + own.question[node], len(nodes), -1, own.gain[node], own.count[node])
            )
            nodes += ((stock, own.yes[node]), (stock, own.yes[node] + 1))
    columns = (np.array(column) for column in zip(*rows, strict=True))
    return Forest(forest.questions + scions.questions, *columns), list(numbers)
