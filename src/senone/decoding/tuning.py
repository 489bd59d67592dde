"""Choosing the LM weight and insertion penalty by rescoring held-out lattices."""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np
from scipy.ndimage import gaussian_filter

from senone.decoding.lattice import Lattice, Weights

_FACTORS = 1.08 ** np.arange(-8, 9)
_PENALTIES = 0.5 * np.arange(-5, 6)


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
    """The bottom of the smoothed error surface, since a small dev set has lucky points."""
    surface = errors.reshape(len(_FACTORS), len(_PENALTIES)).astype(np.float64)
    smoothed = gaussian_filter(surface, 1.0, mode="nearest")
    # Where the errors do not care, stay near the centre.
    away = np.hypot(*np.meshgrid(np.log(_FACTORS), _PENALTIES / 4, indexing="ij"))
    return grid[int(np.argmin(smoothed + 1e-3 * away))]
