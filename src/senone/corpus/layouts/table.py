"""A TSV or CSV file with a row for each utterance, as Common Voice and spreadsheets have.

A header row gives each column its role: audio and text, and optionally speaker, id, set, start and
end. Without a header, the audio comes first and the text last.
"""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from senone.corpus.importing import (
    audio_stem,
    find_audio,
    finish_sets,
    list_folder,
    parse_seconds,
    standard_set_name,
)
from senone.corpus.layouts.sets import chosen_sets
from senone.corpus.utterance import Corpus, Seconds, Utterance, safe_id
from senone.errors import InputError, complain
from senone.files.text import MAX_LINE_CHARACTERS, read_text, words_of

# The headings that give a column each role, in order of preference.
TEXT_COLUMNS = ("text", "sentence", "transcript", "transcription", "words")
_HEADINGS = {
    "audio": ("audio", "path", "file", "filename", "file name", "wav", "wav filename",
              "audio path", "audio file", "audio filepath", "recording"),
    "speaker": ("speaker", "speaker id", "client id", "spk"),
    "id": ("id", "utterance", "utterance id", "utt id"),
    "set": ("split", "set"),
    "start": ("start", "begin"),
    "end": ("end", "stop"),
}  # fmt: skip
_SEPARATORS = "\t,;|"
_SUFFIXES = (".tsv", ".csv")
_AUDIO_FOLDERS = ("", "clips", "wavs", "wav", "audio")  # beside the table
_HEADER_SEARCH_LINES = 200  # a title and notes may stand above the header
_SWALLOWED_ROW = re.compile(r"\n.*\.(wav|flac|mp3|ogg|opus|sph)\b", re.IGNORECASE)

_Row = tuple[int, list[str]]  # a line number and the cells


class _Table(NamedTuple):
    columns: dict[str, int]  # the index of the column that has each role
    width: int  # in columns
    separator: str
    rows: list[_Row]  # under any header


def is_table(root: Path) -> bool:
    """Whether `root` is named as a table is, or is a folder with tables that can be chosen."""
    if root.is_file():
        return root.suffix.lower() in (*_SUFFIXES, ".txt")
    return bool(_tables_by_set(root))


def read_table(
    root: Path, text_columns: Sequence[str] = TEXT_COLUMNS, chosen: Sequence[str] = ()
) -> Corpus:
    """Import a corpus that is listed in tables.

    Args:
        root: A table, or a folder with one table or with train, dev and test tables.
        text_columns: Headings for the column of transcripts. The first that a table has is used.
        chosen: Which of a folder's tables to read, as for `chosen_sets`.
    """
    root = root.resolve()
    tables = {"train": root} if root.is_file() else _tables_by_set(root)
    pairs = list(tables.items())
    if chosen and root.is_dir():
        every = {n[:-4]: path for n, path in list_folder(root).items() if n.endswith(_SUFFIXES)}
        by_set = chosen_sets(root, every, chosen)
        pairs = [(name, path) for name, paths in by_set.items() for path in paths]
    sets: dict[str, list[Utterance]] = {}
    for table_set, path in pairs:
        for row_set, utterance in _utterances(path, text_columns):
            sets.setdefault(row_set or table_set, []).append(utterance)
    skipped: dict[str, str] = {}
    return Corpus(root.stem, finish_sets(root, sets, skipped), skipped=skipped)


def _tables_by_set(folder: Path) -> dict[str, Path]:
    """Those named after sets, or else the one with a usual name, or else the only one."""
    files = list_folder(folder)
    tables = {name[:-4]: path for name, path in files.items() if name.endswith(_SUFFIXES)}
    if "train" in tables:
        return {name: tables[name] for name in ("train", "dev", "test") if name in tables}
    for name in ("validated", "transcripts", "metadata"):
        if name in tables:
            return {"train": tables[name]}
    return {"train": next(iter(tables.values()))} if len(tables) == 1 else {}


def _utterances(path: Path, text_columns: Sequence[str]) -> Iterator[tuple[str, Utterance]]:
    """Each row's set, which is empty if it names none, and its utterance."""
    table, lister = _parse_table(path, text_columns), cache(list_folder)
    folders = [path.parent / name for name in _AUDIO_FOLDERS]
    line_of_id: dict[str, int] = {}
    for number, cells in table.rows:
        try:
            row = _cells_by_role(path, number, cells, table)
            start = parse_seconds(path, number, row["start"]) if row.get("start") else None
            end = parse_seconds(path, number, row["end"]) if row.get("end") else None
            name = safe_id(row.get("id") or _default_id(row["audio"], start))
            if (first := line_of_id.setdefault(name.lower(), number)) != number:
                problem = f"repeats {name!r} of line {first}"
                raise InputError(path, problem, "Keep one row an utterance", number)
        except InputError as error:
            complain(error)
            continue
        audio = find_audio(row["audio"], folders, lister)
        speaker, words = safe_id(row.get("speaker") or audio.parent.name), words_of(row["text"])
        written_set = row.get("set", "")
        set_name = standard_set_name(written_set) or re.sub(r"\W", "_", written_set.lower())
        yield set_name, Utterance(name, speaker, audio, words, start=start or 0.0, end=end)


def _default_id(audio: str, start: Seconds | None) -> str:
    """An id from the path as the row has it, and from the start if the row is a segment."""
    stem = re.sub(r"[/\\:]+", "_", audio_stem(audio) or audio).strip("._")
    return stem if start is None else f"{stem}_{start:g}"


