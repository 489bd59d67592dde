"""Aligning a hypothesis with its reference, with sclite's costs and its choice among ties."""

from collections.abc import Hashable, Sequence

import numpy as np

from senone.runtime.jit import kernel

CORRECT, SUBSTITUTION, DELETION, INSERTION = range(4)
_SUBSTITUTION_COST, _GAP_COST = 4, 3

Pair = tuple[str | None, str | None]


def edits(reference: Sequence[Hashable], hypothesis: Sequence[Hashable]) -> np.ndarray:
    """The cheapest row of edits, such as `CORRECT`, that turns one into the other."""
    numbers: dict[Hashable, int] = {}
    said, heard = (
        np.array([numbers.setdefault(token, len(numbers)) for token in tokens], np.int64)
        for tokens in (reference, hypothesis)
    )
    return _edits(said, heard)


def aligned_pairs(reference: Sequence[str], hypothesis: Sequence[str]) -> list[Pair]:
    """Each reference token beside its hypothesis token, with None for a gap."""
    said, heard = iter(reference), iter(hypothesis)
    return [
        (None if edit == INSERTION else next(said), None if edit == DELETION else next(heard))
        for edit in edits(reference, hypothesis)
    ]


@kernel
def _edits(said: np.ndarray, heard: np.ndarray) -> np.ndarray:
    last = np.empty((len(said) + 1, len(heard) + 1), np.uint8)
    cost = np.empty(len(heard) + 1, np.int64)
    for j in range(len(heard) + 1):
        cost[j], last[0, j] = _GAP_COST * j, INSERTION
    for i in range(1, len(said) + 1):
        diagonal, cost[0], last[i, 0] = cost[0], _GAP_COST * i, DELETION
        for j in range(1, len(heard) + 1):
            differs = said[i - 1] != heard[j - 1]
            best, edit = diagonal + _SUBSTITUTION_COST * differs, SUBSTITUTION * differs
            if cost[j - 1] + _GAP_COST < best:
                best, edit = cost[j - 1] + _GAP_COST, INSERTION
            if cost[j] + _GAP_COST < best:
                best, edit = cost[j] + _GAP_COST, DELETION
            diagonal, cost[j], last[i, j] = cost[j], best, edit
    i, j = len(said), len(heard)
    path, first = np.empty(i + j, np.uint8), i + j
    while i or j:
        first -= 1
        path[first] = last[i, j]
        i, j = i - (path[first] != INSERTION), j - (path[first] != DELETION)
    return path[first:]
