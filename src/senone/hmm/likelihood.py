"""Scoring Gaussian mixtures, a *block* of sixteen frames at a time with a frame in each SIMD lane.

A state with the weights w over the Gaussians N of a codebook has, for each stream, the score

    log sum over g of w(g) N(x; g) = peak + log sum over g of w(g) exp(log N(x; g) - peak)

where `peak` is the codebook's best log density. The exponentials are the codebook's
*densities*, which all the states that share it reuse. A state's log-likelihood is the sum of its
streams' scores, each times the stream's exponent.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from senone.runtime.arrays import aligned_zeros
from senone.runtime.jit import bare, inline
from senone.runtime.simd import LANES, Lanes, exp, fma, load, load_one, log, maximum, splat, store

if TYPE_CHECKING:
    from senone.hmm.emissions import Emissions

_BLOCKS = 4  # scored for each visit to a state, so its Gaussians are fetched a quarter as often

_Four = tuple[int, int, int, int]

# The columns of `Packed.streams`, `Packed.codebooks` and `Packed.mixtures`.
_FIRST_COLUMN, _DIMENSION, _IS_DISCRETE = range(3)
_FIRST_VALUE, _SIZE, _DENSITY_ROW = range(3)
_CODEBOOK, _FIRST_WEIGHT = range(2)


class Packed(NamedTuple):
    """All the streams in the flat form that the scoring kernels read."""

    gaussians: np.ndarray  # float32; each is D pairs (scale, shift), then a log normaliser
    weights: np.ndarray  # float32
    streams: np.ndarray  # [streams, 3]: first column, dimension, whether discrete
    exponents: np.ndarray  # float32 [streams]
    codebooks: np.ndarray  # [codebooks, 3]: offset into `gaussians`, size, row of its densities
    mixtures: np.ndarray  # [states, streams, 2]: codebook, offset into `weights`


class Workspace(NamedTuple):
    """What one thread needs to score blocks of frames."""

    frames: np.ndarray  # [blocks, D, LANES]
    densities: np.ndarray  # [blocks, rows, LANES]: for a codebook, its peak and then its densities
    is_scored: np.ndarray  # bool [codebooks]: whether `densities` holds it for these frames


def workspace(emissions: "Emissions", blocks: int = 1) -> Workspace:
    """The memory for scoring `emissions` on this many `blocks` at a time."""
    codebooks = emissions.packed.codebooks
    rows = (codebooks[:, _SIZE] + codebooks[:, _DENSITY_ROW]).max() + 1
    return Workspace(
        aligned_zeros(blocks, emissions.dimension, LANES),
        aligned_zeros(blocks, rows, LANES),
        np.zeros(len(codebooks), np.bool_),
    )


def log_likelihoods(emissions: "Emissions", observations: np.ndarray) -> np.ndarray:
    """Every state of `emissions` on every frame of `observations` [T, D]: float32 [T, states]."""
    out = np.empty((len(observations), emissions.states), np.float32)
    _score_all(
        emissions.packed,
        workspace(emissions, _BLOCKS),
        checked(emissions, observations),
        aligned_zeros(LANES, _BLOCKS * LANES),
        out,
    )
    return out


def checked(emissions: "Emissions", observations: np.ndarray) -> np.ndarray:
    """`observations` as contiguous float32, and as wide as the kernels assume `emissions` are."""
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
def load_blocks(work: Workspace, observations: np.ndarray, first: int) -> None:
    """Fill the blocks with the frames from `first` on. Past the end, the last frame repeats."""
    for i in range(len(work.frames) * LANES):
        t = min(first + i, len(observations) - 1)
        _load_frame(work.frames[i // LANES], i % LANES, observations, t)
    for codebook in range(len(work.is_scored)):
        work.is_scored[codebook] = False


@inline
def _add_square(total: Lanes, x: Lanes, gaussians: np.ndarray, at: int) -> Lanes:
    """Add one dimension's term, ``(x * scale + shift) ** 2``, whose scale is `gaussians[at]`."""
    z = fma(x, load_one(gaussians, at), load_one(gaussians, at + 1))
    return fma(z, z, total)