def _cells_by_role(path: Path, number: int, cells: list[str], table: _Table) -> dict[str, str]:
    columns, width, separator, _ = table
    while len(cells) > width and not cells[-1]:
        cells.pop()
    if len(cells) > width and columns["text"] == width - 1 and separator != "|":
        # The text is last, so the extra cells come of separators in it that were not quoted.
        cells[width - 1 :] = [f"{separator} ".join(cells[width - 1 :])]
    row = {role: cells[column] if column < len(cells) else "" for role, column in columns.items()}
    has_audio_and_text = len(cells) > max(columns["audio"], columns["text"]) and row["audio"]
    if not has_audio_and_text or len(cells) > width:
        problem = f"has a row of {len(cells)} cells that is not an utterance"
        remedy = f"Give it {width} cells, with a file and a text. Quote any {separator!r}"
        raise InputError(path, problem, remedy, number)
    return row


def _parse_table(path: Path, text_columns: Sequence[str]) -> _Table:
    """Find the header and the separator together: the first split that names audio and text."""
    text = read_text(path)
    wanted = _HEADINGS | {"text": tuple(map(_plain_heading, text_columns))}
    top_lines = [line[:10_000] for line in text.split("\n", _HEADER_SEARCH_LINES)[:-1] or [text]]
    for number, line in enumerate(top_lines, 1):
        for separator in _SEPARATORS:
            headings = [_plain_heading(cell) for cell in line.split(separator)]
            columns = _columns_by_role(headings, wanted)
            if "text" in columns and "audio" in columns:
                width = 1 + max(column for column, heading in enumerate(headings) if heading)
                # Tables that were joined end to end repeat the header.
                rows = [
                    (row_number, cells)
                    for row_number, cells in _rows(path, text, separator, skip=number)
                    if list(map(_plain_heading, cells)) != headings
                ]
                return _Table(columns, width, separator, rows)
    first_line = next(filter(str.strip, top_lines), "")
    return _headerless_table(path, text, first_line, text_columns)


def _columns_by_role(headings: list[str], wanted: dict[str, tuple[str, ...]]) -> dict[str, int]:
    columns = {}
    for role, aliases in wanted.items():
        if present := [alias for alias in aliases if alias in headings]:
            columns[role] = headings.index(present[0])
    if "id" in columns:  # With no column for the audio, the id names the file.
        columns.setdefault("audio", columns["id"])
    return columns


def _headerless_table(
    path: Path, text: str, first_line: str, text_columns: Sequence[str]
) -> _Table:
    """Rows of an audio file and a text, or LJSpeech's ``ID|TEXT|TEXT WITH NUMBERS SPELT OUT``."""
    # The separator that comes first in the line, since the text may hold any of the others.
    separator = min(_SEPARATORS, key=lambda mark: (first_line + mark).index(mark))
    first_cell, *other_cells = first_line.split(separator)
    starts_with_audio = separator == "|" or audio_stem(first_cell.strip('" '))
    has_more_columns = separator == "\t" and first_line.rstrip().count("\t") > 1
    if not other_cells or not starts_with_audio or has_more_columns:
        remedy = f"Add a first row that names them, such as: audio, speaker, {text_columns[0]}"
        raise InputError(path, "does not say which columns hold the audio and the text", remedy, 1)
    width = 1 + len(other_cells) if separator == "|" else 2
    rows = list(_rows(path, text, separator, skip=0))
    return _Table({"audio": 0, "text": width - 1}, width, separator, rows)


def _plain_heading(heading: str) -> str:
    """In lower case and without punctuation, so that "Speaker_ID" is "speaker id"."""
    return " ".join(re.findall(r"[^\W_]+", heading.lower()))


def _rows(path: Path, text: str, separator: str, skip: int) -> Iterator[_Row]:
    """The rows after the first `skip` lines, without blank ones and comments."""
    lines = text.split("\n")[skip:]
    if separator in "\t|":
        rows = _split_rows(lines, separator, skip + 1)
    else:
        rows = _csv_rows(path, lines, separator, skip + 1)
    for number, cells in rows:
        if not any(cells):
            continue
        is_comment = cells[0].startswith("#") and not audio_stem(cells[0])
        if not is_comment:
            yield number, cells


def _split_rows(lines: list[str], separator: str, first_number: int) -> Iterator[_Row]:
    """Split at every separator. Common Voice never quotes, and has stray quotation marks."""
    for number, line in enumerate(lines, first_number):
        yield number, [_unquoted(cell.strip()) for cell in line.split(separator)]


def _unquoted(cell: str) -> str:
    """Undo the quotes that a spreadsheet puts around a whole cell."""
    return cell[1:-1].replace('""', '"') if re.fullmatch(r'"(?:[^"]|"")*"', cell) else cell


def _csv_rows(path: Path, lines: list[str], separator: str, first_number: int) -> Iterator[_Row]:
    """Split by the rules of CSV, under which a quoted cell may hold separators and line ends."""
    csv.field_size_limit(MAX_LINE_CHARACTERS)
    reader = csv.reader(io.StringIO("\n".join(lines)), delimiter=separator, skipinitialspace=True)
    number = first_number
    for cells in reader:
        # An open quotation mark swallows the rows below it.
        if any(map(_SWALLOWED_ROW.search, cells)):
            problem = "has a quotation mark that is never closed"
            complain(InputError(path, problem, 'Close it, or write it as ""', number))
        else:
            yield number, [cell.strip() for cell in cells]
        number = first_number + reader.line_num
