"""Words, their pronunciations, and the spelling that they give transcripts."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

from senone.files.storage import SINCE_2
from senone.lang.ngram import END, START, UNKNOWN, NgramModel
from senone.lang.noises import is_noise
from senone.lang.normaliser import Normaliser


@dataclass(frozen=True)
class Pronunciation:
    """One way to say a word.

    Attributes:
        phones: In the order in which they are spoken.
        probability: Relative to the word's other pronunciations, above 0 and at most 1.
        pause: The probability that a pause follows, or None if it is not known.
    """

    phones: tuple[str, ...]
    probability: float = 1.0
    pause: float | None = None


@dataclass(frozen=True)
class Lexicon:
    """A pronunciation dictionary.

    Attributes:
        entries: One or more pronunciations for each word.
        language: The one that numbers are read in, such as ``en``. If it is empty, the entries
            tell it.
    """

    entries: dict[str, tuple[Pronunciation, ...]]
    language: str = field(default="", metadata=SINCE_2)

    @cached_property
    def phones(self) -> tuple[str, ...]:
        """Every phone that an entry uses, sorted."""
        every_variant = (variant for variants in self.entries.values() for variant in variants)
        return tuple(sorted({phone for variant in every_variant for phone in variant.phones}))

    def restricted(self, words: Collection[str]) -> "Lexicon":
        """A copy with the entries of these `words` alone."""
        kept = {word: variants for word, variants in self.entries.items() if word in words}
        return replace(self, entries=kept)

    def extended(self, extra: "Lexicon") -> "Lexicon":
        """A copy with the entries of `extra`, which replace those of the same word in any case."""
        added = {self.spelling(word) or word: variants for word, variants in extra.entries.items()}
        return replace(self, entries=self.entries | added)

    def coverage(self, text: Iterable[Iterable[str]]) -> float:
        """The share of running words with an entry, in a `text` of each sentence's tokens."""
        words = (word for sentence in text for word in self.normalise(sentence))
        known = [word in self.entries for word in words if not is_noise(word)]
        return sum(known) / max(len(known), 1)

    @cached_property
    def normaliser(self) -> Normaliser:
        """What puts transcripts into this lexicon's words."""
        return Normaliser(self.entries, self.language)

    def spelling(self, token: str) -> str | None:
        """The word that equals `token`, or else equals it but for letter case, or else None."""
        return self.normaliser.spelling(token)

    def normalise(self, tokens: Iterable[str]) -> tuple[str, ...]:
        """Put one transcript's `tokens` in the lexicon's spelling, without punctuation.

        Unknown words stay, in the letter case that most of the entries have.
        """
        return self.normaliser.plain(tokens)

    def respelt(self, lm: NgramModel) -> NgramModel:
        """Put the words of `lm` in the lexicon's letter case, except where two would become one."""
        taken, words = set(lm.words), []
        for word in lm.words:
            spelling = None if word in (START, END, UNKNOWN) else self.spelling(word)
            words.append(word if spelling is None or spelling in taken else spelling)
            taken.add(words[-1])
        return replace(lm, words=tuple(words))
