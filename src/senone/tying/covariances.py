"""Full covariances of the sides of a split, for distances that look at correlations too.

The moments already hold the sums of x_i and x_i². The sums of x_i x_j for i > j complete them, and
add over contexts in the same way. In 39 dimensions they make a row ten times as long, so they are
gathered only for a distance that asks for them.
"""

from dataclasses import dataclass

import numpy as np

from senone.hmm.moments import Gaussians
from senone.runtime.jit import bare


@dataclass(frozen=True)
class FullGaussians:
    """Gaussians with full covariances, and the frames that each was estimated from."""

    count: np.ndarray  # [N]
    mean: np.ndarray  # [N, D]
    covariance: np.ndarray  # [N, D, D], which is singular if there were no more than D frames


def sum_products(
    observations: np.ndarray, frame: np.ndarray, row: np.ndarray, rows: int
) -> np.ndarray:
    """Add up the product of each two dimensions, in the order of ``np.tril_indices(D, -1)``.

    Args:
        observations: [T, D].
        frame: [N]: the observations to add.
        row: [N]: the row that each is added to.
        rows: the number of rows.

    Returns:
        float64 [rows, D (D - 1) / 2].
    """
    dimension = observations.shape[1]
    products = np.zeros((rows, dimension * (dimension - 1) // 2))
    _add_products(observations[frame].astype(np.float64), row.astype(np.int64), products)
    return products


def with_covariance(diagonal: Gaussians, products: np.ndarray) -> FullGaussians:
    """The `diagonal` Gaussians [N], completed by the `sum_products` of the same frames."""
    count, mean = diagonal.count, diagonal.mean
    dimension = mean.shape[1]
    i, j = np.tril_indices(dimension, -1)
    between = products / np.maximum(count[:, None], 1e-30) - mean[:, i] * mean[:, j]
    # Each cell of the matrix names its column among the variances and then the pairs.
    column = np.diag(np.arange(dimension))
    column[i, j] = column[j, i] = dimension + np.arange(len(i))
    return FullGaussians(count, mean, np.hstack((diagonal.variance, between)).take(column, axis=1))


@bare
def _add_products(observations: np.ndarray, row: np.ndarray, products: np.ndarray) -> None:
    for t in range(len(row)):
        x = observations[t]
        for i in range(1, len(x)):
            total = products[row[t]][i * (i - 1) // 2 :]
            for j in range(i):
                total[j] += x[i] * x[j]
