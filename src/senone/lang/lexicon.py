"""Words, their pronunciations, and how a transcript's tokens are matched with them."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from senone.lang.ngram import END, START, UNKNOWN, NgramModel

TAG_OPENERS = ("<", "[", "+")
_TAG = re.compile(r"<\S+>|\[\S+\]|\+\+\S+\+\+")  # such as <unk>, [noise] and ++UM++
# Punctuation that is inside no word: long dashes, the ellipsis, and the stops of Chinese.
_BREAKS = re.compile(r"--+|[\u2014\u2015\u2026\u3001\u3002\uff01\uff0c\uff1a\uff1b\uff1f]")
# Punctuation that may be inside a word, or may join two, as in "and/or".
_JOINERS = re.compile(r"[-/,;:.\u2010-\u2015\u2026]+")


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
    """A pronunciation dictionary. Its `entries` give each word one or more pronunciations."""

    entries: dict[str, tuple[Pronunciation, ...]]

    @cached_property
    def phones(self) -> tuple[str, ...]:
        """Every phone that an entry uses, sorted."""
        every_variant = (variant for variants in self.entries.values() for variant in variants)
        return tuple(sorted({phone for variant in every_variant for phone in variant.phones}))

    def restricted(self, words: Collection[str]) -> "Lexicon":
        """A copy with the entries of these `words` alone."""
        return Lexicon({word: variants for word, variants in self.entries.items() if word in words})

    def extended(self, extra: "Lexicon") -> "Lexicon":
        """A copy with the entries of `extra`, which replace those of the same word in any case."""
        added = {self.spelling(word) or word: variants for word, variants in extra.entries.items()}
        return Lexicon(self.entries | added)

    def coverage(self, text: Iterable[Iterable[str]]) -> float:
        """The share of running words with an entry, in a `text` of each sentence's tokens."""
        known = [word in self.entries for sentence in text for word in self.normalise(sentence)]
        return sum(known) / max(len(known), 1)

    def spelling(self, token: str) -> str | None:
        """The word that equals `token`, or else equals it but for letter case, or else None."""
        return token if token in self.entries else self._by_folded_case.get(token.casefold())

    def normalise(self, tokens: Iterable[str]) -> tuple[str, ...]:
        """Put a transcript's `tokens` in the lexicon's spelling, without punctuation.

        Unknown words stay, in the letter case that most of the entries have.
        """
        words: list[str] = []
        for token in tokens:
            words += (token,) if token in self.entries else self._words_in(token)
        return tuple(words)

    def respelt(self, lm: NgramModel) -> NgramModel:
        """Put the words of `lm` in the lexicon's letter case, except where two would become one."""
        taken, words = set(lm.words), []
        for word in lm.words:
            spelling = None if word in (START, END, UNKNOWN) else self.spelling(word)
            words.append(word if spelling is None or spelling in taken else spelling)
            taken.add(words[-1])
        return replace(lm, words=tuple(words))

    @cached_property
    def _by_folded_case(self) -> dict[str, str]:
        # Of entries that differ only in case, the lower-case one is the common word. It sorts last.
        return {word.casefold(): word for word in sorted(self.entries)}

    @cached_property
    def _to_usual_case(self) -> Callable[[str], str]:
        upper = sum(word.isupper() for word in self.entries)
        return str.upper if 2 * upper > len(self.entries) else str.lower

    def _words_in(self, token: str) -> list[str]:
        """The words in a token that is not an entry as it stands. Bare punctuation has none."""
        if _TAG.fullmatch(token):
            return [self.spelling(token) or self._to_usual_case(token)]
        if len(clauses := _BREAKS.split(token)) > 1 and not self.spelling(token):
            return [word for clause in clauses for word in self._words_in(clause)]
        unpunctuated = [i for i, char in enumerate(token) if unicodedata.category(char)[0] != "P"]
        if not unpunctuated:
            return []
        start, end = unpunctuated[0], unpunctuated[-1] + 1
        # The mark on either side of a word may belong to it, as in "'em" and "mr.".
        for marks_before, marks_after in ((1, 1), (1, 0), (0, 1), (0, 0)):
            if word := self.spelling(token[max(start - marks_before, 0) : end + marks_after]):
                return [word]
        bare = token[start:end]
        pieces = _JOINERS.split(bare)
        known = [word for word in map(self.spelling, pieces) if word]
        return known if len(known) == len(pieces) else [self._to_usual_case(bare)]
