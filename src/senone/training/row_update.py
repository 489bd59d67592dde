"""What MLLT and fMLLR share: a scatter matrix for each row of a transform, and the row update."""

import numpy as np

from senone.runtime.jit import bare

_CHUNK = 256  # frames whose outer products stay in cache


def weighted_scatters(vectors: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """``sum_t weights[t, i] * outer(vectors[t], vectors[t])`` from [T, E] and [T, D]: [D, E, E]."""
    size = vectors.shape[1]
    rows, columns = np.triu_indices(size)
    upper = np.zeros((weights.shape[1], len(rows)))
    products = np.empty((len(rows), _CHUNK), np.float32)
    for first in range(0, len(vectors), _CHUNK):
        chunk = np.ascontiguousarray(vectors[first : first + _CHUNK].T, np.float32)
        _pair_products(chunk, products)
        weight = weights[first : first + _CHUNK].astype(np.float32, copy=False)
        upper += weight.T @ products[:, : len(weight)].T
    scatters = np.empty((len(upper), size, size))
    scatters[:, rows, columns] = scatters[:, columns, rows] = upper
    return scatters


def best_rows(
    count: float, scatters: np.ndarray, linear: np.ndarray, sweeps: int = 40
) -> np.ndarray:
    """Maximise ``count * log|det A| + sum_i (w_i . linear_i - w_i . scatters_i . w_i / 2)``.

    The w_i are the rows of the result [D, E], and A is its first D columns (Gales, 1998).
    """
    dimension, size = linear.shape
    identity = np.eye(dimension, size)
    # A light pull to the identity keeps a constant feature from making a scatter singular.
    ridge = 1e-6 * np.trace(scatters, axis1=1, axis2=2) / size + 1e-9
    inverses = np.linalg.inv(scatters + ridge[:, None, None] * np.eye(size))
    pull = np.einsum("ijk,ik->ij", inverses, linear + ridge[:, None] * identity)
    transform, cofactors = identity.copy(), np.eye(dimension)
    _sweep(count, inverses, pull, transform, cofactors, np.empty((2, size)), sweeps)
    return transform


@bare
def _pair_products(columns: np.ndarray, out: np.ndarray) -> None:
    pair = 0
    for j in range(len(columns)):
        for k in range(j, len(columns)):
            a, b, product = columns[j], columns[k], out[pair]
            for t in range(len(a)):
                product[t] = a[t] * b[t]
            pair += 1


@bare
def _sweep(
    count: float,
    inverses: np.ndarray,
    pull: np.ndarray,
    transform: np.ndarray,
    cofactors: np.ndarray,
    scratch: np.ndarray,
    sweeps: int,
) -> None:
    """`cofactors` is the transposed inverse of A, kept current as each row changes."""
    dimension, size = transform.shape
    direction, row = scratch[0], scratch[1]
    for step in range(sweeps * dimension):
        i = step % dimension
        cofactor = cofactors[i]
        for j in range(size):
            direction[j] = _dot(inverses[i, j], cofactor)
        square, slope = _dot(direction, cofactor), _dot(pull[i], cofactor)
        # Of the two roots, this one keeps the determinant's sign.
        scale = (np.sqrt(slope * slope + 4 * square * count) - slope) / (2 * square)
        for j in range(size):
            row[j] = transform[i, j] = scale * direction[j] + pull[i, j]
        growth = _dot(row, cofactor)
        for j in range(dimension):
            cofactor[j] /= growth
        for k in range(dimension):
            overlap = _dot(row, cofactors[k]) if k != i else 0.0
            for j in range(dimension):
                cofactors[k, j] -= overlap * cofactor[j]


@bare
def _dot(longer: np.ndarray, shorter: np.ndarray) -> float:
    total = 0.0
    for j in range(len(shorter)):
        total += longer[j] * shorter[j]
    return total
