"""A coarse spectrum at fine steps of time, in which boundaries show more sharply than in MFCCs."""

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

_STEP, _WINDOW = 0.0025, 0.016  # seconds
_BANDS, _HIGHEST_HZ = 12, 8000
# A root, unlike a logarithm, gives little weight to what changes in the quiet of a closure.
_COMPRESSION = 0.2
_BLOCK_ROWS = 2048


def fine_step(rate: int) -> float:
    """The seconds from one row of a `fine_spectrum` to the next, at a `rate` in Hz."""
    return round(_STEP * rate) / rate


def fine_spectrum(samples: np.ndarray, rate: int) -> np.ndarray:
    """The loudness in a dozen mel bands of `samples` at `rate` Hz: float16 [rows, bands].

    Row i is centred on the time ``i * fine_step(rate)``.
    """
    step, width = round(_STEP * rate), round(_WINDOW * rate)
    mel = np.log1p(scipy.fft.rfftfreq(width, 1 / rate) / 700)
    centres = np.linspace(0, np.log1p(min(rate / 2, _HIGHEST_HZ) / 700), _BANDS + 2)[1:-1]
    filters = np.maximum(1 - np.abs(mel[:, None] - centres) / centres[0], 0).astype(np.float32)
    taper = np.hanning(width).astype(np.float32)
    out = np.empty((len(samples) // step + 1, _BANDS), np.float16)
    for first in range(0, len(out), _BLOCK_ROWS):
        rows = out[first : first + _BLOCK_ROWS]
        start, size = first * step - width // 2 - 1, (len(rows) - 1) * step + width + 1
        block = np.zeros(size, np.float32)  # zeros stand beyond the ends of the recording
        within = samples[max(start, 0) : start + size]
        block[max(-start, 0) :][: len(within)] = within
        emphasised = block[1:] - np.float32(0.97) * block[:-1]
        spectra = scipy.fft.rfft(sliding_window_view(emphasised, width)[::step] * taper)
        rows[:] = ((spectra.real**2 + spectra.imag**2) @ filters) ** np.float32(_COMPRESSION)
    return out
