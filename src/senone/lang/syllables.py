"""Syllables by maximal legal onset."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from typing import NamedTuple

from senone.errors import SenoneError
from senone.lang.lexicon import Lexicon
from senone.lang.phones import GARBAGE, SILENCE, vowels_among

_RARE_ONSET = 2000  # one that starts fewer than one word in this many belongs to foreign names


class Syllable(NamedTuple):
    """A word with no vowel, such as "hmm", is all onset."""

    onset: tuple[str, ...]
    nucleus: tuple[str, ...]
    coda: tuple[str, ...]

    @property
    def phones(self) -> tuple[str, ...]:
        return self.onset + self.nucleus + self.coda

    @property
    def name(self) -> str:
        return "_".join(self.phones)


@dataclass(frozen=True)
class Syllabifier:
    """`onsets` are the legal ones, with spaces between their phones."""

    vowels: tuple[str, ...]
    onsets: tuple[str, ...]

    @classmethod
    def of(cls, lexicon: Lexicon) -> "Syllabifier":
        """An onset is legal if words start with it."""
        vowels = vowels_among(lexicon.phones)
        if not vowels:
            raise SenoneError(
                "Syllables need to know which phones are vowels. Give a lexicon in ARPAbet or IPA."
            )
        starts = Counter(
            " ".join(takewhile(lambda phone: phone not in vowels, variant.phones))
            for variants in lexicon.entries.values()
            for variant in variants
            if not set(vowels).isdisjoint(variant.phones)
        )
        least = starts.total() / _RARE_ONSET
        legal = (onset for onset, n in starts.items() if n >= least or " " not in onset)
        return cls(vowels, tuple(sorted(legal)))

    @cached_property
    def _legal(self) -> frozenset[str]:
        return frozenset({"", *self.onsets})

    def __call__(self, phones: Sequence[str]) -> list[Syllable]:
        """A silence or garbage among the phones is a syllable of its own, with no onset or coda."""
        phones = tuple(phones)
        for i, phone in enumerate(phones):
            if phone in (SILENCE, GARBAGE):
                return [*self(phones[:i]), Syllable((), (phone,), ()), *self(phones[i + 1 :])]
        nuclei = [i for i, phone in enumerate(phones) if phone in self.vowels]
        if not nuclei:
            return [Syllable(phones, (), ())] if phones else []
        starts = [
            next(i for i in range(before + 1, at + 1) if " ".join(phones[i:at]) in self._legal)
            for before, at in zip(nuclei, nuclei[1:], strict=False)
        ]
        return [
            Syllable(phones[start:at], phones[at : at + 1], phones[at + 1 : end])
            for start, at, end in zip([0, *starts], nuclei, [*starts, len(phones)], strict=True)
        ]
