"""The parallel map on one machine: joblib, on threads.

Kernels release the GIL, so threads run at once and share one copy of the model.

joblib's stock thread backend does not suit training. It looks for results every 10 ms, which is
longer than many of our maps take, and it starts a task whenever another ends, so that results pile
up in memory if their reader is slow. `_OnDemandThreads` is a backend that does neither.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from joblib import Parallel, ParallelBackendBase, delayed
from threadpoolctl import threadpool_limits

from senone.errors import require
from senone.runtime.parallel import TASKS_AHEAD_PER_THREAD, Item, Map, Result, progress_bar


@contextmanager
def workers(jobs: int | None = None) -> Iterator[Map]:
    """Start threads, and give a `Map` that runs on them. Leaving waits for the running tasks.

    Meanwhile BLAS is held to one thread, so that no result depends on the number of jobs.

    Args:
        jobs: The number of threads, by default one a core. Maps that are open at the same time
            share them.
    """
    require(jobs is None or jobs >= 1, f"jobs must be at least 1, not {jobs}.")
    jobs = jobs or available_cores()
    threads = ThreadPoolExecutor(jobs)
    with threadpool_limits(1):
        try:
            yield partial(_map_on_threads, threads, TASKS_AHEAD_PER_THREAD * jobs)
        finally:
            threads.shutdown(cancel_futures=True)


def available_cores() -> int:
    """The number of cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _map_on_threads(
    threads: ThreadPoolExecutor,
    tasks_ahead: int,
    function: Callable[[Item], Result],
    items: Sequence[Item],
    /,
) -> Iterator[Result]:
    # A Parallel serves one map at a time, and a map may start while another is being read.
    parallel = Parallel(
        n_jobs=tasks_ahead,
        backend=_OnDemandThreads(threads),
        return_as="generator",
        pre_dispatch=tasks_ahead,
        batch_size=1,
    )
    task = delayed(function)
    results = parallel(task(item) for item in items)
    try:
        with progress_bar(len(items)) as bar:
            for result in results:
                yield result
                bar.update()
    finally:
        # A reader may stop early. Closing `results` would cancel the rest too, but with a warning.
        with suppress(CancelledError):
            results.throw(CancelledError())


class _OnDemandThreads(ParallelBackendBase):
    """A joblib backend that starts a further task each time that the reader asks for a result.

    joblib hands over a callback with each task, and dispatches another task when that is called.
    """

    uses_threads = True
    supports_sharedmem = True
    supports_return_generator = True
    supports_retrieve_callback = False  # so joblib waits in `retrieve_result`, and does not poll

    def __init__(self, threads: ThreadPoolExecutor) -> None:
        super().__init__(nesting_level=0)
        self._threads = threads
        self._unread: dict[Future, Callable[[Future], None]] = {}

    def effective_n_jobs(self, n_jobs: int) -> int:
        return n_jobs

    def submit(self, func: Callable[[], Any], callback: Callable[[Future], None]) -> Future:
        future = self._threads.submit(func)
        self._unread[future] = callback
        return future

    def retrieve_result(self, out: Future, timeout: float | None = None) -> Any:
        dispatch_another = self._unread.pop(out)
        dispatch_another(out)
        return out.result()

    def abort_everything(self, ensure_ready: bool = True) -> None:
        while self._unread:
            future, _ = self._unread.popitem()
            future.cancel()
