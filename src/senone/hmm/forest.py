"""Decision trees as data: a forest sends any item, seen in training or not, to a leaf.

An *item* is a row of integer attributes, such as the phones on each side of a unit. The trees are
grown in `senone.tying`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from senone.runtime.jit import bare


@dataclass(frozen=True)
class Question:
    """Asks whether an item has one of some values for one of its attributes.

    Attributes:
        name: What is shown for it.
        attribute: The item's column that it asks about.
        values: Those for which the answer is yes.
    """

    name: str
    attribute: int
    values: tuple[int, ...]


def membership(questions: Sequence[Question], values: int) -> np.ndarray:
    """The answers of `questions` for each value below `values`: bool [questions, values]."""
    table = np.zeros((len(questions), values), np.bool_)
    for row, question in zip(table, questions, strict=True):
        row[[value for value in question.values if value < values]] = True
    return table


@dataclass(frozen=True)
class Forest:
    """Nodes in flat arrays. The first nodes are the roots; the rest follow in order of growth.

    Attributes:
        questions: All that the nodes may ask.
        question: [nodes]: the number of each node's question; -1 at a leaf.
        yes: [nodes]: the yes child. The no child is the node after it.
        leaf: [nodes]: a leaf's number, which others of its tree may share; -1 elsewhere.
        gain: [nodes]: the distance between the children.
        count: [nodes]: the training data that reached the node.
    """

    questions: tuple[Question, ...]
    question: np.ndarray
    yes: np.ndarray
    leaf: np.ndarray
    gain: np.ndarray
    count: np.ndarray

    @classmethod
    def of_stumps(cls, roots: int) -> "Forest":
        """As many trees as `roots`, which ask nothing, as a context-independent model has."""
        none = np.full(roots, -1)
        return cls((), none, none, np.arange(roots), np.zeros(roots), np.zeros(roots))

    @property
    def leaves(self) -> int:
        """The number of distinct leaves."""
        return int(self.leaf.max()) + 1

    @property
    def roots(self) -> int:
        """The number of trees. Every other node is one of the two children of a question."""
        return len(self.question) - 2 * int((self.question >= 0).sum())

    @cached_property
    def leaf_root(self) -> np.ndarray:
        """The tree that each leaf hangs from: [leaves]."""
        root = np.arange(len(self.leaf))
        # In order of growth, a node has its root before its children need it.
        for node in sorted(np.flatnonzero(self.question >= 0), key=lambda node: self.yes[node]):
            root[self.yes[node] : self.yes[node] + 2] = root[node]
        roots = np.empty(self.leaves, np.int64)
        roots[self.leaf[self.leaf >= 0]] = root[self.leaf >= 0]
        return roots

    @cached_property
    def _tables(self) -> tuple[np.ndarray, np.ndarray]:
        """Each question's attribute, and its answer for each value that any question names."""
        values = 1 + max(
            (max(question.values, default=0) for question in self.questions), default=0
        )
        attribute = np.array([question.attribute for question in self.questions], np.int64)
        return attribute, membership(self.questions, values)

    def look_up(self, roots: np.ndarray, attributes: np.ndarray) -> np.ndarray:
        """The leaves [N] reached from `roots` [N] by items with `attributes` [N, A]."""
        nodes = roots.astype(np.int64)
        items = np.ascontiguousarray(attributes, np.int32)
        _descend(self.question, self.yes, *self._tables, items, nodes)
        return self.leaf[nodes]


@bare
def _descend(
    question: np.ndarray,
    yes: np.ndarray,
    attribute: np.ndarray,
    member: np.ndarray,
    items: np.ndarray,
    nodes: np.ndarray,
) -> None:
    """Move each of `nodes` down to its item's leaf."""
    for i in range(len(nodes)):
        node = nodes[i]
        while question[node] >= 0:
            value = items[i, attribute[question[node]]]
            is_yes = value < member.shape[1] and member[question[node], value]
            node = yes[node] + 1 - is_yes  # by arithmetic, since a branch here is unpredictable
        nodes[i] = node
