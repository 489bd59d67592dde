"""The parallel map on a Dask cluster, whose workers see the same files under the same paths."""

import pickle
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

from threadpoolctl import threadpool_limits

from senone.errors import SenoneError
from senone.runtime.extras import optional
from senone.runtime.parallel import TASKS_AHEAD_PER_THREAD, Item, Map, Result, progress_bar
from senone.runtime.progress import progress

_CONNECT_SECONDS = 20


@dataclass(frozen=True)
class ClusterMap:
    """A `Map` that runs its tasks through a Dask `client`.

    Dask reruns the tasks of a worker that dies. That is safe, since a task has no other effect
    than the files that it writes.
    """

    client: Any

    def __call__(
        self, function: Callable[[Item], Result], items: Sequence[Item], /
    ) -> Iterator[Result]:
        import cloudpickle
        from distributed import KilledWorker
        from distributed.client import FutureCancelledError

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # The model goes once. As a task, and not as scattered data, it outlives any worker.
            remote_function = self.client.submit(
                pickle.loads, cloudpickle.dumps(function), pure=False
            )

        def submit(item: Item) -> Any:
            # Pickled, since Dask would look inside a list or a tuple for tasks of its own.
            pickled_item = cloudpickle.dumps(item)
            return self.client.submit(_run_task, remote_function, pickled_item, pure=False)

        threads = max(sum(self.client.nthreads().values()), 1)
        try:
            yield from _results_in_order(submit, items, TASKS_AHEAD_PER_THREAD * threads)
        except KilledWorker:
            raise SenoneError(
                "One task has killed several workers, which usually means too little memory. "
                "Give each more, then run this again to resume."
            ) from None
        except FutureCancelledError:
            raise SenoneError(
                "The scheduler went away. Start it, then run this again to resume."
            ) from None


def _results_in_order(
    submit: Callable[[Item], Any], items: Sequence[Item], tasks_ahead: int
) -> Iterator[Any]:
    """The result of the future that `submit` gives for each item, with few submitted ahead."""
    pending: deque[Any] = deque()
    with progress_bar(len(items)) as bar:
        try:
            for item in items:
                pending.append(submit(item))
                if len(pending) > tasks_ahead:
                    yield pending.popleft().result()
                    bar.update()
            while pending:
                yield pending.popleft().result()
                bar.update()
        finally:
            for future in pending:
                future.cancel()


def _run_task(function: Callable[[Any], Result], pickled_item: bytes) -> Result:
    _limit_blas()
    return function(pickle.loads(pickled_item))


@cache
def _limit_blas() -> None:
    """Hold BLAS to one thread, as a local run does, since more change the last bits of a sum."""
    import scipy.linalg  # noqa: F401 (it brings a BLAS of its own)

    threadpool_limits(1)


@contextmanager
def cluster(scheduler: str) -> Iterator[Map]:
    """Connect to the Dask `scheduler`, such as ``tcp://host:8786``, and give a `Map` on it.

    If no worker has joined yet, this waits for one.
    """
    distributed = optional("distributed")
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SenoneError(
            f"No Dask scheduler answers at {scheduler} ({error}). Start one with `dask scheduler`."
        ) from None
    with client:
        if not client.nthreads():
            progress.info("waiting for a worker to join %s", scheduler)
            client.wait_for_workers(1)
        yield ClusterMap(client)
