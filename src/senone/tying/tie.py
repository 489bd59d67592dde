"""State tying: from context statistics to the forest that sends every context to a tied state.

Most contexts of a phone are too rare to train alone, and many never occur in training. So each
state of each phone gets a decision tree, which asks about the context and whose leaves are the tied
states, or senones (Young, Odell and Woodland, 1994). Bottom-up clustering and backing off are
written as trees too, so that nothing later need know which method was used.
"""

import logging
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
from senone.tying.bottom_up import cluster, merge_leaves
from senone.tying.criterion import Criterion, OverStates
from senone.tying.distance_check import DistanceCheck
from senone.tying.distances import DISTANCES, Distance
from senone.tying.grow import Gain, Items, grow
from senone.tying.helpers import Frames, Helpers
from senone.tying.min_count import DEFAULT_SHARE, frames_per_leaf, ignores_counts
from senone.tying.mixtures import all_pairs, matched_pairs
from senone.tying.questions import questions_about
from senone.tying.reshape import copy_trees, forest_of_classes, prune
from senone.tying.statistics import Columns

log = logging.getLogger(__name__)

VARIANCE_FLOOR = 0.01  # of the global variance


@dataclass(frozen=True)
class TyingSettings:
    """How states are tied, and when splitting stops. Counts are in frames a state.

    Attributes:
        leaves: the most tied states, over all the trees. Each tree has at least one.
        min_count: the frames that each side of a split must keep. See also `min_share`.
        min_node_count: the frames that a node needs to be split at all.
        min_gain: what a split's distance must exceed, in that distance's units.
        cross_validate: split only where the likelihood of held-out speakers rises.
        prune_from: grow this many leaves, then undo the weakest splits until `leaves` are left.
        cloned_iterations: iterations of training with the contexts untied, before tying them.
        method: ``tree`` splits by questions. ``bottom-up`` merges the closest contexts.
            ``back-off`` keeps each triphone, or else biphone, that has `min_count` frames.
        level: ``state`` ties each state of a phone by itself, and ``model`` ties all of them alike.
        questions: the sets to ask from: ``phonetic``, ``compound``, ``clustered``, ``codebook``,
            ``features``, ``random``, or the path of an HTK question file.
        codebook_size: the Gaussians in each tree's codebook, for the entropy distances.
        helper_gaussians: the Gaussians that model each side of a split. Above 1, they are fitted
            to sampled frames for each question.
        helper_samples: the most frames that one EM iteration of a helper mixture uses.
        shortlist: how many of a node's questions get helper mixtures fitted in full; none for all.
        pairing: how a distance between Gaussians compares two mixtures: as its mean over ``all``
            pairs of their members, or over the best one-to-one ``matched`` pairs.
        min_share: raise `min_count` to this share of the frames of speech in an average leaf. If
            you set neither, it is 0.6 for a distance that ignores counts, such as ``kl``.
        single_phones: whether each named question set also asks about every single phone.
        member_share: how much of a local feature's energy the phones of a ``codebook`` class must
            supply. More gives larger classes.
        merge_from: grow this many leaves, then merge the closest two of any one tree, wherever in
            it they hang, until `leaves` are left.
    """

    leaves: int = 2000
    min_count: float = 100.0
    min_node_count: float = 0.0
    min_gain: float = 0.0
    cross_validate: bool = False
    prune_from: int | None = None
    cloned_iterations: int = 0
    method: Literal["tree", "bottom-up", "back-off"] = "tree"
    level: Literal["state", "model"] = "state"
    questions: tuple[str, ...] = ("phonetic",)
    codebook_size: int = 64
    helper_gaussians: int = 1
    helper_samples: int = 5000
    shortlist: int | None = 10
    pairing: Literal["all", "matched"] = "all"
    min_share: float | None = None
    single_phones: bool = True
    member_share: float = 0.4
    merge_from: int | None = None

    def __post_init__(self) -> None:
        for name in ("leaves", "helper_samples", "shortlist", "prune_from", "merge_from"):
            value = getattr(self, name)
            require(value is None or value > 0, f"{name} must be positive")
        require(
            min(self.min_count, self.min_node_count, self.cloned_iterations) >= 0,
            "counts cannot be negative",
        )
        require(2 <= self.codebook_size <= 1024, "codebook_size must be from 2 to 1024")
        require(1 <= self.helper_gaussians <= 128, "helper_gaussians must be from 1 to 128")
        require(0 <= (self.min_share or 0) <= 1, "min_share must be from 0 to 1")
        require(0 < self.member_share < 1, "member_share must be between 0 and 1")
        require(len(self.questions) > 0, "questions needs at least one set")
        require(
            self.helper_gaussians == 1 or (self.method, self.level) == ("tree", "state"),
            "helper mixtures need method=tree and level=state",
        )
        require(
            self.method == "tree" or not (self.cross_validate or self.prune_from),
            "cross_validate and prune_from need method=tree",
        )
        require(
            not self.merge_from
            or (self.method, self.helper_gaussians, self.cross_validate) == ("tree", 1, False),
            "merge_from needs method=tree, without helper mixtures or cross_validate",
        )

    def needs_helpers(self, distance: Distance) -> bool:
        """Whether `distance` will compare helper mixtures, for which frames must be gathered."""
        return self.helper_gaussians > 1 and distance.of in ("gaussians", "mixtures")

    def may_raise_min_count(self, distance: Distance) -> bool:
        """Whether the count is senone's to choose, should `distance` turn out to ignore counts."""
        is_open = self.min_share is None and self.method != "back-off"
        return is_open and not distance.grows_with_counts

    def columns(self, distance: Distance, dimension: int) -> Columns:
        """The statistics that tying by `distance` needs, of observations of this `dimension`."""
        has_held_out = self.cross_validate or distance.of == "halves"
        return Columns(dimension, has_held_out)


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
    """Build a tree for each state of each of the scheme's roots.

    Args:
        scheme: the units, and the attributes of their contexts.
        items: the statistics of each state in each context that was seen.
        columns: the layout of those statistics.
        questions: what the trees may ask.
        settings: the method and its stopping rules.
        distance: how two sets of contexts are compared.
        frames: the items' observations, if ``settings.needs_helpers(distance)``.
        parallel: a map over threads.

    Returns:
        The forest, whose leaves are the tied states.

    Raises:
        SenoneError: if a user's distance fails, or never gives a value that could be used.
    """
    floor = variance_floor(items.statistics[:, columns.moments], VARIANCE_FLOOR)
    settings = replace(settings, min_count=_min_count(items, columns, floor, settings, distance))
    has_helpers = settings.needs_helpers(distance)
    distance, checks = _between_sides(distance, settings)
    criterion = Criterion(distance, columns, floor, has_helpers, settings.cross_validate)
    helpers = None
    if has_helpers:
        assert frames is not None
        helpers = Helpers(
            frames, items.attributes, floor, settings.helper_gaussians, settings.helper_samples,
            settings.shortlist, distance.rough or distance.function, distance.function,
        )  # fmt: skip
    if settings.level == "state":
        forest = _tie(scheme, items, questions, criterion, settings, parallel, helpers)
    else:
        forest = _tie_models(scheme, items, questions, criterion, settings, parallel)
    for check in checks:
        check.conclude(settings.min_gain if settings.method == "tree" else 0.0)
    return forest


