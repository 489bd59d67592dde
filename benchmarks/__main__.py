"""Run the benchmarks named on the command line, or all of them."""

import sys
from functools import partial

from benchmarks import (
    alignment,
    boundaries,
    jobs,
    kernels,
    ladder,
    long_recordings,
    scale,
    trees,
    vocabulary,
    waiting,
)
from senone.errors import SenoneError
from senone.experiment.settings import unknown

BENCHMARKS = {
    "kernels": kernels.main,
    "trees": trees.main,
    "an4": partial(ladder.main, ladder.an4, "an4"),
    "librispeech": partial(ladder.main, ladder.librispeech, "librispeech-mini"),
    "waiting": waiting.main,
    "vocabulary": vocabulary.main,
    "jobs": jobs.main,
    "alignment": alignment.main,
    "boundaries": boundaries.main,
    "long": long_recordings.main,
    "long-training": long_recordings.training,
    "scale": scale.main,
}


def main(names: list[str]) -> None:
    for name in names:
        if name not in BENCHMARKS:
            raise unknown("benchmark", name, BENCHMARKS)
    for name in names or BENCHMARKS:
        print(f"\n## {name}\n", flush=True)
        BENCHMARKS[name]()


try:
    main(sys.argv[1:])
except SenoneError as error:
    sys.exit(f"error: {error}")
