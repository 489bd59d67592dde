"""References and hypotheses with sclite's alternatives and optional words.

``{ am / was }`` is either word, ``@`` is no word, and ``(uh)`` may be left out at no cost to the
score. A transcript is then a small graph, and the recursion of `scoring.alignment` runs over pairs
of its arcs. The result is the plain pair of transcripts that the cheapest path spells.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from senone.errors import SenoneError

# sclite's costs, in thousandths. Passing an empty arc is nearly free.
_SUBSTITUTION, _GAP, _OPTIONAL_GAP, _EMPTY_GAP = 4000, 3000, 2000, 1
_EMPTY = "@"
_OPTIONAL = re.compile(r"\(.+\)")
_DEEPEST = 20  # of braces within braces


class _Arc(NamedTuple):
    """A word, and the numbers of the arcs that may come before it. Arc 0 is the start."""

    word: str
    before: tuple[int, ...]
    is_optional: bool = False

    @property
    def gap(self) -> int:
        return _EMPTY_GAP if self.word == _EMPTY else _OPTIONAL_GAP if self.is_optional else _GAP


def has_markup(tokens: Sequence[str], optional: bool) -> bool:
    """Whether the `tokens` have alternatives or an empty word, or with `optional` such a word."""
    return any(
        token in (_EMPTY, "{") or (token[0] == "{" and "/" in "".join(tokens))
        or (optional and _OPTIONAL.fullmatch(token))
        for token in tokens
    )  # fmt: skip


def resolved(
    reference: Sequence[str], hypothesis: Sequence[str], optional: bool = True
) -> list[tuple[str | None, str | None]]:
    """Align two transcripts that may have markup, as sclite does.

    Args:
        reference: Its tokens.
        hypothesis: Its tokens.
        optional: Whether a word in round brackets is optional, as with sclite's ``-D``.

    Returns:
        Pairs of a reference word and a hypothesis word, with None for a gap. An optional word that
        is left out counts as correct, so it stands on both sides.
    """
    (said, said_ends), (heard, heard_ends) = (_graph(t, optional) for t in (reference, hypothesis))
    cost = [[0] * len(heard) for _ in said]
    came_from: dict[tuple[int, int], tuple[int, int]] = {}
    for i, a in enumerate(said):
        for j, b in enumerate(heard):
            moves = []
            if _EMPTY not in (a.word, b.word):
                mismatch = _SUBSTITUTION * (a.word != b.word)
                moves += [(cost[k][m] + mismatch, k, m) for k in a.before for m in b.before]
            moves += [(cost[i][m] + b.gap, i, m) for m in b.before]
            moves += [(cost[k][j] + a.gap, k, j) for k in a.before]
            if moves:
                cost[i][j], *source = min(moves, key=lambda move: move[0])
                came_from[i, j] = source[0], source[1]

    cell = min(((i, j) for i in said_ends for j in heard_ends), key=lambda c: cost[c[0]][c[1]])
    pairs: list[tuple[str | None, str | None]] = []
    while cell != (0, 0):
        (i, j), cell = cell, came_from[cell]
        arcs = [said[i] if cell[0] != i else None, heard[j] if cell[1] != j else None]
        first, second = (arc.word if arc and arc.word != _EMPTY else None for arc in arcs)
        if None in (first, second) and any(arc and arc.is_optional for arc in arcs):
            first = second = first or second
        if first or second:
            pairs.append((first, second))
    return pairs[::-1]


def _graph(tokens: Sequence[str], optional: bool) -> tuple[list[_Arc], tuple[int, ...]]:
    """The arcs in an order in which each follows those before it, and those that may end."""
    arcs, latest = [_Arc(_EMPTY, ())], tuple[int, ...]((0,))
    open_braces: list[tuple[tuple[int, ...], list[int]]] = []  # what leads in, and what leads out
    for token in re.findall(r"[{}]|[^\s{}]+", " ".join(tokens)):
        for part in filter(None, re.split("(/)", token)) if open_braces else [token]:
            if part == "{" and len(open_braces) < _DEEPEST:
                open_braces.append((latest, []))
            elif part in ("/", "}") and open_braces:
                way_in, ways_out = open_braces[-1]
                ways_out += latest
                latest = way_in if part == "/" else tuple(dict.fromkeys(open_braces.pop()[1]))
            else:
                is_optional = optional and bool(_OPTIONAL.fullmatch(part))
                arcs.append(_Arc(part[1:-1] if is_optional else part, latest, is_optional))
                latest = (len(arcs) - 1,)
    if open_braces:
        raise SenoneError(f"A brace is never closed in: {' '.join(tokens)[:200]}. Close it.")
    return arcs, latest
