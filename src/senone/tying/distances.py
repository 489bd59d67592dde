"""How far apart the two sides of a split are. The tree takes the split with the largest distance.

A distance takes two batches of `Gaussians`, with counts [N] and means and variances [N, D], and
returns [N].
"""

from collections.abc import Callable

import numpy as np

from senone.hmm.moments import Gaussians

Distance = Callable[[Gaussians, Gaussians], np.ndarray]


def likelihood(a: Gaussians, b: Gaussians) -> np.ndarray:
    """The log-likelihood gained by two Gaussians over one."""
    share = (a.count / (a.count + b.count))[..., None]
    spread = share * (1 - share) * (a.mean - b.mean) ** 2
    pooled = share * a.variance + (1 - share) * b.variance + spread
    gain_a, gain_b = (side.count * np.log(pooled / side.variance).sum(axis=-1) for side in (a, b))
    return 0.5 * (gain_a + gain_b)


def euclidean(a: Gaussians, b: Gaussians) -> np.ndarray:
    """The distance between the means."""
    return np.linalg.norm(a.mean - b.mean, axis=-1)


def kl(a: Gaussians, b: Gaussians) -> np.ndarray:
    """The symmetric Kullback-Leibler divergence."""
    shift = (a.mean - b.mean) ** 2
    terms = (a.variance + shift) / b.variance + (b.variance + shift) / a.variance - 2
    return 0.5 * terms.sum(axis=-1)


def mahalanobis(a: Gaussians, b: Gaussians) -> np.ndarray:
    """The distance between the means, in units of the summed variances."""
    return np.sqrt(((a.mean - b.mean) ** 2 / (a.variance + b.variance)).sum(axis=-1))


def bhattacharyya(a: Gaussians, b: Gaussians) -> np.ndarray:
    """Minus the log of the integral of the densities' geometric mean."""
    both = a.variance + b.variance
    shape = 0.5 * np.log(both / (2 * np.sqrt(a.variance * b.variance)))
    return ((a.mean - b.mean) ** 2 / (4 * both) + shape).sum(axis=-1)


DISTANCES: dict[str, Distance] = {
    distance.__name__: distance
    for distance in (likelihood, euclidean, kl, mahalanobis, bhattacharyya)
}
