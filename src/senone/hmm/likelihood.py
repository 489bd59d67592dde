"""Scoring mixtures, sixteen frames at a time with a frame in each lane."""

from typing import NamedTuple

import numpy as np

from senone.arrays import aligned_zeros, group, grown
from senone.hmm.emissions import Emissions, Packed
from senone.jit import bare, inline, kernel
from senone.simd import LANES, Lanes, exp, fma, load, load_one, log, maximum, splat, store

_BLOCKS = 4  # scored for each visit to a state, so its Gaussians are fetched a quarter as often


class Workspace(NamedTuple):
    """What one thread needs to score blocks of frames."""

    frames: np.ndarray  # [blocks, D, LANES]
    densities: np.ndarray  # [blocks, rows, LANES]; a codebook's rows are its peak, then its own
    known: np.ndarray  # bool [blocks, codebooks]


def workspace(emissions: Emissions, blocks: int = 1) -> Workspace:
    codebooks = emissions.packed.codebooks
    rows = (codebooks[:, 1] + codebooks[:, 2]).max() + 1
    return Workspace(
        aligned_zeros(blocks, emissions.dimension, LANES),
        aligned_zeros(blocks, rows, LANES),
        np.zeros((blocks, len(codebooks)), np.bool_),
    )


def log_likelihoods(emissions: Emissions, observations: np.ndarray) -> np.ndarray:
    """Every state's log-likelihood for observations [T, D]: float32 [T, states]."""
    out = np.empty((len(observations), emissions.states), np.float32)
    _score_all(
        emissions.packed,
        workspace(emissions, _BLOCKS),
        checked(emissions, observations),
        aligned_zeros(LANES, _BLOCKS * LANES),
        out,
    )
    return out


class Posteriors(NamedTuple):
    """How frames are shared among the Gaussians of a stream, as a sparse list."""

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
    threshold: float = 1e-4,
) -> Posteriors:
    """Share each (frame, senone, occupancy) among Gaussians, dropping shares below `threshold`."""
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


def checked(emissions: Emissions, observations: np.ndarray) -> np.ndarray:
    """Observations in the form that the unchecked kernels rely on."""
    if observations.shape[1:] != (emissions.dimension,):
        raise ValueError(
            f"expected observations of shape [T, {emissions.dimension}], got {observations.shape}"
        )
    return np.ascontiguousarray(observations, np.float32)


@inline
def _load_frame(frames: np.ndarray, lane: int, observations: np.ndarray, t: int) -> None:
    for d in range(observations.shape[1]):
        frames[d, lane] = observations[t, d]


@bare
def load_block(work: Workspace, block: int, observations: np.ndarray, first: int) -> None:
    """Make the frames from `first` on the contents of a block."""
    for lane in range(LANES):
        t = min(first + lane, len(observations) - 1)
        _load_frame(work.frames[block], lane, observations, t)
    for codebook in range(work.known.shape[1]):
        work.known[block, codebook] = False


@inline
def _add_square(total: Lanes, x: Lanes, gaussians: np.ndarray, at: int) -> Lanes:
    z = fma(x, load_one(gaussians, at), load_one(gaussians, at + 1))
    return fma(z, z, total)


@inline
def _score_codebook(
    gaussians: np.ndarray, at: int, size: int, frames: np.ndarray, densities: np.ndarray, top: int
) -> None:
    """Fill row 0 with the peak log density, and the next rows with densities relative to it.

    With `top`, all but the peak count as zero.
    """
    dimension = len(frames)
    stride = 2 * dimension + 1
    peak = splat(-np.inf)
    for g0 in range(0, size, 4):
        # Four Gaussians at once hide the latency of the additions; the last one pads the group.
        g1, g2, g3 = min(g0 + 1, size - 1), min(g0 + 2, size - 1), min(g0 + 3, size - 1)
        sum0 = sum1 = sum2 = sum3 = splat(0.0)
        for d in range(dimension):
            x = load(frames, d * LANES)
            sum0 = _add_square(sum0, x, gaussians, at + g0 * stride + 2 * d)
            sum1 = _add_square(sum1, x, gaussians, at + g1 * stride + 2 * d)
            sum2 = _add_square(sum2, x, gaussians, at + g2 * stride + 2 * d)
            sum3 = _add_square(sum3, x, gaussians, at + g3 * stride + 2 * d)
        for g, total in ((g0, sum0), (g1, sum1), (g2, sum2), (g3, sum3)):
            score = load_one(gaussians, at + (g + 1) * stride - 1) - total
            store(densities, (g + 1) * LANES, score)
            peak = maximum(peak, score)
    store(densities, 0, peak)
    sharpness = splat(1e12 if top else 1.0)
    for row in range(LANES, (size + 1) * LANES, LANES):
        store(densities, row, exp((load(densities, row) - peak) * sharpness))


