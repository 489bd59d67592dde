"""Distances between mixtures. Each takes two batches of N mixtures, and returns [N]."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.optimize import linear_sum_assignment

from senone.hmm.moments import Gaussians

Mixtures = Gaussians
"""Counts [N, G], which give the weights, with means and variances [N, G, D]."""

Pair = Callable[[Gaussians, Gaussians], np.ndarray]

_IN_CACHE = 60_000  # numbers
_VOLUME_SAMPLES = 512  # from each side


def all_pairs(pair: Pair, a: Mixtures, b: Mixtures) -> np.ndarray:
    """The mean distance between a Gaussian of each. Equal mixtures are not at zero."""
    return np.einsum("ng,ngh,nh->n", _weights(a), _table(pair, a, b), _weights(b))


def matched_pairs(pair: Pair, a: Mixtures, b: Mixtures) -> np.ndarray:
    """The mean distance between partners, under the one-to-one matching that makes it least."""
    costs = _table(pair, a, b) * (_weights(a)[:, :, None] + _weights(b)[:, None]) / 2
    return np.array([cost[linear_sum_assignment(cost)].sum() for cost in costs])


def volume(a: Mixtures, b: Mixtures, samples: int = _VOLUME_SAMPLES) -> np.ndarray:
    """The integral of |f - g|, from 0 to 2.

    That is the mean of |tanh(ln(f / g) / 2)| under f plus that under g, which never leaves the log
    domain. Every call uses the same random numbers, so candidates are compared without noise.
    """
    ratios = (_log_ratios(own, other, samples) for own, other in ((a, b), (b, a)))
    return np.abs(np.tanh(np.hstack(list(ratios)) / 2)).sum(axis=1) / samples


def powers(x: np.ndarray) -> np.ndarray:
    """[1, x, x²] of vectors [..., D], in which both log densities and moments are linear."""
    return np.concatenate((np.ones_like(x[..., :1]), x, x * x), axis=-1)


def coefficients(mixtures: Mixtures) -> np.ndarray:
    """Times `powers`, each Gaussian's log weight and density, less a constant: [..., G, 1 + 2D]."""
    precision = 1 / mixtures.variance
    spread = (np.log(precision) - mixtures.mean**2 * precision).sum(axis=-1) / 2
    constant = np.log(_weights(mixtures) + 1e-30) + spread
    return np.concatenate((constant[..., None], mixtures.mean * precision, -precision / 2), axis=-1)


def _weights(mixtures: Mixtures) -> np.ndarray:
    return mixtures.count / mixtures.count.sum(axis=-1, keepdims=True)


def _table(pair: Pair, a: Mixtures, b: Mixtures) -> np.ndarray:
    """The distance between every two Gaussians: [N, G, G]."""
    step = max(_IN_CACHE // (a.mean[0].size * b.count.shape[1]), 1)
    parts = (slice(first, first + step) for first in range(0, len(a.count), step))
    return np.concatenate([pair(a[part, :, None], b[part, None]) for part in parts])


@cache
def _normals(samples: int, dimension: int) -> np.ndarray:
    half = np.random.default_rng(0).standard_normal((samples // 2, dimension))
    return np.vstack((half, -half)) / np.sqrt((half * half).mean(axis=0))


def _log_ratios(own: Mixtures, other: Mixtures, samples: int) -> np.ndarray:
    """ln(own / other) at points drawn from `own`: [N, samples]."""
    z = _normals(samples, own.mean.shape[-1])
    if own.count.shape[1] == 1:
        # In units in which `own` is standard, every candidate has the same points.
        mean = (other.mean - own.mean) / np.sqrt(own.variance)
        variance = other.variance / own.variance
        standard = Mixtures(own.count, np.zeros_like(mean), np.ones_like(mean))
        difference = coefficients(standard) - coefficients(Mixtures(other.count, mean, variance))
        return difference[:, 0] @ powers(z).T
    ratios = np.empty((len(own.count), samples))
    for n, weights in enumerate(_weights(own)):
        g = np.searchsorted(np.cumsum(weights)[:-1], (np.arange(samples) + 0.5) / samples)
        points = powers(own.mean[n, g] + z * np.sqrt(own.variance[n, g]))
        f, h = (np.logaddexp.reduce(coefficients(m[n]) @ points.T) for m in (own, other))
        ratios[n] = f - h
    return ratios
