"""Growing mixtures: drop starved Gaussians, and split heavy ones where the data is.

EM cannot change the size of a mixture. So, as in HTK, a Gaussian is replaced by two copies with
half its weight, whose means are moved a little apart, and later iterations separate them. As in
Kaldi, each codebook's share of the total goes by a small power of its frames.
"""

from dataclasses import replace

import numpy as np

from senone.hmm.emissions import Stream
from senone.runtime.arrays import owners

STARVED = 10.0  # frames, below which a Gaussian is dropped
SPREAD = 0.2  # standard deviations between a split Gaussian and each of its halves


def mix_up(
    stream: Stream, count: np.ndarray, target: int, power: float, min_frames: float, seed: int = 0
) -> Stream:
    """Move towards a number of Gaussians. None is split twice in one call.

    Args:
        stream: the present mixtures.
        count: the frames that each Gaussian accounts for [G].
        target: the Gaussians wanted in all. If there are more, only starved ones are dropped.
        power: codebooks share the target in proportion to their frames to this power.
        min_frames: the frames that a codebook needs for each Gaussian, if it is to grow.
        seed: with the number of Gaussians, decides the directions in which halves move apart.
    """
    codebook = owners(stream.codebook_offsets)
    heaviest_first = np.lexsort((-count, codebook))
    rank = np.empty(len(count), np.int64)  # within its codebook, from 0 for the heaviest
    rank[heaviest_first] = np.arange(len(count)) - stream.codebook_offsets[codebook]

    is_kept = (count >= min(STARVED, min_frames / 2)) | (rank == 0)
    size = np.bincount(codebook, is_kept).astype(np.int64)
    new_gaussians = _share_out(np.bincount(codebook, count), size, target, power, min_frames)
    is_split = is_kept & (rank < new_gaussians[codebook]) & (count >= 1.5 * min_frames)
    copies = is_kept.astype(np.int64) + is_split
    source = np.repeat(np.arange(len(count)), copies)
    grown = stream.take(source)

    first_halves = np.flatnonzero(np.diff(source) == 0)
    random = np.random.default_rng(len(source) + (seed << 32))
    signs = random.choice([-1, 1], (len(first_halves), stream.dimension))
    step = SPREAD * signs * np.sqrt(grown.variances[first_halves])
    means = grown.means.copy()
    means[first_halves] += step
    means[first_halves + 1] -= step
    return replace(grown, means=means)


def _share_out(
    frames: np.ndarray, size: np.ndarray, target: int, power: float, min_frames: float
) -> np.ndarray:
    """Give new Gaussians, one at a time, to the codebook with the largest frames**power / size.

    Returns how many each codebook gains. None more than doubles.
    """
    room = np.clip(frames // min_frames - size, 0, size).astype(np.int64)
    # List every Gaussian that could be added, with the size that its codebook would have before it.
    codebook = np.repeat(np.arange(len(size)), room)
    added_before = np.arange(len(codebook)) - np.searchsorted(codebook, codebook)
    claim = frames[codebook] ** power / (size[codebook] + added_before)
    granted = np.argsort(-claim, kind="stable")[: max(target - size.sum(), 0)]
    return np.bincount(codebook[granted], minlength=len(size))
