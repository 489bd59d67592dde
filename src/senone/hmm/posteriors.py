"""Sharing each frame of a senone among its Gaussians, which every estimate begins with.

With the weights w, Gaussian g's share of the frame x is w(g) N(x; g) / sum_h w(h) N(x; h). The
frames are sorted by senone, so that one mixture scores a whole block of them at a time.
"""

from typing import NamedTuple

import numpy as np

from senone.hmm.emissions import Emissions
from senone.hmm.likelihood import (
    Packed,
    Workspace,
    checked,
    first_weight_in_stream,
    share_frames,
    workspace,
)
from senone.runtime.arrays import group, grown
from senone.runtime.jit import inline, kernel
from senone.runtime.simd import LANES, prefetch

_LEAST_SHARE = 1e-4


class Posteriors(NamedTuple):
    """How frames are shared among the Gaussians of a stream, as a sparse list of N shares.

    Attributes:
        frame: int32 [N]: rows of the observations.
        gaussian: [N]: rows of the stream's means.
        weight_index: int32 [N]: places in the stream's weights, which also tell the senone.
        posterior: float32 [N]: the senone's occupancy times the Gaussian's share of it.
        log_likelihood: The stream's scores, summed with the occupancies as weights.
    """

    frame: np.ndarray
    gaussian: np.ndarray
    weight_index: np.ndarray
    posterior: np.ndarray
    log_likelihood: float


def gaussian_posteriors(
    emissions: Emissions,
    stream: int,
    observations: np.ndarray,
    frame: np.ndarray,
    senone: np.ndarray,
    occupancy: np.ndarray,
    threshold: float = _LEAST_SHARE,
) -> Posteriors:
    """Share each senone's occupancy of a frame among its Gaussians, by their weighted densities.

    Args:
        emissions: The mixtures.
        stream: The number of the stream whose Gaussians are meant.
        observations: [T, D].
        frame: int32 [N]: rows of the observations.
        senone: int32 [N].
        occupancy: float32 [N]: the probability of that senone on that frame.
        threshold: A Gaussian with a smaller share of an occupancy than this is left out.
    """
    order, offsets = group(senone, emissions.states)
    frame, index, posterior, total = _posteriors(
        emissions.packed,
        workspace(emissions),
        stream,
        checked(emissions, observations),
        frame[order],
        occupancy[order],
        offsets,
        threshold,
    )
    gaussian = emissions.streams[stream].weight_gaussian[index]
    return Posteriors(frame, gaussian, index, posterior, total)


def posterior_moments(
    emissions: Emissions,
    stream: int,
    observations: np.ndarray,
    frame: np.ndarray,
    senone: np.ndarray,
    occupancy: np.ndarray,
    summed: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, float]:
    """Sum frames under their `gaussian_posteriors`, without the cost of listing those.

    `emissions`, `stream`, `observations`, `frame`, `senone` and `occupancy` are as there. `summed`
    [T, D] is what is added up for each frame, which is usually the stream's columns.

    Returns:
        Each Gaussian's count, sum and sum of squares [G, 1 + 2D]; the count behind each of the
        stream's weights; and the stream's log-likelihood.
    """
    order, offsets = group(senone, emissions.states)
    mixtures = emissions.streams[stream]
    moments = np.zeros((len(mixtures.means), 1 + 2 * summed.shape[1]))
    counts = np.zeros(len(mixtures.weights))
    log_likelihood = _moments(
        emissions.packed, workspace(emissions), stream, checked(emissions, observations),
        frame[order], occupancy[order], offsets,
        np.ascontiguousarray(summed, np.float32), mixtures.weight_gaussian, moments, counts,
    )  # fmt: skip
    return moments, counts, log_likelihood


@inline
def _prefetch_frames(observations: np.ndarray, frame: np.ndarray) -> None:
    """Start to fetch the next block, since a senone's frames lie far apart in memory."""
    width = observations.shape[1]
    for t in frame[:LANES]:
        for column in range(0, width + LANES - 1, LANES):
            prefetch(observations, t * width + min(column, width - 1))


