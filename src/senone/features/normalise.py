"""Cepstral mean and variance normalisation."""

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
    mean = _total([frames.sum(axis=0, dtype=np.float64) for frames in utterances]) / count
    centred = [np.subtract(frames, mean, dtype=np.float32) for frames in utterances]
    if variance:
        squares = _total([np.einsum("td,td->d", x, x, dtype=np.float64) for x in centred])
        scale = (np.maximum(squares / count, VARIANCE_FLOOR) ** -0.5).astype(np.float32)
        for frames in centred:
            frames *= scale
    return centred


def _total(rows: list[np.ndarray]) -> np.ndarray:
    """Add in sorted order, so that not even the last bit depends on the order of utterances."""
    return np.sort(rows, axis=0).sum(axis=0)
