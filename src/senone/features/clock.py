"""Convert between frame numbers and seconds."""

from typing import NamedTuple

import numpy as np

from senone.corpus.utterance import Seconds


class Clock(NamedTuple):
    """How frames lie in time.

    Attributes:
        shift: The time from one frame to the next.
        window: The length of a frame.
        centred: Frame t is centred on ``t * shift``, as in librosa. Otherwise it starts there, as
            in Kaldi and HTK.
    """

    shift: Seconds
    window: Seconds
    centred: bool = False

    def boundary(self, frame: int) -> Seconds:
        """When `frame` takes over from the one before, which is half-way between their centres.

        The first frame takes over at 0. The last of a recording's centred frames may end up to
        half a shift after the audio does.
        """
        if frame == 0:
            return 0.0
        return round(frame * self.shift + (self._first_centre - self.shift / 2), 6)

    def frame_at(self, times: np.ndarray) -> np.ndarray:
        """For each of `times`, in seconds, the first frame whose centre is not before it."""
        return np.ceil((times - self._first_centre) / self.shift).clip(min=0).astype(np.int64)

    def centres(self, frames: int) -> np.ndarray:
        """The times of the centres of the first so many `frames`, in seconds."""
        return self._first_centre + self.shift * np.arange(frames)

    @property
    def _first_centre(self) -> Seconds:
        return 0.0 if self.centred else self.window / 2
