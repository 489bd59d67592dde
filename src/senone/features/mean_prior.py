"""A speaker's cepstral mean, estimated from too little speech to average.

The mean of one word says more about the word than about the speaker or the microphone. So the mean
b is estimated from what training showed, as the one that maximises

    log p(b) + (1 / 8) sum_t log q(x_t - b)

Here q is a mixture of Gaussians over normalised frames, which explains what is being said. Frames
overlap and change slowly, so eight count as one. The prior p is a mixture too: a narrow Gaussian at
each training speaker, a wider one over them all, and a far wider one for another kind of channel.
EM climbs from several starts, and the highest end is kept.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from senone.features.normalise import VARIANCE_FLOOR

_FRAME_WEIGHT = 1 / 8
_MOST_FRAMES = 1000  # ten seconds give a good plain mean
_WORD_FRAMES, _SENTENCE_FRAMES = 100, 200
_SPREAD_SHARE = 0.35
_SOUNDS, _SAMPLED_FRAMES, _TRAINING_ITERATIONS = 64, 20_000, 10
_SPEAKERS = 200  # the most whose means are kept
_STARTS, _CLIMBS = 6, 6
# The variances of a known speaker's mean and of a strange channel's, as shares of a frame's.
_KNOWN, _STRANGE = 0.01, 1.0


@dataclass(frozen=True)
class DiagonalMixture:
    """G Gaussians, with their `weights` [G], `means` [G, D] and `variances` [G, D]."""

    weights: np.ndarray
    means: np.ndarray
    variances: np.ndarray

    def posteriors(self, points: np.ndarray) -> tuple[np.ndarray, float]:
        """Each Gaussian's share [N, G] of `points` [N, D], and their total log-likelihood."""
        precisions = 1 / self.variances
        constant = (np.log(2 * np.pi * self.variances) + self.means**2 * precisions).sum(axis=1)
        scores = points @ (self.means * precisions).T - points**2 @ precisions.T / 2
        scores += np.log(self.weights) - constant / 2
        peaks = scores.max(axis=1, keepdims=True)
        shares = np.exp(scores - peaks)
        totals = shares.sum(axis=1, keepdims=True)
        return shares / totals, float((peaks + np.log(totals)).sum())


@dataclass(frozen=True)
class MeanPrior:
    """What training showed of speakers' means, and of the frames around them.

    Attributes:
        speakers: The prior p over a speaker's mean.
        sounds: The mixture q over frames less their speaker's mean.
        variance: [D], that of such frames.
        enough: With this many frames, the plain mean is used.
    """

    speakers: DiagonalMixture
    sounds: DiagonalMixture
    variance: np.ndarray
    enough: int

    def normalised(self, utterances: Sequence[np.ndarray], variance: bool) -> list[np.ndarray]:
        """Normalise one speaker's `utterances` [T, D], and with `variance` scale them too.

        A word gets the likeliest mean, and a sentence its plain one. A sentence is still too short
        for fMLLR to undo what noise does to its spread, so that is moved towards training's.
        """
        frames = np.concatenate(utterances, dtype=np.float64)
        mean, spread = frames.mean(axis=0), np.maximum(frames.var(axis=0), VARIANCE_FLOOR)
        sentence = np.interp(len(frames), (_WORD_FRAMES, _SENTENCE_FRAMES), (0, 1))
        speaker = np.interp(len(frames), (self.enough / 2, self.enough), (0, 1))
        if (trust := max(sentence, speaker)) < 1:
            mean = trust * mean + (1 - trust) * self.mean_of(frames)
        if variance:
            scale = (spread**speaker * self.variance ** (1 - speaker)) ** -0.5
        else:
            scale = (self.variance / spread) ** (0.5 * _SPREAD_SHARE * sentence * (1 - speaker))
        return [((each - mean) * scale).astype(np.float32) for each in utterances]

    def mean_of(self, frames: np.ndarray) -> np.ndarray:
        """The likeliest mean [D] of the speaker of some `frames` [T, D]."""
        fits = [self.sounds.posteriors(frames[::4] - mean)[1] for mean in self.speakers.means]
        starts = [frames.mean(axis=0), *self.speakers.means[np.argsort(fits)[-_STARTS:]]]
        return max((self._climb(frames, start) for start in starts), key=lambda end: end[0])[1]

    def with_speakers(self, means: np.ndarray) -> "MeanPrior":
        """A prior that gives half of its weight to new speakers, who have these `means` [S, D]."""
        old, new = self.speakers, _speaker_mixture(means, self.variance)
        both = DiagonalMixture(
            np.concatenate((old.weights, new.weights)) / 2,
            np.vstack((old.means, new.means)),
            np.vstack((old.variances, new.variances)),
        )
        return replace(self, speakers=both)

    def _climb(self, frames: np.ndarray, mean: np.ndarray) -> tuple[float, np.ndarray]:
        """EM from one start. Each step is a precision-weighted average of what each term wants."""
        sounds, speakers = self.sounds, self.speakers
        for _ in range(_CLIMBS):
            by_sound, fit = sounds.posteriors(frames - mean)
            (by_speaker,), prior = speakers.posteriors(mean[None])
            precisions = by_sound @ (1 / sounds.variances)  # [T, D]
            wanted = frames * precisions - by_sound @ (sounds.means / sounds.variances)
            mean = (
                _FRAME_WEIGHT * wanted.sum(axis=0)
                + by_speaker @ (speakers.means / speakers.variances)
            ) / (_FRAME_WEIGHT * precisions.sum(axis=0) + by_speaker @ (1 / speakers.variances))
        return prior + _FRAME_WEIGHT * fit, mean


