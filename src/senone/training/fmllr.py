"""fMLLR: an affine transform of each speaker's observations that makes them fit the model.

This is the constrained MLLR of Gales (1998). A speaker's frame x becomes W z, where z is x with a 1
appended and W = [A b]. For diagonal Gaussians with means m and variances v, W maximises

    frames * log|det A| + sum_i (w_i . k_i - w_i . G_i . w_i / 2)

    G_i = sum_t sum_g gamma(t, g) / v[g, i] * outer(z_t, z_t)
    k_i = sum_t sum_g gamma(t, g) * m[g, i] / v[g, i] * z_t

where w_i is row i of W, and gamma is a Gaussian's share of a frame. Training the model on frames
that are so transformed is speaker-adaptive training.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np

from senone.errors import require
from senone.features.store import FeatureSet
from senone.hmm.emissions import Stream
from senone.hmm.model import AcousticModel
from senone.runtime.arrays import owners
from senone.runtime.jit import bare
from senone.training.accumulate import Occupancies
from senone.training.row_update import best_rows, weighted_scatters
from senone.training.system import System


class SpeakerStatistics(NamedTuple):
    """One speaker's sums over unadapted observations with a 1 appended, of length E = D + 1."""

    frames: float
    scatters: np.ndarray  # G [D, E, E]
    linear: np.ndarray  # k [D, E]

    def plus(self, other: "SpeakerStatistics", times: float = 1.0) -> "SpeakerStatistics":
        """These statistics, with the `other` added so many `times`."""
        return SpeakerStatistics(
            self.frames + times * other.frames,
            self.scatters + times * other.scatters,
            self.linear + times * other.linear,
        )


@dataclass(frozen=True)
class Fmllr:
    """When and how each speaker's transform is estimated.

    Attributes:
        iterations: those of training, counted from 0, at which the transforms are estimated again.
        prior_frames: frames of the speech that the model expects, which are added to each
            speaker's. So a transform backs off smoothly to the identity as real speech runs short.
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
        """Gather the statistics of each speaker in one shard, from speech and not from silence.

        Args:
            system: the model, which must have one stream, and its front end.
            features: the shard's cepstra. The statistics are of these, without any adaptation.
            observations: the same frames under the present transforms [T, D]. They decide only how
                each frame is shared among the Gaussians.
            occupancies: the senones of those frames.
        """
        model = system.model
        (stream,) = model.emissions.streams
        shares = occupancies.speech(model).posteriors(model.emissions, observations)
        # Summing over each frame's Gaussians first leaves only one outer product a frame.
        precision = 1 / stream.variances
        ones = np.ones(len(precision), np.float32)
        by_gaussian = np.column_stack((ones, precision, stream.means * precision))
        by_frame = np.zeros((len(observations), by_gaussian.shape[1]), np.float32)
        _add_rows(by_gaussian, shares.gaussian, shares.posterior, shares.frame, by_frame)

        unadapted = system.front_end.observe(features)
        names, speaker_of_utterance = np.unique(features.speakers, return_inverse=True)
        is_speech = by_frame[:, 0] > 0
        speaker = np.where(is_speech, speaker_of_utterance[owners(features.offsets)], -1)
        return {
            str(name): _statistics(unadapted[speaker == i], by_frame[speaker == i])
            for i, name in enumerate(names)
        }

    def update(self, system: System, statistics: Iterable[dict[str, SpeakerStatistics]]) -> System:
        """Solve for each speaker's transform, and return the system with them.

        Args:
            system: the model that the speakers are to fit.
            statistics: what `accumulate` gave for each shard. A speaker's shards must be
                consecutive, so that only a few speakers' statistics are in memory at a time.
        """
        prior = _expected_frame(system.model)
        transforms: dict[str, np.ndarray] = {}
        pending: dict[str, SpeakerStatistics] = {}

        def solve(speakers: Iterable[str]) -> None:
            for speaker in list(speakers):
                smoothed = pending.pop(speaker).plus(prior, self.prior_frames)
                transforms[speaker] = best_rows(*smoothed)

        for by_speaker in statistics:
            solve(pending.keys() - by_speaker.keys())
            for speaker, sums in by_speaker.items():
                pending[speaker] = pending[speaker].plus(sums) if speaker in pending else sums
        solve(pending)
        return replace(system, transforms=dict(sorted(transforms.items())))


def _statistics(frames: np.ndarray, weights: np.ndarray) -> SpeakerStatistics:
    """The statistics of frames [T, D], given their sums of gamma times 1, 1 / v and m / v."""
    dimension = frames.shape[1]
    extended = np.column_stack((frames, np.ones(len(frames), np.float32)))
    return SpeakerStatistics(
        float(weights[:, 0].sum(dtype=np.float64)),
        weighted_scatters(extended, weights[:, 1 : 1 + dimension]),
        weights[:, 1 + dimension :].T.astype(np.float64) @ extended,
    )


def _expected_frame(model: AcousticModel) -> SpeakerStatistics:
    """The statistics of one frame drawn from the model's speech, for which the identity is best."""
    (stream,) = model.emissions.streams
    # It takes far longer than adapting to one short file does, so it is kept with the Gaussians.
    if "expected_frame" not in vars(stream):
        vars(stream)["expected_frame"] = _statistics_of_speech(stream, model.is_filler)
    return cast(SpeakerStatistics, vars(stream)["expected_frame"])


def _statistics_of_speech(stream: Stream, is_filler: np.ndarray) -> SpeakerStatistics:
    is_speech = ~is_filler[owners(stream.weight_offsets)]
    weights = stream.weights * is_speech
    share = np.bincount(stream.weight_gaussian, weights / weights.sum(), len(stream.means))[:, None]
    precision = share / stream.variances
    prior = _statistics(stream.means, np.column_stack((share, precision, precision * stream.means)))
    # That treats each Gaussian as a point at its mean. Its spread adds to the diagonal.
    diagonal = np.arange(stream.dimension)
    prior.scatters[:, diagonal, diagonal] += precision.T @ stream.variances
    return prior


@bare
def _add_rows(
    table: np.ndarray, row: np.ndarray, weight: np.ndarray, target: np.ndarray, out: np.ndarray
) -> None:
    """``out[target[i]] += weight[i] * table[row[i]]``, for each i."""
    for i in range(len(row)):
        source, total, scale = table[row[i]], out[target[i]], weight[i]
        for k in range(len(source)):
            total[k] += scale * source[k]
