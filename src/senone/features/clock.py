"""Between frames and seconds."""

from typing import NamedTuple

import numpy as np

from senone.corpus.utterance import Seconds


class Clock(NamedTuple):
    """How frames lie in time."""

    shift: Seconds
    window: Seconds

    def boundary(self, frame: int) -> Seconds:
        """When a frame takes over from the one before, half-way between their centres."""
        return round(frame * self.shift + (self.window - self.shift) / 2, 6) if frame else 0.0

    def frame_at(self, times: np.ndarray) -> np.ndarray:
        """The first frame whose centre is not before each time."""
        return np.ceil((times - self.window / 2) / self.shift).clip(min=0).astype(np.int64)
