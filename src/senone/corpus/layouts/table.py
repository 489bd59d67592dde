"""A TSV or CSV file with a row for each utterance, as Common Voice and spreadsheets have."""

import csv
import io
import re
from collections.abc import Generator, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from senone.corpus.importing import (
    audio_stem,
    entries,
    find_audio,
    finish_sets,
    seconds_in,
    set_named,
)
from senone.corpus.utterance import Corpus, Utterance, safe_id
from senone.errors import InputError, complain
from senone.files.text import MAX_LINE_CHARACTERS, read_text, words_of

TEXT_COLUMNS = ("text", "sentence", "transcript", "transcription", "words")
_COLUMNS = {
    "audio": ("audio", "path", "file", "filename", "file name", "wav", "wav filename",
              "audio path", "audio file", "audio filepath", "recording"),
    "speaker": ("speaker", "speaker id", "client id", "spk"),
    "id": ("id", "utterance", "utterance id", "utt id"),
    "set": ("split", "set"),
    "start": ("start", "begin"),
    "end": ("end", "stop"),
}  # fmt: skip
_SEPARATORS, _SUFFIXES = "\t,;|", (".tsv", ".csv")
_TITLE_ROWS = 20
_NEXT_ROW = re.compile(r"\n.*\.(wav|flac|mp3|ogg|opus|sph)\b", re.IGNORECASE)

Row = tuple[int, list[str]]


class _Layout(NamedTuple):
    columns: dict[str, int]  # by role
    width: int
    separator: str
    rows: list[Row]  # under any header


def is_table(root: Path) -> bool:
    return root.suffix.lower() in (*_SUFFIXES, ".txt") if root.is_file() else bool(_tables(root))


def read_table(root: Path, text_columns: Sequence[str] = TEXT_COLUMNS) -> Corpus:
    """A file, or a folder with one table or with train, dev and test tables."""
    root = root.resolve()
    sets: dict[str, list[Utterance]] = {}
    for name, path in ({"train": root} if root.is_file() else _tables(root)).items():
        for own, utterance in _utterances(path, text_columns):
            sets.setdefault(own or name, []).append(utterance)
    skipped: dict[str, str] = {}
    return Corpus(root.stem, finish_sets(root, sets, skipped), skipped=skipped)


def _tables(root: Path) -> dict[str, Path]:
    tables = {name[:-4]: path for name, path in entries(root).items() if name.endswith(_SUFFIXES)}
    if "train" in tables:
        return {name: tables[name] for name in ("train", "dev", "test") if name in tables}
    usual = [tables[name] for name in ("validated", "transcripts", "metadata") if name in tables]
    return {"train": (usual or list(tables.values()))[0]} if usual or len(tables) == 1 else {}


def _utterances(path: Path, text_columns: Sequence[str]) -> Iterator[tuple[str | None, Utterance]]:
    """Each row's set, if it names one, and its utterance."""
    layout, listing = _layout(path, text_columns), cache(entries)
    folders = [path.parent / name for name in ("", "clips", "wavs", "wav", "audio")]
    seen: dict[str, int] = {}
    for number, cells in layout.rows:
        try:
            cell = _by_role(path, number, cells, layout)
            start, end = (
                seconds_in(path, number, cell[k]) if cell.get(k) else None for k in ("start", "end")
            )
            stem = re.sub(r"[/\\:]+", "_", audio_stem(cell["audio"]) or cell["audio"]).strip("._")
            name = safe_id(cell.get("id") or stem + (f"_{start:g}" if start is not None else ""))
            if (first := seen.setdefault(name.lower(), number)) != number:
                problem = f"repeats {name!r} of line {first}"
                raise InputError(path, problem, "Keep one row an utterance", number)
        except InputError as error:
            complain(error)
            continue
        audio, part = find_audio(cell["audio"], folders, listing), cell.get("set", "")
        speaker, words = safe_id(cell.get("speaker") or audio.parent.name), words_of(cell["text"])
        own = set_named(part) or re.sub(r"\W", "_", part.lower()) or None
        yield own, Utterance(name, speaker, audio, words, start=start or 0.0, end=end)


