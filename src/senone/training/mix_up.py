"""Growing mixtures: drop starved Gaussians, and split heavy ones where the data is."""

from dataclasses import replace

import numpy as np

from senone.hmm.emissions import Stream
from senone.runtime.arrays import owners

STARVED = 10.0  # frames
SPREAD = 0.2  # standard deviations between a split Gaussian and each of its halves


def mix_up(
    stream: Stream, count: np.ndarray, target: int, power: float, min_frames: float
) -> Stream:
    """Move towards `target` Gaussians, given the frames [G] that each accounts for.

    Codebooks share the target by their frames to the `power`, with `min_frames` a Gaussian. No
    Gaussian splits twice in one call.
    """
    codebook = owners(stream.codebook_offsets)
    heaviest_first = np.lexsort((-count, codebook))
    rank = np.empty(len(count), np.int64)
    rank[heaviest_first] = np.arange(len(count)) - stream.codebook_offsets[codebook]

    kept = (count >= min(STARVED, min_frames / 2)) | (rank == 0)
    size = np.bincount(codebook, kept).astype(np.int64)
    extra = _allot(np.bincount(codebook, count), size, target, power, min_frames)
    split = kept & (rank < extra[codebook]) & (count >= 1.5 * min_frames)
    source = np.repeat(np.arange(len(count)), kept.astype(np.int64) + split)
    grown = stream.take(source)

    halves = np.flatnonzero(np.diff(source) == 0)
    signs = np.random.default_rng(len(source)).choice([-1, 1], (len(halves), stream.dimension))
    step = SPREAD * signs * np.sqrt(grown.variances[halves])
    means = grown.means.copy()
    means[halves] += step
    means[halves + 1] -= step
    return replace(grown, means=means)


def _allot(
    frames: np.ndarray, size: np.ndarray, target: int, power: float, min_frames: float
) -> np.ndarray:
    """How many Gaussians each codebook gains. Each goes to the one with most claim a Gaussian."""
    room = np.clip(frames // min_frames - size, 0, size).astype(np.int64)
    codebook = np.repeat(np.arange(len(size)), room)
    held = size[codebook] + np.arange(len(codebook)) - np.searchsorted(codebook, codebook)
    by_claim = np.argsort(-(frames[codebook] ** power) / held, kind="stable")
    return np.bincount(codebook[by_claim[: max(target - size.sum(), 0)]], minlength=len(size))
