"""The cells of a user's table, from text with any of the usual separators or from a workbook."""

import csv
import datetime
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from senone.errors import InputError, complain
from senone.files.text import MAX_LINE_CHARACTERS, normalise

SEPARATORS = "\t,;|"
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
TABLE_SUFFIXES = (".tsv", ".csv", *WORKBOOK_SUFFIXES)

_FILE_NAME = re.compile(r"\.(wav|flac|mp3|ogg|opus|sph|m4a|mp4)\b", re.IGNORECASE)


class Row(NamedTuple):
    """The `cells` of a row, without the space around them, and the `line` that it starts on."""

    line: int
    cells: list[str]


def text_rows(path: Path, text: str, separator: str, skip: int = 0) -> Iterator[Row]:
    """The rows of a table, without blank ones and comments.

    Args:
        path: Its file, for messages.
        text: All that the file holds.
        separator: One of `SEPARATORS`.
        skip: How many lines to pass over first.
    """
    lines = text.split("\n")[skip:]
    if separator in "\t|":
        rows = _split_rows(lines, separator, skip + 1)
    else:
        rows = _csv_rows(path, lines, separator, skip + 1)
    for row in rows:
        is_comment = row.cells and row.cells[0].startswith("#")
        if any(row.cells) and not (is_comment and not _FILE_NAME.search(row.cells[0])):
            yield row


def workbook_sheets(path: Path) -> dict[str, list[Row]]:
    """The rows that are not blank of each sheet in the workbook at `path`, by the sheet's name."""
    from python_calamine import CalamineWorkbook

    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
            sheets = {
                name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
                for name in book.sheet_names
            }
    except (KeyboardInterrupt, SystemExit, OSError):
        raise
    except BaseException as error:  # a fault in Rust arrives as no ordinary exception
        problem = f"is not a workbook that can be read ({error})"
        raise InputError(path, problem, "Save it again, or export it as CSV") from None
    return {
        name: [
            row
            for number, values in enumerate(rows, 1)
            if any((row := Row(number, list(map(_as_text, values)))).cells)
        ]
        for name, rows in sheets.items()
    }


def _as_text(value: object) -> str:
    """A cell as it was typed: 7 and not 7.0, and a time of day as the seconds since midnight."""
    if isinstance(value, datetime.time):
        value = 3600 * value.hour + 60 * value.minute + value.second + value.microsecond / 1e6
    elif isinstance(value, datetime.timedelta):
        value = value.total_seconds()
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return normalise(str(value)).strip()


def _split_rows(lines: list[str], separator: str, first_number: int) -> Iterator[Row]:
    """Split at every separator. Common Voice never quotes, and has stray quotation marks."""
    for number, line in enumerate(lines, first_number):
        yield Row(number, [_unquoted(cell.strip()) for cell in line.split(separator)])


def _unquoted(cell: str) -> str:
    """Undo the quotes that a spreadsheet puts around a whole cell."""
    return cell[1:-1].replace('""', '"') if re.fullmatch(r'"(?:[^"]|"")*+"', cell) else cell


def _csv_rows(path: Path, lines: list[str], separator: str, first_number: int) -> Iterator[Row]:
    """Split by the rules of CSV, under which a quoted cell may hold separators and line ends."""
    csv.field_size_limit(MAX_LINE_CHARACTERS)
    reader = csv.reader(io.StringIO("\n".join(lines)), delimiter=separator, skipinitialspace=True)
    new_row = re.compile(rf'\n[^\s{separator}"]+{separator}(?! )')  # prose has a space there
    first = 0
    for cells in reader:
        # An open quotation mark swallows the rows below it.
        written = "\n".join(lines[first : reader.line_num])
        is_open = written.count('"') % 2 and any("\n" in cell for cell in cells)
        has_row = any(new_row.search(c) or _FILE_NAME.search(c.partition("\n")[2]) for c in cells)
        if is_open or has_row:
            problem = "has a quotation mark that is never closed"
            complain(InputError(path, problem, 'Close it, or write it as ""', first_number + first))
        else:
            yield Row(first_number + first, [cell.strip() for cell in cells])
        first = reader.line_num
