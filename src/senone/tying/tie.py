"""State tying: from context statistics to a model with one Gaussian for each tied state."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from senone.arrays import owners
from senone.errors import require
from senone.hmm.emissions import Emissions, Stream
from senone.hmm.forest import Forest
from senone.hmm.model import AcousticModel, tree_offsets
from senone.hmm.moments import fit, variance_floor
from senone.hmm.units import UnitScheme
from senone.lang.phones import phonetic_classes
from senone.tying.distances import Distance
from senone.tying.grow import Items, grow
from senone.tying.questions import PhoneClasses, clustered_classes, questions_about

_FLOOR = 0.01  # of the global variance


@dataclass(frozen=True)
class TyingSettings:
    """`leaves` counts tied states, and `min_count` the frames that each must keep."""

    leaves: int = 2000
    min_count: float = 100.0
    min_gain: float = 0.0
    questions: Literal["phonetic", "clustered", "both"] = "phonetic"

    def __post_init__(self) -> None:
        require(self.leaves > 0, "leaves must be positive")
        require(self.min_count >= 0, "min_count cannot be negative")


def tie_states(
    scheme: UnitScheme, items: Items, settings: TyingSettings, distance: Distance
) -> AcousticModel:
    """Grow the trees, and start a model on their leaves."""
    floor = variance_floor(items.statistics, _FLOOR)
    classes = _phone_classes(scheme, items, settings.questions, floor)
    forest = grow(
        items,
        questions_about(scheme.attributes, classes),
        lambda yes, no: distance(fit(yes, floor), fit(no, floor)),
        settings.leaves,
        settings.min_count,
        settings.min_gain,
    )
    return model_on_leaves(scheme, forest, items)


def model_on_leaves(scheme: UnitScheme, forest: Forest, items: Items) -> AcousticModel:
    """Fit a Gaussian to each leaf's items."""
    moments = items.pooled(forest.look_up(items.root, items.attributes), forest.leaves)
    # One average frame each makes a state that has little or no data broad rather than broken.
    total = moments.sum(axis=0)
    leaves = fit(moments + total / total[0], variance_floor(moments, _FLOOR))
    stream = Stream.of_single_gaussians(leaves.mean, leaves.variance)
    return AcousticModel.untrained(scheme, forest, Emissions((stream,)))


def _phone_classes(scheme: UnitScheme, items: Items, kind: str, floor: np.ndarray) -> PhoneClasses:
    classes = {} if kind == "clustered" else phonetic_classes(scheme.phones)
    if classes and kind == "phonetic":
        return classes
    # A neighbour hears one edge of a phone, so cluster by each edge as well as by the whole.
    trees = tree_offsets(scheme)
    by_tree = items.pooled(items.root, items.roots)
    phone = np.array([root.phone for root in scheme.roots])[owners(trees)]
    for chosen in (np.arange(items.roots), trees[:-1], trees[1:] - 1):
        moments = np.zeros((len(scheme.phones), by_tree.shape[1]))
        np.add.at(moments, phone[chosen], by_tree[chosen])
        classes |= clustered_classes(scheme.phones, moments, floor)
    return classes