@inline
def _log_densities(
    frames: np.ndarray, at: _Four, gaussians: np.ndarray, of: _Four, dimension: int
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Log densities of the frames `at` four places under the Gaussians `of` four places.

    Four sums at once hide the latency of the additions. A repeated place is loaded only once.
    """
    sum0 = sum1 = sum2 = sum3 = splat(0.0)
    for d in range(dimension):
        sum0 = _add_square(sum0, load(frames, at[0] + d * LANES), gaussians, of[0] + 2 * d)
        sum1 = _add_square(sum1, load(frames, at[1] + d * LANES), gaussians, of[1] + 2 * d)
        sum2 = _add_square(sum2, load(frames, at[2] + d * LANES), gaussians, of[2] + 2 * d)
        sum3 = _add_square(sum3, load(frames, at[3] + d * LANES), gaussians, of[3] + 2 * d)
    return (
        load_one(gaussians, of[0] + 2 * dimension) - sum0,
        load_one(gaussians, of[1] + 2 * dimension) - sum1,
        load_one(gaussians, of[2] + 2 * dimension) - sum2,
        load_one(gaussians, of[3] + 2 * dimension) - sum3,
    )


@inline
def _relative_to_peak(densities: np.ndarray, size: int, is_discrete: int) -> None:
    """Put the peak of the next `size` rows of log densities in row 0, and them relative to it.

    In a discrete stream, all but the peak count as zero.
    """
    peak = splat(-np.inf)
    for row in range(LANES, (size + 1) * LANES, LANES):
        peak = maximum(peak, load(densities, row))
    store(densities, 0, peak)
    sharpness = splat(1e12 if is_discrete else 1.0)
    for row in range(LANES, (size + 1) * LANES, LANES):
        store(densities, row, exp((load(densities, row) - peak) * sharpness))


@inline
def _score_one_block(packed: Packed, work: Workspace, stream: int, codebook: int) -> None:
    """Fill a codebook's densities in block 0, four Gaussians at a time."""
    first = packed.codebooks[codebook, _FIRST_VALUE]
    size = packed.codebooks[codebook, _SIZE]
    column = packed.streams[stream, _FIRST_COLUMN] * LANES
    dimension = packed.streams[stream, _DIMENSION]
    densities = work.densities[0][packed.codebooks[codebook, _DENSITY_ROW] :]
    stride = 2 * dimension + 1
    for g in range(0, size, 4):
        # Where fewer than four are left, the last Gaussian stands in for the missing ones.
        a, last = first + g * stride, first + (size - 1) * stride
        b, c, d = min(a + stride, last), min(a + 2 * stride, last), min(a + 3 * stride, last)
        if size - g > 2:
            scores = _log_densities(
                work.frames,
                (column, column, column, column),
                packed.gaussians,
                (a, b, c, d),
                dimension,
            )
        else:
            scores = _log_densities(
                work.frames,
                (column, column, column, column),
                packed.gaussians,
                (a, b, b, b),
                dimension,
            )
        store(densities, (g + 1) * LANES, scores[0])
        store(densities, min(g + 2, size) * LANES, scores[1])
        store(densities, min(g + 3, size) * LANES, scores[2])
        store(densities, min(g + 4, size) * LANES, scores[3])
    _relative_to_peak(densities, size, packed.streams[stream, _IS_DISCRETE])


@inline
def _score_four_blocks(packed: Packed, work: Workspace, stream: int, codebook: int) -> None:
    """Fill a codebook's densities in every block, one Gaussian at a time."""
    first = packed.codebooks[codebook, _FIRST_VALUE]
    size = packed.codebooks[codebook, _SIZE]
    column = packed.streams[stream, _FIRST_COLUMN] * LANES
    dimension = packed.streams[stream, _DIMENSION]
    row, block_size = packed.codebooks[codebook, _DENSITY_ROW], work.frames[0].size
    at = column, column + block_size, column + 2 * block_size, column + 3 * block_size
    for g in range(size):
        gaussian = first + g * (2 * dimension + 1)
        scores = _log_densities(
            work.frames, at, packed.gaussians, (gaussian, gaussian, gaussian, gaussian), dimension
        )
        for block in range(_BLOCKS):
            store(work.densities[block], (row + g + 1) * LANES, scores[block])
    for block in range(_BLOCKS):
        _relative_to_peak(work.densities[block][row:], size, packed.streams[stream, _IS_DISCRETE])


@inline
def _mixture(
    packed: Packed, work: Workspace, block: int, senone: int, stream: int
) -> tuple[Lanes, Lanes]:
    """A scored codebook's peak log density, and the weighted sum of densities relative to that."""
    codebook = packed.mixtures[senone, stream, _CODEBOOK]
    first_weight = packed.mixtures[senone, stream, _FIRST_WEIGHT]
    densities = work.densities[block][packed.codebooks[codebook, _DENSITY_ROW] :]
    total = splat(1e-36)  # so that its logarithm is finite
    for g in range(packed.codebooks[codebook, _SIZE]):
        weight = load_one(packed.weights, first_weight + g)
        total = fma(weight, load(densities, (g + 1) * LANES), total)
    return load(densities, 0), total


@inline
def _needs_scoring(packed: Packed, work: Workspace, codebook: int) -> bool:
    """Whether a codebook needs scoring. A shared one keeps its densities, and so needs it once."""
    is_scored = work.is_scored[codebook]
    work.is_scored[codebook] = packed.codebooks[codebook, _DENSITY_ROW] > 0
    return not is_scored


@inline
def score_block(packed: Packed, work: Workspace, senone: int) -> Lanes:
    """One state's log-likelihoods for the frames of block 0."""
    score = splat(0.0)
    for stream in range(len(packed.streams)):
        if _needs_scoring(packed, work, packed.mixtures[senone, stream, _CODEBOOK]):
            _score_one_block(packed, work, stream, packed.mixtures[senone, stream, _CODEBOOK])
        peak, total = _mixture(packed, work, 0, senone, stream)
        score = fma(load_one(packed.exponents, stream), peak + log(total), score)
    return score


@inline
def _score_state(packed: Packed, work: Workspace, senone: int, out: np.ndarray) -> None:
    """One state's log-likelihoods for the frames of all the blocks."""
    for stream in range(len(packed.streams)):
        if _needs_scoring(packed, work, packed.mixtures[senone, stream, _CODEBOOK]):
            _score_four_blocks(packed, work, stream, packed.mixtures[senone, stream, _CODEBOOK])
        for block in range(_BLOCKS):
            peak, total = _mixture(packed, work, block, senone, stream)
            score = load(out, block * LANES) if stream else splat(0.0)
            score = fma(load_one(packed.exponents, stream), peak + log(total), score)
            store(out, block * LANES, score)


@bare
def _score_all(
    packed: Packed, work: Workspace, observations: np.ndarray, tile: np.ndarray, out: np.ndarray
) -> None:
    """Fill `out` [T, states]. `tile` [LANES, frames of all the blocks] is scratch."""
    frames, states = out.shape
    span = tile.shape[1]
    for first in range(0, frames, span):
        load_blocks(work, observations, first)
        # Transposing a tile of states at a time writes the output in whole cache lines.
        for base in range(0, states, LANES):
            width = min(LANES, states - base)
            for i in range(width):
                _score_state(packed, work, base + i, tile[i])
            for t in range(min(span, frames - first)):
                row = out[first + t][base : base + width]
                for i in range(width):
                    row[i] = tile[i, t]


@inline
def first_weight_in_stream(packed: Packed, senone: int, stream: int) -> int:
    """The place of a senone's first weight among those of one stream."""
    return (
        packed.mixtures[senone, stream, _FIRST_WEIGHT] - packed.mixtures[0, stream, _FIRST_WEIGHT]
    )


@bare
def share_frames(
    packed: Packed,
    work: Workspace,
    senone: int,
    stream: int,
    observations: np.ndarray,
    frame: np.ndarray,
    shares: np.ndarray,
) -> int:
    """Share some frames among a senone's Gaussians, and return how many Gaussians it has.

    `frame` lists up to `LANES` rows of the observations. Row g of `shares` [G + 1, LANES] is given
    Gaussian g's share of each, and the last row is given the stream's score of each.
    """
    for lane in range(len(frame)):
        _load_frame(work.frames[0], lane, observations, frame[lane])
    codebook = packed.mixtures[senone, stream, _CODEBOOK]
    _score_one_block(packed, work, stream, codebook)
    peak, total = _mixture(packed, work, 0, senone, stream)
    store(shares, shares.size - LANES, peak + log(total))
    densities = work.densities[0][packed.codebooks[codebook, _DENSITY_ROW] :]
    for g in range(packed.codebooks[codebook, _SIZE]):
        weight = load_one(packed.weights, packed.mixtures[senone, stream, _FIRST_WEIGHT] + g)
        store(shares, g * LANES, weight * load(densities, (g + 1) * LANES) / total)
    return packed.codebooks[codebook, _SIZE]
