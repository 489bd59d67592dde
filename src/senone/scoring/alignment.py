"""Aligning a hypothesis with its reference, by minimum edit distance.

The cost of turning the first i reference tokens into the first j hypothesis tokens is

    cost[i, j] = min(cost[i - 1, j - 1] + (0 if the two tokens are equal, else 4),
                     cost[i, j - 1] + 3,        an insertion
                     cost[i - 1, j] + 3)        a deletion

and a tie goes to the first of these. The costs and the ties are those of NIST's sclite, so the
counts of each kind of error equal its counts.
"""

from collections.abc import Hashable, Sequence

import numpy as np

from senone.runtime.jit import kernel

CORRECT, SUBSTITUTION, DELETION, INSERTION = range(4)
_SUBSTITUTION_COST, _GAP_COST = 4, 3

Pair = tuple[str | None, str | None]  # a reference token and a hypothesis token; None is a gap


def edits(reference: Sequence[Hashable], hypothesis: Sequence[Hashable]) -> np.ndarray:
    """Find the cheapest edits that turn the tokens of `reference` into those of `hypothesis`.

    Returns:
        uint8 [edits], from left to right: `CORRECT`, `SUBSTITUTION`, `DELETION` or `INSERTION`.
    """
    numbers: dict[Hashable, int] = {}

    def numbered(tokens: Sequence[Hashable]) -> np.ndarray:
        return np.array([numbers.setdefault(token, len(numbers)) for token in tokens], np.int64)

    return _cheapest_edits(numbered(reference), numbered(hypothesis))


def aligned_pairs(reference: Sequence[str], hypothesis: Sequence[str]) -> list[Pair]:
    """Pair each token of `reference` with its token of `hypothesis`, with None for a gap."""
    said, heard = iter(reference), iter(hypothesis)
    return [
        (None if edit == INSERTION else next(said), None if edit == DELETION else next(heard))
        for edit in edits(reference, hypothesis)
    ]


@kernel
def _cheapest_edits(reference: np.ndarray, hypothesis: np.ndarray) -> np.ndarray:
    """Run the recursion, keeping one row of costs and each cell's last edit, and trace back."""
    last_edit = np.empty((len(reference) + 1, len(hypothesis) + 1), np.uint8)
    cost = np.empty(len(hypothesis) + 1, np.int64)  # row i before column j, and row i - 1 from it
    for j in range(len(hypothesis) + 1):
        cost[j], last_edit[0, j] = _GAP_COST * j, INSERTION
    for i in range(1, len(reference) + 1):
        diagonal = cost[0]  # cost[i - 1, j - 1]
        cost[0], last_edit[i, 0] = _GAP_COST * i, DELETION
        for j in range(1, len(hypothesis) + 1):
            if reference[i - 1] == hypothesis[j - 1]:
                best, edit = diagonal, CORRECT
            else:
                best, edit = diagonal + _SUBSTITUTION_COST, SUBSTITUTION
            if cost[j - 1] + _GAP_COST < best:
                best, edit = cost[j - 1] + _GAP_COST, INSERTION
            if cost[j] + _GAP_COST < best:
                best, edit = cost[j] + _GAP_COST, DELETION
            diagonal = cost[j]
            cost[j], last_edit[i, j] = best, edit
    return _trace_back(last_edit)


@kernel
def _trace_back(last_edit: np.ndarray) -> np.ndarray:
    """The edits on the way to the last cell, in order."""
    i, j = last_edit.shape[0] - 1, last_edit.shape[1] - 1
    path = np.empty(i + j, np.uint8)  # filled from its end
    first = len(path)
    while i > 0 or j > 0:
        edit = last_edit[i, j]
        first -= 1
        path[first] = edit
        if edit != INSERTION:
            i -= 1
        if edit != DELETION:
            j -= 1
    return path[first:]
