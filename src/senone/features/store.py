"""Features on disk: one memory-mapped file a set, cut into shards that the corpus alone fixes."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from senone.errors import InputError
from senone.files import storage
from senone.runtime.arrays import offsets_of


@dataclass(frozen=True)
class FeatureSet:
    """Some utterances' features, as runs of rows in one float32 matrix.

    A set only points at its rows, so it is cheap to select from and to send to a worker.

    Attributes:
        path: The file that holds the matrix, with no header.
        dimension: D, the number of columns.
        ids: Each utterance's id.
        speakers: Each utterance's speaker.
        starts: int[utterances], each one's first row.
        lengths: int[utterances], each one's number of frames.
        memory: The matrix itself, for a set that has no file.
    """

    path: Path
    dimension: int
    ids: tuple[str, ...]
    speakers: tuple[str, ...]
    starts: np.ndarray
    lengths: np.ndarray
    memory: np.ndarray | None = None

    @classmethod
    def in_memory(cls, utterances: Sequence[np.ndarray]) -> "FeatureSet":
        """A set of one nameless speaker's `utterances`, each float32[T, D], numbered from 0."""
        lengths = np.array([len(frames) for frames in utterances])
        rows = np.concatenate(utterances)
        rows.flags.writeable = False  # as a file's are, so that kernels compile once for both
        return cls(
            path=Path(),
            dimension=rows.shape[1],
            ids=_numbered(len(utterances)),
            speakers=("",) * len(utterances),
            starts=offsets_of(lengths)[:-1],
            lengths=lengths,
            memory=rows,
        )

    @property
    def offsets(self) -> np.ndarray:
        """Where each utterance starts once their frames are joined: [utterances + 1]."""
        return offsets_of(self.lengths)

    def frames(self) -> np.ndarray:
        """The whole matrix, with the rows of utterances outside this set: read-only, [rows, D]."""
        if self.memory is not None:
            return self.memory
        return np.asarray(np.memmap(self.path, np.float32, "r")).reshape(-1, self.dimension)

    def utterance(self, index: int) -> np.ndarray:
        """The frames of the utterance at `index`: float32[T, D]."""
        return self.frames()[self.starts[index] :][: self.lengths[index]]

    def select(self, indices: Sequence[int] | np.ndarray) -> "FeatureSet":
        """The set of the utterances at `indices`, in that order."""
        chosen = np.asarray(indices, np.int64)
        return replace(
            self,
            ids=tuple(self.ids[i] for i in chosen),
            speakers=tuple(self.speakers[i] for i in chosen),
            starts=self.starts[chosen],
            lengths=self.lengths[chosen],
        )

    def pieces(self, places: Sequence[tuple[int, slice]]) -> "FeatureSet":
        """A set whose utterances, numbered from 0, are stretches of this set's.

        Args:
            places: For each stretch, the index of its utterance and its frames in that utterance.
        """
        wholes = self.select([utterance for utterance, _ in places])
        first, end = np.array([(frames.start, frames.stop) for _, frames in places]).T
        ids = _numbered(len(places))
        return replace(wholes, ids=ids, starts=wholes.starts + first, lengths=end - first)

    def shards(self, frames: int, at_least: int = 1) -> list["FeatureSet"]:
        """Cut the set into runs of whole utterances, of nearly equal length.

        Args:
            frames: About the most frames that a shard should have.
            at_least: The number of shards is rounded up to a multiple of this, so that they share
                out evenly among workers. There are fewer if the utterances are too few.
        """
        total_frames = int(self.lengths.sum())
        shard_count = at_least * math.ceil(total_frames / (frames * at_least))
        # An utterance goes to the shard in which its first frame falls.
        shard_of = self.offsets[:-1] * shard_count // max(total_frames, 1)
        return [self.select(np.flatnonzero(shard_of == shard)) for shard in np.unique(shard_of)]


def _numbered(count: int) -> tuple[str, ...]:
    return tuple(str(number) for number in range(count))


def write_features(path: Path, utterances: Iterable[tuple[str, str, np.ndarray]]) -> None:
    """Write features as they come, so that one utterance at a time is in memory.

    Args:
        path: The file for the frames. Its index goes beside it, with the suffix ``.npz``.
        utterances: Each one's id, speaker and features [T, D].
    """
    ids, speakers, frame_counts, dimension = [], [], [], 0
    with path.open("wb") as file:
        for utterance_id, speaker, features in utterances:
            file.write(np.ascontiguousarray(features, np.float32).data)
            dimension = features.shape[1]
            ids.append(utterance_id)
            speakers.append(speaker)
            frame_counts.append(len(features))
    starts, lengths = offsets_of(frame_counts)[:-1], np.array(frame_counts, np.int64)
    # The index names its file without a folder, so that an experiment can be moved.
    index = FeatureSet(Path(path.name), dimension, tuple(ids), tuple(speakers), starts, lengths)
    storage.save(path.with_suffix(".npz"), index)


def read_features(path: Path) -> FeatureSet:
    """Open what `write_features` wrote to `path`. The frames stay on disk until they are used."""
    index = storage.load(path.with_suffix(".npz"), FeatureSet)
    expected_bytes = np.float32().itemsize * index.dimension * index.lengths.sum()
    if not path.is_file() or path.stat().st_size != expected_bytes:
        raise InputError(path, "is missing or cut short", "Rerun from stage 2")
    return replace(index, path=path)
