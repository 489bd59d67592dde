"""What MLLT and fMLLR share: a scatter matrix for each row of a transform, and the row update.

Both maximise ``count * log|det A| + sum_i (w_i . k_i - w_i . G_i . w_i / 2)`` over the rows w_i of
a transform, whose square part is A. There is no closed form for all the rows at once. But det A is
linear in any one row: it is w_i . c_i, where c_i holds that row's cofactors. So with the other rows
fixed, the best is

    w_i = inverse(G_i) (scale * c_i + k_i)

where the scale is a root of a quadratic. The rows are updated in turn (Gales, 1998).
"""

import numpy as np

from senone.runtime.jit import bare

_FRAMES_IN_CACHE = 256  # whose outer products are formed at a time


def weighted_scatters(vectors: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Compute ``sum_t weights[t, i] * outer(vectors[t], vectors[t])`` for each i.

    Args:
        vectors: [T, E].
        weights: [T, D].

    Returns:
        Symmetric matrices [D, E, E].
    """
    size = vectors.shape[1]
    # Each frame's upper triangle is formed once, and one matrix product then serves every i.
    rows, columns = np.triu_indices(size)
    upper = np.zeros((weights.shape[1], len(rows)))
    products = np.empty((len(rows), _FRAMES_IN_CACHE), np.float32)
    for first in range(0, len(vectors), _FRAMES_IN_CACHE):
        batch = slice(first, first + _FRAMES_IN_CACHE)
        _pair_products(np.ascontiguousarray(vectors[batch].T, np.float32), products)
        batch_weights = weights[batch].astype(np.float32, copy=False)
        upper += batch_weights.T @ products[:, : len(batch_weights)].T
    scatters = np.empty((len(upper), size, size))
    scatters[:, rows, columns] = scatters[:, columns, rows] = upper
    return scatters


def best_rows(
    count: float, scatters: np.ndarray, linear: np.ndarray, sweeps: int = 40
) -> np.ndarray:
    """Maximise ``count * log|det A| + sum_i (w_i . linear_i - w_i . scatters_i . w_i / 2)``.

    Args:
        count: the frames behind the statistics.
        scatters: a matrix for each row [D, E, E], where E is D, or D + 1 if there is an offset.
        linear: a vector for each row [D, E].
        sweeps: how many times each row is updated, starting from the identity.

    Returns:
        The transform [D, E], whose rows are the w_i and whose first D columns are A.
    """
    dimension, size = linear.shape
    identity = np.eye(dimension, size)
    # A light pull to the identity keeps a constant feature from making a scatter singular.
    ridge = 1e-6 * np.trace(scatters, axis1=1, axis2=2) / size + 1e-9
    inverses = np.linalg.inv(scatters + ridge[:, None, None] * np.eye(size))
    # What each row would be if the determinant did not count: inverse(G_i) k_i.
    least_squares = np.einsum("ijk,ik->ij", inverses, linear + ridge[:, None] * identity)
    transform, cofactors = identity.copy(), np.eye(dimension)
    _sweep(count, inverses, least_squares, transform, cofactors, np.empty(size), sweeps)
    return transform


@bare
def _pair_products(columns: np.ndarray, out: np.ndarray) -> None:
    """Fill a row of `out` with ``columns[j] * columns[k]``, for each j and each k from j on."""
    pair = 0
    for j in range(len(columns)):
        for k in range(j, len(columns)):
            first, second, product = columns[j], columns[k], out[pair]
            for t in range(len(first)):
                product[t] = first[t] * second[t]
            pair += 1


@bare
def _sweep(
    count: float,
    inverses: np.ndarray,
    least_squares: np.ndarray,
    transform: np.ndarray,
    cofactors: np.ndarray,
    direction: np.ndarray,
    sweeps: int,
) -> None:
    """Update each row of `transform` in turn. `direction` [E] is room to work in.

    `cofactors` is the transposed inverse of A, whose rows are the cofactors divided by det A.
    """
    dimension, size = transform.shape
    for _ in range(sweeps):
        for i in range(dimension):
            row, cofactor = transform[i], cofactors[i]
            for j in range(size):
                direction[j] = _dot(inverses[i, j], cofactor)
            # Solve quadratic * scale² + slope * scale = count, for the root that keeps det's sign.
            quadratic, slope = _dot(direction, cofactor), _dot(least_squares[i], cofactor)
            scale = (np.sqrt(slope * slope + 4 * quadratic * count) - slope) / (2 * quadratic)
            for j in range(size):
                row[j] = scale * direction[j] + least_squares[i, j]
            _update_cofactors(cofactors, i, row)


@bare
def _update_cofactors(cofactors: np.ndarray, i: int, row: np.ndarray) -> None:
    """Keep the transposed inverse of A current now that row i is `row` (Sherman and Morrison)."""
    cofactor = cofactors[i]
    determinant_ratio = _dot(row, cofactor)
    for j in range(len(cofactor)):
        cofactor[j] /= determinant_ratio
    for k in range(len(cofactors)):
        overlap = _dot(row, cofactors[k]) if k != i else 0.0
        for j in range(len(cofactor)):
            cofactors[k, j] -= overlap * cofactor[j]


@bare
def _dot(longer: np.ndarray, shorter: np.ndarray) -> float:
    """The dot product, with the shorter vector padded by zeros."""
    total = 0.0
    for j in range(len(shorter)):
        total += longer[j] * shorter[j]
    return total
