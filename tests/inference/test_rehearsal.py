"""The second process that compiles a first command's later kernels."""

import json
import subprocess
import sys

import numba
import pytest

from senone.inference import rehearsal
from senone.runtime.workers import available_cores

# Runs some work in a new process, and prints each kernel that it called, with its argument types.
CALLED = """
import gc, json, sys
from pathlib import Path
import numba, senone
from senone.inference import rehearsal
model, audio, text = sys.argv[1:]
{work}
kernels = [o for o in gc.get_objects() if type(o) is numba.core.registry.CPUDispatcher]
called = [(k.__module__, k.__name__, str(s)) for k in kernels for s in k.signatures]
print(json.dumps([" ".join(c) for c in called if c[0].startswith("senone")]))
"""


@pytest.mark.parametrize(
    ("part", "work", "among_them"),
    [
        ("end_of_aligning", "align(audio, text)", "_posteriors"),
        ("end_of_transcribing", "transcribe(audio)", "trace_links"),
    ],
)
def test_a_rehearsal_calls_the_very_kernels_that_the_work_needs(model, part, work, among_them):
    said = model[1].sets["test"][0]

    def called(line):
        program = CALLED.format(work=line)
        command = [sys.executable, "-c", program, model[0], said.audio, " ".join(said.words)]
        return set(json.loads(subprocess.check_output(command)))

    needed = called(f"senone.load(model).{work}")  # first, so that the other compiles nothing
    rehearsed = called(f"rehearsal.{part}(rehearsal.load_bundle(Path(model)))")
    assert any(among_them in kernel for kernel in rehearsed)
    assert rehearsed <= needed


@pytest.mark.skipif(available_cores() < 2, reason="there is no second core")
@pytest.mark.parametrize(
    ("jobs", "compiles", "processes"), [(None, True, 1), (1, True, 0), (2, False, 0)]
)
def test_it_starts_only_on_a_spare_core_to_compile_and_ends_with_the_work(
    model, monkeypatch, jobs, compiles, processes
):
    started, real = [], subprocess.Popen

    def popen(*arguments, **options):
        started.append(real(*arguments, **options))
        return started[-1]

    monkeypatch.setattr(subprocess, "Popen", popen)
    with rehearsal.rehearsing(rehearsal.end_of_aligning, model[0], jobs):
        for _ in range(2 * compiles):
            function = lambda: 1  # noqa: E731
            function.__module__ = "senone.new"
            numba.njit(function)()
    assert len(started) == processes and all(p.poll() is not None for p in started)


def test_the_second_process_runs_without_fault(model):
    module = ["-P", "-m", rehearsal.__name__, "end_of_transcribing", model[0]]
    assert subprocess.run([sys.executable, *module]).returncode == 0