def _min_count(
    items: Items, columns: Columns, floor: np.ndarray, settings: TyingSettings, distance: Distance
) -> float:
    """The settings' minimum count, or their share of an average leaf if that is more."""
    share, reason = settings.min_share or 0.0, ""
    if settings.may_raise_min_count(distance):
        checked = replace(distance, function=DistanceCheck(distance).call)
        if ignores_counts(Criterion(checked, columns, floor), items):
            share, reason = DEFAULT_SHARE, f", since {distance.label} ignores counts"
    count = round(share * frames_per_leaf(items, settings.leaves))
    if count <= settings.min_count:
        return settings.min_count
    log.info("the minimum count is %d frames, %g of an average leaf%s", count, share, reason)
    return count


def _between_sides(
    distance: Distance, settings: TyingSettings
) -> tuple[Distance, list[DistanceCheck]]:
    """The distance as a function of whole sides, with checks to watch it if it is a user's."""
    is_built_in = distance is DISTANCES.get(distance.name)
    check = DistanceCheck(distance)
    function = distance.function if is_built_in else check.call
    if settings.needs_helpers(distance) and distance.of == "gaussians":
        function = partial(all_pairs if settings.pairing == "all" else matched_pairs, function)
    if is_built_in:
        return replace(distance, function=function), []

    checks, rough = [check], distance.rough
    if rough is not None:
        name = f"{distance.label} (rough)"
        rough_check = DistanceCheck(Distance(rough, "mixtures", source=distance.source, name=name))
        rough = partial(rough_check.recorded, rough_check.call)
        checks.append(rough_check)
    return replace(distance, function=partial(check.recorded, function), rough=rough), checks


