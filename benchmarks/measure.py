"""Timing calls and commands."""

import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import NamedTuple, TypeVar

from senone.errors import SenoneError
from senone.files.tables import markdown_table

Result = TypeVar("Result")


class Cost(NamedTuple):
    seconds: float
    gigabytes: float  # peak resident memory

    def __str__(self) -> str:
        return f"{self.seconds:.0f} s, {self.gigabytes:.2f} GB"


def best_seconds(action: Callable[[], object], repeats: int = 3) -> float:
    """The fastest of several calls, after one that compiles and fills the caches."""
    action()
    return min(seconds(action) for _ in range(repeats))


def seconds(action: Callable[[], object]) -> float:
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def senone(*arguments: object, **variables: object) -> Cost:
    """Run the command in a process of its own, as a user would, with more environment variables."""
    started = time.perf_counter()
    command = [sys.executable, "-m", "senone", *map(str, arguments)]
    environment = os.environ | {name: str(value) for name, value in variables.items()}
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, env=environment
    ) as process:
        assert process.stderr is not None
        said = process.stderr.read().decode(errors="replace")
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SenoneError(f"{' '.join(command[2:])} failed:\n{said}")
    return Cost(time.perf_counter() - started, peak_gigabytes(usage))


def peak_gigabytes(usage: resource.struct_rusage) -> float:
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def apart(function: Callable[..., Result], *arguments: object) -> Result:
    """Call a function in a process of its own, so that the peak memory is that call's."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def show(header: Sequence[str], lines: Sequence[Sequence[str]], text_columns: int = 1) -> None:
    print(markdown_table(header, lines, text_columns), end="\n\n", flush=True)
