"""Mel-frequency cepstral coefficients, as Kaldi or as HTK defines them."""

import math
import zlib
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from senone.errors import SenoneError

PRE_EMPHASIS = 0.97
LIFTER = 22

# Few enough frames to stay in cache, and enough that little time is spent holding the GIL.
_BLOCK_FRAMES = 256


class _Style(NamedTuple):
    channels: int
    low_hz: float
    floor: float  # on each channel and on the energy, before the logarithm


_STYLES = {
    "kaldi": _Style(channels=23, low_hz=20.0, floor=float(np.finfo(np.float32).eps)),
    "htk": _Style(channels=26, low_hz=0.0, floor=1.0),
}


@dataclass(frozen=True)
class MfccSettings:
    """How samples become cepstra.

    Attributes:
        style: ``kaldi`` removes each frame's mean, and takes a Povey window, the power spectrum
            and an orthonormal DCT. ``htk`` takes a Hamming window, the magnitude spectrum and a
            DCT that leaves C0 √2 times larger. Both put C0 in the first column.
        energy: Replace C0 by the log energy of the frame before pre-emphasis and windowing.
        channels: Mel channels; by default 23 for ``kaldi`` and 26 for ``htk``.
        cepstra: Coefficients a frame, counting C0 or the energy.
        window_ms: Length of a frame.
        shift_ms: Time from one frame to the next.
        low_hz: Lower edge of the filter bank; by default 20 for ``kaldi`` and 0 for ``htk``.
        high_hz: Upper edge of the filter bank; by default half the sample rate.
        dither: Standard deviation of added noise, on the 16-bit scale. It keeps digital silence
            from becoming a run of identical frames, onto which a Gaussian would collapse.
    """

    style: Literal["kaldi", "htk"] = "kaldi"
    energy: bool = False
    channels: int | None = None
    cepstra: int = 13
    window_ms: float = 25.0
    shift_ms: float = 10.0
    low_hz: float | None = None
    high_hz: float | None = None
    dither: float = 1.0

    def __post_init__(self) -> None:
        self._require("style", self.style in _STYLES, " or ".join(_STYLES))
        channels, low = self.channel_count, self.lowest_hz
        self._require("channels", channels >= 3, "at least 3")
        self._require("cepstra", 1 <= self.cepstra <= channels, f"from 1 to {channels} (channels)")
        self._require("window_ms", 0 < self.window_ms <= 1000, "above 0 and at most 1000")
        self._require(
            "shift_ms",
            0 < self.shift_ms <= self.window_ms,
            f"above 0 and at most {self.window_ms:g} (window_ms)",
        )
        self._require("low_hz", 0 <= low < math.inf, "0 or more")
        self._require(
            "high_hz", self.high_hz is None or self.high_hz > low, f"above {low:g} (low_hz)"
        )
        self._require("dither", 0 <= self.dither <= 32768, "from 0 to 32768")

    def _require(self, name: str, holds: bool, expected: str) -> None:
        if not holds:
            raise SenoneError(f"features.{name} must be {expected}, not {getattr(self, name)!r}.")

    @property
    def channel_count(self) -> int:
        """`channels`, or the style's own number."""
        return _STYLES[self.style].channels if self.channels is None else self.channels

    @property
    def lowest_hz(self) -> float:
        """`low_hz`, or the style's own edge."""
        return _STYLES[self.style].low_hz if self.low_hz is None else self.low_hz

    def window_samples(self, rate: int) -> int:
        """Samples in a frame at `rate` Hz, rounded down as in Kaldi and HTK."""
        return int(rate * self.window_ms / 1000)

    def shift_samples(self, rate: int) -> int:
        """Samples from frame to frame. Take times from this: at 22,050 Hz it is not 10 ms."""
        return int(rate * self.shift_ms / 1000)


