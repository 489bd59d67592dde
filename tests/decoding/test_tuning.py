import numpy as np

from senone.decoding.lattice import Weights
from senone.decoding.tuning import best_weights, candidates

GRID = candidates(Weights(14.0, 0.0))


def test_a_clear_minimum_wins():
    errors = np.array([1000 + 50 * (w.lm - 12) ** 2 + 200 * (w.penalty - 1) ** 2 for w in GRID])
    assert best_weights(GRID, errors) == Weights(12.0, 1.0)


def test_one_lucky_point_does_not_beat_a_basin():
    errors = np.array([30 if 15 < w.lm < 20 and abs(w.penalty) <= 1 else 45 for w in GRID])
    errors[0] = 29
    best = best_weights(GRID, errors)
    assert 15 < best.lm < 20 and best.penalty == 0


def test_errors_that_do_not_care_leave_the_weights_alone():
    assert best_weights(GRID, np.zeros(len(GRID))) == Weights(14.0, 0.0)
