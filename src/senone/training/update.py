"""Re-estimation. Every floor holds at every update."""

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
    """Floors, smoothing, and what is shared beyond the codebooks."""

    variance_floor: float = 0.01  # of the global variance
    variance_smoothing: float = 20.0  # frames of the codebook's average variance
    variances: Literal["gaussian", "codebook", "shared"] = "gaussian"  # what has its own
    transitions: Literal["state", "tied"] = "state"  # tied among the contexts of a phone

    def __post_init__(self) -> None:
        require(self.variance_floor >= 0, "variance_floor cannot be negative")
        require(self.variance_smoothing >= 0, "variance_smoothing cannot be negative")


def update(
    model: AcousticModel, statistics: Accumulator, settings: UpdateSettings
) -> AcousticModel:
    """The model that fits the statistics."""
    tree = model.forest.leaf_root
    streams = tuple(
        _update_weights(_update_gaussians(stream, moments, settings), counts, tree)
        for stream, moments, counts in zip(
            model.emissions.streams, statistics.moments, statistics.weights, strict=True
        )
    )
    moves = statistics.transitions
    if settings.transitions == "tied":
        moves = _summed_by(tree, moves)
    transitions = _update_transitions(model.transitions, moves)
    return replace(model, emissions=Emissions(streams), transitions=transitions)


def _summed_by(owner: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Each row replaced by the total of those with the same owner."""
    totals = np.zeros((owner.max() + 1, rows.shape[1]))
    np.add.at(totals, owner, rows)
    return totals[owner]


def _update_gaussians(stream: Stream, moments: np.ndarray, settings: UpdateSettings) -> Stream:
    best, smoothing = fit(moments), settings.variance_smoothing
    count, scatter = best.count[:, None], best.count[:, None] * best.variance
    offsets = stream.codebook_offsets
    offsets = offsets[[0, -1]] if settings.variances == "shared" else offsets
    pooled, frames = (np.add.reduceat(x, offsets[:-1])[owners(offsets)] for x in (scatter, count))
    variances = pooled / (frames + 1e-9)
    if settings.variances == "gaussian":
        variances, frames = (scatter + smoothing * variances) / (count + smoothing + 1e-9), count
    means = np.where(count >= MIN_FRAMES, best.mean, stream.means)
    variances = np.where(frames >= MIN_FRAMES, variances, stream.variances)
    variances = np.maximum(variances, variance_floor(moments, settings.variance_floor))
    return replace(stream, means=means.astype(np.float32), variances=variances.astype(np.float32))


def _update_weights(stream: Stream, counts: np.ndarray, tree: np.ndarray) -> Stream:
    state = owners(stream.weight_offsets)
    frames = np.bincount(state, counts)[state]
    weights = counts
    if len(counts) > len(stream.means):
        # Most of a large codebook is rare in any one state, and its siblings know which part.
        key = tree[state] * len(stream.means) + stream.weight_gaussian
        typical = stream.with_weights(np.bincount(key, counts)[key] + 1e-9).weights
        weights = counts + _WEIGHT_PRIOR * typical
    weights = weights / np.maximum(np.bincount(state, weights)[state], 1.0)
    weights = np.where(frames >= MIN_FRAMES, weights, stream.weights)
    return stream.with_weights(np.maximum(weights, WEIGHT_FLOOR))


def _update_transitions(old: np.ndarray, counts: np.ndarray) -> np.ndarray:
    counts = counts * (old > 0)
    frames = counts.sum(axis=1, keepdims=True)
    new = np.maximum(counts / np.maximum(frames, 1.0), TRANSITION_FLOOR) * (old > 0)
    return np.where(frames >= MIN_FRAMES, new / new.sum(axis=1, keepdims=True), old)