def mfcc(samples: np.ndarray, rate: int, settings: MfccSettings) -> np.ndarray:
    """Compute the cepstra of one recording.

    Args:
        samples: float32[N], mono, on the 16-bit scale (±32,768).
        rate: Sample rate in Hz.
        settings: The analysis.

    Returns:
        float32[T, cepstra]. Frame t starts at sample ``t * settings.shift_samples(rate)``. Only
        whole frames count, so T is 0 for audio shorter than a window.
    """
    if samples.ndim != 1:
        raise SenoneError(f"Expected mono samples of shape (N,), not {samples.shape}.")
    analysis = _analysis(rate, settings)
    width, shift = len(analysis.window), settings.shift_samples(rate)
    count = max(0, 1 + (len(samples) - width) // shift)
    cepstra = np.empty((count, settings.cepstra), np.float32)
    padded = np.zeros((min(count, _BLOCK_FRAMES), analysis.fft_size), np.float32)
    # Seeded from the audio, so that the order in which files are read cannot matter.
    noise = np.random.default_rng(zlib.crc32(samples[::61].astype(np.float32).tobytes()))
    for first in range(0, count, _BLOCK_FRAMES):
        size = min(_BLOCK_FRAMES, count - first)
        signal = samples[first * shift : (first + size - 1) * shift + width].astype(np.float32)
        if settings.dither:
            # Uniform noise is much cheaper than Gaussian, and as white.
            span = settings.dither * math.sqrt(12)
            signal += (noise.random(len(signal), np.float32) - 0.5) * span
        cepstra[first : first + size] = _block(signal, shift, padded[:size], analysis, settings)
    return cepstra


class _Analysis(NamedTuple):
    fft_size: int
    window: np.ndarray  # float32[window samples]
    filters: np.ndarray  # float32[fft_size // 2 + 1, channels]
    cosines: np.ndarray  # float32[channels, cepstra], liftered


def _block(
    signal: np.ndarray, shift: int, padded: np.ndarray, analysis: _Analysis, settings: MfccSettings
) -> np.ndarray:
    """Cepstra of the frames in `signal`. `padded` is scratch, and zero beyond the window."""
    kaldi, floor = settings.style == "kaldi", _STYLES[settings.style].floor
    width = len(analysis.window)
    frames = sliding_window_view(signal, width)[::shift]

    # Frames overlap, so pre-emphasise the signal once, then put right each frame's first sample.
    emphasised = signal[1:] - PRE_EMPHASIS * signal[:-1]
    padded[:, 1:width] = sliding_window_view(emphasised, width - 1)[::shift]
    padded[:, 0] = (1 - PRE_EMPHASIS) * frames[:, 0]
    if kaldi:
        offsets = np.einsum("tn->t", frames)[:, None] / width
        padded[:, :width] -= (1 - PRE_EMPHASIS) * offsets
    padded[:, :width] *= analysis.window

    spectrum = np.abs(scipy.fft.rfft(padded))
    if kaldi:
        spectrum *= spectrum
    cepstra = np.log(np.maximum(spectrum @ analysis.filters, floor)) @ analysis.cosines
    if settings.energy:
        raw = frames - offsets if kaldi else frames
        cepstra[:, 0] = np.log(np.maximum(np.einsum("tn,tn->t", raw, raw), floor))
    return cepstra


@lru_cache(maxsize=16)
def _analysis(rate: int, settings: MfccSettings) -> _Analysis:
    width = settings.window_samples(rate)
    if width < 2 or settings.shift_samples(rate) < 1:
        raise SenoneError(
            f"Frames of {settings.window_ms:g} ms every {settings.shift_ms:g} ms are too short "
            f"for audio at {rate} Hz. Raise features.window_ms and features.shift_ms."
        )
    fft_size = 1 << (width - 1).bit_length()
    window = np.hanning(width) ** 0.85 if settings.style == "kaldi" else np.hamming(width)
    tables = window, _mel_filters(rate, fft_size, settings), _liftered_cosines(settings)
    return _Analysis(fft_size, *(np.ascontiguousarray(table, np.float32) for table in tables))


def _mel_filters(rate: int, fft_size: int, settings: MfccSettings) -> np.ndarray:
    """Triangles of height 1, evenly spaced in mel: float64[fft_size // 2 + 1, channels]."""
    # Not librosa.filters.mel: its sides are straight in Hz, and Kaldi's and HTK's in mel.
    low, high = settings.lowest_hz, rate / 2 if settings.high_hz is None else settings.high_hz
    if not low < high <= rate / 2:
        raise SenoneError(
            f"The filter bank runs from {low:g} to {high:g} Hz, but audio at {rate} Hz ends at "
            f"{rate / 2:g} Hz. Lower features.{'high_hz' if low < high else 'low_hz'}."
        )
    edges, step = np.linspace(_mel(low), _mel(high), settings.channel_count + 2, retstep=True)
    bins = _mel(scipy.fft.rfftfreq(fft_size, 1 / rate))
    filters = np.maximum(0, 1 - np.abs(bins[:, None] - edges[1:-1]) / step)
    if filters.max(axis=0).min() < 1e-6:
        raise SenoneError(
            f"Some of the {settings.channel_count} mel channels from {low:g} to {high:g} Hz fall "
            f"between FFT bins, which are {rate / fft_size:g} Hz apart. "
            "Lower features.channels or raise features.window_ms."
        )
    return filters


def _mel(hz: float | np.ndarray) -> np.ndarray:
    return 1127 * np.log1p(hz / 700)


def _liftered_cosines(settings: MfccSettings) -> np.ndarray:
    """The DCT and the lifter as one matrix: float64[channels, cepstra]."""
    cosines = scipy.fft.dct(np.eye(settings.channel_count), norm="ortho")[:, : settings.cepstra]
    if settings.style == "htk":
        cosines[:, 0] *= math.sqrt(2)
    return cosines * (1 + LIFTER / 2 * np.sin(np.pi * np.arange(settings.cepstra) / LIFTER))
