"""A table of transcripts as entries: finding its header and separator, and reading its rows."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from senone.corpus.columns import (
    TIMES,
    Columns,
    columns_by_content,
    columns_by_heading,
    columns_in_order,
    plain_heading,
)
from senone.corpus.importing import audio_stem, is_time, parse_seconds
from senone.corpus.reading import Reading
from senone.corpus.utterance import Label, Seconds, Tier
from senone.errors import InputError, complain
from senone.files.cells import SEPARATORS, WORKBOOK_SUFFIXES, Row, text_rows, workbook_sheets
from senone.files.notes import note
from senone.files.text import read_text

_HEADER_SEARCH_LINES = 200  # a title and notes may stand above the header
_SAMPLED_ROWS = 500


class Entry(NamedTuple):
    """One row: its `line`, its `cells` by role, and its `start` and `end` in seconds if given."""

    line: int
    cells: dict[str, str]
    start: Seconds | None
    end: Seconds | None


class Table(NamedTuple):
    """The `rows` under any header of the file `path`, and how to read them."""

    path: Path
    columns: Columns
    width: int
    separator: str  # empty for a workbook
    rows: list[Row]

    @property
    def has_unit(self) -> bool:
        """Whether its headings say what its times count."""
        return bool(self.columns.seconds_a_unit)

    def entries(self) -> Iterator[Entry]:
        """One for each row; or, where tiers are columns, for each cell of theirs that has text."""
        for row in self.rows:
            try:
                cells = self._padded(row)
                by_role = {role: cells[column] for role, column in self.columns.roles.items()}
                times = self._times(row.line, by_role)
            except InputError as error:
                complain(error)
                continue
            if "text" in by_role:
                yield Entry(row.line, by_role, *times)
            for name, column in self.columns.tiers.items():
                if cells[column]:
                    yield Entry(row.line, by_role | {"tier": name, "text": cells[column]}, *times)

    def _padded(self, row: Row) -> list[str]:
        roles, width, cells = self.columns.roles, self.width, list(row.cells)
        while len(cells) > width and not cells[-1]:
            cells.pop()
        if len(cells) > width and roles.get("text") == width - 1 and self.separator not in "|":
            # The text is last, so the extra cells come of separators in it that were not quoted.
            cells[width - 1 :] = [f"{self.separator} ".join(cells[width - 1 :])]
        needed = [roles[role] for role in ("audio", "text") if role in roles]
        is_whole = len(cells) > max(needed, default=0) and (
            "audio" not in roles or cells[roles["audio"]]
        )
        if not is_whole or len(cells) > width:
            problem = f"has a row of {len(cells)} cells that is not an utterance"
            remedy = f"Give it {width} cells, with a file and a text"
            if self.separator:
                remedy += f". Quote any {self.separator!r}"
            raise InputError(self.path, problem, remedy, row.line)
        return cells + [""] * (width - len(cells))

    def _times(self, line: int, cells: dict[str, str]) -> tuple[Seconds | None, Seconds | None]:
        units = self.columns.seconds_a_unit
        start, end, duration = (
            parse_seconds(self.path, line, text) * (1 if ":" in text else units.get(role, 1))
            if (text := cells.get(role))
            else None
            for role in TIMES
        )
        if duration is not None:
            end = round((start or 0) + duration, 9)
        if end is not None and end <= (start or 0):
            problem = "has a row that does not end after it starts"
            remedy = "Correct its times, or give the columns' roles with --columns"
            raise InputError(self.path, problem, remedy, line)
        return start, end


def read_table_file(path: Path, reading: Reading, has_audio: bool = True) -> Table:
    """Find how a table is laid out, and say what is ignored or guessed.

    Args:
        path: A text file or a workbook.
        reading: Anything that the user said of its columns.
        has_audio: Whether it lists recordings. If not, it is the timed transcript of one.
    """
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        return _of_workbook(path, reading, has_audio)
    text = read_text(path)
    top = [line[:10_000] for line in text.split("\n", _HEADER_SEARCH_LINES)[:_HEADER_SEARCH_LINES]]
    for number, line in enumerate(top, 1):
        for separator in SEPARATORS:
            cells = [cell.strip('" ') for cell in line.split(separator)]
            if columns := _header_columns(cells, reading, has_audio):
                if any(re.search(r"\w", above) for above in top[: number - 1]):
                    note("Ignored the lines above a table's header", path)
                rows = list(text_rows(path, text, separator, skip=number))
                return _with_header(path, Row(number, cells), columns, separator, rows)

    lines = [line for line in top if re.search(r"\w", line) and not line.startswith("#")]
    separator = _separator(lines)
    rows = list(text_rows(path, text, separator))
    # In prose a space follows a comma, and then the comma parts no columns.
    cuts = [len(re.findall(rf"{re.escape(separator)}(?! )", line)) for line in lines]
    is_prose = separator in ",;" and (len(set(cuts)) > 1 or max(cuts, default=0) < 2)
    if is_prose and has_audio and not reading.columns and not _has_times(rows):
        return _without_header(path, reading, has_audio, separator, rows, width=2)
    return _without_header(path, reading, has_audio, separator, rows)


def is_timed_table(text: str) -> bool:
    """Whether `text` has rows with two times between tabs, as FAVE, ELAN and Audacity write."""
    rows = [line.split("\t") for line in text[:20_000].split("\n")[:20] if line.strip()]
    timed = [cells for cells in rows if sum(is_time(cell.strip()) for cell in cells[:-1]) > 1]
    return bool(timed) and 2 * len(timed) >= min(len(rows) - 1, 6)


def tiers_of(path: Path, entries: Sequence[Entry]) -> list[Tier]:
    """The `entries` of one recording in the table `path`, as a tier for each tier and speaker."""
    labels: dict[tuple[str, str], list[Label]] = {}
    for line, cells, start, end in entries:
        if start is None or end is None:
            complain(InputError(path, "has a row without its times", "Give a start and end", line))
        elif cells["text"]:
            speaker = cells.get("speaker", "")
            key = cells.get("tier") or speaker, speaker
            labels.setdefault(key, []).append(Label(start, end, cells["text"]))
    return [
        Tier(name, sorted(members, key=lambda label: label.start), speaker)
        for (name, speaker), members in labels.items()
    ]


def _of_workbook(path: Path, reading: Reading, has_audio: bool) -> Table:
    sheets = {name: rows for name, rows in workbook_sheets(path).items() if rows}
    headers = (
        (name, index, columns)
        for name, rows in sheets.items()
        for index, row in enumerate(rows[:_HEADER_SEARCH_LINES])
        if (columns := _header_columns(row.cells, reading, has_audio))
    )
    name, index, columns = next(headers, (next(iter(sheets), ""), 0, None))
    if others := [other for other in sheets if other != name]:
        note(f"Read the sheet {name!r} of {path.name}, and ignored the others", *others)
    rows = sheets.get(name, [])
    if columns is None:
        return _without_header(path, reading, has_audio, "", rows)
    if index:
        note("Ignored the lines above a table's header", path)
    return _with_header(path, rows[index], columns, "", rows[index + 1 :])


def _header_columns(cells: list[str], reading: Reading, has_audio: bool) -> Columns | None:
    """The columns that these cells head, if they are a header that says enough."""
    if len(cells) < 2 or columns_in_order(reading):
        return None
    columns = columns_by_heading(cells, reading)
    has_text = "text" in columns.roles or columns.tiers
    has_place = ("audio" if has_audio else "start") in columns.roles
    return columns if has_text and has_place else None


def _with_header(
    path: Path, header: Row, columns: Columns, separator: str, rows: list[Row]
) -> Table:
    used = {*columns.roles.values(), *columns.tiers.values()}
    if ignored := [cell for i, cell in enumerate(header.cells) if cell and i not in used]:
        note(f"Ignored the columns {', '.join(ignored)}. --columns gives one a role", path.name)
    if ("start" in columns.roles) != bool({"end", "duration"} & columns.roles.keys()):
        if any(is_time(c) for row in rows[:1] for i, c in enumerate(row.cells) if i not in used):
            problem = "names a column for only one end of each utterance"
            remedy = "Name both, as in --columns start=HEADING,end=HEADING; or neither: start=,end="
            raise InputError(path, problem, remedy, header.line)
        note("A table gives one end of each utterance, so the other is the recording's", path.name)
    width = 1 + max(column for column, cell in enumerate(header.cells) if cell)
    headings = list(map(plain_heading, header.cells))
    # Tables that were joined end to end repeat the header.
    first = header.cells[0].lower()
    rows = [
        row
        for row in rows
        if row.cells[0].lower() != first or list(map(plain_heading, row.cells)) != headings
    ]
    return Table(path, columns, width, separator, rows)


def _without_header(
    path: Path, reading: Reading, has_audio: bool, separator: str, rows: list[Row], width: int = 0
) -> Table:
    """`width` is given if the text is last, and may hold the separator."""
    while rows and sum(map(bool, rows[0].cells)) < 2 and not audio_stem(rows[0].cells[0]):
        note("Ignored a title above a table", f"{path}:{rows.pop(0).line}")
    if not rows:
        problem = "does not say which columns hold the audio and the text, as it has only one"
        raise InputError(path, problem, "Give a table, or the folder of the recordings")
    if columns := columns_in_order(reading):
        if _is_header_of(columns, rows, reading):
            note("Took the first row as a header", f"{path}:{rows.pop(0).line}")
        return Table(path, columns, len(reading.columns), separator, rows)
    names_files = any(audio_stem(cell) for cell in rows[0].cells) or separator == "|"
    if reading.columns or not (names_files if has_audio else _has_times(rows[:1])):
        wanted = "audio,speaker,text" if has_audio else "start,end,text"
        problem = f"does not say which columns hold the {wanted.split(',')[0]} and the text"
        remedy = f"Add a first row that names them, or give them as in --columns {wanted}"
        raise InputError(path, problem, remedy, rows[0].line)
    if width:
        return Table(path, Columns({"audio": 0, "text": 1}, {}, {}), width, separator, rows)

    width = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    sample = [row.cells for row in rows if len(row.cells) == width][:_SAMPLED_ROWS]
    columns = columns_by_content(path, sample, has_audio)
    role_of = {column: role for role, column in columns.roles.items()}
    order = ",".join(role_of.get(column, "-") for column in range(width))
    if width > 2:
        note(f"A table has no header, so it is read as with --columns {order}", path.name)
    return Table(path, columns, width, separator, rows)


def _is_header_of(columns: Columns, rows: Sequence[Row], reading: Reading) -> bool:
    """Whether the first row has names where the next has a time or a file, or has known ones."""
    first, second = rows[0].cells, rows[min(1, len(rows) - 1)].cells
    return len(
        columns_by_heading(first, Reading(text_column=reading.text_column)).roles
    ) > 1 or any(
        fits(below) and not fits(above)
        for column, (above, below) in enumerate(zip(first, second, strict=False))
        if column != columns.roles["text"]
        for fits in (is_time, audio_stem)
    )


def _has_times(rows: Sequence[Row]) -> bool:
    return bool(rows) and all(sum(map(is_time, row.cells)) > 1 for row in rows[-3:])


def _separator(lines: Sequence[str]) -> str:
    """The one that comes first on most lines, since the text may hold any of the others."""
    if 2 * sum("\t" in line for line in lines) > len(lines):
        return "\t"
    firsts = Counter(
        match[0] for line in lines if (match := re.search(r"[\t;|]|(?<!\d),|,(?!\d+;)", line))
    )
    return firsts.most_common(1)[0][0] if firsts else "\t"
