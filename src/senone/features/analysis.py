"""How audio becomes a system's stored features."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from senone.corpus.audio import audio_rate
from senone.corpus.utterance import Utterance
from senone.errors import InputError
from senone.features.clock import Clock
from senone.features.mean_prior import MeanPrior
from senone.features.mfcc import MfccSettings, mfcc
from senone.features.normalise import normalise
from senone.features.pitch import pitch_features
from senone.files.storage import SINCE_2

_HIGHEST_RATE = 16_000  # Hz; speech has little above half of this that helps recognition
_RATES_SAMPLED = 100  # at most, since each means opening a file


@dataclass(frozen=True)
class Analysis:
    """All that a model must remember to treat new audio as it treated its training data.

    Attributes:
        rate: The sample rate that audio is brought to, in Hz.
        mfcc: How samples become cepstra.
        normalise: What is normalised over each speaker: ``none``, the ``mean``, or the mean and
            the ``variance``.
        detected: The features are the outputs of detectors, and need no derivatives.
        prior: What training showed of speakers' means, for a new speaker who says little.
        lowest_rate: That of the narrowest audio that training heard, in Hz, if it is below `rate`.
        narrowed_to: Audio is first brought down to this rate, in Hz, as training heard no more.
    """

    rate: int
    mfcc: MfccSettings
    normalise: str
    detected: bool = False
    prior: MeanPrior | None = field(default=None, compare=False, metadata=SINCE_2)
    lowest_rate: int | None = field(default=None, compare=False, metadata=SINCE_2)
    narrowed_to: int | None = field(default=None, metadata=SINCE_2)

    @property
    def heard_rate(self) -> int:
        """The sample rate to read audio at, in Hz."""
        return self.narrowed_to or self.rate

    def cepstra(self, samples: np.ndarray) -> np.ndarray:
        """The MFCCs and any pitch [T, D], not yet normalised, of `samples` at `heard_rate`."""
        if self.narrowed_to:
            import soxr

            samples = soxr.resample(samples, self.narrowed_to, self.rate)
        cepstra = mfcc(samples, self.rate, self.mfcc)
        if not self.mfcc.pitch:
            return cepstra
        centres = self.clock.centres(len(cepstra))
        return np.hstack((cepstra, pitch_features(samples, self.rate, centres)))

    @property
    def clock(self) -> Clock:
        """How the frames lie in time, once their sizes are rounded to whole samples."""
        return Clock(
            shift=self.mfcc.shift_samples(self.rate) / self.rate,
            window=self.mfcc.window_samples(self.rate) / self.rate,
            centred=self.mfcc.style == "librosa",
        )

    def normalised(self, cepstra: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Normalise together the `cepstra` of one speaker's utterances, each float32[T, D]."""
        if self.normalise == "none":
            return list(cepstra)
        return normalise(cepstra, variance=self.normalise == "variance")

    def normalised_with_prior(self, cepstra: Sequence[np.ndarray]) -> list[np.ndarray]:
        """As `normalised`, but if the `cepstra` are few, the prior helps to find their mean."""
        if self.prior is None or not 0 < sum(map(len, cepstra)) < self.prior.enough:
            return self.normalised(cepstra)
        return self.prior.normalised(cepstra, variance=self.normalise == "variance")


def common_rate(utterances: Sequence[Utterance]) -> int:
    """The rate to train at, in Hz: the commonest in a sample of `utterances`, up to 16 kHz."""
    rates: Counter[int] = Counter()
    stride = len(utterances) // _RATES_SAMPLED + 1
    for utterance in utterances[::stride]:
        with suppress(InputError):  # it is reported when it is read
            rates[min(audio_rate(utterance.audio), _HIGHEST_RATE)] += 1
    # Sorting gives a tie to the lower rate.
    return max(sorted(rates), key=rates.__getitem__, default=_HIGHEST_RATE)
