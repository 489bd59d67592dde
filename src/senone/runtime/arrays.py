"""Helpers for ragged arrays, which are kept flat with a vector of offsets.

The *runs* [a, b], [] and [c] are the values [a, b, c] and the offsets [0, 2, 2, 3]: run i is
``values[offsets[i] : offsets[i + 1]]``.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from senone.runtime.jit import kernel


def offsets_of(sizes: Sequence[int] | np.ndarray) -> np.ndarray:
    """Where runs of these `sizes` start, and where the last ends: int64 [runs + 1]."""
    return np.concatenate(([0], np.cumsum(sizes, dtype=np.int64)))


def owners(offsets: np.ndarray) -> np.ndarray:
    """The run that each element belongs to: the `offsets` [0, 2, 2, 3] give [0, 0, 2]."""
    return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))


def ranges(starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Runs of consecutive numbers, joined: `starts` [5, 0] and `sizes` [2, 1] give [5, 6, 0]."""
    offsets = offsets_of(sizes)
    return np.repeat(starts - offsets[:-1], sizes) + np.arange(offsets[-1])


def distinct_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`np.unique` over integer `rows` [N, K], without that function's slow byte comparisons.

    Returns:
        The distinct rows in ascending order, and the place among them of each row [N].
    """
    low = rows.min(axis=0, initial=0)
    spans = rows.max(axis=0, initial=0) - low + 1
    if np.log2(spans).sum() < 62:  # as one number a row, they sort far faster
        keys = np.ravel_multi_index(tuple((rows - low).T), tuple(spans))
        _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
        return rows[first], inverse
    order = np.lexsort(rows.T[::-1])
    is_new = np.ones(len(rows), np.bool_)
    is_new[1:] = np.diff(rows[order], axis=0).any(axis=1)
    inverse = np.empty(len(rows), np.int64)
    inverse[order] = np.cumsum(is_new) - 1
    return rows[order[is_new]], inverse


def add_tuples(first: Any, second: Any) -> Any:
    """Add the tuples of statistics `first` and `second`, item by item."""
    return tuple(a + b for a, b in zip(first, second, strict=True))


def aligned_zeros(*shape: int) -> np.ndarray:
    """Float32 zeros of this `shape` that start on a cache line, so no vector load straddles two."""
    size = int(np.prod(shape))
    memory = np.zeros(size + 16, np.float32)
    skip = (-memory.ctypes.data % 64) // memory.itemsize  # a cache line has 64 bytes
    return memory[skip : skip + size].reshape(shape)


@kernel
def grown(array: np.ndarray, size: int) -> np.ndarray:
    """A copy of the vector `array`, with room for twice `size` elements."""
    larger = np.empty(2 * size, array.dtype)
    for i in range(len(array)):
        larger[i] = array[i]
    return larger


@kernel
def group(keys: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Bring equal keys together by a stable counting sort.

    Args:
        keys: [N], each from 0 to below `count`.
        count: The number of groups.

    Returns:
        The order [N] that sorts the keys, and the offsets [count + 1] of the groups in it.
    """
    # Each group's start is kept one place late, and filling the group moves it on to the next's.
    offsets = np.zeros(count + 2, np.int64)
    for key in keys:
        offsets[key + 2] += 1
    for key in range(count):
        offsets[key + 2] += offsets[key + 1]
    order = np.empty(len(keys), np.int64)
    for i, key in enumerate(keys):
        order[offsets[key + 1]] = i
        offsets[key + 1] += 1
    return order, offsets[:-1]
