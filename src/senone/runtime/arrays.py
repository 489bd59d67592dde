"""Helpers for ragged arrays, which are kept flat with a vector of offsets."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from senone.runtime.jit import kernel


def offsets_of(sizes: Sequence[int] | np.ndarray) -> np.ndarray:
    """Where each run starts, and where the last ends: int64 [len(sizes) + 1]."""
    return np.concatenate(([0], np.cumsum(sizes, dtype=np.int64)))


def owners(offsets: np.ndarray) -> np.ndarray:
    """The run that each element belongs to."""
    return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))


def ranges(starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """``arange(start, start + size)`` for each pair, joined."""
    offsets = offsets_of(sizes)
    return np.repeat(starts - offsets[:-1], sizes) + np.arange(offsets[-1])


def distinct_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`np.unique` over rows with its inverse, without that function's slow byte comparisons."""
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
    """Add two tuples of statistics, item by item."""
    return tuple(a + b for a, b in zip(first, second, strict=True))


def aligned_zeros(*shape: int) -> np.ndarray:
    """Float32 zeros that start on a cache line, so that no vector load straddles two."""
    size = int(np.prod(shape))
    memory = np.zeros(size + 16, np.float32)
    skip = -memory.ctypes.data % 64 // 4
    return memory[skip : skip + size].reshape(shape)


@kernel
def grown(array: np.ndarray, size: int) -> np.ndarray:
    """A copy of a vector with room for twice `size` elements."""
    larger = np.empty(2 * size, array.dtype)
    for i in range(len(array)):
        larger[i] = array[i]
    return larger


@kernel
def group(keys: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Stable counting sort of keys below `count`: (order [N], offsets [count + 1])."""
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