def _tie(
    scheme: UnitScheme,
    items: Items,
    questions: Sequence[Question],
    gain: Gain,
    settings: TyingSettings,
    parallel: Map,
    helpers: Helpers | None = None,
) -> Forest:
    """Tie the items, whether they are states or whole models, by the settings' method."""
    if settings.method == "back-off":
        return back_off(items, scheme.attributes, settings.min_count)
    if settings.method == "bottom-up":
        label = cluster(items, gain, settings.leaves, settings.min_count, parallel)
        # Questions about single phones can tell any two contexts apart.
        single_phones = questions_about(scheme.attributes, {})
        return forest_of_classes(items, label, [*questions, *single_phones])
    unmerged = settings.merge_from or settings.leaves
    forest = grow(
        items, questions, gain, settings.prune_from or unmerged, settings.min_count,
        settings.min_gain, settings.min_node_count, helpers, parallel,
    )  # fmt: skip
    if settings.prune_from:
        forest = prune(forest, unmerged)
    if settings.merge_from:
        forest = merge_leaves(forest, items, gain, settings.leaves, parallel)
    return forest


def _tie_models(
    scheme: UnitScheme,
    items: Items,
    questions: Sequence[Question],
    criterion: Criterion,
    settings: TyingSettings,
    parallel: Map,
) -> Forest:
    """Build one tree for each root, and give each of the root's states a copy."""
    first_tree = tree_offsets(scheme)
    mean_states = first_tree[-1] / len(scheme.roots)
    in_models = replace(
        settings,
        leaves=max(round(settings.leaves / mean_states), 1),
        prune_from=settings.prune_from and max(round(settings.prune_from / mean_states), 1),
        merge_from=settings.merge_from and max(round(settings.merge_from / mean_states), 1),
    )
    gain = OverStates(criterion, int(np.diff(first_tree).max()))
    forest = _tie(scheme, _whole_models(items, first_tree), questions, gain, in_models, parallel)
    return copy_trees(forest, owners(first_tree).tolist())


def _whole_models(items: Items, first_tree: np.ndarray) -> Items:
    """Join each unit's states into one item: their mean count, then each one's statistics."""
    root, states_of_root = owners(first_tree)[items.root], np.diff(first_tree)
    units, unit = distinct_rows(np.column_stack((root, items.attributes)))
    by_state = np.zeros((len(units), states_of_root.max(), items.statistics.shape[1]))
    by_state[unit, items.root - first_tree[root]] = items.statistics
    count = by_state[:, :, 0].sum(axis=1) / states_of_root[units[:, 0]]
    statistics = np.column_stack((count, by_state.reshape(len(units), -1)))
    return Items(len(states_of_root), units[:, 0], units[:, 1:].astype(np.int32), statistics)
