"""From a distance to the gain that clustering works with."""

from dataclasses import dataclass

import numpy as np

from senone.errors import SenoneError
from senone.hmm.moments import Gaussians, fit
from senone.tying.distances import Distance
from senone.tying.statistics import Columns


@dataclass(frozen=True)
class Criterion:
    """A `Gain` on rows laid out as `columns`. A split must help any held-out moments too."""

    distance: Distance
    columns: Columns
    floor: np.ndarray
    has_helpers: bool = False  # which then supply the distance, so that this is only its factor

    def __call__(self, yes: np.ndarray, no: np.ndarray) -> np.ndarray:
        gains = np.ones(len(yes)) if self.has_helpers else self._distance(yes, no)
        gains = gains * self.distance.scale(yes[:, 0], no[:, 0])
        if self.columns.has_held_out:
            helps = self._held_out(yes) + self._held_out(no) > self._held_out(yes + no)
            gains = np.where(helps, gains, -np.inf)
        return gains

    def _distance(self, yes: np.ndarray, no: np.ndarray) -> np.ndarray:
        function, of = self.distance.function, self.distance.of
        if of == "weights":
            found = function(yes[:, self.columns.weights], no[:, self.columns.weights])
        else:
            a, b = (fit(side[:, self.columns.moments], self.floor) for side in (yes, no))
            found = function(a[:, None], b[:, None]) if of == "mixtures" else function(a, b)
        if np.shape(found) != (len(yes),):
            raise SenoneError(
                f"The distance gave an array of shape {np.shape(found)} for {len(yes)} splits. "
                "Make it return one number a split, by summing with axis=-1."
            )
        return found

    def _held_out(self, rows: np.ndarray) -> np.ndarray:
        """The log-likelihood of each half of the data under the Gaussian of the other."""
        held = rows[:, self.columns.held_out]
        one, other = fit(held, self.floor), fit(rows[:, self.columns.moments] - held, self.floor)
        return _log_likelihood(one, other) + _log_likelihood(other, one)


def _log_likelihood(data: Gaussians, model: Gaussians) -> np.ndarray:
    misfit = (data.variance + (data.mean - model.mean) ** 2) / model.variance
    return -0.5 * data.count * (misfit + np.log(model.variance)).sum(axis=-1)


@dataclass(frozen=True)
class OverStates:
    """A `Gain` on whole models, whose rows are a count and then each state's row."""

    criterion: Criterion
    states: int

    def __call__(self, yes: np.ndarray, no: np.ndarray) -> np.ndarray:
        a, b = (side[:, 1:].reshape(len(side) * self.states, -1) for side in (yes, no))
        both = np.minimum(a[:, 0], b[:, 0]) > 1e-6
        gains = np.zeros(len(a))
        if both.any():
            gains[both] = self.criterion(a[both], b[both])
        # A state whose split fails on held-out data adds nothing.
        return np.where(np.isinf(gains), 0.0, gains).reshape(-1, self.states).sum(axis=1)
