"""Forests made from other forests, or from classes that were found without a tree.

A `Forest` keeps its roots first, and each no child right after its yes child. New ones are
therefore built breadth first, by walking a list of nodes while children are appended to it.
"""

import heapq
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from senone.hmm.forest import Forest, Question
from senone.runtime.arrays import offsets_of
from senone.tying.distances import entropy
from senone.tying.grow import Items, grow


def prune(forest: Forest, leaves: int) -> Forest:
    """Undo the weakest split between two leaves of the `forest`, until only `leaves` are left."""
    splits = np.flatnonzero(forest.question >= 0).tolist()
    children = {node: (forest.yes[node], forest.yes[node] + 1) for node in splits}
    parent_of = {child: node for node in splits for child in children[node]}
    split_children = {node: sum(child in children for child in children[node]) for node in splits}
    queue = sorted((forest.gain[node], node) for node in splits if split_children[node] == 0)
    undone: set[int] = set()
    while queue and forest.leaves - len(undone) > leaves:
        _, node = heapq.heappop(queue)
        undone.add(node)
        if (parent := parent_of.get(node)) is not None:
            split_children[parent] -= 1
            if split_children[parent] == 0:
                heapq.heappush(queue, (forest.gain[parent], parent))
    return copy_trees(forest, range(forest.roots), undone)


def copy_trees(forest: Forest, roots: Sequence[int], undone: Collection[int] = ()) -> Forest:
    """Make a forest of copies of some trees.

    Args:
        forest: the trees to copy from.
        roots: the tree that each new tree copies. One that is repeated gets new leaves each time.
        undone: nodes that become leaves, and lose all that lay below them.
    """
    source = list(roots)  # the old node that each new node copies
    tree_of = list(range(len(roots)))
    yes, leaf = [], []
    leaf_numbers: dict[tuple[int, int], int] = {}
    for node, tree in zip(source, tree_of, strict=True):
        if forest.question[node] < 0 or node in undone:
            # An undone split had no leaf number, so it takes a negative one that no leaf has.
            old_leaf = -1 - node if node in undone else forest.leaf[node]
            yes.append(-1)
            leaf.append(leaf_numbers.setdefault((tree, old_leaf), len(leaf_numbers)))
        else:
            yes.append(len(source))
            leaf.append(-1)
            source += (forest.yes[node], forest.yes[node] + 1)
            tree_of += (tree, tree)
    is_split = np.array(yes) >= 0
    return Forest(
        questions=forest.questions,
        question=np.where(is_split, forest.question[source], -1),
        yes=np.array(yes),
        leaf=np.array(leaf),
        gain=np.where(is_split, forest.gain[source], 0.0),
        count=forest.count[source],
    )


def forest_of_classes(items: Items, label: np.ndarray, questions: Sequence[Question]) -> Forest:
    """Grow trees that send each item to its class, and an unseen one to a class that it resembles.

    The trees split by the entropy of the classes until every leaf is pure. Leaves of the same
    class then share one leaf number.

    Args:
        items: the items. Of their statistics, only the counts are used.
        label: each item's class [N], numbered from 0 within each root, with no gaps.
        questions: what may be asked. They must be able to tell any two items apart.
    """
    # A row is the item's count, and then the same count in the column of its class.
    counts = np.zeros((len(label), 2 + label.max(initial=0)))
    counts[:, 0] = counts[np.arange(len(label)), 1 + label] = items.statistics[:, 0]

    def gain(yes: np.ndarray, no: np.ndarray) -> np.ndarray:
        present = 1 + np.flatnonzero(yes[0, 1:] + no[0, 1:] > 1e-9)
        # While classes are mixed, even a split that gains nothing must be made; after that, none.
        bonus = 1e-3 if len(present) > 1 else -1.0
        return entropy(yes[:, present], no[:, present]) + bonus

    forest = grow(replace(items, statistics=counts), questions, gain, len(label) + items.roots)
    classes_of_root = np.ones(items.roots, np.int64)
    np.maximum.at(classes_of_root, items.root, label + 1)
    first_class = offsets_of(classes_of_root)
    class_of_leaf = first_class[forest.leaf_root]  # which stands for a tree with no items
    class_of_leaf[forest.look_up(items.root, items.attributes)] = first_class[items.root] + label
    return replace(forest, leaf=np.where(forest.leaf < 0, -1, class_of_leaf[forest.leaf]))


def graft(
    forest: Forest, subtrees: Forest, subtree_of: np.ndarray
) -> tuple[Forest, list[tuple[int, int]]]:
    """Replace each leaf of a forest by a copy of a tree from another.

    Args:
        forest: the trees to extend.
        subtrees: the trees to copy, whose questions must number the attributes in the same way.
        subtree_of: which of the `subtrees` replaces each leaf [leaves].

    Returns:
        The new forest; and for each of its leaves, the old leaf and the leaf of `subtrees`.
    """
    # Each new node is (None, a node of `forest`), or (the leaf replaced, a node of `subtrees`).
    nodes: list[tuple[int | None, int]] = [(None, root) for root in range(forest.roots)]
    leaf_numbers: dict[tuple[int, int], int] = {}
    question, yes, leaf, gain, count = [], [], [], [], []
    for old_leaf, node in nodes:
        if old_leaf is None and forest.question[node] < 0:
            old_leaf = int(forest.leaf[node])
            node = subtree_of[old_leaf]
        source = forest if old_leaf is None else subtrees
        count.append(source.count[node])
        if old_leaf is not None and source.question[node] < 0:
            pair = old_leaf, int(source.leaf[node])
            question.append(-1)
            yes.append(-1)
            leaf.append(leaf_numbers.setdefault(pair, len(leaf_numbers)))
            gain.append(0.0)
        else:
            first_question = 0 if old_leaf is None else len(forest.questions)
            question.append(first_question + source.question[node])
            yes.append(len(nodes))
            leaf.append(-1)
            gain.append(source.gain[node])
            nodes += ((old_leaf, source.yes[node]), (old_leaf, source.yes[node] + 1))
    columns = map(np.array, (question, yes, leaf, gain, count))
    return Forest(forest.questions + subtrees.questions, *columns), list(leaf_numbers)
