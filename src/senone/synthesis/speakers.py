"""Synthetic speakers: a voice and a manner of speaking, drawn at random."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from senone.synthesis.engine import WORD_BREAK, Prompt

# eSpeak's variants, less the whispers and robots, and those whose echo would blur the phone times.
_FEMALE = "Andrea Annie anika aunty belinda f1 grandma linda shelby steph steph2 steph3"
_MALE = """Alex Andy Denis Diogo Gene Gene2 Henrique Hugo Jacky Lee Mario Michael Mike Nguyen
    antonio boris croak ed grandpa gustave iven iven3 john m1 m3 m4 m5 m6 m7 m8 marcelo max michel
    miguel norbert paul pedro quincy rob robert sandro travis victor zac"""
_PAUSE_PROBABILITY = 0.04  # After each word.


@dataclass(frozen=True)
class Speaker:
    """A synthetic speaker's habits, about which each sentence varies a little.

    Attributes:
        name: F or M, and a number.
        variant: One of eSpeak's voice variants.
        words_per_minute: The rate of speech.
        pitch: On eSpeak's scale, from 0 to 100.
        pitch_range: On the same scale, where 0 is a monotone.
        warp: Scales every frequency, as a shorter (above 1) or longer vocal tract would.
    """

    name: str
    variant: str
    words_per_minute: float
    pitch: float
    pitch_range: float
    warp: float

    def prompt(self, words: Sequence[str], rng: np.random.Generator) -> Prompt:
        """The `words` as this speaker might say them, with pauses and pace drawn from `rng`."""
        # In upper case, eSpeak would spell out some words.
        *leading, last = (word.lower() for word in words)
        spoken = [f"{word}," if rng.random() < _PAUSE_PROBABILITY else word for word in leading]
        return Prompt(
            WORD_BREAK.join([*spoken, f"{last}."]),
            round(self.words_per_minute * rng.uniform(0.9, 1.1)),
            round(self.pitch + rng.uniform(-8, 8)),
            round(self.pitch_range + rng.uniform(-10, 10)),
        )

    def sentence_warp(self, rng: np.random.Generator) -> float:
        """The warp for one sentence, drawn from `rng` within 2% of the speaker's."""
        return self.warp * rng.uniform(0.98, 1.02)


def draw_speakers(count: int, rng: np.random.Generator) -> list[Speaker]:
    """Draw `count` speakers from `rng`. No variant is used again until all have been used."""
    voices = [("F", name) for name in _FEMALE.split()] + [("M", name) for name in _MALE.split()]
    order = rng.permutation(len(voices))
    speakers = []
    for index in range(count):
        sex, variant = voices[order[index % len(voices)]]
        speakers.append(
            Speaker(
                f"{sex}{index:03d}",
                variant,
                words_per_minute=rng.uniform(150, 200),
                pitch=rng.uniform(30, 70),
                pitch_range=rng.uniform(35, 80),
                warp=rng.uniform(0.92, 1.08),
            )
        )
    return speakers
