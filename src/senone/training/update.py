"""Re-estimation. Every floor holds at every update."""

from dataclasses import replace

import numpy as np

from senone.arrays import owners
from senone.hmm.emissions import Emissions, Stream
from senone.hmm.model import AcousticModel
from senone.hmm.moments import fit, variance_floor
from senone.training.accumulate import Accumulator

WEIGHT_FLOOR = 1e-5
TRANSITION_FLOOR = 0.01
MIN_FRAMES = 3.0  # anything that saw fewer keeps the values it had


def update(
    model: AcousticModel, statistics: Accumulator, floor: float, smoothing: float
) -> AcousticModel:
    """The model that fits the statistics.

    Variances stay above `floor` times the data's, and are drawn towards the average of their
    codebook as if by `smoothing` more frames.
    """
    streams = tuple(
        _update_stream(stream, moments, counts, floor, smoothing)
        for stream, moments, counts in zip(
            model.emissions.streams, statistics.moments, statistics.weights, strict=True
        )
    )
    transitions = _update_transitions(model.transitions, statistics.transitions)
    return replace(model, emissions=Emissions(streams), transitions=transitions)


def _update_stream(
    stream: Stream, moments: np.ndarray, counts: np.ndarray, floor: float, smoothing: float
) -> Stream:
    best = fit(moments)
    count, means, variances = best.count[:, None], best.mean, best.variance
    if smoothing > 0:
        starts = stream.codebook_offsets[:-1]
        typical = np.add.reduceat(count * variances, starts) / (
            np.add.reduceat(count, starts) + 1e-9
        )
        prior = typical[owners(stream.codebook_offsets)]
        variances = (count * variances + smoothing * prior) / (count + smoothing)
    means = np.where(count >= MIN_FRAMES, means, stream.means)
    variances = np.where(count >= MIN_FRAMES, variances, stream.variances)
    variances = np.maximum(variances, variance_floor(moments, floor))

    state = owners(stream.weight_offsets)
    frames = np.bincount(state, counts)[state]
    weights = np.where(frames >= MIN_FRAMES, counts / np.maximum(frames, 1.0), stream.weights)
    fitted = replace(stream, means=means.astype(np.float32), variances=variances.astype(np.float32))
    return fitted.with_weights(np.maximum(weights, WEIGHT_FLOOR))


def _update_transitions(old: np.ndarray, counts: np.ndarray) -> np.ndarray:
    counts = counts * (old > 0)
    frames = counts.sum(axis=1, keepdims=True)
    new = np.maximum(counts / np.maximum(frames, 1.0), TRANSITION_FLOOR) * (old > 0)
    return np.where(frames >= MIN_FRAMES, new / new.sum(axis=1, keepdims=True), old)