class PriorLearner:
    """Gathers a `MeanPrior` from training speakers, of whom `speakers` are to come."""

    def __init__(self, speakers: int) -> None:
        self._frames_each = _SAMPLED_FRAMES // max(speakers, 1) + 1
        self._means: list[np.ndarray] = []
        self._samples: list[np.ndarray] = []
        self._lengths: list[int] = []

    def add(self, utterances: Sequence[np.ndarray]) -> None:
        """Take in the `utterances` [T, D] of one speaker, before they are normalised."""
        if any(map(len, utterances)):
            frames = np.concatenate(utterances)
            self._means.append(frames.mean(axis=0, dtype=np.float64))
            self._samples.append(frames[:: len(frames) // self._frames_each + 1] - self._means[-1])
            self._lengths.append(len(frames))

    def prior(self) -> MeanPrior:
        """The prior. It serves only speakers who say far less than those of training did."""
        frames = np.concatenate(self._samples)
        variance = np.maximum(frames.var(axis=0), VARIANCE_FLOOR)
        speakers = _speaker_mixture(np.array(self._means), variance)
        enough = min(_MOST_FRAMES, int(np.median(self._lengths)) // 2 + 1)
        return MeanPrior(speakers, _fitted_sounds(frames, variance), variance, enough)


def _speaker_mixture(means: np.ndarray, variance: np.ndarray) -> DiagonalMixture:
    """The prior p, from speakers' `means` [S, D] and the `variance` [D] of frames around them."""
    known, centre = means[:: len(means) // _SPEAKERS + 1], means.mean(axis=0)
    between = means.var(axis=0) + _KNOWN * variance
    return DiagonalMixture(
        np.array([*[0.5 / len(known)] * len(known), 0.4, 0.1]),
        np.vstack((known, centre, centre)),
        np.vstack(([_KNOWN * variance] * len(known), between, between + _STRANGE * variance)),
    )


def _fitted_sounds(frames: np.ndarray, variance: np.ndarray) -> DiagonalMixture:
    """A mixture trained by EM, which starts at evenly spaced frames."""
    size = min(_SOUNDS, len(frames) // 50 + 1)
    starts = frames[np.linspace(0, len(frames) - 1, size).astype(int)]
    mixture = DiagonalMixture(np.full(size, 1 / size), starts, np.tile(variance / 2, (size, 1)))
    for _ in range(_TRAINING_ITERATIONS):
        shares = mixture.posteriors(frames)[0]
        counts = shares.sum(axis=0)[:, None] + 1e-3
        means = shares.T @ frames / counts
        variances = np.maximum(shares.T @ frames**2 / counts - means**2, variance / 100)
        mixture = DiagonalMixture(counts[:, 0] / counts.sum(), means, variances)
    return mixture
