"""Choosing the LM weight and insertion penalty by rescoring held-out lattices."""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from senone.decoding.lattice import Lattice, Weights

_FACTORS = 1.08 ** np.arange(-8, 9)
_PENALTIES = 0.5 * np.arange(-5, 6)
_LUCK = 0.4  # in standard deviations of the count of errors


def candidates(centre: Weights) -> list[Weights]:
    """A grid around the weights that the lattices were made with."""
    return [
        Weights(round(float(centre.lm * factor), 1), float(centre.penalty + step))
        for factor, step in product(_FACTORS, _PENALTIES)
    ]


def errors_by_weights(
    lattice: Lattice, grid: Sequence[Weights], errors_of: Callable[[tuple[int, ...]], int]
) -> np.ndarray:
    """The errors of the best path under each of the weights, given those of its pronunciations."""
    paths = [tuple(lattice.pronunciation[lattice.best_path(w)].tolist()) for w in grid]
    errors = {path: errors_of(path) for path in set(paths)}
    return np.array([errors[path] for path in paths])


def best_weights(grid: Sequence[Weights], errors: np.ndarray) -> Weights:
    """The middle of the weights that are about as good as the best, which may only be lucky."""
    surface = errors.reshape(len(_FACTORS), len(_PENALTIES))
    luck = _LUCK * np.sqrt(max(surface.min(), 1))
    credit = np.exp((surface.min() - surface) / luck)
    factor, step = (round(np.average(axis, weights=credit)) for axis in np.indices(surface.shape))
    return grid[factor * len(_PENALTIES) + step]
