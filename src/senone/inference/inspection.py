"""A model's trees and Gaussians, in a form for people to look at."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from senone.errors import SenoneError
from senone.experiment.settings import unknown
from senone.hmm.emissions import Emissions
from senone.hmm.model import AcousticModel, tree_names
from senone.hmm.units import BEYOND


@dataclass(frozen=True)
class Mixture:
    """The output distribution of one tied state: G diagonal Gaussians in D dimensions.

    Attributes:
        weights: [G], which sum to 1.
        means: [G, D].
        variances: [G, D].
        columns: The D columns of the features that it models: all, if there is one stream.
    """

    weights: np.ndarray
    means: np.ndarray
    variances: np.ndarray
    columns: slice


@dataclass(frozen=True, eq=False)
class Tree:
    """A decision tree, or the part of one below some node. Printing it draws it.

    An inner node has a `question` and the subtrees `yes` and `no`. A leaf has a tied `state`.
    """

    _model: AcousticModel = field(repr=False)
    _node: int

    @property
    def question(self) -> str | None:
        """Such as ``-1 is nasal``, which asks about the phone before; or None at a leaf."""
        number = self._model.forest.question[self._node]
        return None if number < 0 else self._model.forest.questions[number].name

    @property
    def yes(self) -> "Tree | None":
        """The subtree for the contexts that answer yes."""
        return self._child(0)

    @property
    def no(self) -> "Tree | None":
        """The subtree for the contexts that answer no."""
        return self._child(1)

    @property
    def state(self) -> int | None:
        """The number of a leaf's tied state; or None at an inner node."""
        number = int(self._model.forest.leaf[self._node])
        return None if number < 0 else number

    @property
    def frames(self) -> float:
        """How many training frames reached this node when the tree was grown."""
        return float(self._model.forest.count[self._node])

    @property
    def gain(self) -> float:
        """The distance between the two sides of the question."""
        return float(self._model.forest.gain[self._node])

    @property
    def states(self) -> list[int]:
        """The tied states of all the leaves below, in ascending order."""
        return sorted({node.state for node, _, _ in self._walk() if node.state is not None})

    def look_up(self, context: Mapping[str, str]) -> int:
        """The tied state that a context reaches.

        Args:
            context: A value for each attribute that questions ask about, as in
                ``{"-1": "K", "+1": "T", "position": "inside"}``. A neighbour that is left out
                counts as out of sight.
        """
        attributes = {attribute.name: attribute for attribute in self._model.scheme.attributes}
        for name in context.keys() - attributes.keys():
            raise unknown("attribute", name, attributes)
        numbers = []
        for name, attribute in attributes.items():
            value = context.get(name, BEYOND)
            if value not in attribute.values:
                if name not in context:
                    raise SenoneError(f"This model's trees ask about {name!r}. Give it a value.")
                raise unknown(f"value of {name}", value, attribute.values)
            numbers.append(attribute.values.index(value))
        items = np.array(numbers, np.int32).reshape(1, len(numbers))
        return int(self._model.forest.look_up(np.array([self._node]), items)[0])

    def __str__(self) -> str:
        lines = []
        for node, depth, answer in self._walk():
            text = f"{node.question}?" if node.question else f"state {node.state}"
            lines.append(f"{'  ' * depth}{answer}{text} ({node.frames:.0f} frames)")
        return "\n".join(lines)

    def _child(self, offset: int) -> "Tree | None":
        forest = self._model.forest
        if forest.question[self._node] < 0:
            return None
        return Tree(self._model, int(forest.yes[self._node]) + offset)

    def _walk(self) -> Iterator[tuple["Tree", int, str]]:
        """Each node below, depth first, with its depth and the answer that leads to it."""
        pending = [(self, 0, "")]
        while pending:
            node, depth, answer = pending.pop()
            yield node, depth, answer
            if node.yes and node.no:
                pending += [(node.no, depth + 1, "no: "), (node.yes, depth + 1, "yes: ")]


def trees_of(model: AcousticModel) -> dict[str, Tree]:
    """The trees of `model` by name, such as ``AE state 2``."""
    return {name: Tree(model, root) for root, name in enumerate(tree_names(model.scheme))}


def mixture_of(emissions: Emissions, state: int, stream: int) -> Mixture:
    """A copy of the Gaussians of the tied `state` in one `stream` of `emissions`."""
    for name, number, count in (
        ("state", state, emissions.states),
        ("stream", stream, len(emissions.streams)),
    ):
        if not 0 <= number < count:
            raise SenoneError(f"This model has no {name} {number}. Give one from 0 to {count - 1}.")
    chosen = emissions.streams[stream]
    weights = slice(*chosen.weight_offsets[state : state + 2])
    gaussians = chosen.weight_gaussian[weights]
    return Mixture(
        chosen.weights[weights].copy(),
        chosen.means[gaussians],
        chosen.variances[gaussians],
        chosen.columns,
    )
