"""How far the boundaries of one alignment lie from those of a reference.

Labels are paired by edit distance, so a phone that only one side has costs no others. A pair gives
the error at its start, and also the error at its end if a pause follows in the reference. So each
of the reference's boundaries counts once.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from senone.corpus.utterance import Label, Seconds
from senone.scoring.alignment import CORRECT, DELETION, INSERTION, SUBSTITUTION, edits

PAUSE = "(pause)"
_ROUNDING: Seconds = 1e-6  # times are decimals, so 20 ms may come out as a little more
_TOUCHING: Seconds = 0.002  # a smaller gap is rounding in the file, and no pause
_WINDOW = 3000  # labels paired at a time, since edit distance is quadratic


class Boundary(NamedTuple):
    """The reference's labels `before` and `after` a boundary, and how `late` it was found."""

    before: str
    after: str
    late: Seconds


class Errors(NamedTuple):
    """Some boundaries' errors in seconds, positive where they were found `late`: [boundaries]."""

    late: np.ndarray

    @property
    def mean(self) -> Seconds:
        """The mean distance from the reference."""
        return float(np.abs(self.late).mean())

    def within(self, tolerance: Seconds) -> float:
        """The share that are no further off than `tolerance`."""
        return float((np.abs(self.late) <= tolerance + _ROUNDING).mean())


@dataclass
class Comparison:
    """The `boundaries` compared so far, and how many `edits` of each kind paired their labels."""

    boundaries: list[Boundary] = field(default_factory=list)
    edits: Counter[int] = field(default_factory=Counter)

    def add(self, reference: Sequence[Label], found: Sequence[Label]) -> None:
        """Compare one tier of `found` labels with its `reference`, both without their pauses."""
        i = j = 0
        for edit in _edits_by_window(reference, found):
            self.edits[edit] += 1
            if edit in (CORRECT, SUBSTITUTION):
                label = reference[i]
                before = reference[i - 1].name if _touches_next(reference, i - 1) else PAUSE
                self.boundaries.append(Boundary(before, label.name, found[j].start - label.start))
                if not _touches_next(reference, i):
                    self.boundaries.append(Boundary(label.name, PAUSE, found[j].end - label.end))
            i, j = i + (edit != INSERTION), j + (edit != DELETION)

    @property
    def errors(self) -> Errors:
        """Those of all the boundaries."""
        return Errors(np.array([boundary.late for boundary in self.boundaries]))

    def worst_pairs(self) -> list[tuple[str, str, Errors]]:
        """The labels before and after each kind of boundary, by falling total error."""
        by_pair = defaultdict(list)
        for before, after, late in self.boundaries:
            by_pair[before, after].append(late)
        pairs = [(*pair, Errors(np.array(late))) for pair, late in sorted(by_pair.items())]
        return sorted(pairs, key=lambda pair: -np.abs(pair[2].late).sum())


def _touches_next(labels: Sequence[Label], i: int) -> bool:
    return 0 <= i < len(labels) - 1 and labels[i + 1].start - labels[i].end < _TOUCHING


def _edits_by_window(reference: Sequence[Label], found: Sequence[Label]) -> Iterator[int]:
    """The edits between two tiers. Those of the second half of a window are worked out again."""
    starts = [label.start for label in found]
    i = j = 0
    while True:
        is_last = len(reference) - i <= _WINDOW
        expected = reference[i : i + _WINDOW]
        end = len(found) if is_last else max(j + _WINDOW, bisect_left(starts, expected[-1].end))
        path = edits(_names(expected), _names(found[j:end]))
        if is_last:
            yield from path.tolist()
            return
        path = path[np.cumsum(path != INSERTION) <= _WINDOW // 2]
        yield from path.tolist()
        i, j = i + int((path != INSERTION).sum()), j + int((path != DELETION).sum())


def _names(labels: Sequence[Label]) -> list[str]:
    return [label.name.casefold() for label in labels]
