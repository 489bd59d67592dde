"""The M step of training: the means, variances, weights and transitions that fit the statistics.

These are the usual maximum-likelihood estimates, with guards against too little data. A Gaussian
with n frames has its variance drawn towards the mean variance of its codebook:

    (n * its variance + smoothing * the codebook's) / (n + smoothing)

Variances, weights and transitions have floors, which hold at every update. Anything that saw almost
no frames keeps the values that it had.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from senone.errors import require
from senone.hmm.emissions import Emissions, Stream
from senone.hmm.model import AcousticModel
from senone.hmm.moments import fit, variance_floor
from senone.runtime.arrays import owners
from senone.training.accumulate import Accumulator

WEIGHT_FLOOR = 1e-5
TRANSITION_FLOOR = 0.01
MIN_FRAMES = 3.0  # anything that saw fewer keeps the values it had
_WEIGHT_PRIOR = 10.0  # frames of its tree's weights, for a state that shares its codebook


@dataclass(frozen=True, kw_only=True)
class UpdateSettings:
    """Floors, smoothing, and what is shared beyond the codebooks.

    Attributes:
        variance_floor: the least variance, as a share of that of all the data.
        variance_smoothing: frames of its codebook's mean variance that are added to each Gaussian.
        variances: one vector for each ``gaussian``, for each ``codebook``, or ``shared`` by all.
        transitions: probabilities for each tied ``state``, or ``tied`` over a phone's contexts.
    """

    variance_floor: float = 0.01
    variance_smoothing: float = 20.0
    variances: Literal["gaussian", "codebook", "shared"] = "gaussian"
    transitions: Literal["state", "tied"] = "state"

    def __post_init__(self) -> None:
        require(self.variance_floor >= 0, "variance_floor cannot be negative")
        require(self.variance_smoothing >= 0, "variance_smoothing cannot be negative")


def update(
    model: AcousticModel, statistics: Accumulator, settings: UpdateSettings
) -> AcousticModel:
    """Estimate every parameter again.

    Args:
        model: the model under which the statistics were gathered.
        statistics: their total over all the shards.
        settings: the floors, the smoothing and the sharing.
    """
    tree_of_state = model.forest.leaf_root
    streams = tuple(
        _update_weights(_update_gaussians(stream, moments, settings), counts, tree_of_state)
        for stream, moments, counts in zip(
            model.emissions.streams, statistics.moments, statistics.weights, strict=True
        )
    )
    transition_counts = statistics.transitions
    if settings.transitions == "tied":
        transition_counts = _summed_by(tree_of_state, transition_counts)
    transitions = _update_transitions(model.transitions, transition_counts)
    return replace(model, emissions=Emissions(streams), transitions=transitions)


def _summed_by(owner: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Replace each row by the total of those with the same owner."""
    totals = np.zeros((owner.max() + 1, rows.shape[1]))
    np.add.at(totals, owner, rows)
    return totals[owner]


def _update_gaussians(stream: Stream, moments: np.ndarray, settings: UpdateSettings) -> Stream:
    fitted = fit(moments)
    count = fitted.count[:, None]
    scatter = count * fitted.variance
    means = np.where(count >= MIN_FRAMES, fitted.mean, stream.means)

    # Variances are pooled over each codebook, or over all of them as one.
    pools = stream.codebook_offsets
    if settings.variances == "shared":
        pools = pools[[0, -1]]
    pool_scatter = np.add.reduceat(scatter, pools[:-1])[owners(pools)]
    pool_count = np.add.reduceat(count, pools[:-1])[owners(pools)]
    pool_variance = pool_scatter / (pool_count + 1e-9)
    if settings.variances == "gaussian":
        smoothing = settings.variance_smoothing
        smoothed = (scatter + smoothing * pool_variance) / (count + smoothing + 1e-9)
        variances = np.where(count >= MIN_FRAMES, smoothed, stream.variances)
    else:
        variances = np.where(pool_count >= MIN_FRAMES, pool_variance, stream.variances)
    variances = np.maximum(variances, variance_floor(moments, settings.variance_floor))
    return replace(stream, means=means.astype(np.float32), variances=variances.astype(np.float32))


def _update_weights(stream: Stream, counts: np.ndarray, tree_of_state: np.ndarray) -> Stream:
    state = owners(stream.weight_offsets)
    state_frames = np.bincount(state, counts)[state]
    shares_codebooks = len(counts) > len(stream.means)
    if shares_codebooks:
        # One state sees too little of a large codebook, so it is smoothed with its whole tree.
        tree_and_gaussian = tree_of_state[state] * len(stream.means) + stream.weight_gaussian
        tree_counts = np.bincount(tree_and_gaussian, counts)[tree_and_gaussian]
        counts = counts + _WEIGHT_PRIOR * stream.with_weights(tree_counts + 1e-9).weights
    weights = counts / np.maximum(np.bincount(state, counts)[state], 1.0)
    weights = np.where(state_frames >= MIN_FRAMES, weights, stream.weights)
    return stream.with_weights(np.maximum(weights, WEIGHT_FLOOR))


def _update_transitions(old: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """New probabilities, in which a transition that the topology forbids stays at zero."""
    allowed = old > 0
    counts = counts * allowed
    frames = counts.sum(axis=1, keepdims=True)
    floored = np.maximum(counts / np.maximum(frames, 1.0), TRANSITION_FLOOR) * allowed
    return np.where(frames >= MIN_FRAMES, floored / floored.sum(axis=1, keepdims=True), old)
