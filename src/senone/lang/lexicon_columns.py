"""Finding the word and its pronunciations in a lexicon that has columns, or lists alternatives."""

import re
from collections.abc import Iterator, Sequence

from senone.files.notes import note
from senone.lang.ipa import has_ipa_letters, ipa_segments
from senone.lang.noises import JOINER

_NUMBER = re.compile(r"[-+]?[\d.,]+([eE][-+]?\d+)?|NaN|nan|-?[Ii]nf(inity)?|[Nn]/[Aa]|#N/A")
_PRONUNCIATION_HEADING = re.compile(r"pron|phon|transcription|ipa|arpabet", re.IGNORECASE)
_ALTERNATIVES = re.compile(r"\s[/|~]\s|[,;]\s|(?<=[/\]])[,;\s]+(?=[/\[])")
_SAMPLED_ROWS = 2000


def phone_column(rows: Sequence[Sequence[str]], header: Sequence[str]) -> int | None:
    """Which column holds the phones, or None if each phone has a cell of its own.

    Args:
        rows: The cells of each entry, of which the first is the word.
        header: The cells of the heading, if there is one.
    """
    named = [i for i, cell in enumerate(header) if i and _PRONUNCIATION_HEADING.search(cell)]
    sample = rows[:: len(rows) // _SAMPLED_ROWS + 1]
    texts = [
        [i for i, cell in enumerate(row) if i and cell and not _NUMBER.fullmatch(cell)]
        for row in sample
    ]
    is_spaced = any(" " in cell or cell[:1] == "/" for row in sample for cell in row[1:])
    is_ragged = len({len(columns) for columns in texts}) > 1
    is_unspaced_ipa = any(
        has_ipa_letters(cell) and len(ipa_segments(cell)) > 2 for row in sample for cell in row[1:]
    )
    if not (is_spaced or is_unspaced_ipa) and (is_ragged or not named):
        return None

    def likeness(column: int) -> float:
        """A pronunciation has many short symbols, where a gloss has a few long words."""
        cells = [row[column] for row in sample if len(row) > column]
        symbols = [
            symbol
            for cell in cells
            for part in cell.split()
            for symbol in (ipa_segments(part) if has_ipa_letters(cell) else [part])
        ]
        return sum(1 if len(symbol) <= 3 else 0.2 for symbol in symbols)

    return named[0] if named else max(sorted({i for row in texts for i in row}), key=likeness)


def has_words_last(lines: Sequence[Sequence[str]]) -> bool:
    """Whether nearly all `lines` start with a phone, and end with something that is none."""
    sample = lines[:: len(lines) // _SAMPLED_ROWS + 1]
    phones = {field for fields in sample for field in fields[1:-1]}
    swapped = sum(fields[0] in phones and fields[-1] not in phones for fields in sample)
    return swapped > 0.8 * len(sample) and len(sample) >= 10


def entry_fields(cells: Sequence[str], column: int | None, has_probabilities: bool) -> list[str]:
    """A row's word, any probabilities, and then its phones.

    Args:
        cells: Those of the row.
        column: What `phone_column` gave.
        has_probabilities: Whether the numbers before the phones are probabilities, and not counts.
    """
    word, filled = JOINER.join(cells[0].split()), [cell for cell in cells[1:] if cell]
    # Entries with and without probabilities may be mixed, and then the phones are simply last.
    if column is None or (
        filled
        and has_probabilities
        and all(map(_NUMBER.fullmatch, filled[:-1]))
        and not _NUMBER.fullmatch(filled[-1])
    ):
        return [word, *" ".join(filled).split()]
    before, after = cells[1:column], cells[column + 1 :]
    numbers = [cell for cell in before if has_probabilities and _NUMBER.fullmatch(cell)]
    if ignored := [cell for cell in (*before, *after) if cell and cell not in numbers]:
        note(f"Took a lexicon's column {column + 1} as the phones, and ignored others", *ignored)
    return [word, *numbers, *"".join(cells[column : column + 1]).split()]


def alternatives(phones: Sequence[str]) -> Iterator[list[str]]:
    """Each pronunciation that `phones` list, as in "R IY D / R EH D", without slashes around it."""
    text = " ".join(phones)
    # A slash with a space on each side may also open or close a pronunciation.
    parts = [text] if re.fullmatch(r"/[^/]*/", text) else _ALTERNATIVES.split(text)
    for part in filter(None, map(str.strip, parts)) if phones else [""]:
        is_wrapped = len(part) > 1 and part[0] + part[-1] in ("//", "[]")
        yield (part[1:-1] if is_wrapped else part).split()
