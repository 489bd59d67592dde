"""HMM topologies.

A topology is an array [n, n + 1] of starting transition probabilities: row i gives the move to
each state, then out of the model. Every model is entered at state 0, and a zero stays zero.
"""

import numpy as np


def left_to_right(states: int, skips: bool = False) -> np.ndarray:
    """Each of the `states` loops or moves on; with `skips` it may also jump over its successor."""
    shape = (states, states + 1)
    weights = 3 * np.eye(*shape) + np.eye(*shape, 1)
    if skips:
        weights += 0.2 * np.eye(*shape, 2)
    return _normalised(weights)


def silence(states: int) -> np.ndarray:
    """So many `states`, of which those between the first and last may come in any order."""
    if states < 3:
        return left_to_right(states)
    if states == 3:  # as in HTK: the first and last states also lead to each other
        return _normalised(np.array([[3, 1, 0.5, 0], [0, 3, 1, 0], [0.5, 0, 3, 1]]))
    allowed = np.zeros((states, states + 1))
    allowed[0, : states - 1] = 1
    allowed[1:-1, 1:states] = 1
    allowed[-1, -2:] = 3, 1
    return _normalised(allowed)


def _normalised(weights: np.ndarray) -> np.ndarray:
    return weights / weights.sum(axis=1, keepdims=True)