@inline
def _mixture(
    model: Packed, work: Workspace, block: int, senone: int, stream: int
) -> tuple[Lanes, Lanes]:
    """The codebook's peak log density, and the weighted sum of its densities relative to that."""
    codebook, first_weight = model.mixtures[senone, stream, 0], model.mixtures[senone, stream, 1]
    size, row = model.codebooks[codebook, 1], model.codebooks[codebook, 2]
    densities = work.densities[block][row : row + size + 1]
    if not work.known[block, codebook]:
        column, dimension = model.streams[stream, 0], model.streams[stream, 1]
        frames = work.frames[block][column : column + dimension]
        at, top = model.codebooks[codebook, 0], model.streams[stream, 2]
        _score_codebook(model.gaussians, at, size, frames, densities, top)
        work.known[block, codebook] = row > 0
    total = splat(1e-36)
    for g in range(size):
        weight = load_one(model.weights, first_weight + g)
        total = fma(weight, load(densities, (g + 1) * LANES), total)
    return load(densities, 0), total


@inline
def score_block(model: Packed, work: Workspace, block: int, senone: int) -> Lanes:
    """One state's log-likelihoods for the frames of a block."""
    score = splat(0.0)
    for stream in range(len(model.streams)):
        peak, total = _mixture(model, work, block, senone, stream)
        score = fma(load_one(model.exponents, stream), peak + log(total), score)
    return score


@bare
def _score_all(
    model: Packed, work: Workspace, observations: np.ndarray, tile: np.ndarray, out: np.ndarray
) -> None:
    frames, states = out.shape
    span = tile.shape[1]
    for first in range(0, frames, span):
        count = min(span, frames - first)
        blocks = (count + LANES - 1) // LANES
        for block in range(blocks):
            load_block(work, block, observations, first + block * LANES)
        # Turning a tile of states at a time writes the output in whole cache lines.
        for base in range(0, states, LANES):
            width = min(LANES, states - base)
            for i in range(width):
                for block in range(blocks):
                    store(tile, i * span + block * LANES, score_block(model, work, block, base + i))
            for t in range(count):
                row = out[first + t][base : base + width]
                for i in range(width):
                    row[i] = tile[i, t]


@kernel
def _posteriors(
    model: Packed,
    work: Workspace,
    stream: int,
    observations: np.ndarray,
    frame: np.ndarray,
    occupancy: np.ndarray,
    offsets: np.ndarray,
    threshold: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    out_frame = np.empty(6 * len(frame), np.int32)
    out_index = np.empty(6 * len(frame), np.int32)
    out_posterior = np.empty(6 * len(frame), np.float32)
    lanes = np.empty(LANES, np.float32)
    size, log_likelihood = 0, 0.0
    for senone in range(len(offsets) - 1):
        codebook = model.mixtures[senone, stream, 0]
        first_weight = model.mixtures[senone, stream, 1]
        first_index, row = first_weight - model.mixtures[0, stream, 1], model.codebooks[codebook, 2]
        densities = work.densities[0][row : row + model.codebooks[codebook, 1] + 1]
        for first in range(offsets[senone], offsets[senone + 1], LANES):
            count = min(LANES, offsets[senone + 1] - first)
            for lane in range(count):
                _load_frame(work.frames[0], lane, observations, frame[first + lane])
            work.known[0, codebook] = False
            peak, total = _mixture(model, work, 0, senone, stream)
            store(lanes, 0, peak + log(total))
            for lane in range(count):
                log_likelihood += occupancy[first + lane] * lanes[lane]
            needed = size + LANES * len(densities)
            if needed > len(out_frame):
                out_frame, out_index = grown(out_frame, needed), grown(out_index, needed)
                out_posterior = grown(out_posterior, needed)
            for g in range(len(densities) - 1):
                weight = load_one(model.weights, first_weight + g)
                store(lanes, 0, weight * load(densities, (g + 1) * LANES) / total)
                for lane in range(count):
                    # Written always and kept sometimes, since a branch here is unpredictable.
                    out_frame[size], out_index[size] = frame[first + lane], first_index + g
                    out_posterior[size] = lanes[lane] * occupancy[first + lane]
                    size += lanes[lane] >= threshold
    return out_frame[:size], out_index[:size], out_posterior[:size], log_likelihood
