"""How far apart the two sides of a split are. The tree takes the split with the largest distance.

Most distances take two batches of `Gaussians`, with counts [...] and means and variances [..., D]
that broadcast against each other, and return [...]. In the formulas, n, m and v are a side's count,
mean and variance, and sums run over the D dimensions.

The likelihood gain is that of Young, Odell and Woodland (1994), and the entropy distance that of
Lee (1990). The others are from a study of polyphone clustering at the Karlsruhe Institute of
Technology (2012). They ignore how much data each side holds, and so tend to split off small
classes, which a larger minimum count or their ``weighted-`` forms correct.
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

Kind = Literal["gaussians", "pooled", "weights", "mixtures", "halves"]


@dataclass(frozen=True)
class Distance:
    """A function of the two sides of a split, and what it is to be given for each.

    Attributes:
        function: takes two batches of sides, and returns one real number for each pair. It should
            be positive, and larger for sides that differ more.
        of: what a batch is. ``gaussians`` has a count [...], and a mean and a variance [..., D].
            With helper mixtures these are the mixtures' members, taken in pairs, so the two batches
            must broadcast. ``pooled`` is the same, but always one Gaussian for the whole side.
            ``weights`` is an array of frame counts [N, L] over a codebook of L Gaussians.
            ``mixtures`` has counts [N, G], and means and variances [N, G, D]. ``halves`` has the
            same with G = 2: a Gaussian for each half of the speakers.
        count_weighted: multiply by n1 n2 / (n1 + n2), the sides' frames, as Ward's criterion does.
        rough: a cheaper distance between mixtures, which shortlists questions for a costly one.
        source: the user's file that defines the function, whose edits make its results stale.
        name: what settings and messages call it. If empty, it goes by its function's name.
    """

    function: Callable[..., np.ndarray]
    of: Kind = "gaussians"
    count_weighted: bool = False
    rough: Callable[[Mixtures, Mixtures], np.ndarray] | None = None
    source: Path | None = None
    name: str = ""

    @property
    def label(self) -> str:
        """Its name, or else its function's."""
        function = self.function.func if isinstance(self.function, partial) else self.function
        return self.name or getattr(function, "__name__", type(function).__name__)

    def scale(self, first: np.ndarray, second: np.ndarray) -> np.ndarray | float:
        """What to multiply the distance by, for sides of `first` and `second` frames [N]."""
        return first * second / (first + second) if self.count_weighted else 1.0

    @property
    def grows_with_counts(self) -> bool:
        """Whether it is known, without calling it, to be larger for sides with more data."""
        return self.count_weighted or self.function in (likelihood, entropy, held_out)


def likelihood(a: Gaussians, b: Gaussians) -> np.ndarray:
    """The log-likelihood gained by modelling `a` and `b` apart, and not by one Gaussian.

    With v their pooled variance, it is ``sum(n_a ln(v / v_a) + n_b ln(v / v_b)) / 2``.
    """
    share = (a.count / (a.count + b.count))[..., None]
    spread = share * (1 - share) * (a.mean - b.mean) ** 2
    pooled = share * a.variance + (1 - share) * b.variance + spread
    gain_a, gain_b = (side.count * np.log(pooled / side.variance).sum(axis=-1) for side in (a, b))
    return 0.5 * (gain_a + gain_b)


