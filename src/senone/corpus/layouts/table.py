"""A table with a row for each utterance, as Common Voice and people's spreadsheets have."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

from senone.corpus.channels import on_their_channels
from senone.corpus.importing import (
    audio_stem,
    find_audio,
    finish_sets,
    first_present,
    list_folder,
    standard_set_name,
)
from senone.corpus.layouts.sets import chosen_sets, note_unused
from senone.corpus.reading import Reading
from senone.corpus.speech_tiers import is_named, utterances_of_tiers
from senone.corpus.timed_transcripts import in_seconds
from senone.corpus.transcript_table import Entry, read_table_file, tiers_of
from senone.corpus.utterance import Corpus, Origin, Seconds, Utterance, safe_id
from senone.errors import InputError, complain
from senone.files.cells import TABLE_SUFFIXES
from senone.files.notes import note
from senone.files.text import words_of

_AUDIO_FOLDERS = ("", "clips", "wavs", "wav", "audio", "recordings")  # beside the table
_CHANNEL_LETTERS = {"a": 0, "b": 1, "l": 0, "r": 1, "left": 0, "right": 1}


def is_table(root: Path) -> bool:
    """Whether `root` is named as a table is, or is a folder with tables."""
    if root.is_file():
        return root.suffix.lower() in (*TABLE_SUFFIXES, ".txt")
    return bool(_tables(root))


def read_table(root: Path, reading: Reading) -> Corpus:
    """Import `root`: a table, or a folder of them. `reading` may choose tables and columns."""
    root = root.resolve()
    by_set = {"train": [root]} if root.is_file() else _tables_by_set(root, reading.sets)
    sets: dict[str, list[Utterance]] = {}
    for table_set, paths in by_set.items():
        for path in paths:
            for row_set, utterance in _utterances(path, reading):
                sets.setdefault(row_set or table_set, []).append(utterance)
    if root.is_file() and reading.sets:
        chosen = chosen_sets(root, sets, reading.sets)
        sets = {name: [u for part in parts for u in part] for name, parts in chosen.items()}
    if lexicon := first_present(
        list_folder(root.parent if root.is_file() else root), ["lexicon.txt"]
    ):
        note("A table's lexicon is read only if --lexicon names it", lexicon)
    skipped: dict[str, str] = {}
    return Corpus(root.stem, finish_sets(root, sets, skipped), skipped=skipped)


def _tables(folder: Path) -> dict[str, Path]:
    return {
        Path(name).stem: path
        for name, path in list_folder(folder).items()
        if name.endswith(TABLE_SUFFIXES) and not name.startswith(("~$", "lexicon", "dict"))
    }


def _tables_by_set(folder: Path, chosen: Sequence[str]) -> dict[str, list[Path]]:
    """Those that are chosen or named after sets; or one with a usual name, or the only one."""
    tables = _tables(folder)
    if chosen:
        return chosen_sets(folder, tables, chosen)
    usual = [name for name in ("validated", "transcripts", "metadata") if name in tables]
    names: dict[str, str]
    if "train" in tables:
        names = {name: name for name in ("train", "dev", "test") if name in tables}
    elif usual or len(tables) == 1:
        names = {"train": [*usual, *tables][0]}
    else:
        remedy = "Give the one that lists the recordings, or choose some with --sets"
        raise InputError(folder, f"has several tables ({', '.join(tables)})", remedy)
    note_unused([name for name in tables if name not in names.values()])
    return {role: [tables[name]] for role, name in names.items()}


def _utterances(path: Path, reading: Reading) -> Iterator[tuple[str, Utterance]]:
    """Each row's set, which is empty if it names none, and its utterance."""
    table, lister = read_table_file(path, reading), cache(list_folder)
    if "audio" not in table.columns.roles:
        raise InputError(path, "has no column for the audio", "Name one in --columns")
    if not {"speaker", "tier"} & table.columns.roles.keys() and not table.columns.tiers:
        note("A table names no speakers, so each folder of recordings is one", path.name)
    folders = [path.parent / name for name in _AUDIO_FOLDERS]
    by_name: dict[str, list[Entry]] = {}
    for entry in table.entries():
        tier = entry.cells.get("tier")
        # Rows with times are chosen later, as the tiers of their recording.
        if tier and reading.tiers and entry.end is None and not is_named(tier, reading.tiers):
            note("Left out the rows of tiers that --tier does not name", tier)
            continue
        by_name.setdefault(entry.cells["audio"], []).append(entry)

    line_of_id: dict[str, int] = {}
    for name, entries in by_name.items():
        audio = find_audio(name, folders, lister)
        entries = entries if table.has_unit else in_seconds(path, entries, audio)
        if entries[0].cells.get("tier") and entries[0].end is not None:
            found = utterances_of_tiers(
                tiers_of(path, entries), Origin(path), audio, _default_id(name, None),
                safe_id(audio.parent.name), reading,
            )  # fmt: skip
            yield from ((_set_of(entries[0]), utterance) for utterance in found)
            continue
        rows: list[tuple[str, Utterance]] = []
        for entry in entries:
            try:
                utterance = _utterance(path, entry, audio)
                if (first := line_of_id.setdefault(utterance.id.lower(), entry.line)) != entry.line:
                    utterance = _told_apart(path, entry, utterance, first, rows)
                rows.append((_set_of(entry), utterance))
            except InputError as error:
                complain(error)
        placed = on_their_channels([utterance for _, utterance in rows], reading)
        yield from zip((row_set for row_set, _ in rows), placed, strict=True)


def _utterance(path: Path, entry: Entry, audio: Path) -> Utterance:
    line, cells, start, end = entry
    return Utterance(
        safe_id(cells.get("id") or _default_id(cells["audio"], start)),
        safe_id(cells.get("speaker") or cells.get("tier") or audio.parent.name),
        audio,
        words_of(cells["text"]),
        start=start or 0.0,
        end=end,
        channel=_channel(path, line, cells.get("channel", "")),
        origin=Origin(path, position=line),
    )


def _told_apart(
    path: Path, entry: Entry, again: Utterance, first_line: int, rows: list[tuple[str, Utterance]]
) -> Utterance:
    """Two speakers may start at once in one recording. Any other repeat is a fault."""
    earlier = [u for _, u in rows if u.id in (again.id, f"{again.id}_{again.speaker}")]
    if entry.cells.get("id") or not earlier or again.speaker in {u.speaker for u in earlier}:
        problem = f"repeats {again.id!r} of line {first_line}"
        remedy = "Keep one row an utterance. If the rows have times, name them with --columns"
        raise InputError(path, problem, remedy, entry.line)
    return replace(again, id=f"{again.id}_{again.speaker}")


def _set_of(entry: Entry) -> str:
    written = entry.cells.get("set", "")
    return standard_set_name(written) or re.sub(r"\W", "_", written.lower())


def _channel(path: Path, line: int, text: str) -> int | None:
    """Counted from 0, where the table counts from 1."""
    with suppress(ValueError):
        if (channel := _CHANNEL_LETTERS.get(text.lower())) is not None or not text:
            return channel
        if int(text) > 0:
            return int(text) - 1
    remedy = "Give 1 or 2, or left or right. To ignore the column, add --columns channel="
    raise InputError(path, f"has {text[:40]!r}, which is not a channel", remedy, line)


def _default_id(audio: str, start: Seconds | None) -> str:
    """An id from the path as the row has it, and from the start if the row is a segment."""
    stem = safe_id(re.sub(r"[/\\:]+", "_", audio_stem(audio) or audio).strip("._"))
    return stem if start is None else f"{stem}_{start:g}"
