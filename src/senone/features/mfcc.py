"""Mel-frequency cepstral coefficients, as Kaldi, HTK or librosa defines them.

Each frame is windowed, and its spectrum S is summed under triangular filters that are evenly spaced
in mel. The cepstra are the first few terms of the cosine transform of the logarithms:

    c = DCT(log(filters @ S))

The method is Davis and Mermelstein's (1980). Toolkits differ in the details, which `MfccSettings`
lists. Kaldi's and HTK's are computed here, and librosa's by librosa.
"""

import math
import zlib
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from senone.errors import SenoneError
from senone.files.storage import SINCE_2
from senone.runtime.jit import bare, f32, import_compiled

PRE_EMPHASIS = 0.97
LIFTER = 22

# Few enough frames to stay in cache, and enough that little time is spent holding the GIL.
_BLOCK_FRAMES = 256
# librosa builds its filters anew for each block, so its blocks are longer.
_LIBROSA_BLOCK_FRAMES = 4096

_FULL_SCALE = 32768  # Our samples run to this, and librosa's to 1.


class _Style(NamedTuple):
    channels: int
    low_hz: float
    floor: float  # on each channel and on the energy, before the logarithm


_STYLES = {
    "kaldi": _Style(channels=23, low_hz=20.0, floor=float(np.finfo(np.float32).eps)),
    "htk": _Style(channels=26, low_hz=0.0, floor=1.0),
    "librosa": _Style(channels=40, low_hz=0.0, floor=1.0),  # It floors its channels itself.
}


@dataclass(frozen=True)
class MfccSettings:
    """How samples become cepstra.

    Attributes:
        style: ``kaldi`` removes each frame's mean, and takes a Povey window, the power spectrum
            and an orthonormal DCT. ``htk`` takes a Hamming window, the magnitude spectrum and a
            DCT that leaves C0 √2 times larger. Both pre-emphasise and lifter. ``librosa`` does
            neither: it is ``librosa.feature.mfcc`` with ``n_fft`` equal to the window, so frames
            are centred and levels are in decibels; with ``dither=0`` the values are librosa's.
            All put C0 in the first column.
        energy: Replace C0 by the log energy of the frame before pre-emphasis and windowing.
        channels: Mel channels; by default 23 for ``kaldi``, 26 for ``htk`` and 40 for ``librosa``.
        cepstra: Coefficients a frame, counting C0 or the energy.
        window_ms: Length of a frame, in milliseconds.
        shift_ms: Time from one frame to the next, in milliseconds.
        low_hz: Lower edge of the filter bank, in Hz; by default 20 for ``kaldi``, and else 0.
        high_hz: Upper edge of the filter bank, in Hz; by default half the sample rate.
        dither: Standard deviation of added noise, on the 16-bit scale. It keeps digital silence
            from becoming a run of identical frames, onto which a Gaussian would collapse.
        pitch: Add three columns after the cepstra: log F0, its slope, and the degree of voicing.
    """

    style: Literal["kaldi", "htk", "librosa"] = "kaldi"
    energy: bool = False
    channels: int | None = None
    cepstra: int = 13
    window_ms: float = 25.0
    shift_ms: float = 10.0
    low_hz: float | None = None
    high_hz: float | None = None
    dither: float = 1.0
    pitch: bool = field(default=False, metadata=SINCE_2)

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
    def columns(self) -> int:
        """The length of a stored frame: the cepstra, and any pitch features."""
        return self.cepstra + 3 * self.pitch

    @property
    def channel_count(self) -> int:
        """`channels`, or the style's default."""
        return _STYLES[self.style].channels if self.channels is None else self.channels

    @property
    def lowest_hz(self) -> float:
        """`low_hz`, or the style's default."""
        return _STYLES[self.style].low_hz if self.low_hz is None else self.low_hz

    def window_samples(self, rate: int) -> int:
        """Samples in a frame at `rate` Hz, rounded down as in Kaldi and HTK."""
        return int(rate * self.window_ms / 1000)

    def shift_samples(self, rate: int) -> int:
        """Samples from frame to frame at `rate` Hz. Rounding down can make it under `shift_ms`."""
        return int(rate * self.shift_ms / 1000)


