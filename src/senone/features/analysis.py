"""How audio becomes a system's stored features."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from senone.corpus.audio import audio_rate
from senone.corpus.utterance import Utterance
from senone.errors import InputError
from senone.features.clock import Clock
from senone.features.mfcc import MfccSettings
from senone.features.normalise import normalise

_HIGHEST_RATE = 16_000  # Hz; speech has little above half of this that helps recognition


@dataclass(frozen=True)
class Analysis:
    rate: int
    mfcc: MfccSettings
    normalise: str
    detected: bool = False  # they are detectors' outputs, and need no derivatives

    @property
    def clock(self) -> Clock:
        sizes = self.mfcc.shift_samples(self.rate), self.mfcc.window_samples(self.rate)
        return Clock(*(samples / self.rate for samples in sizes))

    def normalised(self, cepstra: Sequence[np.ndarray]) -> list[np.ndarray]:
        """One speaker's utterances, each [T, D]."""
        if self.normalise == "none":
            return list(cepstra)
        return normalise(cepstra, self.normalise == "variance")


def common_rate(utterances: Sequence[Utterance]) -> int:
    """The rate to train at: that of most recordings, up to 16 kHz."""
    rates: Counter[int] = Counter()
    for utterance in utterances[:: len(utterances) // 100 + 1]:
        with suppress(InputError):  # it is reported when it is read
            rates[min(audio_rate(utterance.audio), _HIGHEST_RATE)] += 1
    return max(sorted(rates), key=rates.__getitem__, default=_HIGHEST_RATE)
