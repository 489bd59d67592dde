"""Timing several sides of one piece of work, on a machine whose speed may drift.

The sides take turns, and each round goes in the opposite order to the last. Before and after every
turn a fixed piece of work, the control, is timed. If that moved, so did the machine, and the
figures are refused.
"""

import os
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from benchmarks.measure import best_seconds, show

MOST_DRIFT = 1.15  # the slowest control of a round, over its fastest
_SPARE_ROUNDS = 2

Action = Callable[[], object]


class Timing(NamedTuple):
    """Seconds on the clock, and of the processor in this process and its finished children."""

    wall: float
    processor: float


Timings = dict[str, Timing] | None
"""Those of each side, or None if they were refused."""


def control_seconds() -> float:
    """The time of a fixed mixture of Python and arithmetic: its best in about two seconds."""
    numbers = np.random.default_rng(0).random(1_000_000)
    return best_seconds(lambda: (sum(n * n for n in range(500_000)), np.sort(np.exp(numbers))), 40)


def in_turns(
    sides: Mapping[str, Action], rounds: int = 1, control: Callable[[], float] = control_seconds
) -> Timings:
    """The median timing of each of the `sides`, over the rounds in which the `control` held still.

    A round that drifts is run again, so each side must do all its work each time that it is called.
    """
    steady: list[dict[str, Timing]] = []
    for number in range(rounds + _SPARE_ROUNDS):
        controls, timings = [control()], {}
        for name in list(sides)[:: -1 if number % 2 else 1]:
            timings[name] = _timed(sides[name])
            controls.append(control())
        if max(controls) <= MOST_DRIFT * min(controls):
            steady.append(timings)
        else:
            print(f"The control moved by {max(controls) / min(controls) - 1:.0%}.", file=sys.stderr)
        if len(steady) == rounds:
            return {name: _combined(median, [each[name] for each in steady]) for name in sides}
    return None


def added(parts: Sequence[Timings]) -> Timings:
    """The timings of work that was done in `parts`. They are refused if any part's were."""
    kept = [part for part in parts if part]
    if len(kept) < len(parts):
        return None
    return {name: _combined(sum, [part[name] for part in kept]) for name in kept[0]}


def show_turns(rows: Mapping[str, Timings], peer: str) -> None:
    """Print the `rows` of work, each with the sides ``senone`` and `peer`."""
    lines = []
    for work, timings in rows.items():
        if timings is None:
            lines.append([work, *[""] * 4, "refused: the machine drifted"])
            continue
        theirs, ours = timings[peer], timings["senone"]
        lines.append([work, *(f"{x:.1f}" for x in (*theirs, *ours, theirs.wall / ours.wall))])
    show(["work", f"{peer} s", "its CPU s", "senone s", "its CPU s", "times as fast"], lines)


def _timed(action: Action) -> Timing:
    wall, processor = time.perf_counter(), sum(os.times()[:4])
    action()
    return Timing(time.perf_counter() - wall, sum(os.times()[:4]) - processor)


def _combined(combine: Callable[..., float], timings: Sequence[Timing]) -> Timing:
    return Timing(*map(combine, zip(*timings, strict=True)))
