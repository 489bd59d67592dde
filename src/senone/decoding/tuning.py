"""Choosing the LM weight and insertion penalty by rescoring held-out lattices.

Errors are counted on a grid of weights. The fewest may be luck, so the choice is the grid's centre
of mass, where a point with e more errors than the fewest has the mass exp(-e / luck).
"""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from senone.decoding.lattice import Lattice, Weights

_FACTORS = 1.08 ** np.arange(-8, 9)
_PENALTIES = 0.5 * np.arange(-5, 6)
_LUCK = 0.4  # in standard deviations of the count of errors


def candidates(centre: Weights) -> list[Weights]:
    """A grid around `centre`, the weights that the lattices were made with."""
    return [
        Weights(round(float(centre.lm * factor), 1), float(centre.penalty + step))
        for factor, step in product(_FACTORS, _PENALTIES)
    ]


def errors_by_weights(
    lattice: Lattice, grid: Sequence[Weights], errors_of: Callable[[tuple[int, ...]], int]
) -> np.ndarray:
    """The errors of one utterance's best path under each of the weights.

    Args:
        lattice: The utterance's.
        grid: The weights to try.
        errors_of: Counts the errors of a path, given its pronunciations.

    Returns:
        int [len(grid)].
    """
    paths = [tuple(lattice.pronunciation[lattice.best_path(w)].tolist()) for w in grid]
    errors = {path: errors_of(path) for path in set(paths)}
    return np.array([errors[path] for path in paths])


def best_weights(grid: Sequence[Weights], errors: np.ndarray) -> Weights:
    """The middle of the weights that are about as good as the best, which may only be lucky.

    Args:
        grid: From `candidates`.
        errors: [len(grid)]: the errors of a whole set under each.
    """
    surface = errors.reshape(len(_FACTORS), len(_PENALTIES))
    luck = _LUCK * np.sqrt(max(surface.min(), 1))
    mass = np.exp((surface.min() - surface) / luck)
    factor, step = (round(np.average(axis, weights=mass)) for axis in np.indices(surface.shape))
    return grid[factor * len(_PENALTIES) + step]