def _by_role(path: Path, number: int, cells: list[str], layout: _Layout) -> dict[str, str]:
    columns, width, separator, _ = layout
    while len(cells) > width and not cells[-1]:
        cells.pop()
    if len(cells) > width and columns["text"] == width - 1 and separator != "|":
        cells[width - 1 :] = [f"{separator} ".join(cells[width - 1 :])]  # unquoted in the text
    cell = {role: cells[i] if i < len(cells) else "" for role, i in columns.items()}
    if not (max(columns["audio"], columns["text"]) < len(cells) <= width and cell["audio"]):
        problem = f"has a row of {len(cells)} cells that is not an utterance"
        remedy = f"Give it {width} cells, with a file and a text. Quote any {separator!r}"
        raise InputError(path, problem, remedy, number)
    return cell


def _layout(path: Path, text_columns: Sequence[str]) -> _Layout:
    text, wanted = read_text(path), _COLUMNS | {"text": tuple(map(_plain, text_columns))}
    head = [line[:10_000] for line in text.split("\n", 10 * _TITLE_ROWS)[:-1] or [text]]
    for first, line in enumerate(head):
        for separator in _SEPARATORS:
            names = [_plain(cell) for cell in line.split(separator)]
            columns = {
                role: names.index(found[0])
                for role, aliases in wanted.items()
                if (found := [alias for alias in aliases if alias in names])
            }
            if "text" in columns and columns.keys() & {"audio", "id"}:
                columns.setdefault("audio", columns.get("id", 0))
                width = 1 + max(i for i, name in enumerate(names) if name)
                rows = _rows(path, text, separator, first + 1)
                body = [row for row in rows if list(map(_plain, row[1])) != names]
                return _Layout(columns, width, separator, body)
    # With no header: the audio, then the text. LJSpeech has the text again, spelt out.
    line = next(filter(str.strip, head), "")
    separator = min(_SEPARATORS, key=lambda mark: (line + mark).index(mark))
    width = line.count("|") + 1 if separator == "|" else 2
    if (
        separator not in line
        or not (separator == "|" or audio_stem(line.split(separator)[0].strip('" ')))
        or (separator == "\t" and line.rstrip().count("\t") > 1)
    ):
        remedy = f"Add a first row that names them, such as: audio, speaker, {text_columns[0]}"
        raise InputError(path, "does not say which columns hold the audio and the text", remedy, 1)
    columns = {"audio": 0, "text": width - 1}
    return _Layout(columns, width, separator, list(_rows(path, text, separator, 0)))


def _plain(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", name.lower()))


def _rows(path: Path, text: str, separator: str, skip: int) -> Iterator[Row]:
    lines = text.split("\n")[skip:]
    if separator in "\t|":
        # Common Voice never quotes, and has stray quotation marks. Spreadsheets quote whole cells.
        rows = (
            (n, [_unquoted(cell.strip()) for cell in line.split(separator)])
            for n, line in enumerate(lines, 1)
        )
    else:
        rows = _quoted_rows(path, "\n".join(lines), separator, skip)
    for number, cells in rows:
        if any(cells) and not (cells[0].startswith("#") and not audio_stem(cells[0])):
            yield skip + number, cells


def _unquoted(cell: str) -> str:
    return cell[1:-1].replace('""', '"') if re.fullmatch(r'"(?:[^"]|"")*"', cell) else cell


def _quoted_rows(path: Path, text: str, separator: str, skip: int) -> Generator[Row, None, None]:
    csv.field_size_limit(MAX_LINE_CHARACTERS)
    reader, number = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True), 1
    for cells in reader:
        # An open quotation mark swallows the rows below it.
        if any(map(_NEXT_ROW.search, cells)):
            problem = "has a quotation mark that is never closed"
            complain(InputError(path, problem, 'Close it, or write it as ""', skip + number))
        else:
            yield number, [cell.strip() for cell in cells]
        number = reader.line_num + 1
