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
    """`warp` scales every frequency, as a shorter (above 1) or longer vocal tract would."""

    name: str
    variant: str
    words_per_minute: float
    pitch: float
    pitch_range: float
    warp: float

    def prompt(self, words: Sequence[str], rng: np.random.Generator) -> Prompt:
        """A sentence as this speaker might say it, which is never quite the same twice."""
        # In upper case, eSpeak would spell out some words.
        spoken = [word.lower() + "," * (rng.random() < _PAUSE_PROBABILITY) for word in words[:-1]]
        return Prompt(
            WORD_BREAK.join([*spoken, f"{words[-1].lower()}."]),
            round(self.words_per_minute * rng.uniform(0.9, 1.1)),
            round(self.pitch + rng.uniform(-8, 8)),
            round(self.pitch_range + rng.uniform(-10, 10)),
        )


def draw_speakers(count: int, rng: np.random.Generator) -> list[Speaker]:
    """Speakers with names such as F007. No variant is used again until all have been used."""
    voices = [("F", name) for name in _FEMALE.split()] + [("M", name) for name in _MALE.split()]
    order = rng.permutation(len(voices))
    return [
        Speaker(
            f"{sex}{index:03d}",
            variant,
            words_per_minute=rng.uniform(150, 200),
            pitch=rng.uniform(30, 70),
            pitch_range=rng.uniform(35, 80),
            warp=rng.uniform(0.92, 1.08),
        )
        for index in range(count)
        for sex, variant in [voices[order[index % len(voices)]]]
    ]
