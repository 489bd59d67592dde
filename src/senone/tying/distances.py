"""How far apart the two sides of a split are. The tree takes the split with the largest distance.

Most distances take two batches of `Gaussians`, with counts [...] and means and variances [..., D]
that broadcast against each other, and return [...].
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np
from scipy.special import entr

from senone.hmm.moments import Gaussians, fit
from senone.tying.mixtures import Mixtures, matched_pairs, volume


@dataclass(frozen=True)
class Distance:
    """A function of two sides, and what it is given for each.

    ``gaussians`` may be the members of helper mixtures, taken in pairs, while ``pooled`` is always
    one Gaussian for the side. ``weights`` are counts [..., L] over a codebook.
    """

    function: Callable[..., np.ndarray]
    of: Literal["gaussians", "pooled", "weights", "mixtures"] = "gaussians"
    count_weighted: bool = False  # times n1 n2 / (n1 + n2), as in Ward's criterion
    rough: Callable[[Mixtures, Mixtures], np.ndarray] | None = None  # to shortlist a costly one
    source: Path | None = None  # a user's file, whose edits make its results stale
    name: str = ""  # what settings and messages call it

    def scale(self, first: np.ndarray, second: np.ndarray) -> np.ndarray | float:
        """The factor for sides with these counts."""
        return first * second / (first + second) if self.count_weighted else 1.0


def likelihood(a: Gaussians, b: Gaussians) -> np.ndarray:
    """The log-likelihood gained by two Gaussians over one."""
    share = (a.count / (a.count + b.count))[..., None]
    spread = share * (1 - share) * (a.mean - b.mean) ** 2
    pooled = share * a.variance + (1 - share) * b.variance + spread
    gain_a, gain_b = (side.count * np.log(pooled / side.variance).sum(axis=-1) for side in (a, b))
    return 0.5 * (gain_a + gain_b)


def likelihood_gain(floor: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The same, from rows of moments."""
    return likelihood(fit(a, floor), fit(b, floor))


def euclidean(a: Gaussians, b: Gaussians) -> np.ndarray:
    """The distance between the means."""
    return np.sqrt(_total((a.mean - b.mean) ** 2))


def kl(a: Gaussians, b: Gaussians) -> np.ndarray:
    """The symmetric Kullback-Leibler divergence."""
    shift = (a.mean - b.mean) ** 2
    return 0.5 * _total((a.variance + shift) / b.variance + (b.variance + shift) / a.variance - 2)


def mahalanobis(a: Gaussians, b: Gaussians) -> np.ndarray:
    """The distance between the means, in units of the summed variances."""
    return np.sqrt(_total((a.mean - b.mean) ** 2 / (a.variance + b.variance)))


def bhattacharyya(a: Gaussians, b: Gaussians) -> np.ndarray:
    """Minus the log of the integral of the densities' geometric mean."""
    both = a.variance + b.variance
    own = _total(np.log(2 * a.variance)) + _total(np.log(2 * b.variance))
    return 0.25 * (_total((a.mean - b.mean) ** 2 / both + 2 * np.log(both)) - own)


def entropy(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The bits lost by coding both sides' counts [..., L] with one distribution."""
    return _bits(a + b) - _bits(a) - _bits(b)


def simple_entropy(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The same in bits a frame, as if the sides were of equal size."""
    return entropy(*(0.5 * side / side.sum(axis=-1, keepdims=True) for side in (a, b)))


def _bits(counts: np.ndarray) -> np.ndarray:
    counts = np.maximum(counts, 0)  # one side is found by subtraction
    return (_total(entr(counts)) - entr(_total(counts))) / np.log(2)


def _total(terms: np.ndarray) -> np.ndarray:
    """Sum over the last axis, which as a product is far faster when that axis is short."""
    rows = terms.reshape(-1, terms.shape[-1])
    return (rows @ np.ones(rows.shape[1], rows.dtype)).reshape(terms.shape[:-1])


def _squared(length: Callable[..., np.ndarray], a: Gaussians, b: Gaussians) -> np.ndarray:
    return length(a, b) ** 2


_BUILT_IN = {
    "likelihood": Distance(likelihood, "pooled"),
    "entropy": Distance(entropy, "weights"),
    "simple-entropy": Distance(simple_entropy, "weights"),
    "euclidean": Distance(euclidean),
    "kl": Distance(kl),
    "mahalanobis": Distance(mahalanobis),
    "bhattacharyya": Distance(bhattacharyya),
    "volume": Distance(volume, "mixtures", rough=partial(matched_pairs, bhattacharyya)),
    # Squared lengths, like the divergences, grow as the log-likelihood that a split gains.
    "weighted-euclidean": Distance(partial(_squared, euclidean), count_weighted=True),
    "weighted-kl": Distance(kl, count_weighted=True),
    "weighted-mahalanobis": Distance(partial(_squared, mahalanobis), count_weighted=True),
    "weighted-bhattacharyya": Distance(bhattacharyya, count_weighted=True),
}
DISTANCES = {name: replace(distance, name=name) for name, distance in _BUILT_IN.items()}
