"""Features on disk: one memory-mapped file a set, cut into shards that the corpus alone fixes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from senone.errors import InputError
from senone.files import storage
from senone.runtime.arrays import offsets_of


@dataclass(frozen=True)
class FeatureSet:
    """Utterances whose frames are rows `starts[i] : starts[i] + lengths[i]` of a float32 file."""

    path: Path
    dimension: int
    ids: tuple[str, ...]
    speakers: tuple[str, ...]
    starts: np.ndarray
    lengths: np.ndarray
    memory: np.ndarray | None = None  # the rows, in place of a file

    @classmethod
    def in_memory(cls, utterances: Sequence[np.ndarray]) -> "FeatureSet":
        """One speaker's utterances, each [T, D]."""
        lengths, rows = np.array([len(own) for own in utterances]), np.concatenate(utterances)
        rows.flags.writeable = False  # as a file's are, so that kernels compile once for both
        ids = tuple(map(str, range(len(lengths))))
        return cls(
            Path(), rows.shape[1], ids, ("",) * len(ids), offsets_of(lengths)[:-1], lengths, rows
        )

    @property
    def offsets(self) -> np.ndarray:
        """Where each utterance starts once their frames are joined: [utterances + 1]."""
        return offsets_of(self.lengths)

    def frames(self) -> np.ndarray:
        """The whole file, read-only: [rows, dimension]."""
        if self.memory is not None:
            return self.memory
        return np.asarray(np.memmap(self.path, np.float32, "r")).reshape(-1, self.dimension)

    def utterance(self, index: int) -> np.ndarray:
        """One utterance's frames: [T, dimension]."""
        return self.frames()[self.starts[index] :][: self.lengths[index]]

    def select(self, indices: Sequence[int] | np.ndarray) -> "FeatureSet":
        """Some of the utterances."""
        chosen = np.asarray(indices, np.int64)
        return replace(
            self,
            ids=tuple(self.ids[i] for i in chosen),
            speakers=tuple(self.speakers[i] for i in chosen),
            starts=self.starts[chosen],
            lengths=self.lengths[chosen],
        )

    def pieces(self, places: Sequence[tuple[int, slice]]) -> "FeatureSet":
        """Stretches of frames, each given with its utterance, as utterances of their own."""
        wholes = self.select([utterance for utterance, _ in places])
        first, end = np.array([(frames.start, frames.stop) for _, frames in places]).T
        ids = tuple(map(str, range(len(places))))
        return replace(wholes, ids=ids, starts=wholes.starts + first, lengths=end - first)

    def shards(self, frames: int, at_least: int = 1) -> list["FeatureSet"]:
        """Runs of whole utterances, of about `frames` frames or fewer each."""
        total = int(self.lengths.sum())
        count = at_least * -(-total // (frames * at_least))
        shard = self.offsets[:-1] * count // max(total, 1)
        return [self.select(np.flatnonzero(shard == i)) for i in np.unique(shard)]


def write_features(path: Path, utterances: Iterable[tuple[str, str, np.ndarray]]) -> None:
    """Stream (id, speaker, features [T, D]) to `path`, with an index beside it."""
    ids, speakers, lengths, dimension = [], [], [], 0
    with path.open("wb") as file:
        for name, speaker, features in utterances:
            file.write(np.ascontiguousarray(features, np.float32).data)
            dimension = features.shape[1]
            ids.append(name)
            speakers.append(speaker)
            lengths.append(len(features))
    starts, sizes = offsets_of(lengths)[:-1], np.array(lengths, np.int64)
    index = FeatureSet(Path(path.name), dimension, tuple(ids), tuple(speakers), starts, sizes)
    storage.save(path.with_suffix(".npz"), index)


def read_features(path: Path) -> FeatureSet:
    """Open what `write_features` wrote."""
    index = storage.load(path.with_suffix(".npz"), FeatureSet)
    if not path.is_file() or path.stat().st_size != 4 * index.dimension * index.lengths.sum():
        raise InputError(path, "is missing or cut short", "Rerun from stage 2")
    return replace(index, path=path)
