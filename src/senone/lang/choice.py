"""The lexicon for a text when the user gives none, and pronunciations for the words it lacks."""

import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from senone.lang.lexicon import Lexicon, Pronunciation
from senone.lang.lexicon_file import cmudict_lexicon, read_lexicon

_COVERAGE = 0.8  # of the tokens; other languages in the same alphabet reach about half


def lexicon_source(name: str, own: Path | None) -> Path | str | None:
    """What a user's word for a lexicon means, given the corpus's `own`."""
    return {"corpus": own, "cmudict": name, "letters": name}.get(name, Path(name).expanduser())


def choose_lexicon(
    source: Path | str | None, text: Collection[Sequence[str]]
) -> tuple[Lexicon, str]:
    """A file, ``cmudict`` or ``letters``; or else whichever of those two suits. Also says which."""
    if isinstance(source, Path):
        return read_lexicon(source), str(source)
    if source == "letters":
        return letter_lexicon(text), "the letters of each word"
    cmudict = cmudict_lexicon()
    counts = Counter(word for sentence in text for word in cmudict.normalise(sentence))
    share = sum(n for word, n in counts.items() if word in cmudict.entries) / max(counts.total(), 1)
    if source == "cmudict" or share >= _COVERAGE:
        return cmudict, f"CMUdict, which has {share:.1%} of the text"
    why = f"CMUdict has only {share:.0%} of the text"
    return letter_lexicon(text), f"the letters of each word, as {why}"


def letter_lexicon(text: Iterable[Sequence[str]]) -> Lexicon:
    """Each word spelt in its own letters and marks. One with a digit, or a tag, gets no entry."""
    words = {word for sentence in text for word in Lexicon({}).normalise(sentence)}
    entries: dict[str, tuple[Pronunciation, ...]] = {}
    for word in sorted(words):
        letters = tuple(c for c in word if unicodedata.category(c)[0] in "LM")
        if letters and word[0] not in "<[+" and not any(c.isdigit() for c in word):
            entries[word] = (Pronunciation(letters),)
    return Lexicon(entries)
