"""Words, their pronunciations, and how a transcript's tokens are matched with them."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from senone.lang.ngram import END, START, UNKNOWN, NgramModel

_JOINERS = re.compile(r"[-/,;:.\u2010-\u2015\u2026]+")
_BREAKS = re.compile(
    r"--+|[\u2014\u2015\u2026\u3001\u3002\uff01\uff0c\uff1a\uff1b\uff1f]"
)  # in no word
_TAG = re.compile(r"<\S+>|\[\S+\]|\+\+\S+\+\+")  # such as <unk> and [noise], which stay whole


@dataclass(frozen=True)
class Pronunciation:
    """`probability` is relative to the word's others; `pause` is the chance that one follows."""

    phones: tuple[str, ...]
    probability: float = 1.0
    pause: float | None = None


@dataclass(frozen=True)
class Lexicon:
    entries: dict[str, tuple[Pronunciation, ...]]

    @cached_property
    def phones(self) -> tuple[str, ...]:
        variants = (variant for own in self.entries.values() for variant in own)
        return tuple(sorted({phone for variant in variants for phone in variant.phones}))

    def restricted(self, words: Collection[str]) -> "Lexicon":
        """Only these words."""
        return Lexicon({word: own for word, own in self.entries.items() if word in words})

    def extended(self, extra: "Lexicon") -> "Lexicon":
        """With these words added or replaced, whatever their letter case."""
        own = {self.spelling(word) or word: variants for word, variants in extra.entries.items()}
        return Lexicon(self.entries | own)

    def coverage(self, text: Iterable[Iterable[str]]) -> float:
        """The share of the running words that have an entry."""
        known = [word in self.entries for sentence in text for word in self.normalise(sentence)]
        return sum(known) / max(len(known), 1)

    def spelling(self, token: str) -> str | None:
        """The entry for a token: the same, or else the same but for letter case."""
        return token if token in self.entries else self._folded.get(token.casefold())

    def normalise(self, tokens: Iterable[str]) -> tuple[str, ...]:
        """A transcript in the lexicon's spelling, without punctuation. Unknown words stay."""
        words: list[str] = []
        for token in tokens:
            words += (token,) if token in self.entries else self._words_in(token)
        return tuple(words)

    def respelt(self, lm: NgramModel) -> NgramModel:
        """A model in this letter case. A word whose spelling is taken keeps its own."""
        taken, words = set(lm.words), []
        for word in lm.words:
            spelling = None if word in (START, END, UNKNOWN) else self.spelling(word)
            words.append(word if spelling is None or spelling in taken else spelling)
            taken.add(words[-1])
        return replace(lm, words=tuple(words))

    @cached_property
    def _folded(self) -> dict[str, str]:
        # Where entries differ only in case, the lower-case one is the common word.
        return {word.casefold(): word for word in sorted(self.entries)}

    @cached_property
    def _case(self) -> Callable[[str], str]:
        upper = sum(word.isupper() for word in self.entries)
        return str.upper if 2 * upper > len(self.entries) else str.lower

    def _words_in(self, token: str) -> list[str]:
        if _TAG.fullmatch(token):
            return [self.spelling(token) or self._case(token)]
        if len(clauses := _BREAKS.split(token)) > 1 and not self.spelling(token):
            return [word for clause in clauses for word in self._words_in(clause)]
        inner = [i for i, mark in enumerate(token) if unicodedata.category(mark)[0] != "P"]
        if not inner:
            return []
        start, end = inner[0], inner[-1] + 1
        # The mark beside a word may belong to it, as in "'em" and "mr.".
        for before, after in ((1, 1), (1, 0), (0, 1), (0, 0)):
            if word := self.spelling(token[max(start - before, 0) : end + after]):
                return [word]
        parts = [self.spelling(part) for part in _JOINERS.split(token[start:end])]
        if all(parts):
            return [part for part in parts if part]
        return [self._case(token[start:end])]
