"""HTK's label files, and master label files that hold many."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from senone.corpus.utterance import Label
from senone.errors import InputError, complain
from senone.files.text import read_lines

HEADER = "#!MLF!#"
_UNITS = 10_000_000  # a second
_NAME = re.compile(r"""["'\u201c](.+)["'\u201d]|(\S*\.(?:lab|rec))""", re.IGNORECASE)
_TIMED = re.compile(r"\d+\s+\d+\s+(\S.*)")
_SCORE = re.compile(r"[-+]?[\d.]+(e[-+]?\d+)?")
_NOT_WORDS = {"sil", "sp", "<s>", "</s>", "!enter", "!exit", "sent-start", "sent-end", "!null"}


def is_mlf(path: Path) -> bool:
    return any(line == HEADER for _, (_, line) in zip(range(5), read_lines(path), strict=False))


def read_mlf(path: Path) -> dict[str, tuple[str, ...]]:
    """The words under each name, which loses its ``*/`` and its extension."""
    found: dict[str, tuple[str, ...]] = {}
    name, opened = None, 0
    lines: list[str] = []
    for number, line in read_lines(path):
        match = _NAME.fullmatch(line)
        if name is None and match:
            name = re.sub(r"^\*/|\.\w+$", "", (match[1] or match[2]).replace("\\", "/"))
            opened = number
            lines = []
            if name in found:
                complain(InputError(path, f"has {name!r} again", "Keep one entry a file", number))
        elif name is None:
            if line[0] != "#":
                remedy = 'Open each entry with a name such as "*/a.lab"'
                complain(InputError(path, f"has {line[:60]!r} outside any entry", remedy, number))
        elif line == ".":
            found[name], name = label_words(lines), None
        elif re.search(r"\.(lab|rec)\W?$", line, re.IGNORECASE):
            break
        else:
            lines.append(line)
    if name is not None:
        remedy = "End it with a line that is a full stop"
        raise InputError(path, f"never closes the entry {name!r}", remedy, opened)
    return found


def label_words(lines: Iterable[str]) -> tuple[str, ...]:
    """From lines of ``[start end] name [score] [word]``. With words, the names are phones."""
    rows = []
    for line in lines:
        if line == "///":  # alternatives follow
            break
        timed = _TIMED.fullmatch(line)
        name, *rest = (timed[1] if timed else line).split()
        rows.append(
            (bool(timed), [name, *(f for f in rest if not (timed and _SCORE.fullmatch(f)))])
        )
    layered = any(timed and len(fields) > 1 for timed, fields in rows)
    words = (_unescaped(word) for _, fields in rows for word in fields[layered:])
    return tuple(word for word in words if word.lower() not in _NOT_WORDS)


def is_timed(line: str) -> bool:
    return bool(_TIMED.fullmatch(line))


def htk_string(text: str) -> str:
    """HTK reads a leading quote as opening a string, and a backslash as an escape."""
    text = text.replace("\\", "\\\\")
    return "\\" + text if text[0] in "'\"" or text == "." else text


def mlf_text(entries: Mapping[str, Sequence[tuple[Label, float, str]]]) -> str:
    """Each label comes with its score, and with the word that it starts or ""."""
    lines = [HEADER]
    for name, labels in entries.items():
        lines.append(f'"*/{name}.lab"')
        for label, score, word in labels:
            times = f"{round(label.start * _UNITS)} {round(label.end * _UNITS)}"
            lines.append(
                f"{times} {htk_string(label.name)} {score:.3f} {word and htk_string(word)}".rstrip()
            )
        lines.append(".")
    return "\n".join(lines) + "\n"


def _unescaped(word: str) -> str:
    """HTK writes the bytes of other scripts in octal."""
    if len(word) > 2 and word[0] == word[-1] == '"':
        word = word[1:-1]
    raw = re.sub(
        rb"\\([0-3][0-7]{2}|.)",
        lambda m: bytes([int(m[1], 8)]) if len(m[1]) == 3 else m[1],
        word.encode(),
    )
    return raw.decode(errors="replace")
