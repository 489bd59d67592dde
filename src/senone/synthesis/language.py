"""What the built-in corpus needs to know about a language."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from senone.errors import SenoneError


@dataclass(frozen=True)
class Language:
    """All that differs from one language of the built-in corpus to another.

    Attributes:
        voice: eSpeak's name for the language.
        vocabulary: Every word, in upper case.
        sentence: Draws a sentence's words.
        phones: Given one of eSpeak's phonemes and the word's previous phone ("" at its start), the
            phones that it stands for. If there are none, the previous phone goes on.
    """

    voice: str
    vocabulary: tuple[str, ...]
    sentence: Callable[[np.random.Generator], tuple[str, ...]]
    phones: Callable[[str, str], tuple[str, ...]]


def phone_map(spellings: Mapping[str, str]) -> Callable[[str, str], tuple[str, ...]]:
    """Make a `Language.phones` that takes no notice of the previous phone.

    Args:
        spellings: For each run of phones, the eSpeak phonemes that it stands for. Both are parted
            by spaces.
    """
    table = {
        phoneme: tuple(run.split())
        for run, phonemes in spellings.items()
        for phoneme in phonemes.split()
    }

    def phones(phoneme: str, previous: str) -> tuple[str, ...]:
        if phoneme not in table:
            problem = f"eSpeak NG spoke the phoneme {phoneme!r}, which has no phone here"
            raise SenoneError(f"{problem}. Install espeakng-loader 0.2.4.")
        return table[phoneme]

    return phones
