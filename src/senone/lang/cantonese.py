"""Cantonese words: from characters or Jyutping to a lexicon of Initials and Finals."""

import re
from collections.abc import Iterable, Iterator, Sequence

from senone.lang.jyutping import is_final, phones_of, syllables_in
from senone.lang.lexicon import Lexicon, Pronunciation
from senone.runtime.extras import optional

_HAN = "\u3007\u3400-\u9fff\uf900-\ufaff\U00020000-\U000323af"  # the Chinese characters
# A run of Chinese characters, or a run of other letters and digits.
_RUN = re.compile(rf"(?P<characters>[{_HAN}]+)|[^\W_{_HAN}]+")


def has_characters(text: str) -> bool:
    """Whether `text` has any Chinese character."""
    return bool(re.search(f"[{_HAN}]", text))


def characters_of(word: str) -> tuple[str, ...]:
    """Split `word` into Chinese characters. A run of anything else counts as one character."""
    return tuple(re.findall(f"[{_HAN}]|[^{_HAN}]+", word))


def in_initials_and_finals(lexicon: Lexicon) -> Lexicon:
    """Respell a `lexicon` from Jyutping into Initials and Finals, unless it is in them already.

    Pronunciations that differ only in tone become one. Those that are not Jyutping are dropped.
    """
    if any(map(is_final, lexicon.phones)):
        return lexicon
    entries = {}
    for word, variants in lexicon.entries.items():
        toneless = {syllables_in(" ".join(variant.phones)): variant for variant in variants}
        respelt = tuple(
            Pronunciation(phones_of(syllables), variant.probability)
            for syllables, variant in toneless.items()
            if syllables
        )
        if respelt:
            entries[word] = respelt
    return Lexicon(entries)


class CantoneseWords:
    """Splits transcripts into words, and learns the pronunciation of each as it goes.

    Characters are matched with the longest entries of a `given` lexicon. Without one, pycantonese
    splits and reads them. In Jyutping, each syllable is a word.

    Attributes:
        entries: The pronunciations of the given words, and of those that have been learnt.
    """

    def __init__(self, given: Lexicon | None) -> None:
        self.entries = dict(given.entries) if given else {}
        self._longest_given = max(map(len, self.entries), default=0)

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
                words += self._split_by_pycantonese(text)
            elif syllables := syllables_in(text):
                for syllable in syllables:
                    self._learn(syllable, [syllable])
                words += syllables
            else:
                words.append(text.lower())
        return tuple(words)

    def _split_by_lexicon(self, text: str) -> Iterator[str]:
        """From the left, take the longest entry that matches, or else a single character."""
        start = 0
        while start < len(text):
            candidates = (text[start : start + size] for size in range(self._longest_given, 1, -1))
            word = next((entry for entry in candidates if entry in self.entries), text[start])
            yield word
            start += len(word)

    def _split_by_pycantonese(self, text: str) -> Iterator[str]:
        for word, jyutping in optional("pycantonese").characters_to_jyutping(text):
            if syllables := syllables_in(jyutping or ""):
                self._learn(word, syllables)
            yield word

    def _learn(self, word: str, syllables: Sequence[str]) -> None:
        """A word keeps the first pronunciation that it is given."""
        self.entries.setdefault(word, (Pronunciation(phones_of(syllables)),))
