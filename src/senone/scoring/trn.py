"""Reading and writing transcripts in sclite's trn form, whose lines are ``WORDS (ID)``.

The reader also takes Kaldi's ``ID WORDS``, and HTK's master label files.
"""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from senone.corpus.mlf import is_mlf, read_mlf
from senone.errors import InputError
from senone.files import storage
from senone.files.text import read_lines

_TRN_ID = re.compile(r"\(\s*([^()\s]+)(?:\s+-?[\d.]+)?\s*\)$")  # Sphinx adds a score
_SENTENCE_MARKS = {"<s>", "</s>"}


def write_trn(path: Path, transcripts: Mapping[str, Sequence[str]]) -> None:
    """Write `transcripts`, the words of each utterance by its id, to `path` as a trn file."""
    lines = (" ".join((*words, f"({name})\n")) for name, words in transcripts.items())
    storage.write_text(path, "".join(lines))


def read_transcripts(path: Path) -> dict[str, tuple[str, ...]]:
    """Read the words of each utterance, by its id, from a trn, Kaldi or MLF file at `path`."""
    if is_mlf(path):
        entries = read_mlf(path)
        by_file_name = {name.rpartition("/")[2]: words for name, words in entries.items()}
        # The folders stay in the ids only if they are needed to tell them apart.
        return by_file_name if len(by_file_name) == len(entries) else entries
    lines = [
        (number, line) for number, line in read_lines(path) if not line.startswith((";;", "# "))
    ]
    # A Kaldi transcript may end in a bracketed word, so the form is that of most of the lines.
    ids = [match[1] for _, line in lines if (match := _TRN_ID.search(line[-1000:]))]
    is_trn = len(ids) > len(lines) / 2 and (len(set(ids)) > len(ids) / 2 or len(ids) == len(lines))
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
        transcripts[name] = tuple(word for word in words if word not in _SENTENCE_MARKS)
    return transcripts
