"""A TSV or CSV file with a row for each utterance, as Common Voice and spreadsheets have."""

import csv
import io
import re
from collections.abc import Generator, Iterator, Sequence
from functools import cache
from pathlib import Path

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
from senone.textio import MAX_LINE_CHARACTERS, read_text, words_of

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

Row = tuple[int, list[str]]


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
    columns, width, separator, rows = _layout(path, text_columns)
    listing = cache(entries)
    seen: dict[str, int] = {}
    for number, cells in rows:
        while len(cells) > width and not cells[-1]:
            cells.pop()
        if len(cells) > width and columns["text"] == width - 1 and separator != "|":
            cells[width - 1 :] = [f"{separator} ".join(cells[width - 1 :])]  # unquoted in the text
        cell = {name: cells[i] if i < len(cells) else "" for name, i in columns.items()}
        if (
            len(cells) > width
            or len(cells) <= max(columns["audio"], columns["text"])
            or not cell["audio"]
        ):
            remedy = f"Give it {width} cells, with a file and a text. Quote any {separator!r}"
            complain(
                InputError(
                    path,
                    f"has a row of {len(cells)} cells that is not an utterance",
                    remedy,
                    number,
                )
            )
            continue
        audio = find_audio(
            cell["audio"], [path.parent / f for f in ("", "clips", "wavs", "wav", "audio")], listing
        )
        try:
            start, end = (
                seconds_in(path, number, cell[k]) if cell.get(k) else None for k in ("start", "end")
            )
        except InputError as error:
            complain(error)
            continue
        stem = re.sub(r"[/\\:]+", "_", audio_stem(cell["audio"]) or cell["audio"]).strip("._")
        name = safe_id(cell.get("id") or stem + (f"_{start:g}" if start is not None else ""))
        if seen.setdefault(name.lower(), number) != number:
            complain(
                InputError(
                    path,
                    f"repeats {name!r} of line {seen[name.lower()]}",
                    "Keep one row an utterance",
                    number,
                )
            )
            continue
        speaker = safe_id(cell.get("speaker") or audio.parent.name)
        own = cell.get("set") and (
            set_named(cell["set"]) or safe_id(re.sub(r"\W", "_", cell["set"].lower()))
        )
        yield (
            own or None,
            Utterance(name, speaker, audio, words_of(cell["text"]), start=start or 0.0, end=end),
        )


def _layout(path: Path, text_columns: Sequence[str]) -> tuple[dict[str, int], int, str, list[Row]]:
    """Where each column is, how many there are, the separator, and the rows under any header."""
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
                return (
                    columns,
                    width,
                    separator,
                    [r for r in rows if list(map(_plain, r[1])) != names],
                )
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
    return {"audio": 0, "text": width - 1}, width, separator, list(_rows(path, text, separator, 0))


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
        if any(
            re.search(r"\n.*\.(wav|flac|mp3|ogg|opus|sph)\b", cell, re.IGNORECASE) for cell in cells
        ):
            complain(
                InputError(
                    path,
                    "has a quotation mark that is never closed",
                    'Close it, or write it as ""',
                    skip + number,
                )
            )
        else:
            yield number, [cell.strip() for cell in cells]
        number = reader.line_num + 1
