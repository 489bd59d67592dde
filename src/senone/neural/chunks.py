"""Labelled speech, read from disk in short chunks. Every network here is trained on them.

The utterances are joined end to end, and a chunk is a run of the joined frames. Only the cepstra
and one label a frame are stored, both in memory-mapped files. A chunk's observations are computed
when it is asked for, so the memory that training needs does not grow with the speech.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from senone.features.front_end import FrontEnd, SpeakerTransforms
from senone.features.store import FeatureSet
from senone.runtime.arrays import ranges

UNLABELLED = -1


@dataclass(frozen=True)
class LabelledSpeech:
    """Speech with a target for each frame. Threads may share it.

    Attributes:
        features: The stored cepstra.
        front_end: Makes observations of size D from them.
        labels: int [T]: the class of each joined frame, or `UNLABELLED`.
        transforms: The speakers' fMLLR transforms, if the observations are adapted.
    """

    features: FeatureSet
    front_end: FrontEnd
    labels: np.ndarray
    transforms: SpeakerTransforms = field(default_factory=dict)

    @cached_property
    def _offsets(self) -> np.ndarray:
        return self.features.offsets

    def chunks(self, starts: np.ndarray, length: int) -> tuple[np.ndarray, np.ndarray]:
        """Read runs of the joined frames, which wrap round from the last to the first.

        Args:
            starts: int [chunks]: the first frame of each.
            length: The frames in each.

        Returns:
            The observations, float32 [chunks, length, D], and the labels, int64 [chunks, length].
        """
        frames = ((starts[:, None] + np.arange(length)) % len(self.labels)).ravel()
        utterance = np.searchsorted(self._offsets, frames, side="right") - 1
        # Cut the frames into runs that each lie within one utterance.
        is_break = (np.diff(frames) != 1) | (np.diff(utterance) != 0)
        run_starts = np.append(0, 1 + np.flatnonzero(is_break))
        run_lengths, owner = np.diff(run_starts, append=len(frames)), utterance[run_starts]
        first = frames[run_starts] - self._offsets[owner]

        # The front end splices frames, so each run is read with its neighbours and then trimmed.
        before = np.minimum(self.front_end.context, first)
        ends = first + run_lengths + self.front_end.context
        spans = map(slice, first - before, np.minimum(ends, self.features.lengths[owner]))
        pieces = self.features.pieces(list(zip(owner, spans, strict=True)))
        observations = self.front_end.observe(pieces, self.transforms)
        observations = observations[ranges(pieces.offsets[:-1] + before, run_lengths)]
        shape = len(starts), length
        return observations.reshape(*shape, -1), self.labels[frames].astype(np.int64).reshape(shape)


def stored_labels(path: Path, parts: Iterable[np.ndarray]) -> np.ndarray:
    """Write `parts`, each int [frames], end to end at `path`, and map the file: int32 [T]."""
    with path.open("wb") as file:
        for labels in parts:
            file.write(labels.astype(np.int32).data)
    return np.asarray(np.memmap(path, np.int32, "r"))


def shuffled_starts(
    frames: int, length: int, step_shape: tuple[int, int], random: np.random.Generator
) -> np.ndarray:
    """Plan one epoch: chunks that cover the speech once, in a random order.

    Args:
        frames: The number of joined frames.
        length: The frames in a chunk.
        step_shape: The batches in a step of training, and the chunks in a batch.
        random: Draws the order.

    Returns:
        The first frames, int [steps, batches, chunks]. The last step is filled up with repeats.
    """
    starts = random.permutation(np.arange(0, frames, length))
    starts += random.integers(length)  # so that each epoch cuts in other places
    return np.resize(starts, (math.ceil(len(starts) / math.prod(step_shape)), *step_shape))
