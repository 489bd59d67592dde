"""Reading and writing HTK's label files, and the master label files (MLF) that hold many.

A label file has lines of ``[START END] NAME [SCORE] [WORD]``, with times in units of 100 ns. An MLF
opens with ``#!MLF!#``. Each entry is a quoted file name, that file's lines, and a full stop.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from senone.corpus.utterance import Label, Seconds
from senone.errors import InputError, complain
from senone.files.text import read_lines

_HEADER = "#!MLF!#"
MLF_HEADER = _HEADER + "\n"
_TICKS_PER_SECOND = 10_000_000
_ENTRY_NAME = re.compile(r"""["'\u201c](.+)["'\u201d]|(\S*\.(?:lab|rec))""", re.IGNORECASE)
_ENDS_AS_LABEL_FILE = re.compile(r"\.(lab|rec)\W?$", re.IGNORECASE)
_TIMED_LINE = re.compile(r"\d+\s+\d+\s+(\S.*)")
_SCORE = re.compile(r"[-+]?[\d.]+(e[-+]?\d+)?")
_NOT_WORDS = {"sil", "sp", "<s>", "</s>", "!enter", "!exit", "sent-start", "sent-end", "!null"}


class ScoredPhone(NamedTuple):
    """One line of an alignment. `word` is the word that the phone starts, or else empty."""

    label: Label
    score: float
    word: str = ""


def is_mlf(path: Path) -> bool:
    """Whether the file at `path` has an MLF's header among its first five lines."""
    return any(line == _HEADER for _, line in islice(read_lines(path), 5))


def read_mlf(path: Path) -> dict[str, tuple[str, ...]]:
    """Read the words of each entry in the MLF at `path`. A name loses its ``*/`` and extension."""
    transcripts: dict[str, tuple[str, ...]] = {}
    name, name_line = None, 0  # of the entry that is open
    labels: list[str] = []
    for number, line in read_lines(path):
        if name is not None:
            if line == ".":
                transcripts[name] = label_words(labels)
                name = None
            elif _ENDS_AS_LABEL_FILE.search(line):
                break  # The next entry has begun, with this one still open.
            else:
                labels.append(line)
        elif match := _ENTRY_NAME.fullmatch(line):
            name = re.sub(r"^\*/|\.\w+$", "", (match[1] or match[2]).replace("\\", "/"))
            name_line, labels = number, []
            if name in transcripts:
                complain(InputError(path, f"has {name!r} again", "Keep one entry a file", number))
        elif not line.startswith("#"):
            remedy = 'Open each entry with a name such as "*/a.lab"'
            complain(InputError(path, f"has {line[:60]!r} outside any entry", remedy, number))
    if name is not None:
        remedy = "End it with a line that is a full stop"
        raise InputError(path, f"never closes the entry {name!r}", remedy, name_line)
    return transcripts


def label_words(lines: Iterable[str]) -> tuple[str, ...]:
    """The words in the `lines` of a label file, without silences and sentence marks.

    If any timed line has a second name, the first names are phones and the others are the words.
    """
    rows = []
    starts_with_phones = False
    for line in lines:
        if line == "///":  # Alternative transcripts follow.
            break
        if timed := _TIMED_LINE.fullmatch(line):
            name, *rest = timed[1].split()
            higher_names = [field for field in rest if not _SCORE.fullmatch(field)]
            starts_with_phones |= bool(higher_names)
            rows.append([name, *higher_names])
        else:
            rows.append(line.split())
    first_word = 1 if starts_with_phones else 0
    words = (_unescaped(word) for names in rows for word in names[first_word:])
    return tuple(word for word in words if word.lower() not in _NOT_WORDS)


def is_timed(line: str) -> bool:
    """Whether `line` is a label with a start and an end."""
    return bool(_TIMED_LINE.fullmatch(line))


def htk_file_stem(utterance_id: str) -> str:
    """What feature files and MLF entries call `utterance_id`. HTK pairs them by this name."""
    return re.sub(r'[/\\"]', "_", utterance_id)


def mlf_entry(name: str, phones: Sequence[ScoredPhone], duration: Seconds) -> str:
    """Format one utterance's alignment as an entry of an MLF, in the manner of HVite.

    Args:
        name: The utterance's id.
        phones: In order of time. Each gap is written as ``sil``, with a score of 1.
        duration: The length of the utterance, in seconds.
    """
    lines = [f'"*/{htk_file_stem(name)}.lab"']
    for label, score, word in _with_silences(phones, duration):
        start, end = round(label.start * _TICKS_PER_SECOND), round(label.end * _TICKS_PER_SECOND)
        line = f"{start} {end} {htk_string(label.name)} {score:.3f}"
        lines.append(f"{line} {htk_string(word)}" if word else line)
    return "\n".join([*lines, "."]) + "\n"


def _with_silences(phones: Sequence[ScoredPhone], duration: Seconds) -> Iterator[ScoredPhone]:
    reached = 0.0
    for phone in phones:
        if phone.label.start > reached:
            yield ScoredPhone(Label(reached, phone.label.start, "sil"), 1.0)
        yield phone
        reached = phone.label.end
    if duration > reached:
        yield ScoredPhone(Label(reached, duration, "sil"), 1.0)


def htk_string(text: str) -> str:
    """Escape `text` for HTK, to which a leading quote, a backslash and a lone "." are special."""
    text = text.replace("\\", "\\\\")
    return "\\" + text if text[0] in "'\"" or text == "." else text


def _unescaped(word: str) -> str:
    """Undo HTK's quotes and escapes. It writes each byte of other scripts as three octal digits."""

    def escaped_byte(match: re.Match[bytes]) -> bytes:
        return bytes([int(match[1], 8)]) if len(match[1]) == 3 else match[1]

    if len(word) > 2 and word[0] == word[-1] == '"':
        word = word[1:-1]
    return re.sub(rb"\\([0-3][0-7]{2}|.)", escaped_byte, word.encode()).decode(errors="replace")
