"""What a model file holds."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from senone.errors import SenoneError
from senone.features.analysis import Analysis
from senone.lang.letter_to_sound import LetterToSound
from senone.lang.lexicon import Lexicon, Pronunciation
from senone.lang.ngram import NgramModel
from senone.training.system import System

_ENTRY = re.compile(r"\S+ (1\.0|0\.0*[1-9][0-9]*|[1-9](\.[0-9]+)?e-[0-9][0-9])( \S+)+")


@dataclass(frozen=True)
class Bundle:
    """`heard` has the training words, and `others` the rest of the lexicon as UTF-8 lines.

    That may be all of CMUdict, which is parsed only if some word needs it.
    """

    analysis: Analysis
    system: System
    heard: Lexicon
    others: np.ndarray
    guesser: LetterToSound
    lm: NgramModel
    lm_weight: float

    @classmethod
    def of(
        cls,
        analysis: Analysis,
        system: System,
        heard: Lexicon,
        whole: Lexicon,
        lm: NgramModel,
        lm_weight: float,
    ) -> "Bundle":
        lines = (
            f"{word} {float(variant.probability)} {' '.join(variant.phones)}"
            for word, variants in whole.entries.items()
            for variant in (() if word in heard.entries else variants)
        )
        others = np.frombuffer("\n".join(lines).encode(), np.uint8)
        system = replace(system, transforms={})  # those of the training speakers serve nobody else
        return cls(analysis, system, heard, others, LetterToSound.learn(whole), lm, lm_weight)

    @cached_property
    def lexicon(self) -> Lexicon:
        entries = dict(self.heard.entries)
        for line in filter(None, self.others.tobytes().decode(errors="replace").split("\n")):
            if not _ENTRY.fullmatch(line):
                raise SenoneError("The model's lexicon is damaged. Copy or train the model again.")
            word, chance, *phones = line.split()
            entries[word] = (*entries.get(word, ()), Pronunciation(tuple(phones), float(chance)))
        return Lexicon(entries)

    def lexicon_for(self, tokens: Iterable[str]) -> Lexicon:
        """A lexicon that spells these tokens as the whole one would."""
        enough = all(word in self.heard.entries for word in self.heard.normalise(tokens))
        return self.heard if enough else self.lexicon
