"""Cepstral mean and variance normalisation: x becomes (x - mean) / standard deviation.

A fixed channel multiplies the spectrum, and so adds a constant to the cepstra. Taking away the
mean over a speaker's frames removes that constant, and some of what is peculiar to the speaker.
"""

from collections.abc import Sequence

import numpy as np

# Far below the variance of any real feature: it only keeps a constant one from being blown up.
VARIANCE_FLOOR = 1e-6


def normalise(utterances: Sequence[np.ndarray], variance: bool) -> list[np.ndarray]:
    """Give one speaker's frames, taken together, zero mean in every dimension.

    Args:
        utterances: float32[T, D] each, where T may be 0. They are left as they are.
        variance: Scale to unit variance as well.

    Returns:
        New float32[T, D] arrays, in the same order.
    """
    count = sum(len(frames) for frames in utterances)
    if count == 0:
        return [frames.astype(np.float32) for frames in utterances]
    mean = (
        _sum_in_any_order([frames.sum(axis=0, dtype=np.float64) for frames in utterances]) / count
    )
    centred = [np.subtract(frames, mean, dtype=np.float32) for frames in utterances]
    if variance:
        squares = _sum_in_any_order(
            [np.einsum("td,td->d", frames, frames, dtype=np.float64) for frames in centred]
        )
        scale = (np.maximum(squares / count, VARIANCE_FLOOR) ** -0.5).astype(np.float32)
        for frames in centred:
            frames *= scale
    return centred


def _sum_in_any_order(rows: list[np.ndarray]) -> np.ndarray:
    """Add in sorted order, so that not even the last bit depends on the order of utterances."""
    return np.sort(rows, axis=0).sum(axis=0)
