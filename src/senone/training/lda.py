"""Global feature transforms: LDA on spliced frames, and MLLT to suit diagonal covariances.

Linear discriminant analysis joins each frame to its neighbours, and keeps the directions in which
the senones differ most for their spread. With B and W the covariances between and within senones,
these solve ``B v = lambda W v`` with the largest lambda.

The maximum-likelihood linear transform is the semi-tied covariance of Gales (1999), with one class.
It is the square matrix A, with rows a_i, under which the diagonal Gaussians fit best. It maximises

    frames * log|det A| - sum_i a_i . G_i . a_i / 2

    G_i = sum_t sum_g gamma(t, g) / v[g, i] * outer(x_t - m_g, x_t - m_g)

where m and v are the means and variances, and gamma is a Gaussian's share of a frame.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import scipy.linalg

from senone.errors import require
from senone.features.front_end import FrontEnd
from senone.features.store import FeatureSet
from senone.hmm.emissions import Emissions
from senone.hmm.moments import sum_moments
from senone.runtime.arrays import add_tuples
from senone.training.accumulate import Occupancies
from senone.training.row_update import best_rows, weighted_scatters
from senone.training.system import System

_FRAMES_PER_BATCH = 4096
_MLLT_SAMPLES_PER_SHARD = 30_000  # MLLT has too few parameters to need every frame
_MLLT_FRAMES_PER_ROW = 10  # with fewer, the features are left as they are


@dataclass(frozen=True)
class LdaSettings:
    """The shape of the LDA transform, and when MLLT refines it.

    Attributes:
        context: the frames that are spliced on each side of a frame.
        dimension: how many directions are kept, which is the length of an observation.
        mllt_iterations: those of training, counted from 0, at which MLLT is estimated.
    """

    context: int = 3
    dimension: int = 40
    mllt_iterations: tuple[int, ...] = (2, 4, 6, 12)

    def __post_init__(self) -> None:
        require(self.context >= 0, "context cannot be negative")
        require(self.dimension > 0, "dimension must be positive")


def lda_statistics(
    spliced: np.ndarray, occupancies: Occupancies, classes: int
) -> tuple[np.ndarray, np.ndarray]:
    """Gather one shard's statistics for LDA.

    Args:
        spliced: each frame joined to its neighbours [T, E].
        occupancies: the senones of those frames.
        classes: the number of senones.

    Returns:
        Each senone's count and sum [classes, 1 + E], and the sum of all outer products [E, E].
    """
    frame, weight, width = occupancies.frame, occupancies.occupancy, spliced.shape[1]
    moments = sum_moments(spliced, frame, occupancies.senone, weight, classes)
    scatter = np.zeros((width, width))
    for first in range(0, len(frame), _FRAMES_PER_BATCH):
        batch = slice(first, first + _FRAMES_PER_BATCH)
        rows = spliced[frame[batch]] * np.sqrt(weight[batch, None], dtype=np.float64)
        scatter += rows.T @ rows
    return moments[:, : 1 + width], scatter


def estimate_lda(
    splicing: FrontEnd, statistics: Iterable[tuple[np.ndarray, np.ndarray]], dimension: int
) -> FrontEnd:
    """Find the directions that best separate the senones, scaled to unit variance within them.

    Args:
        splicing: the front end that made the spliced frames.
        statistics: the `lda_statistics` of each shard.
        dimension: how many directions to keep.

    Returns:
        A front end that splices and then projects.
    """
    moments, scatter = reduce(add_tuples, statistics)
    count, sums = moments[:, :1], moments[:, 1:]
    mean = sums.sum(axis=0) / count.sum()
    scatter_of_means = sums.T @ (sums / np.maximum(count, 1e-9)) / count.sum()
    between = scatter_of_means - np.outer(mean, mean)
    within = scatter / count.sum() - scatter_of_means
    # A small ridge keeps a constant feature from making this singular.
    within += (1e-6 * np.trace(within) / len(within) + 1e-9) * np.eye(len(within))
    _, directions = scipy.linalg.eigh(between, within)  # the weakest first
    return splicing.then(directions[:, ::-1][:, :dimension].T)


@dataclass(frozen=True)
class Mllt:
    """A `Transform` that multiplies the observations by a square matrix, and the means with them.

    Attributes:
        iterations: those of training, counted from 0, at which it is estimated.
    """

    iterations: tuple[int, ...]

    def accumulate(
        self,
        system: System,
        features: FeatureSet,
        observations: np.ndarray,
        occupancies: Occupancies,
    ) -> tuple[float, np.ndarray]:
        """Gather one shard's statistics, from a sample of its speech.

        Args:
            system: the model, which must have one stream.
            features: unused, though other transforms need them.
            observations: the shard's frames [T, D].
            occupancies: the senones of those frames.

        Returns:
            The frames that the sample stands for, and the scatters G [D, D, D].
        """
        emissions = system.model.emissions
        shares = occupancies.speech(system.model).posteriors(emissions, observations)
        # Equal steps through the posteriors draw each (frame, Gaussian) in proportion to its share.
        cumulative = np.cumsum(shares.posterior, dtype=np.float64)
        total = float(cumulative[-1]) if len(cumulative) else 0.0
        step = max(total / _MLLT_SAMPLES_PER_SHARD, 0.5)
        drawn = np.searchsorted(cumulative, np.arange(step / 2, total, step))
        gaussian, stream = shares.gaussian[drawn], emissions.streams[0]
        residuals = observations[shares.frame[drawn]] - stream.means[gaussian]
        return step * len(drawn), weighted_scatters(residuals, step / stream.variances[gaussian])

    def update(self, system: System, statistics: Iterable[tuple[float, np.ndarray]]) -> System:
        """Apply the best matrix for the shards' `statistics` to the `system`'s features and means.

        The variances are left to the update of the model, which comes next.
        """
        count, scatters = reduce(add_tuples, statistics)
        if count < _MLLT_FRAMES_PER_ROW * len(scatters):
            return system
        matrix = best_rows(count, scatters, linear=np.zeros(scatters.shape[:2]))
        (stream,) = system.model.emissions.streams
        moved = replace(stream, means=(stream.means @ matrix.T).astype(np.float32))
        model = replace(system.model, emissions=Emissions((moved,)))
        return replace(system, front_end=system.front_end.then(matrix), model=model)
