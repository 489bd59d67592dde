"""fMLLR: an affine transform of each speaker's observations that makes them fit the model."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from senone.errors import require
from senone.features.store import FeatureSet
from senone.hmm.model import AcousticModel
from senone.runtime.arrays import owners
from senone.runtime.jit import bare
from senone.training.accumulate import Occupancies
from senone.training.row_update import best_rows, weighted_scatters
from senone.training.system import System


class SpeakerStatistics(NamedTuple):
    """Over unadapted observations with a 1 appended, so of length E = D + 1."""

    frames: float
    scatters: np.ndarray  # [D, E, E]
    linear: np.ndarray  # [D, E]

    def plus(self, other: "SpeakerStatistics", times: float = 1.0) -> "SpeakerStatistics":
        return SpeakerStatistics(
            self.frames + times * other.frames,
            self.scatters + times * other.scatters,
            self.linear + times * other.linear,
        )


@dataclass(frozen=True)
class Fmllr:
    """Re-estimated at `iterations` of training.

    Each speaker also gets `prior_frames` of the speech that the model expects. So a transform
    backs off smoothly to the identity as the speaker's own speech runs short.
    """

    iterations: tuple[int, ...] = (2, 4, 6, 12)
    prior_frames: float = 200.0

    def __post_init__(self) -> None:
        require(self.prior_frames >= 1, "prior_frames must be at least 1")

    def accumulate(
        self,
        system: System,
        features: FeatureSet,
        observations: np.ndarray,
        occupancies: Occupancies,
    ) -> dict[str, SpeakerStatistics]:
        """The current transforms choose the Gaussians; the statistics are of unadapted frames."""
        (stream,) = system.model.emissions.streams
        shares = occupancies.speech(system.model).posteriors(system.model.emissions, observations)
        precision = 1 / stream.variances
        table = np.column_stack(
            (np.ones(len(precision), np.float32), precision, stream.means * precision)
        )
        expected = np.zeros((len(observations), table.shape[1]), np.float32)
        _add_rows(table, shares.gaussian, shares.posterior, shares.frame, expected)

        plain = system.front_end.observe(features)
        names, speaker = np.unique(features.speakers, return_inverse=True)
        speaker = np.where(expected[:, 0] > 0, speaker[owners(features.offsets)], -1)
        return {
            str(name): _statistics(plain[speaker == i], expected[speaker == i])
            for i, name in enumerate(names)
        }

    def update(self, system: System, statistics: Iterable[dict[str, SpeakerStatistics]]) -> System:
        """Solve for each speaker. Shards come in order, and a speaker's shards are consecutive."""
        prior = _expected_frame(system.model)
        transforms: dict[str, np.ndarray] = {}
        pending: dict[str, SpeakerStatistics] = {}

        def solve(speakers: Iterable[str]) -> None:
            for speaker in list(speakers):
                transforms[speaker] = best_rows(
                    *pending.pop(speaker).plus(prior, self.prior_frames)
                )

        for part in statistics:
            solve(pending.keys() - part.keys())
            for speaker, own in part.items():
                pending[speaker] = pending[speaker].plus(own) if speaker in pending else own
        solve(pending)
        return replace(system, transforms=dict(sorted(transforms.items())))


def _statistics(frames: np.ndarray, expected: np.ndarray) -> SpeakerStatistics:
    """From frames [T, D] and their expected [count, precisions, precision-weighted means]."""
    dimension = frames.shape[1]
    extended = np.column_stack((frames, np.ones(len(frames), np.float32)))
    return SpeakerStatistics(
        float(expected[:, 0].sum(dtype=np.float64)),
        weighted_scatters(extended, expected[:, 1 : 1 + dimension]),
        expected[:, 1 + dimension :].T.astype(np.float64) @ extended,
    )


def _expected_frame(model: AcousticModel) -> SpeakerStatistics:
    """The statistics of one frame drawn from the model's speech, for which the identity is best."""
    (stream,) = model.emissions.streams
    weights = stream.weights * ~model.is_filler[owners(stream.weight_offsets)]
    share = np.bincount(stream.weight_gaussian, weights / weights.sum())[:, None]
    precision = share / stream.variances
    prior = _statistics(stream.means, np.column_stack((share, precision, precision * stream.means)))
    diagonal = np.arange(stream.dimension)
    prior.scatters[:, diagonal, diagonal] += precision.T @ stream.variances
    return prior


@bare
def _add_rows(
    table: np.ndarray, row: np.ndarray, weight: np.ndarray, target: np.ndarray, out: np.ndarray
) -> None:
    for i in range(len(row)):
        source, total, w = table[row[i]], out[target[i]], weight[i]
        for k in range(len(source)):
            total[k] += w * source[k]