def mfcc(samples: np.ndarray, rate: int, settings: MfccSettings) -> np.ndarray:
    """Compute the cepstra of one recording.

    Args:
        samples: float32[N], mono, on the 16-bit scale (±32,768).
        rate: Sample rate in Hz.
        settings: The analysis.

    Returns:
        float32[T, cepstra]. Frame t starts at sample ``t * settings.shift_samples(rate)``, and only
        whole frames count, so T is 0 for audio shorter than a window. In the ``librosa`` style it
        is centred on that sample instead, and the audio is padded with zeros.
    """
    if samples.ndim != 1:
        raise SenoneError(f"Expected mono samples of shape (N,), not {samples.shape}.")
    if settings.window_samples(rate) < 2 or settings.shift_samples(rate) < 1:
        raise SenoneError(
            f"Frames of {settings.window_ms:g} ms every {settings.shift_ms:g} ms are too short "
            f"for audio at {rate} Hz. Raise features.window_ms and features.shift_ms."
        )
    if settings.style == "librosa":
        return _librosa_mfcc(samples, rate, settings)
    return _kaldi_or_htk_mfcc(samples, rate, settings)


def noise_source(samples: np.ndarray) -> np.random.Generator:
    """Random numbers seeded from the `samples`, so that the order of files cannot matter."""
    return np.random.default_rng(zlib.crc32(samples[::61].astype(np.float32).tobytes()))


def _dithered(samples: np.ndarray, deviation: float, noise: np.random.Generator) -> np.ndarray:
    """A float32 copy, with noise added. Uniform noise is as white as Gaussian, and much cheaper."""
    if not deviation:
        return samples.astype(np.float32)
    signal = noise.random(len(samples), np.float32)
    signal -= 0.5
    signal *= deviation * math.sqrt(12)
    signal += samples.astype(np.float32, copy=False)
    return signal


def _log_energy(frames: np.ndarray, floor: float) -> np.ndarray:
    return np.log(np.maximum(np.einsum("tn,tn->t", frames, frames), floor))


def _band(rate: int, settings: MfccSettings) -> tuple[float, float]:
    """The lower and upper edges of the filter bank, in Hz."""
    low = settings.lowest_hz
    high = rate / 2 if settings.high_hz is None else settings.high_hz
    if not low < high <= rate / 2:
        raise SenoneError(
            f"The filter bank runs from {low:g} to {high:g} Hz, but audio at {rate} Hz ends at "
            f"{rate / 2:g} Hz. Lower features.{'high_hz' if low < high else 'low_hz'}."
        )
    return low, high


