"""Choosing the lexicon for a text: the user's file, CMUdict, Chinese readings, or letters."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

from senone.files.notes import note
from senone.lang.cantonese import CantoneseWords
from senone.lang.chinese import has_characters
from senone.lang.letters import letter_lexicon
from senone.lang.lexicon import Lexicon
from senone.lang.lexicon_file import cmudict_lexicon, read_lexicon
from senone.lang.mandarin import MandarinWords
from senone.lang.numbers import check_language

# The share of a text's tokens that CMUdict must have for the text to count as English. Other
# languages in the same alphabet reach about half.
_ENGLISH_COVERAGE = 0.8
_CANTONESE = re.compile(
    "[嘅咗唔哋喺嚟啲冇佢嘢咁睇噉嗰揾攞諗乜咩]|點樣|點解|邊度"
)  # characters that Mandarin hardly has
_KANA = re.compile("[\u3040-\u30fa]")
_NAMES = ("cmudict", "letters", "mandarin", "cantonese")


def lexicon_source(name: str, corpus_lexicon: Path | None) -> Path | str | None:
    """Turn what a user gave for a lexicon into a source for `choose_lexicon`.

    Args:
        name: "corpus", "cmudict", "letters", "mandarin", "cantonese" or a path.
        corpus_lexicon: The file that came with the corpus, if any, which is what "corpus" means.
    """
    if name == "corpus":
        return corpus_lexicon
    return name if name in _NAMES else Path(name).expanduser()


def choose_lexicon(
    source: Path | str | None,
    text: Collection[Sequence[str]],
    keep_stress: bool = False,
    language: str = "",
) -> tuple[Lexicon, str]:
    """Read or make the lexicon for a text.

    Args:
        source: A file, "cmudict", "letters", "mandarin" or "cantonese". With None, it is one of
            the last two for Chinese characters, CMUdict if that has most of the text, and
            otherwise letters.
        text: The tokens of each sentence.
        keep_stress: Whether ARPAbet vowels keep their stress digits.
        language: The one that numbers are read in, if the lexicon is not to tell it.

    Returns:
        The lexicon, and a phrase that tells the user which it is.
    """
    language = language and check_language(language)
    source = source or _chinese_language(text)
    if isinstance(source, Path):
        lexicon, description = _file_or_addition(source, text, keep_stress)
        return replace(lexicon, language=language), description
    if source in ("mandarin", "cantonese"):
        return _chinese_lexicon(source, text)
    if source == "letters":
        return letter_lexicon(text, language), "the letters of each word"
    cmudict = cmudict_lexicon(keep_stress)
    coverage = cmudict.coverage(text)
    if source == "cmudict" or coverage >= _ENGLISH_COVERAGE:
        return cmudict, f"CMUdict, which has {coverage:.1%} of the text"
    reason = f"CMUdict has only {coverage:.0%} of the text"
    return letter_lexicon(text, language), f"the letters of each word, as {reason}"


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


def _chinese_lexicon(name: str, text: Collection[Sequence[str]]) -> tuple[Lexicon, str]:
    """The words of the text as a library parts and reads them, in toneless Initials and Finals."""
    words_in = MandarinWords(None, tones=False) if name == "mandarin" else CantoneseWords(None)
    for sentence in text:
        words_in(filter(has_characters, sentence))
    # Single characters let text with new words be aligned later.
    words_in(sorted({char for word in words_in.entries for char in word if has_characters(char)}))
    entries = {word: said for word, said in words_in.entries.items() if has_characters(word)}
    return Lexicon(entries), f"{name.capitalize()}, as read by {words_in.libraries}"


def _chinese_language(text: Collection[Sequence[str]]) -> str | None:
    """``mandarin`` or ``cantonese``, if the text is mostly Chinese characters, without kana."""
    letters = "".join(filter(str.isalpha, "".join(map("".join, islice(text, 2000)))))
    if (
        2 * sum(map(has_characters, letters)) <= len(letters)
        or len(_KANA.findall(letters)) > len(letters) / 20
    ):
        return None
    is_cantonese = len(_CANTONESE.findall(letters)) > len(letters) / 200
    name, other = ("cantonese", "mandarin") if is_cantonese else ("mandarin", "cantonese")
    note(f"Took the Chinese characters as {name.capitalize()}. Or give --lexicon {other}")
    return name
