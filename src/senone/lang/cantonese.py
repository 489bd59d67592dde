"""Cantonese words: from characters or Jyutping to a lexicon of Initials and Finals."""

import re
from collections.abc import Iterable, Iterator, Sequence

from senone.lang.jyutping import is_final, phones_of, syllables_in
from senone.lang.lexicon import Lexicon, Pronunciation
from senone.runtime.extras import optional

_HAN = "\u3007\u3400-\u9fff\uf900-\ufaff\U00020000-\U000323af"
_RUNS = re.compile(rf"([{_HAN}]+)|[^\W_{_HAN}]+")


def has_characters(text: str) -> bool:
    return bool(re.search(f"[{_HAN}]", text))


def characters_of(word: str) -> tuple[str, ...]:
    """Each Chinese character, with any run of other letters as one."""
    return tuple(re.findall(f"[{_HAN}]|[^{_HAN}]+", word))


def in_initials_and_finals(lexicon: Lexicon) -> Lexicon:
    """A lexicon in Jyutping, respelt. Entries that are not Jyutping are dropped."""
    if any(map(is_final, lexicon.phones)):
        return lexicon
    entries = {}
    for word, variants in lexicon.entries.items():
        forms = {syllables_in(" ".join(variant.phones)): variant for variant in variants}
        if own := [Pronunciation(phones_of(f), v.probability) for f, v in forms.items() if f]:
            entries[word] = tuple(own)
    return Lexicon(entries)


class CantoneseWords:
    """Parts transcripts into words, and learns the pronunciation of each as it goes.

    Characters are matched with the longest entries of a `given` lexicon. Without one, pycantonese
    parts and reads them. In Jyutping, each syllable is a word.
    """

    def __init__(self, given: Lexicon | None) -> None:
        self.entries = dict(given.entries) if given else {}
        self._longest = max(map(len, self.entries), default=0)

    def __call__(self, tokens: Iterable[str]) -> tuple[str, ...]:
        words: list[str] = []
        for run in (match for token in tokens for match in _RUNS.finditer(token)):
            if run[0] in self.entries:
                words.append(run[0])
            elif run[1]:
                words += self._matched(run[0]) if self._longest else self._read(run[0])
            elif syllables := syllables_in(run[0]):
                words += (self._learn(syllable, [syllable]) for syllable in syllables)
            else:
                words.append(run[0].lower())
        return tuple(words)

    def _matched(self, text: str) -> Iterator[str]:
        start = 0
        while start < len(text):
            parts = (text[start : start + size] for size in range(self._longest, 1, -1))
            word = next(filter(self.entries.__contains__, parts), text[start])
            yield word
            start += len(word)

    def _read(self, text: str) -> Iterator[str]:
        for word, jyutping in optional("pycantonese").characters_to_jyutping(text):
            yield self._learn(word, syllables_in(jyutping or ""))

    def _learn(self, word: str, syllables: Sequence[str] | None) -> str:
        if syllables:
            self.entries.setdefault(word, (Pronunciation(phones_of(syllables)),))
        return word
