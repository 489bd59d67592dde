"""Copies of speech as it would sound in noise, in a reverberant room, or on the telephone.

Every noise and every room is made from random numbers, so no other audio is needed. No condition
delays the speech or changes its length, so an alignment of the original holds for each copy.
"""

import zlib
from collections.abc import Callable, Sequence

import numpy as np
import scipy.fft

from senone.corpus.audio import read_utterance
from senone.corpus.utterance import Utterance
from senone.features.analysis import Analysis

_TELEPHONE_RATE = 8000  # Hz
_NOISE_SAMPLES = 1 << 16  # a loop of about four seconds
_MU = 255  # of the telephone network's companding


def noisy(samples: np.ndarray, rate: int, rng: np.random.Generator) -> np.ndarray:
    """`samples` at `rate` Hz under steady noise, from 3 to 20 dB weaker, drawn from `rng`."""
    return with_noise(samples, rate, rng.uniform(3, 20), rng)


def reverberant(samples: np.ndarray, rate: int, rng: np.random.Generator) -> np.ndarray:
    """`samples` at `rate` Hz in a quiet room, drawn from `rng`.

    The room's response is the direct sound, followed by noise that dies away by 60 dB in 0.2 to
    0.9 s. Those echoes have from 4 dB more power than the direct sound to 10 dB less.
    """
    length = int(rng.uniform(0.2, 0.9) * rate)
    response = rng.standard_normal(length, np.float32) * np.logspace(0, -3, length, dtype="f4")
    response[: rate // 400] = 0  # the first echo has some way to travel
    response *= 10 ** (rng.uniform(-10, 4) / 20) / np.linalg.norm(response)
    response[0] = 1
    size = scipy.fft.next_fast_len(len(samples) + length, real=True)
    spectrum = scipy.fft.rfft(samples, size) * scipy.fft.rfft(response, size)
    return with_noise(
        scipy.fft.irfft(spectrum, size)[: len(samples)], rate, rng.uniform(20, 45), rng
    )


def telephoned(samples: np.ndarray, rate: int, rng: np.random.Generator) -> np.ndarray:
    """`samples` at `rate` Hz, with some noise from `rng`, after being sampled at 8 kHz.

    Half the time they also pass a telephone line: 300 to 3,400 Hz, in 8 bits of mu-law.
    """
    import soxr

    narrow = soxr.resample(
        with_noise(samples, rate, rng.uniform(12, 50), rng), rate, _TELEPHONE_RATE
    )
    if rng.random() < 0.5:
        size = scipy.fft.next_fast_len(len(narrow), real=True)
        hertz = scipy.fft.rfftfreq(size, 1 / _TELEPHONE_RATE)
        gain = np.interp(hertz, (150, 300, 3400, 3700), (0.02, 1, 1, 0.02)).astype(np.float32)
        narrow = scipy.fft.irfft(scipy.fft.rfft(narrow, size) * gain, size)[: len(narrow)]
        peak = np.abs(narrow).max()
        levels = np.rint(127 * np.log1p(_MU * np.abs(narrow) / peak) / np.log1p(_MU))
        narrow = np.sign(narrow) * np.expm1(levels / 127 * np.log1p(_MU)) * peak / _MU
    wide = soxr.resample(narrow.astype(np.float32), _TELEPHONE_RATE, rate)
    return np.pad(wide, (0, max(len(samples) - len(wide), 0)))[: len(samples)]


CONDITIONS: dict[str, Callable[[np.ndarray, int, np.random.Generator], np.ndarray]] = {
    "noise": noisy,
    "reverberation": reverberant,
    "telephone": telephoned,
}


def with_noise(
    samples: np.ndarray, rate: int, snr_db: float, rng: np.random.Generator
) -> np.ndarray:
    """Add noise of a random colour, from white to a low rumble.

    Args:
        samples: float32 [samples].
        rate: Their sample rate, in Hz.
        snr_db: How much more power they have than the noise, in decibels.
        rng: Draws the noise.
    """
    hertz = scipy.fft.rfftfreq(_NOISE_SAMPLES, 1 / rate)
    slope = (1 + hertz / 300) ** -max(rng.uniform(-0.4, 1.2), 0)  # a quarter of them are white
    bumps = 10 ** (np.interp(hertz, np.linspace(0, rate / 2, 9), rng.normal(0, 2, 9)) / 20)
    white = scipy.fft.rfft(rng.standard_normal(_NOISE_SAMPLES, np.float32))
    noise = np.resize(scipy.fft.irfft(white * (slope * bumps).astype(np.float32)), len(samples))
    return samples + noise * np.float32(samples.std() / noise.std() * 10 ** (-snr_db / 20))


def copy_name(name: str, condition: str) -> str:
    """The id of the copy in `condition` of the utterance or speaker `name`."""
    return f"{name} {condition}"


def speaker_copies(
    analysis: Analysis, conditions: Sequence[str], utterances: Sequence[Utterance]
) -> list[tuple[str, str, np.ndarray]]:
    """The normalised cepstra of one speaker in each condition, where they count as another.

    Args:
        analysis: How audio becomes features.
        conditions: Names among `CONDITIONS`.
        utterances: Those of the speaker. Each one's id seeds its copies.

    Returns:
        Each copy's id, speaker and features [T, D].
    """
    cepstra: dict[str, list[np.ndarray]] = {condition: [] for condition in conditions}
    for utterance in utterances:
        samples = read_utterance(utterance, analysis.heard_rate)
        for condition in conditions:
            rng = np.random.default_rng(zlib.crc32(copy_name(utterance.id, condition).encode()))
            copy = CONDITIONS[condition](samples, analysis.heard_rate, rng)
            cepstra[condition].append(analysis.cepstra(copy))
    return [
        (copy_name(utterance.id, condition), copy_name(utterance.speaker, condition), frames)
        for condition in conditions
        for utterance, frames in zip(
            utterances, analysis.normalised(cepstra[condition]), strict=True
        )
    ]
