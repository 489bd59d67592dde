"""The parallel map on a Dask cluster, whose workers see the same files under the same paths."""

import pickle
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from threadpoolctl import threadpool_limits

from senone.errors import SenoneError
from senone.runtime.extras import optional
from senone.runtime.parallel import Item, Map, Result
from senone.runtime.progress import progress
from senone.runtime.workers import in_order

_CONNECT_SECONDS = 20


@dataclass(frozen=True)
class ClusterMap:
    """Dask reruns the tasks of a worker that dies. Tasks have no other effect than their files."""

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
            shared = self.client.submit(pickle.loads, cloudpickle.dumps(function), pure=False)
        submit = partial(self.client.submit, _call, shared, pure=False)
        threads = sum(self.client.nthreads().values())
        try:
            # Dask would look inside a list or a tuple for tasks of its own.
            yield from in_order(
                lambda item: submit(cloudpickle.dumps(item)), items, 2 * max(threads, 1)
            )
        except KilledWorker:
            raise SenoneError(
                "One task has killed several workers, which usually means too little memory. "
                "Give each more, then run this again to resume."
            ) from None
        except FutureCancelledError:
            raise SenoneError(
                "The scheduler went away. Start it, then run this again to resume."
            ) from None


def _call(function: Callable[[Any], Result], item: bytes) -> Result:
    _limit_blas()
    return function(pickle.loads(item))


@cache
def _limit_blas() -> None:
    """One thread, as in a local run, since their number changes the last bits of a sum."""
    import scipy.linalg  # noqa: F401 (it brings a BLAS of its own)

    threadpool_limits(1)


@contextmanager
def cluster(scheduler: str) -> Iterator[Map]:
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
