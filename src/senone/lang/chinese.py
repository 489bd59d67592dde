"""Chinese words: from characters or romanised syllables to a lexicon of Initials and Finals.

Chinese is written without spaces, so a transcript must first be parted into words. What differs
between the languages, their spelling and the library that reads their characters, is in
`cantonese` and `mandarin`.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import ClassVar

from senone.files.notes import note
from senone.lang.initials_finals import Romanisation, is_final
from senone.lang.lexicon import Lexicon, Pronunciation
from senone.lang.tones import toneless

_HAN = "\u3007\u3400-\u9fff\uf900-\ufaff\U00020000-\U000323af"  # the Chinese characters
# A run of Chinese characters, or a run of other letters and digits.
_RUN = re.compile(rf"(?P<characters>[{_HAN}]+)|[^\W_{_HAN}]+")


def has_characters(text: str) -> bool:
    """Whether `text` has any Chinese character."""
    return bool(re.search(f"[{_HAN}]", text))


def characters_of(word: str) -> tuple[str, ...]:
    """Split `word` into Chinese characters. A run of anything else counts as one character."""
    return tuple(re.findall(f"[{_HAN}]|[^{_HAN}]+", word))


def in_initials_and_finals(lexicon: Lexicon, romanisation: Romanisation) -> Lexicon:
    """Respell a `lexicon` from a `romanisation` into Initials and Finals, unless it is in them.

    Pronunciations that are not in that romanisation are left out, with a note.
    """
    if any(map(is_final, lexicon.phones)):
        return lexicon
    entries, unreadable = {}, []
    for word, variants in lexicon.entries.items():
        respelt = {}
        for variant in variants:
            # Some lexicons put a space after each Initial too, as in "n i3 h ao3".
            spaced, joined = " ".join(variant.phones), "".join(variant.phones)
            syllables = romanisation.syllables_in(spaced) or romanisation.syllables_in(joined)
            if syllables:
                phones = romanisation.phones_of(syllables)
                respelt[phones] = Pronunciation(phones, variant.probability)
            else:
                unreadable.append(word)
        if respelt:
            entries[word] = tuple(respelt.values())
    if unreadable:
        note(f"Pronunciations that are not {romanisation.name} are left out", *unreadable)
    return Lexicon(entries)


class ChineseWords(ABC):
    """Splits transcripts into words, and learns the pronunciation of each as it goes.

    Characters are matched with the longest entries of a given lexicon. Without one, a library
    splits and reads them. In romanised text, each syllable is a word.

    Args:
        given: A lexicon in Initials and Finals, or None.
        tones: Whether what is learnt keeps its tones.

    Attributes:
        romanisation: How the language spells its syllables.
        libraries: What reads its characters, for messages.
        entries: The pronunciations of the given words, and of those that have been learnt.
    """

    romanisation: ClassVar[Romanisation]
    libraries: ClassVar[str]

    def __init__(self, given: Lexicon | None, tones: bool = False) -> None:
        self.entries = dict(given.entries) if given else {}
        self._longest_given = max(map(len, self.entries), default=0)
        self._tones = tones

    def __call__(self, tokens: Iterable[str]) -> tuple[str, ...]:
        """The words of a transcript's `tokens`, without punctuation. Unknown words stay."""
        words: list[str] = []
        for run in (match for token in tokens for match in _RUN.finditer(token)):
            text = run[0]
            if text in self.entries:
                words.append(text)
            elif run["characters"] and self._longest_given:
                words += self._split_by_lexicon(text)
            elif run["characters"]:
                words += self._split_by_library(text)
            elif syllables := self._syllables_in(text):
                for syllable in syllables:
                    self._learn(syllable, [syllable])
                words += syllables
            else:
                words.append(text.lower())
        return tuple(words)

    @abstractmethod
    def read(self, characters: str) -> Iterable[tuple[str, str | None]]:
        """Each word in a run of `characters`, with its romanised reading if one is known."""

    def _split_by_lexicon(self, text: str) -> Iterator[str]:
        """From the left, take the longest entry that matches, or else a single character."""
        start = 0
        while start < len(text):
            candidates = (text[start : start + size] for size in range(self._longest_given, 1, -1))
            word = next((entry for entry in candidates if entry in self.entries), text[start])
            yield word
            start += len(word)

    def _split_by_library(self, text: str) -> Iterator[str]:
        for word, reading in self.read(text):
            if word not in self.entries and (syllables := self._syllables_in(reading or "")):
                self._learn(word, syllables)
            yield word

    def _syllables_in(self, text: str) -> tuple[str, ...]:
        syllables = self.romanisation.syllables_in(text) or ()
        return syllables if self._tones else tuple(map(toneless, syllables))

    def _learn(self, word: str, syllables: Sequence[str]) -> None:
        """A word keeps the first pronunciation that it is given."""
        self.entries.setdefault(word, (Pronunciation(self.romanisation.phones_of(syllables)),))
