"""The lexicon for a text when the user gives none, and pronunciations for the words it lacks."""

import logging
import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from senone.lang.lexicon import Lexicon, Pronunciation
from senone.lang.lexicon_file import cmudict_lexicon, read_lexicon

log = logging.getLogger(__name__)

_COVERAGE = 0.8  # of the tokens; other languages in the same alphabet reach about half
# Runs too long for a word: of Chinese or Japanese, and of Thai, Lao, Burmese or Khmer.
_UNSPACED = re.compile(r"[\u3040-\u9fff]{6}|[\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff]{20}")


def lexicon_source(name: str, own: Path | None) -> Path | str | None:
    """What a user's word for a lexicon means, given the corpus's `own`."""
    return {"corpus": own, "cmudict": name, "letters": name}.get(name, Path(name).expanduser())


def choose_lexicon(
    source: Path | str | None, text: Collection[Sequence[str]]
) -> tuple[Lexicon, str]:
    """A file, ``cmudict`` or ``letters``; or else whichever of those two suits. Also says which."""
    if isinstance(source, Path):
        return _file_or_addition(source, text)
    if source == "letters":
        return letter_lexicon(text), "the letters of each word"
    cmudict = cmudict_lexicon()
    share = cmudict.coverage(text)
    if source == "cmudict" or share >= _COVERAGE:
        return cmudict, f"CMUdict, which has {share:.1%} of the text"
    why = f"CMUdict has only {share:.0%} of the text"
    return letter_lexicon(text), f"the letters of each word, as {why}"


def _file_or_addition(path: Path, text: Collection[Sequence[str]]) -> tuple[Lexicon, str]:
    """A few words in CMUdict's phones, for a text that it covers, are meant as an addition."""
    own = read_lexicon(path)
    if own.coverage(text) < 0.5:
        cmudict = cmudict_lexicon()
        both = cmudict.extended(own)
        if both.phones == cmudict.phones and both.coverage(text) >= _COVERAGE:
            return both, f"CMUdict and {path}, which alone has under half of the text"
    return own, str(path)


def letter_lexicon(text: Iterable[Sequence[str]]) -> Lexicon:
    """Each word spelt in its own letters and marks. One with a digit, or a tag, gets no entry."""
    words = {word for sentence in text for word in Lexicon({}).normalise(sentence)}
    if 4 * len(clauses := sorted(filter(_UNSPACED.search, words))) > len(words):
        log.warning("%s is taken as one word. Put spaces between the words", clauses[0])
    entries: dict[str, tuple[Pronunciation, ...]] = {}
    for word in sorted(words):
        letters = tuple(c for c in word if unicodedata.category(c)[0] in "LM")
        if letters and word[0] not in "<[+" and not any(c.isdigit() for c in word):
            entries[word] = (Pronunciation(letters),)
    return Lexicon(entries)
