"""What the built-in corpus needs to know about a language."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Language:
    """An eSpeak voice, a source of sentences, and a map from eSpeak's phonemes to phones."""

    voice: str
    vocabulary: tuple[str, ...]
    sentence: Callable[[np.random.Generator], tuple[str, ...]]
    # Given a phoneme and the word's previous phone ("" at its start), the phones that it stands
    # for. If there are none, the previous phone goes on.
    phones: Callable[[str, str], tuple[str, ...]]
