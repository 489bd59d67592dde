"""State tying: from context statistics to the forest that sends every context to a tied state."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from senone.errors import require
from senone.hmm.forest import Forest, Question
from senone.hmm.model import tree_offsets
from senone.hmm.moments import variance_floor
from senone.hmm.schemes import UnitScheme
from senone.runtime.arrays import distinct_rows, owners
from senone.runtime.parallel import Map
from senone.tying.back_off import back_off
from senone.tying.bottom_up import cluster
from senone.tying.criterion import Criterion, OverStates
from senone.tying.distances import Distance
from senone.tying.grow import Gain, Items, grow
from senone.tying.helpers import Frames, Helpers
from senone.tying.mixtures import all_pairs, matched_pairs
from senone.tying.questions import questions_about
from senone.tying.reshape import copy_trees, forest_of_classes, prune
from senone.tying.statistics import Columns

VARIANCE_FLOOR = 0.01  # of the global variance


@dataclass(frozen=True)
class TyingSettings:
    """`leaves` counts tied states, and the counts are in frames a state."""

    leaves: int = 2000
    min_count: float = 100.0  # that each side of a split must keep
    min_node_count: float = 0.0  # that a node needs to be split at all
    min_gain: float = 0.0
    cross_validate: bool = False  # split only where held-out speakers' likelihood rises
    prune_from: int | None = None  # grow this many leaves, then prune back
    cloned_iterations: int = 0  # of training with the contexts untied, before they are compared
    method: Literal["tree", "bottom-up", "back-off"] = "tree"
    level: Literal["state", "model"] = "state"
    questions: tuple[str, ...] = ("phonetic",)
    codebook_size: int = 64  # of each tree, for the entropy distances
    helper_gaussians: int = 1
    helper_samples: int = 5000
    shortlist: int | None = 10  # of a node's questions, for sampled EM; none for all
    pairing: Literal["all", "matched"] = "all"

    def __post_init__(self) -> None:
        for name in ("leaves", "helper_samples", "shortlist", "prune_from"):
            require(
                getattr(self, name) is None or getattr(self, name) > 0, f"{name} must be positive"
            )
        require(
            min(self.min_count, self.min_node_count, self.cloned_iterations) >= 0,
            "counts cannot be negative",
        )
        require(2 <= self.codebook_size <= 1024, "codebook_size must be from 2 to 1024")
        require(1 <= self.helper_gaussians <= 128, "helper_gaussians must be from 1 to 128")
        require(len(self.questions) > 0, "questions needs at least one set")
        require(
            self.helper_gaussians == 1 or (self.method, self.level) == ("tree", "state"),
            "helper mixtures need method=tree and level=state",
        )
        require(
            self.method == "tree" or not (self.cross_validate or self.prune_from),
            "cross_validate and prune_from need method=tree",
        )

    def needs_helpers(self, distance: Distance) -> bool:
        return self.helper_gaussians > 1 and distance.of in ("gaussians", "mixtures")


def tie_states(
    scheme: UnitScheme,
    items: Items,
    columns: Columns,
    questions: Sequence[Question],
    settings: TyingSettings,
    distance: Distance,
    frames: Frames | None = None,
    parallel: Map = map,
) -> Forest:
    """A tree for each state of each root. Helper mixtures need the items' `frames`."""
    floor = variance_floor(items.statistics[:, columns.moments], VARIANCE_FLOOR)
    criterion = Criterion(distance, columns, floor, settings.needs_helpers(distance))
    if settings.level == "state":
        helpers = (
            _helpers(items, floor, settings, distance, frames) if criterion.has_helpers else None
        )
        return _tie(scheme, items, questions, criterion, settings, parallel, helpers)
    trees = tree_offsets(scheme)
    states = trees[-1] / len(scheme.roots)
    by_model = replace(
        settings,
        leaves=max(round(settings.leaves / states), 1),
        prune_from=settings.prune_from and max(round(settings.prune_from / states), 1),
    )
    gain = OverStates(criterion, int(np.diff(trees).max()))
    forest = _tie(scheme, _whole_models(items, trees), questions, gain, by_model, parallel)
    return copy_trees(forest, owners(trees).tolist())


def _tie(
    scheme: UnitScheme,
    items: Items,
    questions: Sequence[Question],
    gain: Gain,
    settings: TyingSettings,
    parallel: Map,
    helpers: Helpers | None = None,
) -> Forest:
    if settings.method == "back-off":
        return back_off(items, scheme.attributes, settings.min_count)
    if settings.method == "bottom-up":
        label = cluster(items, gain, settings.leaves, settings.min_count, parallel)
        return forest_of_classes(
            items, label, [*questions, *questions_about(scheme.attributes, {})]
        )
    forest = grow(
        items, questions, gain, settings.prune_from or settings.leaves, settings.min_count,
        settings.min_gain, settings.min_node_count, helpers, parallel,
    )  # fmt: skip
    return prune(forest, settings.leaves) if settings.prune_from else forest


def _helpers(
    items: Items,
    floor: np.ndarray,
    settings: TyingSettings,
    distance: Distance,
    frames: Frames | None,
) -> Helpers:
    assert frames is not None
    between = distance.function
    if distance.of == "gaussians":
        between = partial(all_pairs if settings.pairing == "all" else matched_pairs, between)
    return Helpers(
        frames, items.attributes, floor, settings.helper_gaussians, settings.helper_samples,
        settings.shortlist, distance.rough or between, between,
    )  # fmt: skip


def _whole_models(items: Items, trees: np.ndarray) -> Items:
    """One item a unit: its mean count a state, and then the statistics of each state."""
    root, sizes = owners(trees)[items.root], np.diff(trees)
    keys, unit = distinct_rows(np.column_stack((root, items.attributes)))
    states = np.zeros((len(keys), sizes.max(), items.statistics.shape[1]))
    states[unit, items.root - trees[root]] = items.statistics
    count = states[:, :, 0].sum(axis=1) / sizes[keys[:, 0]]
    statistics = np.column_stack((count, states.reshape(len(keys), -1)))
    return Items(len(sizes), keys[:, 0], keys[:, 1:].astype(np.int32), statistics)
