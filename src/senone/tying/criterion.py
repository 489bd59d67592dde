"""From a `Distance`, which compares Gaussians, to a `Gain`, which compares rows of statistics.

Cross-validation is applied here too. The data is in two halves, and each is scored under the
Gaussian of the other. A split is allowed only if it raises that log-likelihood.
"""

from dataclasses import dataclass

import numpy as np

from senone.hmm.moments import Gaussians, fit
from senone.tying.distances import Distance
from senone.tying.grow import TINY_COUNT
from senone.tying.statistics import Columns


@dataclass(frozen=True)
class Criterion:
    """The `Gain` of splitting one state.

    Attributes:
        distance: what the two sides are compared by.
        columns: the layout of a row of statistics.
        floor: the least variance [D].
        has_helpers: whether helper mixtures will measure the distance later. The gain is then only
            the factor by which they are to multiply it.
    """

    distance: Distance
    columns: Columns
    floor: np.ndarray
    has_helpers: bool = False

    def __call__(self, yes: np.ndarray, no: np.ndarray) -> np.ndarray:
        """The gains [N] of sides `yes` and `no` [N, K]; -inf where cross-validation forbids."""
        gains = np.ones(len(yes)) if self.has_helpers else self._distance(yes, no)
        gains = gains * self.distance.scale(yes[:, 0], no[:, 0])
        if self.columns.has_held_out:
            apart = self._cross_validated(yes) + self._cross_validated(no)
            gains = np.where(apart > self._cross_validated(yes + no), gains, -np.inf)
        return gains

    def _distance(self, yes: np.ndarray, no: np.ndarray) -> np.ndarray:
        function, columns = self.distance.function, self.columns
        if self.distance.of == "weights":
            return function(yes[:, columns.weights], no[:, columns.weights])
        a, b = (fit(side[:, columns.moments], self.floor) for side in (yes, no))
        if self.distance.of == "mixtures":
            return function(a[:, None], b[:, None])  # mixtures of one Gaussian each
        return function(a, b)

    def _cross_validated(self, rows: np.ndarray) -> np.ndarray:
        """The log-likelihood of each half of the data under the Gaussian of the other, summed."""
        held_out = rows[:, self.columns.held_out]
        first = fit(held_out, self.floor)
        second = fit(rows[:, self.columns.moments] - held_out, self.floor)
        return _log_likelihood(first, second) + _log_likelihood(second, first)


def _log_likelihood(data: Gaussians, model: Gaussians) -> np.ndarray:
    """The log-likelihood under `model` of the frames that `data` sums up, less a constant."""
    misfit = (data.variance + (data.mean - model.mean) ** 2) / model.variance
    return -0.5 * data.count * (misfit + np.log(model.variance)).sum(axis=-1)


@dataclass(frozen=True)
class OverStates:
    """The `Gain` of splitting a whole model, which is the sum of its states' gains.

    Attributes:
        criterion: the gain for one state.
        states: how many states a row holds. A row is a count, and then each state's statistics.
    """

    criterion: Criterion
    states: int

    def __call__(self, yes: np.ndarray, no: np.ndarray) -> np.ndarray:
        """The gains [N] of the sides `yes` and `no` [N, 1 + states * K]."""
        yes_states = yes[:, 1:].reshape(len(yes) * self.states, -1)
        no_states = no[:, 1:].reshape(len(no) * self.states, -1)
        has_data = np.minimum(yes_states[:, 0], no_states[:, 0]) > TINY_COUNT
        gains = np.zeros(len(yes_states))
        if has_data.any():
            gains[has_data] = self.criterion(yes_states[has_data], no_states[has_data])
        # A state whose split fails on held-out data adds nothing.
        return np.where(np.isinf(gains), 0.0, gains).reshape(-1, self.states).sum(axis=1)
