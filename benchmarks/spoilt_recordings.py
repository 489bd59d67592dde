"""Long recordings with known faults, made by joining sentences and putting something in between."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

RATE = 16_000
FAULTS = ("another speaker", "music", "zeros", "unspoken text")
PLACES = ("start", "middle", "end")
_KINDS = dict(zip(FAULTS, ("untranscribed", "untranscribed", "silence", "unspoken"), strict=True))


class Sentence(NamedTuple):
    samples: np.ndarray  # float32, within ±1
    words: tuple[str, ...]
    times: np.ndarray  # [spoken words, 2]: the start and end of each, in seconds


class Spoilt(NamedTuple):
    """A recording, and the passage that should be listed: its kind, times and words' numbers."""

    recording: Sentence
    kind: str
    start: float
    end: float
    unspoken: range


def joined(sentences: Sequence[Sentence]) -> Sentence:
    starts = np.cumsum([0, *(len(s.samples) for s in sentences[:-1])]) / RATE
    return Sentence(
        np.concatenate([s.samples for s in sentences]),
        tuple(word for s in sentences for word in s.words),
        np.concatenate([s.times + start for s, start in zip(sentences, starts, strict=True)]),
    )


def spoilt(
    sentences: Sequence[Sentence], other: Sequence[Sentence], fault: str, place: str, seed: int = 0
) -> Spoilt:
    """Join `sentences` with one of the `FAULTS`, which takes its speech or text from `other`."""
    level = float(np.concatenate([s.samples for s in sentences]).std())
    samples, words = np.zeros(0, np.float32), ()
    if fault == "another speaker":
        samples = joined(other).samples[: 30 * RATE]
    elif fault == "music":
        samples = level * music(30, np.random.default_rng(seed))
    elif fault == "zeros":
        samples = np.zeros(20 * RATE, np.float32)
    else:
        words = joined(other[:3]).words
    at = PLACES.index(place) * len(sentences) // 2
    before = sentences[:at]
    start, first = sum(len(s.samples) for s in before) / RATE, sum(len(s.words) for s in before)
    whole = joined([*before, Sentence(samples, words, np.empty((0, 2))), *sentences[at:]])
    end = start + len(samples) / RATE
    return Spoilt(whole, _KINDS[fault], start, end, range(first, first + len(words)))


def music(seconds: int, random: np.random.Generator) -> np.ndarray:
    """Synthetic music of unit power: held chords, a plucked tune with vibrato, and a drum."""
    beat = int(RATE * random.uniform(0.2, 0.35))
    sound, scale = np.zeros(seconds * RATE + 8 * beat), np.array([0, 2, 4, 5, 7, 9, 11, 12])

    def play(at: int, semitones: float, length: int, decay: float, gain: float) -> None:
        time, hz = np.arange(length) / RATE, 220 * 2 ** (semitones / 12)
        phase = 2 * np.pi * hz * time + 0.4 * np.sin(2 * np.pi * 5 * time)
        tone = sum(np.sin(k * phase) / k for k in range(1, 9) if k * hz < RATE / 2)
        envelope = np.exp(-decay * time) * np.minimum(np.minimum(time, time[::-1]) / 0.01, 1)
        sound[at : at + length] += gain * envelope * tone

    for number, at in enumerate(range(0, seconds * RATE, beat)):
        play(at, random.choice(scale) + 7, beat * int(random.integers(1, 3)), 5, 1)
        if number % 8 == 0:
            for semitones in random.choice(scale[:5]) + np.array([-12, -8, -5]):
                play(at, semitones, 8 * beat, 0.5, 0.4)
        if number % 2:
            sound[at : at + beat] += random.normal(size=beat) * np.exp(-np.arange(beat) / 500)
    return (sound[: seconds * RATE] / sound.std()).astype(np.float32)
