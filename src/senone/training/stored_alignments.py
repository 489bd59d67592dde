"""A training set's alignments on disk, read a shard at a time.

They grow with the speech, so no process ever holds them all. While a stage trains, each shard's is
in a file of its own, which the worker that aligned it wrote. A finished stage joins them in one.
"""

import uuid
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import overload

from senone.files import storage
from senone.hmm.alignment import Alignment
from senone.runtime.parallel import Item, Map


@dataclass(frozen=True)
class Alignments:
    """The stored form of the alignments of some shards."""

    shards: Sequence[Alignment]


class StoredAlignments(Sequence[Alignment]):
    """A sequence that reads each alignment when it is asked for, and is cheap to send to a worker.

    Args:
        places: For each shard, a file of `Alignments` and the shard's place in that file.
    """

    def __init__(self, places: Sequence[tuple[Path, int]]) -> None:
        self.places = places

    @classmethod
    def in_file(cls, path: Path, shards: int) -> "StoredAlignments":
        """Those of so many `shards`, which are all in the file at `path`."""
        return cls(tuple((path, place) for place in range(shards)))

    @classmethod
    def made_by(
        cls, align: Callable[[Item], Alignment], shards: Sequence[Item], folder: Path, parallel: Map
    ) -> "StoredAlignments":
        """Map `align` over the `shards` by `parallel`, into a new folder within `folder`."""
        own_folder = folder / f"alignments-{uuid.uuid4().hex[:8]}"
        own_folder.mkdir(parents=True)
        tasks = [(own_folder / f"{number}.npz", shard) for number, shard in enumerate(shards)]
        return cls(tuple((path, 0) for path in parallel(partial(_store, align), tasks)))

    def __len__(self) -> int:
        return len(self.places)

    def __iter__(self) -> Iterator[Alignment]:
        return (self[number] for number in range(len(self)))

    @overload
    def __getitem__(self, index: int) -> Alignment: ...
    @overload
    def __getitem__(self, index: slice) -> "StoredAlignments": ...
    def __getitem__(self, index: int | slice) -> "Alignment | StoredAlignments":
        if isinstance(index, slice):
            return StoredAlignments(self.places[index])
        path, place = self.places[index]
        return storage.load(path, Alignment, part=("shards", place))


def _store(align: Callable[[Item], Alignment], task: tuple[Path, Item]) -> Path:
    path, shard = task
    storage.save(path, Alignments([align(shard)]))
    return path
