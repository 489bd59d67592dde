"""Transcripts by utterance, as sclite's ``words (id)``, Kaldi's ``id words`` or an HTK MLF."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from senone.corpus.mlf import is_mlf, read_mlf
from senone.errors import InputError
from senone.files import storage
from senone.files.text import read_lines

_TRN_ID = re.compile(r"(?:^|\s)\(([^()\s]+)(?:\s+-?[\d.]+)?\)$")  # Sphinx adds a score
_MARKS = {"<s>", "</s>"}


def write_trn(path: Path, transcripts: Mapping[str, Sequence[str]]) -> None:
    lines = (" ".join((*words, f"({name})\n")) for name, words in transcripts.items())
    storage.write_text(path, "".join(lines))


def read_transcripts(path: Path) -> dict[str, tuple[str, ...]]:
    """The first two forms are told apart by where most lines have their id."""
    if is_mlf(path):
        entries = read_mlf(path)
        short = {name.rpartition("/")[2]: words for name, words in entries.items()}
        return short if len(short) == len(entries) else entries
    lines = [(n, line) for n, line in read_lines(path) if not line.startswith((";;", "# "))]
    is_trn = 2 * sum(bool(_TRN_ID.search(line[-1000:])) for _, line in lines) > len(lines)
    transcripts: dict[str, tuple[str, ...]] = {}
    for number, line in lines:
        if not is_trn:
            name, *words = line.split()
        elif match := _TRN_ID.search(line):
            name, words = match[1], line[: match.start()].split()
        else:
            remedy = "End it with its utterance's id in brackets, as the other lines are"
            raise InputError(path, "has a line with no id", remedy, number)
        if name in transcripts:
            raise InputError(path, f"has the id {name!r} again", "Keep one line an id", number)
        transcripts[name] = tuple(word for word in words if word not in _MARKS)
    return transcripts
