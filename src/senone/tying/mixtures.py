"""Distances between Gaussian mixtures. Each takes two batches of N mixtures, and returns [N].

The divergences have no closed form for mixtures. So they are either averaged over pairs of member
Gaussians, or replaced by the volume between the densities, which is sampled. `all_pairs` and
`volume` are from a study of polyphone clustering at the Karlsruhe Institute of Technology (2012).
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.optimize import linear_sum_assignment

from senone.hmm.moments import Gaussians

Mixtures = Gaussians
"""Counts [N, G], which give the weights, with means and variances [N, G, D]."""

GaussianDistance = Callable[[Gaussians, Gaussians], np.ndarray]

_NUMBERS_IN_CACHE = 60_000
_VOLUME_SAMPLES = 512  # from each side


def all_pairs(pair: GaussianDistance, a: Mixtures, b: Mixtures) -> np.ndarray:
    """The mean of the distance `pair` between a Gaussian drawn from `a` and one drawn from `b`.

    This is not zero for equal mixtures, so it favours sides whose Gaussians are widely spread.
    """
    return np.einsum("ng,ngh,nh->n", _weights(a), _pair_table(pair, a, b), _weights(b))


def matched_pairs(pair: GaussianDistance, a: Mixtures, b: Mixtures) -> np.ndarray:
    """The mean of the distance `pair` when the Gaussians of `a` and `b` are matched one to one.

    A pair counts by the mean of its two weights, and the matching is the one that makes the result
    least. It is zero for equal mixtures, and NaN if any two Gaussians have no finite distance.
    """
    tables = _pair_table(pair, a, b) * (_weights(a)[:, :, None] + _weights(b)[:, None]) / 2
    is_finite = np.isfinite(tables).all(axis=(1, 2))
    distances = np.full(len(tables), np.nan, tables.dtype)
    distances[is_finite] = [
        table[linear_sum_assignment(table)].sum() for table in tables[is_finite]
    ]
    return distances


def volume(a: Mixtures, b: Mixtures, samples: int = _VOLUME_SAMPLES) -> np.ndarray:
    """The integral of |f - g|, from 0 to 2, where f and g are the densities of `a` and `b`.

    That is the mean of |tanh(ln(f / g) / 2)| under f plus that under g, which never leaves the log
    domain. Each mean is taken over `samples` points. Every call uses the same random numbers, so
    that candidates are compared without noise.
    """
    log_ratios = np.hstack((_log_ratios(a, b, samples), _log_ratios(b, a, samples)))
    return np.abs(np.tanh(log_ratios / 2)).sum(axis=1) / samples


def powers(x: np.ndarray) -> np.ndarray:
    """[1, x, x²] of the vectors `x` [..., D]. Both log densities and moments are linear in it."""
    return np.concatenate((np.ones_like(x[..., :1]), x, x * x), axis=-1)


def coefficients(mixtures: Mixtures) -> np.ndarray:
    """A row for each Gaussian of the `mixtures`: [..., G, 1 + 2D].

    Its product with ``powers(x)`` is the log of the Gaussian's weight times its density at x, less
    a constant that all Gaussians share.
    """
    precision = 1 / mixtures.variance
    at_origin = (np.log(precision) - mixtures.mean**2 * precision).sum(axis=-1) / 2
    constant = np.log(_weights(mixtures) + 1e-30) + at_origin
    return np.concatenate((constant[..., None], mixtures.mean * precision, -precision / 2), axis=-1)


def _weights(mixtures: Mixtures) -> np.ndarray:
    return mixtures.count / mixtures.count.sum(axis=-1, keepdims=True)


def _pair_table(pair: GaussianDistance, a: Mixtures, b: Mixtures) -> np.ndarray:
    """The distance from each Gaussian of `a` to each of `b`: [N, G, G]."""
    step = max(_NUMBERS_IN_CACHE // (a.mean[0].size * b.count.shape[1]), 1)
    batches = (slice(first, first + step) for first in range(0, len(a.count), step))
    return np.concatenate([pair(a[batch, :, None], b[batch, None]) for batch in batches])


@cache
def _normals(samples: int, dimension: int) -> np.ndarray:
    """Fixed normal points [samples, dimension], with a mean of exactly 0 and a variance of 1."""
    half = np.random.default_rng(0).standard_normal((samples // 2, dimension))
    return np.vstack((half, -half)) / np.sqrt((half * half).mean(axis=0))


def _log_ratios(sampled: Mixtures, other: Mixtures, samples: int) -> np.ndarray:
    """ln(sampled / other) at points drawn from `sampled`: [N, samples]."""
    normals = _normals(samples, sampled.mean.shape[-1])
    if sampled.count.shape[1] == 1:
        # In units in which `sampled` is the standard normal, every candidate has the same points.
        mean = (other.mean - sampled.mean) / np.sqrt(sampled.variance)
        rescaled = Mixtures(other.count, mean, other.variance / sampled.variance)
        standard = Mixtures(sampled.count, np.zeros_like(mean), np.ones_like(mean))
        difference = coefficients(standard) - coefficients(rescaled)
        return difference[:, 0] @ powers(normals).T

    quantiles = (np.arange(samples) + 0.5) / samples
    log_ratios = np.empty((len(sampled.count), samples))
    for n, weights in enumerate(_weights(sampled)):
        # Each Gaussian gets a share of the points in proportion to its weight.
        gaussian = np.searchsorted(np.cumsum(weights)[:-1], quantiles)
        points = powers(
            sampled.mean[n, gaussian] + normals * np.sqrt(sampled.variance[n, gaussian])
        )
        log_ratios[n] = _log_density(sampled[n], points) - _log_density(other[n], points)
    return log_ratios


def _log_density(mixture: Mixtures, points: np.ndarray) -> np.ndarray:
    """The log density of one mixture, less a constant, at points that are given as `powers`."""
    return np.logaddexp.reduce(coefficients(mixture) @ points.T)