def likelihood_gain(floor: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """`likelihood` from the sides' moments `a` and `b` [..., 1 + 2D] and a variance `floor` [D]."""
    return likelihood(fit(a, floor), fit(b, floor))


def held_out(a: Gaussians, b: Gaussians) -> np.ndarray:
    """The log-likelihood that parting `a` and `b` [N, 2] gains on speakers who were held out.

    Each half of the speakers is scored under the Gaussian of the other half. So a split that fits
    only the accidents of its own frames gains nothing, or loses.
    """
    return cross_validated(a) + cross_validated(b) - cross_validated(_merged(a, b))


def cross_validated(halves: Gaussians) -> np.ndarray:
    """The log-likelihood [N] of `halves` [N, 2] under each other's Gaussian, less a constant."""
    other = halves[:, ::-1]
    misfit = (halves.variance + (halves.mean - other.mean) ** 2) / other.variance
    return -0.5 * (halves.count * (misfit + np.log(other.variance)).sum(axis=-1)).sum(axis=-1)


def _merged(a: Gaussians, b: Gaussians) -> Gaussians:
    """The Gaussian of the frames of `a` and `b` together."""
    count = a.count + b.count
    share = (a.count / np.maximum(count, 1e-30))[..., None]
    spread = share * (1 - share) * (a.mean - b.mean) ** 2
    variance = share * a.variance + (1 - share) * b.variance + spread
    return Gaussians(count, share * a.mean + (1 - share) * b.mean, variance)


def euclidean(a: Gaussians, b: Gaussians) -> np.ndarray:
    """The straight-line distance between the means of `a` and `b`."""
    return np.sqrt(_total((a.mean - b.mean) ** 2))


def kl(a: Gaussians, b: Gaussians) -> np.ndarray:
    """The symmetric Kullback-Leibler divergence of `a` and `b`, KL(a, b) + KL(b, a), in nats."""
    shift = (a.mean - b.mean) ** 2
    return 0.5 * _total((a.variance + shift) / b.variance + (b.variance + shift) / a.variance - 2)


def mahalanobis(a: Gaussians, b: Gaussians) -> np.ndarray:
    """The distance between the means of `a` and `b`, scaled by their summed variances.

    This extended Mahalanobis distance is ``sqrt(sum((m_a - m_b)² / (v_a + v_b)))``.
    """
    return np.sqrt(_total((a.mean - b.mean) ** 2 / (a.variance + b.variance)))


def bhattacharyya(a: Gaussians, b: Gaussians) -> np.ndarray:
    """Minus the log of the integral of the geometric mean of the densities `a` and `b`.

    That is ``sum((m_a - m_b)² / (v_a + v_b) + 2 ln(v_a + v_b) - ln(2 v_a) - ln(2 v_b)) / 4``.
    """
    summed = a.variance + b.variance
    # These terms need one side each, so they are summed before the sides are broadcast.
    log_determinants = _total(np.log(2 * a.variance)) + _total(np.log(2 * b.variance))
    return 0.25 * (_total((a.mean - b.mean) ** 2 / summed + 2 * np.log(summed)) - log_determinants)


def entropy(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The bits lost by coding the counts `a` and `b` [..., L] with one distribution, and not two.

    With H the entropy, that is ``(n_a + n_b) H(a + b) - n_a H(a) - n_b H(b)``. If the counts
    are those of several streams side by side, it is the sum over the streams.
    """
    return _bits(a + b) - _bits(a) - _bits(b)


def simple_entropy(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """`entropy` in bits a frame, as if the counts `a` and `b` [..., L] had the same total."""
    return entropy(*(0.5 * side / side.sum(axis=-1, keepdims=True) for side in (a, b)))


def _bits(counts: np.ndarray) -> np.ndarray:
    """The total of the counts [..., L], times the entropy of their distribution."""
    counts = np.maximum(counts, 0)  # one side comes from a subtraction, which may round below 0
    return (_total(entr(counts)) - entr(_total(counts))) / np.log(2)


def _total(terms: np.ndarray) -> np.ndarray:
    """Sum over the last axis, which as a product is far faster when that axis is short."""
    rows = terms.reshape(-1, terms.shape[-1])
    return (rows @ np.ones(rows.shape[1], rows.dtype)).reshape(terms.shape[:-1])


def _squared(length: Callable[..., np.ndarray], a: Gaussians, b: Gaussians) -> np.ndarray:
    return length(a, b) ** 2


_BUILT_IN = {
    "likelihood": Distance(likelihood, "pooled"),
    "held-out": Distance(held_out, "halves"),
    "entropy": Distance(entropy, "weights"),
    "simple-entropy": Distance(simple_entropy, "weights"),
    "euclidean": Distance(euclidean),
    "kl": Distance(kl),
    "mahalanobis": Distance(mahalanobis),
    "bhattacharyya": Distance(bhattacharyya),
    "volume": Distance(volume, "mixtures", rough=partial(matched_pairs, bhattacharyya)),
    # Lengths are squared, since it is their squares that grow as the log-likelihood gain does.
    "weighted-euclidean": Distance(partial(_squared, euclidean), count_weighted=True),
    "weighted-kl": Distance(kl, count_weighted=True),
    "weighted-mahalanobis": Distance(partial(_squared, mahalanobis), count_weighted=True),
    "weighted-bhattacharyya": Distance(bhattacharyya, count_weighted=True),
}
DISTANCES = {name: replace(distance, name=name) for name, distance in _BUILT_IN.items()}
