"""The parallel map. Kernels release the GIL, so threads share one copy of the model."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from senone.errors import require
from senone.runtime.parallel import Item, Map, Result


def in_order(submit: Callable[[Item], Any], items: Sequence[Item], window: int) -> Iterator[Any]:
    """The results of futures. At most `window` are submitted ahead, which bounds memory."""
    pending: deque[Any] = deque()
    # The bar shows on a terminal alone, and only for a map that takes a while.
    with tqdm(total=len(items), disable=None, leave=False, delay=1.0, unit="task") as bar:
        try:
            for item in items:
                pending.append(submit(item))
                if len(pending) > window:
                    yield pending.popleft().result()
                    bar.update()
            while pending:
                yield pending.popleft().result()
                bar.update()
        finally:
            for future in pending:
                future.cancel()


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def workers(jobs: int | None = None) -> Iterator[Map]:
    """Threads, by default one a core. With one BLAS thread each, their number changes nothing."""
    require(jobs is None or jobs >= 1, f"jobs must be at least 1, not {jobs}.")
    jobs = jobs or available_cores()
    executor = ThreadPoolExecutor(jobs)

    def on_threads(
        function: Callable[[Item], Result], items: Sequence[Item], /
    ) -> Iterator[Result]:
        return in_order(lambda item: executor.submit(function, item), items, 2 * jobs)

    with threadpool_limits(1):
        try:
            yield on_threads
        finally:
            executor.shutdown(cancel_futures=True)
