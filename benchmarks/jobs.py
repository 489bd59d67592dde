"""The librispeech recipe on one job and on two."""

import json
import os
import tempfile
from pathlib import Path

from benchmarks.measure import senone, show
from benchmarks.wav_copy import as_wav

# A machine's speed drifts over minutes, so the runs take turns and each step keeps its best time.
_TURNS = (1, 2, 2, 1)


def main() -> None:
    if (corpus := as_wav("librispeech-mini")) is None:
        return
    runs: dict[int, list[dict[str, float]]] = {jobs: [] for jobs in _TURNS}
    with tempfile.TemporaryDirectory(prefix="senone-bench-") as scratch:
        senone("run", "demo", "--exp", Path(scratch, "compile"))
        for turn, jobs in enumerate(_TURNS):
            runs[jobs].append(_seconds_by_step(corpus, Path(scratch, str(turn)), jobs))
    one, two = _best_by_kind(runs[1]), _best_by_kind(runs[2])
    show(
        ["steps", "one job s", "two jobs s", "times as fast"],
        [[kind, f"{one[kind]:.1f}", f"{s:.1f}", f"{one[kind] / s:.2f}"] for kind, s in two.items()],
    )


def _seconds_by_step(corpus: Path, exp: Path, jobs: int) -> dict[str, float]:
    before = _processor_seconds()
    whole = senone("run", "librispeech", "--corpus", corpus, "--exp", exp, "--jobs", jobs).seconds
    # Unlike a time, this does not move with the machine's speed.
    busy = (_processor_seconds() - before) / whole
    print(f"--jobs {jobs}: {whole:.0f} s, with {busy:.2f} cores busy.\n", flush=True)
    steps = {
        path.parent.relative_to(exp).as_posix(): json.loads(path.read_text())["seconds"]
        for path in sorted(exp.glob("*/*/step.json"))
    }
    return steps | {"start-up": whole - sum(steps.values())}


def _processor_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def _best_by_kind(runs: list[dict[str, float]]) -> dict[str, float]:
    totals = dict.fromkeys(("mfcc", "train", "decode", "lm", "other"), 0.0)
    for step in runs[0]:
        kind = step.rpartition("/")[2]
        totals[kind if kind in totals else "other"] += min(run[step] for run in runs)
    return totals | {"all": sum(totals.values())}
