"""The shape of the map that algorithms are handed. What runs behind it is not their concern.

The built-in `map` is one such map. `workers` gives one on threads, and `cluster` one on Dask.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol, TypeVar

from tqdm import tqdm

Item = TypeVar("Item")
Result = TypeVar("Result")

# How far a map may run ahead of its reader: enough to keep threads busy, while bounding memory.
TASKS_AHEAD_PER_THREAD = 2


class Map(Protocol):
    """Applies a picklable function to each item, and yields the results in the items' order.

    A task's error is raised in its result's turn. A reader that stops early cancels the tasks
    that have not begun.
    """

    def __call__(
        self, function: Callable[[Item], Result], items: Sequence[Item], /
    ) -> Iterator[Result]: ...


def progress_bar(tasks: int) -> tqdm:
    """A bar for a map of so many `tasks`. It shows only on a terminal, and only after a second."""
    return tqdm(total=tasks, disable=None, leave=False, delay=1.0, unit="task")
