"""Additive Gaussian statistics: rows of [count, sum (D), sum of squares (D)] in float64.

The rows of two sets of frames add up to the row of their union, and a row gives the
maximum-likelihood Gaussian: mean = sum / count, and variance = squares / count - mean**2.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from senone.runtime.jit import bare


@dataclass(frozen=True)
class Gaussians:
    """Diagonal Gaussians, with the frames that each was estimated from."""

    count: np.ndarray  # [...]
    mean: np.ndarray  # [..., D]
    variance: np.ndarray  # [..., D]

    def __getitem__(self, index: Any) -> "Gaussians":
        return Gaussians(self.count[index], self.mean[index], self.variance[index])


def sum_moments(
    observations: np.ndarray, frame: np.ndarray, row: np.ndarray, weight: np.ndarray, rows: int
) -> np.ndarray:
    """Add up weighted frames into rows of moments.

    Args:
        observations: [T, D].
        frame: [N]: the observations to add, which may repeat.
        row: [N]: the row that each is added to.
        weight: [N]: what each counts for, such as its occupancy.
        rows: The number of rows.

    Returns:
        float64 [rows, 1 + 2D].
    """
    moments = np.zeros((rows, 1 + 2 * observations.shape[1]))
    _add_moments(
        np.ascontiguousarray(observations, np.float32),
        frame.astype(np.int32, copy=False),
        row.astype(np.int64, copy=False),
        weight.astype(np.float32, copy=False),
        moments,
    )
    return moments


def fit(moments: np.ndarray, variance_floor: np.ndarray | float = 0.0) -> Gaussians:
    """The maximum-likelihood Gaussian of each row. An empty row gives zero mean and the floor.

    Args:
        moments: [..., 1 + 2D].
        variance_floor: The least variance, for all dimensions or for each [D].
    """
    dimension = moments.shape[-1] // 2
    averages = moments[..., 1:] / np.maximum(moments[..., :1], 1e-30)
    mean = averages[..., :dimension]
    variance = np.maximum(averages[..., dimension:] - mean * mean, variance_floor)
    return Gaussians(moments[..., 0], mean, variance)


def variance_floor(moments: np.ndarray, fraction: float) -> np.ndarray:
    """A `fraction` of the variance of all the data in `moments` [rows, 1 + 2D].

    Returns:
        [D], which is positive even for a constant feature.
    """
    return np.maximum(fraction * fit(moments.sum(axis=0)).variance, 1e-6)


@bare
def _add_moments(
    observations: np.ndarray,
    frame: np.ndarray,
    row: np.ndarray,
    weight: np.ndarray,
    moments: np.ndarray,
) -> None:
    dimension = observations.shape[1]
    for i in range(len(frame)):
        x, w, total = observations[frame[i]], np.float64(weight[i]), moments[row[i]]
        total[0] += w
        sums, squares = total[1 : 1 + dimension], total[1 + dimension :]
        for d in range(dimension):
            sums[d] += w * x[d]
            squares[d] += w * x[d] * x[d]
