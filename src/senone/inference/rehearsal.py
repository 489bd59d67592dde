"""Shortening the first `align` or `transcribe`, which is nearly all compiling.

numba compiles one kernel at a time, when it is first called. While a command compiles those that it
needs first, a second process *rehearses* the end of its work on no speech. That leaves the later
kernels in numba's cache. Nothing depends on the rehearsal: what it has not reached is compiled as
usual.
"""

import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from senone.decoding.recogniser import Recogniser
from senone.hmm.posteriors import gaussian_posteriors
from senone.inference.bundle import Bundle
from senone.inference.model_file import load_bundle
from senone.runtime.jit import on_first_compile
from senone.runtime.workers import available_cores
from senone.training.row_update import best_rows


def end_of_aligning(bundle: Bundle) -> None:
    """Call the kernels that adapt the model `bundle`, and then those that give confidences."""
    emissions = bundle.system.model.emissions
    frames = np.zeros((1, emissions.dimension), np.float32)
    if bundle.system.unadapted is not None:
        first = np.zeros(1, np.int32)
        gaussian_posteriors(emissions, 0, frames, first, first, np.ones(1, np.float32))
        best_rows(1.0, np.ones((1, 1, 1)), np.ones((1, 1)))
    emissions.log_likelihoods(frames)


def end_of_transcribing(bundle: Bundle) -> None:
    """Call the kernels that come after the search, for the model `bundle`."""
    decoder = Recogniser(bundle.system, bundle.task).decoder
    (lattice,) = decoder.search([[]], bundle.weights, bundle.task.beams)
    lattice.best_path(bundle.weights)
    end_of_aligning(bundle)


@contextmanager
def rehearsing(part: Callable[[Bundle], None], model: Path, jobs: int | None) -> Iterator[None]:
    """If the work within has to compile, run a `part` from this module beside it.

    Args:
        part: `end_of_aligning` or `end_of_transcribing`.
        model: Where the model is.
        jobs: The cores that the user allows, by default all. With one there is no rehearsal.
    """
    with ExitStack() as stack:

        def start() -> None:
            # With -P, a user's file in this folder cannot stand in for a module of its name.
            command = [sys.executable, "-P", "-m", __name__, part.__name__, str(model)]
            quiet = subprocess.DEVNULL  # the command itself reports whatever is wrong
            process = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)
            stack.callback(process.wait)
            stack.callback(process.kill)

        if min(jobs or 2, available_cores()) > 1:
            stack.enter_context(on_first_compile(start))
        yield


if __name__ == "__main__":
    _PARTS = {part.__name__: part for part in (end_of_aligning, end_of_transcribing)}
    _PARTS[sys.argv[1]](load_bundle(Path(sys.argv[2])))
