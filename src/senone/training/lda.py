"""Global feature transforms: LDA on spliced frames, and MLLT to suit diagonal covariances."""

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

_SAMPLES = 30_000  # a shard; MLLT has too few parameters to need every frame


@dataclass(frozen=True)
class LdaSettings:
    """Frames spliced on each side, the dimension kept, and the iterations that refine MLLT."""

    context: int = 3
    dimension: int = 40
    mllt_iterations: tuple[int, ...] = (2, 4, 6, 12)

    def __post_init__(self) -> None:
        require(self.context >= 0, "context cannot be negative")
        require(self.dimension > 0, "dimension must be positive")


def lda_statistics(
    spliced: np.ndarray, occupancies: Occupancies, classes: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each senone's count and sum [classes, 1 + E], and the scatter of all their frames [E, E]."""
    frame, weight = occupancies.frame, occupancies.occupancy
    moments = sum_moments(spliced, frame, occupancies.senone, weight, classes)
    scatter = np.zeros((spliced.shape[1],) * 2)
    for first in range(0, len(frame), 4096):
        part = slice(first, first + 4096)
        rows = spliced[frame[part]] * np.sqrt(weight[part, None], dtype=np.float64)
        scatter += rows.T @ rows
    return moments[:, : 1 + spliced.shape[1]], scatter


def estimate_lda(
    splicing: FrontEnd, statistics: Iterable[tuple[np.ndarray, np.ndarray]], dimension: int
) -> FrontEnd:
    """Keep the directions that best separate the senones, scaled to unit variance within them."""
    moments, scatter = reduce(add_tuples, statistics)
    count, sums = moments[:, :1], moments[:, 1:]
    mean = sums.sum(axis=0) / count.sum()
    of_means = sums.T @ (sums / np.maximum(count, 1e-9)) / count.sum()
    within = scatter / count.sum() - of_means
    within += (1e-6 * np.trace(within) / len(within) + 1e-9) * np.eye(len(within))
    _, directions = scipy.linalg.eigh(of_means - np.outer(mean, mean), within)
    return splicing.then(directions[:, ::-1][:, :dimension].T)


@dataclass(frozen=True)
class Mllt:
    """Rotates the observations, and the means with them."""

    iterations: tuple[int, ...]

    def accumulate(
        self,
        system: System,
        features: FeatureSet,
        observations: np.ndarray,
        occupancies: Occupancies,
    ) -> tuple[float, np.ndarray]:
        """The count, and the scatters [D, D, D] of residuals under each row's precisions."""
        emissions = system.model.emissions
        shares = occupancies.speech(system.model).posteriors(emissions, observations)
        mass = np.cumsum(shares.posterior, dtype=np.float64)
        total = float(mass[-1]) if len(mass) else 0.0
        step = max(total / _SAMPLES, 0.5)
        chosen = np.searchsorted(mass, np.arange(step / 2, total, step))
        gaussian, stream = shares.gaussian[chosen], emissions.streams[0]
        residuals = observations[shares.frame[chosen]] - stream.means[gaussian]
        return step * len(chosen), weighted_scatters(residuals, step / stream.variances[gaussian])

    def update(self, system: System, statistics: Iterable[tuple[float, np.ndarray]]) -> System:
        count, scatters = reduce(add_tuples, statistics)
        if count < 10 * len(scatters):
            return system
        rotation = best_rows(count, scatters, np.zeros(scatters.shape[:2]))
        (stream,) = system.model.emissions.streams
        rotated = replace(stream, means=(stream.means @ rotation.T).astype(np.float32))
        model = replace(system.model, emissions=Emissions((rotated,)))
        return replace(system, front_end=system.front_end.then(rotation), model=model)
