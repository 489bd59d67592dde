"""Choosing the lexicon for a text: the user's file, CMUdict, or the letters of each word."""

import logging
import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from senone.lang.lexicon import TAG_OPENERS, Lexicon, Pronunciation
from senone.lang.lexicon_file import cmudict_lexicon, read_lexicon

log = logging.getLogger(__name__)

# The share of a text's tokens that CMUdict must have for the text to count as English. Other
# languages in the same alphabet reach about half.
_ENGLISH_COVERAGE = 0.8
# Runs too long for a word: of Chinese or Japanese, and of Thai, Lao, Burmese or Khmer.
_UNSPACED = re.compile(r"[\u3040-\u9fff]{6}|[\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff]{20}")


def lexicon_source(name: str, corpus_lexicon: Path | None) -> Path | str | None:
    """Turn what a user gave for a lexicon into a source for `choose_lexicon`.

    Args:
        name: "corpus", "cmudict", "letters" or a path.
        corpus_lexicon: The file that came with the corpus, if any, which is what "corpus" means.
    """
    if name == "corpus":
        return corpus_lexicon
    return name if name in ("cmudict", "letters") else Path(name).expanduser()


def choose_lexicon(
    source: Path | str | None, text: Collection[Sequence[str]], keep_stress: bool = False
) -> tuple[Lexicon, str]:
    """Read or make the lexicon for a text.

    Args:
        source: A file, "cmudict" or "letters". With None, it is CMUdict if that has most of the
            text, and otherwise letters.
        text: The tokens of each sentence.
        keep_stress: Whether ARPAbet vowels keep their stress digits.

    Returns:
        The lexicon, and a phrase that tells the user which it is.
    """
    if isinstance(source, Path):
        return _file_or_addition(source, text, keep_stress)
    if source == "letters":
        return letter_lexicon(text), "the letters of each word"
    cmudict = cmudict_lexicon(keep_stress)
    coverage = cmudict.coverage(text)
    if source == "cmudict" or coverage >= _ENGLISH_COVERAGE:
        return cmudict, f"CMUdict, which has {coverage:.1%} of the text"
    reason = f"CMUdict has only {coverage:.0%} of the text"
    return letter_lexicon(text), f"the letters of each word, as {reason}"


def _file_or_addition(
    path: Path, text: Collection[Sequence[str]], keep_stress: bool
) -> tuple[Lexicon, str]:
    """Read a user's lexicon. A few words in CMUdict's phones, for English text, add to CMUdict."""
    given = read_lexicon(path, keep_stress)
    if given.coverage(text) < 0.5:
        cmudict = cmudict_lexicon(keep_stress)
        merged = cmudict.extended(given)
        if merged.phones == cmudict.phones and merged.coverage(text) >= _ENGLISH_COVERAGE:
            return merged, f"CMUdict and {path}, which alone has under half of the text"
    return given, str(path)


def letter_lexicon(text: Iterable[Sequence[str]]) -> Lexicon:
    """Give each word of `text` its letters and combining marks as phones.

    A tag such as [noise] gets no entry, and nor does a word with a digit.
    """
    # An empty lexicon spells every word in lower case, without punctuation.
    words = sorted({word for sentence in text for word in Lexicon({}).normalise(sentence)})
    unspaced = [word for word in words if _UNSPACED.search(word)]
    if len(unspaced) > len(words) / 4:
        log.warning("%s is taken as one word. Put spaces between the words", unspaced[0])
    entries: dict[str, tuple[Pronunciation, ...]] = {}
    for word in words:
        letters = tuple(char for char in word if unicodedata.category(char)[0] in "LM")
        if letters and not word.startswith(TAG_OPENERS) and not any(map(str.isdigit, word)):
            entries[word] = (Pronunciation(letters),)
    return Lexicon(entries)
