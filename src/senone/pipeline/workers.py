"""The parallel map. Kernels release the GIL, so threads share one copy of the model."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from senone.parallel import Item, Map, Result


@dataclass(frozen=True)
class OrderedMap:
    """A `Map` on any executor. It runs at most `window` items ahead, which bounds memory."""

    executor: Executor
    window: int

    def __call__(
        self, function: Callable[[Item], Result], items: Sequence[Item], /
    ) -> Iterator[Result]:
        pending: deque[Future[Result]] = deque()
        # The bar shows on a terminal alone, and only for a map that takes a while.
        with tqdm(total=len(items), disable=None, leave=False, delay=1.0, unit="shard") as bar:
            try:
                for item in items:
                    pending.append(self.executor.submit(function, item))
                    if len(pending) > self.window:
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
def workers(jobs: int) -> Iterator[Map]:
    """`jobs` threads with one BLAS thread each, so that results do not depend on their number."""
    with threadpool_limits(1), ThreadPoolExecutor(jobs) as executor:
        yield OrderedMap(executor, 2 * jobs)
