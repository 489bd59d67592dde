"""The librispeech recipe on one job and on two, a stage at a time."""

import tempfile
from functools import partial
from pathlib import Path

from benchmarks.measure import senone
from benchmarks.turns import Timings, added, in_turns, show_turns
from benchmarks.wav_copy import as_wav

_ALONE = "one job"


def main() -> None:
    if (corpus := as_wav("librispeech-mini")) is None:
        return
    with tempfile.TemporaryDirectory(prefix="senone-bench-") as scratch:
        senone("run", "demo", "--exp", Path(scratch, "compile"), "--set=decoding.sets=dev")

        def up_to(stop: int, sets: str = "none") -> Timings:
            options = f"--stage={stop}", f"--stop={stop}", f"--set=decoding.sets={sets}"
            run = partial(senone, "run", "librispeech", "--corpus", corpus, *options)
            sides = {
                side: partial(run, "--exp", Path(scratch, str(jobs)), "--jobs", jobs)
                for side, jobs in ((_ALONE, 1), ("senone", 2))
            }
            return in_turns(sides)

        rows = {
            "the lexicon and the language model": up_to(1),
            "features": up_to(2),
            "training `mono` to `sat`": added([up_to(stop) for stop in range(3, 7)]),
            "training `tri`, and decoding dev": up_to(4, "dev"),
        }
    show_turns(rows, _ALONE)
