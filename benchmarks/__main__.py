"""Run the benchmarks named on the command line, or all of them."""

import sys
from functools import partial

from benchmarks import alignment, jobs, kernels, ladder, scale, trees
from senone.errors import SenoneError
from senone.experiment.settings import unknown

BENCHMARKS = {
    "kernels": kernels.main,
    "trees": trees.main,
    "an4": partial(ladder.main, ladder.AN4),
    "librispeech": partial(ladder.main, ladder.LIBRISPEECH),
    "jobs": jobs.main,
    "alignment": alignment.main,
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
