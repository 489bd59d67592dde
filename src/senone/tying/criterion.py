"""From a `Distance`, which compares Gaussians, to a `Gain`, which compares rows of statistics.

Cross-validation is applied here too. The data is in two halves, and each is scored under the
Gaussian of the other. A split is allowed only if it raises that log-likelihood.
"""

from dataclasses import dataclass

import numpy as np

from senone.hmm.moments import Gaussians, fit
from senone.tying.distances import Distance, cross_validated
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
        cross_validates: whether to forbid a split that held-out speakers gain nothing from.
    """

    distance: Distance
    columns: Columns
    floor: np.ndarray
    has_helpers: bool = False
    cross_validates: bool = False

    def __call__(self, yes: np.ndarray, no: np.ndarray) -> np.ndarray:
        """The gains [N] of sides `yes` and `no` [N, K]; -inf where cross-validation forbids."""
        gains = np.ones(len(yes)) if self.has_helpers else self._distance(yes, no)
        gains = gains * self.distance.scale(yes[:, 0], no[:, 0])
        if self.cross_validates:
            apart = cross_validated(self._halves(yes)) + cross_validated(self._halves(no))
            gains = np.where(apart > cross_validated(self._halves(yes + no)), gains, -np.inf)
        return gains

    def _distance(self, yes: np.ndarray, no: np.ndarray) -> np.ndarray:
        function, columns = self.distance.function, self.columns
        if self.distance.of == "weights":
            return function(yes[:, columns.weights], no[:, columns.weights])
        if self.distance.of == "halves":
            return function(self._halves(yes), self._halves(no))
        a, b = (fit(side[:, columns.moments], self.floor) for side in (yes, no))
        if self.distance.of == "mixtures":
            return function(a[:, None], b[:, None])  # mixtures of one Gaussian each
        return function(a, b)

    def _halves(self, rows: np.ndarray) -> Gaussians:
        """A Gaussian for each half of the speakers: [N, 2]."""
        held = rows[:, self.columns.held_out]
        return fit(np.stack((held, rows[:, self.columns.moments] - held), axis=1), self.floor)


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