def _librosa_mfcc(samples: np.ndarray, rate: int, settings: MfccSettings) -> np.ndarray:
    """``librosa.feature.mfcc``, with the spectra taken a block at a time to bound memory."""
    low, high = _band(rate, settings)
    if len(samples) == 0:
        return np.empty((0, settings.cepstra), np.float32)
    # Imported only now, since librosa compiles for many seconds the first time.
    spectral = import_compiled("librosa.feature.spectral")
    from librosa import power_to_db

    width, shift = settings.window_samples(rate), settings.shift_samples(rate)
    signal = np.pad(_dithered(samples, settings.dither, noise_source(samples)), width // 2)
    frames = sliding_window_view(signal, width)[::shift]
    mel_blocks = []
    for first in range(0, len(frames), _LIBROSA_BLOCK_FRAMES):
        block = signal[first * shift :][: (_LIBROSA_BLOCK_FRAMES - 1) * shift + width]
        mel_blocks.append(
            spectral.melspectrogram(
                y=block / _FULL_SCALE,
                sr=rate,
                n_fft=width,
                hop_length=shift,
                center=False,  # The whole signal has been padded already.
                n_mels=settings.channel_count,
                fmin=low,
                fmax=high,
            )
        )
    # The floor lies 80 dB under the loudest level, so it needs all the blocks at once.
    decibels = power_to_db(np.hstack(mel_blocks))
    cepstra = np.ascontiguousarray(spectral.mfcc(S=decibels, n_mfcc=settings.cepstra).T, np.float32)
    if settings.energy:
        cepstra[:, 0] = _log_energy(frames, _STYLES["librosa"].floor)
    return cepstra


def _kaldi_or_htk_mfcc(samples: np.ndarray, rate: int, settings: MfccSettings) -> np.ndarray:
    tables = _tables(rate, settings)
    width, shift = settings.window_samples(rate), settings.shift_samples(rate)
    frame_count = max(0, 1 + (len(samples) - width) // shift)
    cepstra = np.empty((frame_count, settings.cepstra), np.float32)
    fft_input = np.zeros((min(frame_count, _BLOCK_FRAMES), tables.fft_size), np.float32)
    noise = noise_source(samples)
    for first in range(0, frame_count, _BLOCK_FRAMES):
        end = min(first + _BLOCK_FRAMES, frame_count)
        signal = _dithered(
            samples[first * shift : (end - 1) * shift + width], settings.dither, noise
        )
        cepstra[first:end] = _block_cepstra(
            signal, shift, fft_input[: end - first], tables, settings
        )
    return cepstra


class _Tables(NamedTuple):
    """What is the same for every frame."""

    fft_size: int
    window: np.ndarray  # float32[window samples]
    filters: np.ndarray  # float32[fft_size // 2 + 1, channels]
    cosines: np.ndarray  # float32[channels, cepstra], liftered


def _block_cepstra(
    signal: np.ndarray, shift: int, fft_input: np.ndarray, tables: _Tables, settings: MfccSettings
) -> np.ndarray:
    """Cepstra of the frames in `signal`. `fft_input` is scratch, and zero beyond the window."""
    is_kaldi, floor = settings.style == "kaldi", _STYLES[settings.style].floor
    width = len(tables.window)
    frames = sliding_window_view(signal, width)[::shift]
    means = np.einsum("tn->t", frames) / width if is_kaldi else np.zeros(len(frames), np.float32)
    _window_frames(signal, shift, means, tables.window, fft_input)

    spectrum = np.abs(scipy.fft.rfft(fft_input))
    if is_kaldi:
        spectrum *= spectrum
    cepstra = np.log(np.maximum(spectrum @ tables.filters, floor)) @ tables.cosines
    if settings.energy:
        cepstra[:, 0] = _log_energy(frames - means[:, None], floor)
    return cepstra


@bare
def _window_frames(
    signal: np.ndarray, shift: int, means: np.ndarray, window: np.ndarray, out: np.ndarray
) -> None:
    """Fill each row of `out` with a frame, less its mean, pre-emphasised and windowed."""
    for t in range(len(out)):
        frame, row = signal[t * shift :], out[t]
        # Pre-emphasis is linear, so the frame's mean can be taken away after it.
        offset = f32(1 - PRE_EMPHASIS) * means[t]
        row[0] = (f32(1 - PRE_EMPHASIS) * frame[0] - offset) * window[0]
        later, taper, rest = frame[1:], window[1:], row[1:]
        for n in range(len(taper)):
            rest[n] = (later[n] - f32(PRE_EMPHASIS) * frame[n] - offset) * taper[n]


@lru_cache(maxsize=16)
def _tables(rate: int, settings: MfccSettings) -> _Tables:
    width = settings.window_samples(rate)
    fft_size = 1 << (width - 1).bit_length()  # the least power of two that holds a frame
    window = np.hanning(width) ** 0.85 if settings.style == "kaldi" else np.hamming(width)
    tables = window, _mel_filters(rate, fft_size, settings), _liftered_cosines(settings)
    return _Tables(fft_size, *(np.ascontiguousarray(table, np.float32) for table in tables))


def _mel_filters(rate: int, fft_size: int, settings: MfccSettings) -> np.ndarray:
    """Triangles of height 1, evenly spaced in mel: float64[fft_size // 2 + 1, channels]."""
    # Not librosa.filters.mel: its sides are straight in Hz, and Kaldi's and HTK's in mel.
    low, high = _band(rate, settings)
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
