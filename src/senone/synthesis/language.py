"""What the built-in corpus needs to know about a language."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from senone.errors import SenoneError


@dataclass(frozen=True)
class Language:
    """An eSpeak voice, a source of sentences, and a map from eSpeak's phonemes to phones."""

    voice: str
    vocabulary: tuple[str, ...]
    sentence: Callable[[np.random.Generator], tuple[str, ...]]
    # Given a phoneme and the word's previous phone ("" at its start), the phones that it stands
    # for. If there are none, the previous phone goes on.
    phones: Callable[[str, str], tuple[str, ...]]


def phone_map(spellings: Mapping[str, str]) -> Callable[[str, str], tuple[str, ...]]:
    """A `Language.phones`, from the eSpeak phonemes that each run of phones stands for."""
    table = {name: tuple(own.split()) for own, names in spellings.items() for name in names.split()}

    def phones(phoneme: str, previous: str) -> tuple[str, ...]:
        if phoneme not in table:
            problem = f"eSpeak NG spoke the phoneme {phoneme!r}, which has no phone here"
            raise SenoneError(f"{problem}. Install espeakng-loader 0.2.4.")
        return table[phoneme]

    return phones
