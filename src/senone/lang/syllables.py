"""Dividing a word's phones into syllables, by the principle of maximal onset.

Each vowel is the nucleus of a syllable. Of the consonants between two vowels, the second syllable
takes as many as could start a word, and the first keeps the rest. So "extra" is EH K . S T R AH,
because words start with S T R and none starts with K S T R.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, takewhile
from typing import NamedTuple

from senone.errors import SenoneError
from senone.lang.lexicon import Lexicon
from senone.lang.phones import GARBAGE, SILENCE, vowels_among

# A cluster that starts fewer than one word in this many belongs to foreign names.
_RARE_ONSET = 2000


class Syllable(NamedTuple):
    """The phones before the vowel, the vowel, and those after it. "Hmm" is all onset."""

    onset: tuple[str, ...]
    nucleus: tuple[str, ...]
    coda: tuple[str, ...]

    @property
    def phones(self) -> tuple[str, ...]:
        """The onset, nucleus and coda in one sequence."""
        return self.onset + self.nucleus + self.coda

    @property
    def name(self) -> str:
        """The phones joined by underscores, such as K_AE_T."""
        return "_".join(self.phones)


@dataclass(frozen=True)
class Syllabifier:
    """Divides phones into syllables when it is called.

    Attributes:
        vowels: The phones that can be a nucleus.
        onsets: The legal onsets, each with spaces between its phones.
    """

    vowels: tuple[str, ...]
    onsets: tuple[str, ...]

    @classmethod
    def of(cls, lexicon: Lexicon) -> "Syllabifier":
        """Learn from `lexicon`, where an onset is legal if words start with it."""
        vowels = vowels_among(lexicon.phones)
        if not vowels:
            raise SenoneError(
                "Syllables need to know which phones are vowels. Give a lexicon in ARPAbet or IPA."
            )
        word_onsets = Counter(
            " ".join(takewhile(lambda phone: phone not in vowels, variant.phones))
            for variants in lexicon.entries.values()
            for variant in variants
            if not set(vowels).isdisjoint(variant.phones)
        )
        min_count = word_onsets.total() / _RARE_ONSET
        legal = (
            onset for onset, count in word_onsets.items() if count >= min_count or " " not in onset
        )
        return cls(vowels, tuple(sorted(legal)))

    @cached_property
    def _legal_onsets(self) -> frozenset[str]:
        return frozenset(self.onsets)

    def __call__(self, phones: Sequence[str]) -> list[Syllable]:
        """The syllables of a word's `phones`. Silence or garbage is a nucleus that stands alone."""
        phones = tuple(phones)
        for i, phone in enumerate(phones):
            if phone in (SILENCE, GARBAGE):
                return [*self(phones[:i]), Syllable((), (phone,), ()), *self(phones[i + 1 :])]
        nuclei = [i for i, phone in enumerate(phones) if phone in self.vowels]
        if not nuclei:
            return [Syllable(phones, (), ())] if phones else []
        boundaries = [
            self._onset_start(phones, previous, nucleus) for previous, nucleus in pairwise(nuclei)
        ]
        starts, ends = [0, *boundaries], [*boundaries, len(phones)]
        return [
            Syllable(phones[start:nucleus], (phones[nucleus],), phones[nucleus + 1 : end])
            for start, nucleus, end in zip(starts, nuclei, ends, strict=True)
        ]

    def _onset_start(self, phones: tuple[str, ...], previous: int, nucleus: int) -> int:
        """Where the longest legal onset starts, between the `previous` nucleus and this one."""
        for start in range(previous + 1, nucleus):
            if " ".join(phones[start:nucleus]) in self._legal_onsets:
                return start
        return nucleus
