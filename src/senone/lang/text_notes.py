"""Saying what the normaliser guessed about a corpus's text."""

from collections.abc import Iterable, Sequence

from senone.files.notes import note
from senone.lang.lexicon import Lexicon
from senone.lang.noises import is_noise
from senone.lang.numbers import SYMBOL


def note_readings(lexicon: Lexicon, text: Iterable[Sequence[str]]) -> None:
    """Note the noises, numbers and symbols that `lexicon` finds in each sentence of `text`."""
    normaliser = lexicon.normaliser
    for tokens in text:
        if all(token in lexicon.entries for token in tokens):
            continue
        for word in normaliser.words(tokens):
            first = word.likeliest[0]
            if any(is_noise(reading[0]) for reading in word.readings):
                note(
                    "Round brackets may hold a noise or speech, and aligning hears which",
                    word.typed,
                )
            elif is_noise(first) and first not in lexicon.entries:
                note("Took these as noises", word.typed)
            elif _has_digit_or_symbol(word.typed) and not _has_digit_or_symbol(first):
                language = normaliser.language
                note(f"Read numbers and symbols as with --language {language}", word.typed)
            elif _has_digit_or_symbol(first) and first not in lexicon.entries:
                sentence = "Took numbers and symbols as garbage. Spell them out, or give --language"
                note(sentence, word.typed)


def _has_digit_or_symbol(text: str) -> bool:
    return any(map(str.isdigit, text)) or bool(SYMBOL.search(text))
