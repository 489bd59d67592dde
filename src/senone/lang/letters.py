"""A lexicon in which a word's letters are its phones, for a language that has no other."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence

from senone.files.notes import note
from senone.lang.lexicon import Lexicon, Pronunciation
from senone.lang.noises import is_noise
from senone.lang.normaliser import UNSPACED_RUN, Normaliser, lower_case

# The apostrophes of French, Italian, Catalan and English, which stand for no sound.
_ELISION = re.compile(
    r"\b([cdjlmnst]|\w*qu|un|\w*ll|quest|aujourd|com|dov)'[aeiouyhàâéèêîôœ]|\w'(s|t|ll|re|ve|d|m)\b"
)
_MARK_NAMES = {"'": "the apostrophe", ":": "the colon"}


def letter_lexicon(text: Collection[Sequence[str]], language: str = "") -> Lexicon:
    """Give each word of `text` its letters and combining marks as phones.

    An apostrophe or a colon is a letter too, where the text uses it as one. A noise gets no entry.
    Numbers are spelt out in the `language`, which is otherwise told from the text's own numerals.
    """
    tokens = Counter(token for sentence in text for token in sentence)
    is_turkish = language == "tr" or any("ı" in token or "İ" in token for token in tokens)
    lowered = [[lower_case(token, is_turkish) for token in sentence] for sentence in text]
    marks = _marks_that_are_letters(tokens, is_turkish)
    # A normaliser leaves a word whole if it is an entry, and otherwise strips its punctuation.
    with_marks = _marked_at_an_edge({lower_case(token, is_turkish) for token in tokens}, marks)

    def words_in(language: str) -> list[str]:
        normaliser = Normaliser(with_marks, language)
        found = (word for sentence in lowered for word in normaliser.words(sentence))
        return sorted({t for w in found for reading in w.readings or [[w.text]] for t in reading})

    words = words_in(language)
    if not language and any(map(str.isdigit, "".join(words))):
        language = Normaliser(set(words)).language
        words = words_in(language)
    unspaced = [word for word in words if UNSPACED_RUN.fullmatch(word) and len(word) >= 12]
    if len(unspaced) > len(words) / 4:
        sentence = "Took whole clauses as words. Put spaces between them, or give a --lexicon"
        note(sentence, *unspaced)
    entries: dict[str, tuple[Pronunciation, ...]] = {}
    for word in words:
        letters = tuple(c for c in word if unicodedata.category(c)[0] in "LM" or c in marks)
        if letters and not is_noise(word) and not any(map(str.isdigit, word)):
            entries[word] = (Pronunciation(letters),)
    return Lexicon(entries, language)


def _marked_at_an_edge(tokens: Collection[str], marks: str) -> set[str]:
    """The words among `tokens` that start or end with one of the `marks`."""
    if not marks:
        return set()
    word = re.compile(rf"[{marks}]?[^\W\d_](?:.*[\w\u0300-\u036f])?[{marks}]?")
    found = (match[0] for match in map(word.search, tokens) if match)
    return {text for text in found if text[0] in marks or text[-1] in marks}


def _marks_that_are_letters(tokens: Counter[str], is_turkish: bool) -> str:
    """Those of ' and : that stand for a glottal stop, an ejective or length."""

    def count(pattern: str | re.Pattern[str]) -> int:
        return sum(n for token, n in tokens.items() if re.search(pattern, token.lower()))

    inside = count(r"[^\W\d]'[^\W\d]")
    # Quotation marks open as often as they close. Turkish parts a name from its suffix.
    at_edges = abs(count(r"^'[^\W\d]") - count(r"[^\W\d]\W?'\W*$"))
    is_glottal = count(_ELISION) < 0.8 * inside if inside else at_edges > tokens.total() / 50
    is_length = count(r"[^\W\d]:[^\W\d]") or count(r"[aeiou\u00e0-\u02af]:") > tokens.total() / 20
    marks = "'" * (is_glottal and not is_turkish) + ":" * bool(is_length)
    for mark, name in _MARK_NAMES.items():
        if mark in marks:
            note(f"Took {name} as a letter, with a sound of its own")
        elif mark == "'" and inside:
            note(f"Took {name} as silent. For a glottal stop, write the letter \u02bc")
    return marks