@kernel
def _posteriors(
    packed: Packed,
    work: Workspace,
    stream: int,
    observations: np.ndarray,
    frame: np.ndarray,
    occupancy: np.ndarray,
    offsets: np.ndarray,
    threshold: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """The frame, weight index and posterior of each share, then the total log-likelihood.

    Senone s has the entries `offsets[s] : offsets[s + 1]` of `frame` and `occupancy`.
    """
    out_frame = np.empty(6 * len(frame), np.int32)
    out_index = np.empty(6 * len(frame), np.int32)
    out_posterior = np.empty(6 * len(frame), np.float32)
    shares = np.empty((work.densities.shape[1], LANES), np.float32)
    size, log_likelihood = 0, 0.0
    for senone in range(len(offsets) - 1):
        first_index = first_weight_in_stream(packed, senone, stream)
        for first in range(offsets[senone], offsets[senone + 1], LANES):
            end = min(first + LANES, offsets[senone + 1])
            _prefetch_frames(observations, frame[end:])
            block = frame[first:end]
            gaussians = share_frames(packed, work, senone, stream, observations, block, shares)
            for lane in range(len(block)):
                log_likelihood += occupancy[first + lane] * shares[-1, lane]
            needed = size + LANES * (gaussians + 1)
            if needed > len(out_frame):
                out_frame, out_index = grown(out_frame, needed), grown(out_index, needed)
                out_posterior = grown(out_posterior, needed)
            for g in range(gaussians):
                for lane in range(len(block)):
                    # Written always and kept sometimes, since a branch here is unpredictable.
                    out_frame[size], out_index[size] = block[lane], first_index + g
                    out_posterior[size] = shares[g, lane] * occupancy[first + lane]
                    size += shares[g, lane] >= threshold
    return out_frame[:size], out_index[:size], out_posterior[:size], log_likelihood


@kernel
def _moments(
    packed: Packed,
    work: Workspace,
    stream: int,
    observations: np.ndarray,
    frame: np.ndarray,
    occupancy: np.ndarray,
    offsets: np.ndarray,
    summed: np.ndarray,
    weight_gaussian: np.ndarray,
    moments: np.ndarray,
    counts: np.ndarray,
) -> float:
    """Add to `moments` and `counts`, and return the log-likelihood. The rest is as above."""
    shares = np.empty((work.densities.shape[1], LANES), np.float32)
    powers = np.ones((LANES, moments.shape[1]))  # of a block's frames: 1, x and x²
    kept = np.empty(LANES + 1, np.int64)
    log_likelihood = 0.0
    for senone in range(len(offsets) - 1):
        first_index = first_weight_in_stream(packed, senone, stream)
        for first in range(offsets[senone], offsets[senone + 1], LANES):
            end = min(first + LANES, offsets[senone + 1])
            _prefetch_frames(observations, frame[end:])
            block = frame[first:end]
            gaussians = share_frames(packed, work, senone, stream, observations, block, shares)
            for lane in range(len(block)):
                log_likelihood += occupancy[first + lane] * shares[-1, lane]
                _fill_powers(summed, block[lane], powers, lane)
            for g in range(gaussians):
                count = 0
                for lane in range(len(block)):
                    kept[count] = lane
                    count += shares[g, lane] >= _LEAST_SHARE
                for k in range(count):
                    posterior = np.float64(shares[g, kept[k]] * occupancy[first + kept[k]])
                    counts[first_index + g] += posterior
                    _add_row(posterior, powers, kept[k], moments, weight_gaussian[first_index + g])
    return log_likelihood


@inline
def _fill_powers(summed: np.ndarray, t: int, powers: np.ndarray, lane: int) -> None:
    x, plain, squares = summed[t], powers[lane, 1:], powers[lane, 1 + summed.shape[1] :]
    for d in range(len(x)):
        value = np.float64(x[d])
        plain[d], squares[d] = value, value * value


@inline
def _add_row(weight: float, powers: np.ndarray, lane: int, moments: np.ndarray, row: int) -> None:
    source, total = powers[lane], moments[row]
    for k in range(len(source)):
        total[k] += weight * source[k]
