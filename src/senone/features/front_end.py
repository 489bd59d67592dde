"""From stored cepstra to observations.

Deltas, LDA, MLLT and fMLLR are all linear in a window of frames, so they fold into one matrix a
speaker. Applying it costs less than reading the result from disk would.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from senone.features.store import FeatureSet
from senone.runtime.arrays import aligned_zeros
from senone.runtime.jit import kernel
from senone.runtime.simd import LANES, fma, load, load_one, store

SpeakerTransforms = Mapping[str, np.ndarray]
"""An affine map [D, D + 1] of the observations for each speaker who has one."""


@dataclass(frozen=True)
class FrontEnd:
    """`matrix` [D, (2 * context + 1) * cepstra] applied to frames spliced earliest first."""

    context: int
    matrix: np.ndarray

    @property
    def dimension(self) -> int:
        return len(self.matrix)

    @classmethod
    def splicing(cls, cepstra: int, context: int) -> "FrontEnd":
        """The window itself, as the input to LDA."""
        return cls(context, np.eye((2 * context + 1) * cepstra))

    @classmethod
    def deltas(cls, cepstra: int, order: int = 2, window: int = 2) -> "FrontEnd":
        """The cepstra, then `order` regression derivatives over `window` frames each side."""
        slope = np.arange(-window, window + 1.0)
        filters = [np.ones(1)]
        for _ in range(order):
            filters.append(np.convolve(filters[-1], slope / (slope @ slope)))
        taps = [np.pad(taps, order * window - len(taps) // 2) for taps in filters]
        return cls(order * window, np.kron(taps, np.eye(cepstra)))

    def then(self, matrix: np.ndarray) -> "FrontEnd":
        """This front end, followed by `matrix` [new D, D]."""
        return FrontEnd(self.context, matrix @ self.matrix)

    def observe(
        self, features: FeatureSet, transforms: SpeakerTransforms | None = None
    ) -> np.ndarray:
        """The observations of all the utterances, joined: float32 [T, D]."""
        speakers, which = np.unique(features.speakers, return_inverse=True)
        matrices = self._matrices([(transforms or {}).get(speaker) for speaker in speakers])
        observations = np.empty((features.lengths.sum(), self.dimension), np.float32)
        _project(
            features.frames(), features.starts, features.lengths, matrices, which, observations
        )
        return observations

    def _matrices(self, transforms: list[np.ndarray | None]) -> np.ndarray:
        """[speakers, inputs + 1, D padded to whole lanes]; the last row is the offset."""
        outputs, inputs = self.matrix.shape
        matrices = aligned_zeros(len(transforms), inputs + 1, -(-outputs // LANES) * LANES)
        for matrix, transform in zip(matrices, transforms, strict=True):
            affine = np.eye(outputs, outputs + 1) if transform is None else transform
            matrix[:-1, :outputs] = (affine[:, :-1] @ self.matrix).T
            matrix[-1, :outputs] = affine[:, -1]
        return matrices


@kernel
def _project(
    frames: np.ndarray,
    starts: np.ndarray,
    lengths: np.ndarray,
    matrices: np.ndarray,
    which: np.ndarray,
    out: np.ndarray,
) -> None:
    step, inputs, width = frames.shape[1], matrices.shape[1] - 1, matrices.shape[2]
    context = inputs // step // 2
    rows = np.empty((4, width), np.float32)
    done = 0
    for u in range(len(starts)):
        length, matrix = lengths[u], matrices[which[u]]
        padded = np.empty((length + 2 * context + 3, step), np.float32)
        for t in range(len(padded)):
            source = starts[u] + min(max(t - context, 0), length - 1)
            for c in range(step):
                padded[t, c] = frames[source, c]
        # Four frames at once hide the latency of the additions.
        for t in range(0, length, 4):
            for column in range(0, width, LANES):
                y0 = y1 = y2 = y3 = load(matrix, inputs * width + column)
                for k in range(inputs):
                    m = load(matrix, k * width + column)
                    y0 = fma(load_one(padded, t * step + k), m, y0)
                    y1 = fma(load_one(padded, (t + 1) * step + k), m, y1)
                    y2 = fma(load_one(padded, (t + 2) * step + k), m, y2)
                    y3 = fma(load_one(padded, (t + 3) * step + k), m, y3)
                store(rows, column, y0)
                store(rows, width + column, y1)
                store(rows, 2 * width + column, y2)
                store(rows, 3 * width + column, y3)
            for i in range(min(4, length - t)):
                row = out[done + t + i]
                for d in range(len(row)):
                    row[d] = rows[i, d]
        done += length
