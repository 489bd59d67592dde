"""Moving each boundary of an alignment to where the spectrum changes, between frames too.

An HMM places boundaries only between frames, and it may place one kind early every time, since
its states need only explain the frames and not mark the phones. So the stretch around each boundary
is cut in two at every fine step t, and each side is described by its mean spectrum. With r(t) the
share of the stretch's variance that those two means leave over, and b the HMM's boundary,

    ln P(t) = -8 ln r(t) - ((t - b) / 15 ms)² / 2 + constant

The new boundary is the mean of t under P. Where nothing changes sharply, it stays near b. Nothing
here is learnt, so it serves any model and any language.
"""

import numpy as np

_REACH, _SPREAD = 0.055, 0.015  # seconds: the stretch on each side, and the width of the prior
_SHARPNESS = 8.0
_FAR_END = 0.25  # this share of each neighbour, at its other end, belongs to the other boundary
_FEWEST_ROWS = 6
_SHORTEST = 0.01  # seconds that a phone keeps


def refined(edges: np.ndarray, spectrum: np.ndarray, step: float) -> np.ndarray:
    """New times for the boundaries of a run of phones and pauses.

    Args:
        edges: [labels + 1], rising, in seconds. The first and the last stay where they are.
        spectrum: The `fine_spectrum` of the whole recording [rows, bands].
        step: The seconds between its rows.
    """
    first = int(edges[0] / step)
    rows = spectrum[first : int(edges[-1] / step) + 2].astype(np.float64)
    if len(edges) < 3 or len(rows) < _FEWEST_ROWS:
        return edges
    rows /= np.sqrt(rows.mean(axis=0)) + 1e-9  # so that the loudest bands do not decide alone
    at = edges / step - first
    before, here, after = at[:-2], at[1:-1], at[2:]
    reach = _REACH / step
    low = np.maximum(here - reach, before + _FAR_END * (here - before))
    high = np.minimum(here + reach, after - _FAR_END * (after - here)) + 1
    low, high = (np.rint(row).astype(int).clip(0, len(rows)) for row in (low, high))

    cuts = low[:, None] + np.arange(1, int(2 * reach) + 2)  # the first row of the later side
    score = -_SHARPNESS * np.log(_variance_left(rows, low, cuts, high) + 1e-3)
    score -= ((cuts - 0.5 - here[:, None]) * step / _SPREAD) ** 2 / 2
    score[cuts >= high[:, None]] = -1e9
    weights = np.exp(score - score.max(axis=1, keepdims=True))
    best = (weights * (cuts - 0.5)).sum(axis=1) / weights.sum(axis=1)

    moved = edges.copy()
    moved[1:-1] = np.where(high - low >= _FEWEST_ROWS, (best + first) * step, edges[1:-1])
    # Both ends of a short phone may have gone for the same change. Then neither moves.
    is_squeezed = np.diff(moved) < _SHORTEST
    return np.where(np.append(is_squeezed, False) | np.append(False, is_squeezed), edges, moved)


def _variance_left(
    rows: np.ndarray, low: np.ndarray, cuts: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """r [N, cuts] for the stretches of `rows` from `low` [N] to `high` [N]."""
    sums = np.vstack((np.zeros(rows.shape[1]), np.cumsum(rows, axis=0)))
    squares = np.append(0, np.cumsum((rows**2).sum(axis=1)))
    size = np.maximum(high - low, 1)[:, None]
    mean = (sums[high] - sums[low]) / size
    variance = squares[high] - squares[low] - size[:, 0] * (mean**2).sum(axis=1)
    earlier = cuts - low[:, None]
    excess = sums[cuts.clip(max=len(rows))] - sums[low, None] - earlier[..., None] * mean[:, None]
    explained = (excess**2).sum(axis=2) * size / (earlier * np.maximum(size - earlier, 1))
    return (1 - explained / (np.abs(variance[:, None]) + 1e-6)).clip(0, 1)
