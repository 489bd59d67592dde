"""From stored cepstra to observations.

The observation at frame t is a linear function of the frames around it:

    o[t] = A M [c[t - context]; ...; c[t + context]] + b

M stands for deltas, or for LDA and MLLT, and (A, b) is the speaker's fMLLR transform. They fold
into one matrix a speaker, and applying it costs less than reading the result from disk would.
Beyond the ends of an utterance, its first and last frames are repeated.
"""

import math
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
    """The part of the map from cepstra to observations that all speakers share.

    Attributes:
        context: The number of frames spliced on at each side.
        matrix: [D, (2 * context + 1) * cepstra], applied to the frames spliced earliest first.
    """

    context: int
    matrix: np.ndarray

    @property
    def dimension(self) -> int:
        """D, the size of an observation."""
        return len(self.matrix)

    @classmethod
    def splicing(cls, cepstra: int, context: int) -> "FrontEnd":
        """The input to LDA: frames of so many `cepstra`, spliced `context` to each side."""
        return cls(context, np.eye((2 * context + 1) * cepstra))

    @classmethod
    def deltas(cls, cepstra: int, order: int = 2, window: int = 2) -> "FrontEnd":
        """The cepstra, followed by their derivatives in time.

        Each derivative is the slope of a least-squares line through the one before it:
        ``d[t] = sum(k * c[t + k]) / sum(k * k)``, for k from -window to window.

        Args:
            cepstra: The number of coefficients in a frame.
            order: The number of derivatives; 2 gives deltas and delta-deltas.
            window: The frames at each side that a slope is fitted to.
        """
        lags = np.arange(-window, window + 1.0)
        slope_filter = lags / (lags @ lags)
        filters = [np.ones(1)]
        for _ in range(order):
            filters.append(np.convolve(filters[-1], slope_filter))
        context = order * window
        padded_filters = [np.pad(taps, context - len(taps) // 2) for taps in filters]
        # The Kronecker product applies each filter to every coefficient separately.
        return cls(context, np.kron(padded_filters, np.eye(cepstra)))

    def then(self, matrix: np.ndarray) -> "FrontEnd":
        """This front end, followed by `matrix` [new D, D]."""
        return FrontEnd(self.context, matrix @ self.matrix)

    def observe(
        self, features: FeatureSet, transforms: SpeakerTransforms | None = None
    ) -> np.ndarray:
        """Compute the observations of a set of utterances.

        Args:
            features: The stored cepstra.
            transforms: fMLLR transforms by speaker. A speaker who has none is left as they are.

        Returns:
            float32[T, D], with the utterances joined in order, as `features.offsets` gives.
        """
        speakers, speaker_of = np.unique(features.speakers, return_inverse=True)
        transforms = transforms or {}
        matrices = self._speaker_matrices([transforms.get(speaker) for speaker in speakers])
        observations = np.empty((features.lengths.sum(), self.dimension), np.float32)
        _project(
            features.frames(), features.starts, features.lengths, matrices, speaker_of, observations
        )
        return observations

    def _speaker_matrices(self, transforms: list[np.ndarray | None]) -> np.ndarray:
        """Fold each transform into the matrix, and transpose the result for `_project`.

        Returns:
            float32[speakers, inputs + 1, D rounded up to whole lanes]. The last row is the offset.
        """
        outputs, inputs = self.matrix.shape
        matrices = aligned_zeros(len(transforms), inputs + 1, math.ceil(outputs / LANES) * LANES)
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
    speaker_of: np.ndarray,
    observations: np.ndarray,
) -> None:
    """Fill `observations` by splicing each utterance and applying its speaker's matrix.

    Frames lie end to end in memory, so a spliced window is a run of the padded utterance, and is
    never copied.
    """
    cepstra = frames.shape[1]
    inputs, columns = matrices.shape[1] - 1, matrices.shape[2]
    context = inputs // cepstra // 2
    block = np.empty((4, columns), np.float32)
    first_row = 0
    for utterance in range(len(starts)):
        length, matrix = lengths[utterance], matrices[speaker_of[utterance]]

        # Three frames more than the context let the last block of four run past the end.
        padded = np.empty((length + 2 * context + 3, cepstra), np.float32)
        for t in range(len(padded)):
            source = starts[utterance] + min(max(t - context, 0), length - 1)
            for c in range(cepstra):
                padded[t, c] = frames[source, c]

        # Four frames at once hide the latency of the additions.
        for t in range(0, length, 4):
            for column in range(0, columns, LANES):
                sum0 = sum1 = sum2 = sum3 = load(matrix, inputs * columns + column)  # the offset
                for k in range(inputs):
                    weights = load(matrix, k * columns + column)
                    sum0 = fma(load_one(padded, t * cepstra + k), weights, sum0)
                    sum1 = fma(load_one(padded, (t + 1) * cepstra + k), weights, sum1)
                    sum2 = fma(load_one(padded, (t + 2) * cepstra + k), weights, sum2)
                    sum3 = fma(load_one(padded, (t + 3) * cepstra + k), weights, sum3)
                store(block, column, sum0)
                store(block, columns + column, sum1)
                store(block, 2 * columns + column, sum2)
                store(block, 3 * columns + column, sum3)
            for i in range(min(4, length - t)):
                observation = observations[first_row + t + i]
                for d in range(len(observation)):
                    observation[d] = block[i, d]
        first_row += length
