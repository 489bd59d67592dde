"""What lies between a synthetic speaker and the file: a microphone and a noisy room."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from senone.corpus.layouts.timit import RATE
from senone.synthesis.engine import Speech
from senone.synthesis.labels import SILENCE, Segment

_TAPS = 33
_NOISE_SAMPLES = 1 << 18
_SNR_SPREAD_DB = 4
_HIGHEST_PEAK = 32000  # just short of clipping


@dataclass(frozen=True)
class Channel:
    """One speaker's microphone and room.

    Attributes:
        response: float32[taps], the microphone's impulse response. It is symmetric, so it delays
            nothing, and the labels stay true.
        noise: float32[samples], a loop of the room's noise, with unit variance.
        snr_db: The signal-to-noise ratio, in decibels.
    """

    response: np.ndarray
    noise: np.ndarray
    snr_db: float

    def record(
        self, speech: Speech, segments: Sequence[Segment], warp: float, rng: np.random.Generator
    ) -> tuple[np.ndarray, list[Segment]]:
        """Pass a sentence through the channel, and put silence at both ends.

        Args:
            speech: What eSpeak said.
            segments: Its labels, in its samples. Sound after the last one is dropped.
            warp: The speech is played this many times as fast, which scales its formants.
            rng: Draws the silences, the stretch of noise and the levels.

        Returns:
            int16[samples] at 16 kHz, and the labels that tile them.
        """
        import soxr

        rate = speech.rate * warp
        voice = soxr.resample(speech.samples[: segments[-1].end].astype(np.float32), rate, RATE)
        voice = np.convolve(voice, self.response, "same")
        voice /= np.sqrt(np.mean(np.square(voice, dtype=np.float64)))

        lead, trail = (int(RATE * seconds) for seconds in rng.uniform(0.15, 0.35, 2))
        length = lead + len(voice) + trail
        # Voice and noise both have unit power, so the noise's gain alone sets their ratio.
        noise = np.resize(np.roll(self.noise, rng.integers(len(self.noise))), length)
        mixed = noise * 10 ** (-(self.snr_db + rng.uniform(-2, 2)) / 20)
        mixed[lead : lead + len(voice)] += voice
        gain = min(rng.uniform(1200, 2400), _HIGHEST_PEAK / np.abs(mixed).max())
        samples = np.rint(mixed * gain).astype(np.int16)

        def moved(sample: int) -> int:
            return lead + round(sample * RATE / rate)

        spoken = segments[1:] if segments[0].name == SILENCE else segments
        labels = [
            replace(label, start=moved(label.start), end=moved(label.end)) for label in spoken
        ]
        opening = Segment(0, labels[0].start, SILENCE)
        closing = Segment(labels[-1].end, length, SILENCE)
        return samples, [opening, *labels, closing]


def draw_channel(snr_db: float, rng: np.random.Generator) -> Channel:
    """Draw from `rng` a channel whose signal-to-noise ratio is within a few dB of `snr_db`."""
    response = np.fft.fftshift(np.fft.irfft(_smooth_gain(_TAPS // 2 + 1, 3, rng), _TAPS))
    bins = _NOISE_SAMPLES // 2 + 1
    # Room noise is strongest at low frequencies, and swells and fades.
    slope = (1 + np.linspace(0, RATE / 2, bins) / 400) ** -rng.uniform(0.3, 1)
    spectrum = np.fft.rfft(rng.standard_normal(_NOISE_SAMPLES)) * slope * _smooth_gain(bins, 3, rng)
    noise = np.fft.irfft(spectrum) * _smooth_gain(_NOISE_SAMPLES, 2, rng, points=40)
    return Channel(
        response.astype(np.float32),
        (noise / noise.std()).astype(np.float32),
        snr_db + rng.uniform(-_SNR_SPREAD_DB, _SNR_SPREAD_DB),
    )


def _smooth_gain(size: int, db: float, rng: np.random.Generator, points: int = 7) -> np.ndarray:
    """float64[size]: a gain that joins `points` random levels, whose deviation is `db` decibels."""
    levels = np.interp(np.linspace(0, points - 1, size), range(points), rng.normal(0, db, points))
    return 10 ** (levels / 20)
