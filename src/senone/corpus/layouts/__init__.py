"""Recognise a corpus by its layout. A new layout is one importer and one row of `_layouts`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from senone.corpus.layouts.cusent import is_cusent, read_cusent
from senone.corpus.layouts.folder import (
    has_transcripts,
    is_folder,
    is_recording,
    read_folder,
    read_recording,
)
from senone.corpus.layouts.htk import is_htk, read_htk
from senone.corpus.layouts.kaldi import is_kaldi, read_kaldi
from senone.corpus.layouts.librispeech import is_librispeech, read_librispeech
from senone.corpus.layouts.sphinx import is_sphinx, read_sphinx
from senone.corpus.layouts.table import TEXT_COLUMNS, is_table, read_table
from senone.corpus.layouts.timit import is_timit, read_timit
from senone.corpus.utterance import Corpus
from senone.errors import InputError
from senone.files.text import legacy_encoding


@dataclass(frozen=True)
class Reading:
    """How to read a corpus, where its files do not say.

    Attributes:
        encoding: The code page of any file that is not Unicode, such as cp1252 or big5hkscs.
        text_column: Names for a table's column of transcripts. The first that it has is used.
        sets: Which of its tables or folders to read, each as ``NAME`` or ``SET=NAME``.
    """

    encoding: str | None = None
    text_column: tuple[str, ...] = TEXT_COLUMNS
    sets: tuple[str, ...] = ()


def read_corpus(root: Path, reading: Reading | None = None) -> Corpus:
    """Import a corpus, whichever known layout it has.

    Args:
        root: Its top folder, or its table, HTK script or single recording.
        reading: How to read its files, or None for the defaults.

    Raises:
        InputError: It is in no known layout, has a faulty file, or has nothing to train on.
    """
    reading = reading or Reading()
    if not root.exists():
        raise InputError(root, "is missing", "Check the path of the corpus")
    for matches, read in _layouts(reading):
        if matches(root):
            with legacy_encoding(reading.encoding):
                return replace(read(root), encoding=reading.encoding)
    remedy = (
        "Give a folder of recordings with a .txt beside each, a TSV or CSV file, a Kaldi data "
        "directory, an HTK script, or the unpacked top folder of a Sphinx, TIMIT, LibriSpeech or "
        "CUSENT corpus"
    )
    raise InputError(root, "is not a corpus in a known layout", remedy)


def _layouts(reading: Reading) -> list[tuple[Callable[[Path], bool], Callable[[Path], Corpus]]]:
    """Pairs of a quick test for a layout and its importer, the most particular layout first."""
    return [
        (is_recording, read_recording),
        (is_sphinx, read_sphinx),
        (is_timit, read_timit),
        (is_librispeech, read_librispeech),
        (is_cusent, read_cusent),
        (is_kaldi, read_kaldi),
        (is_htk, read_htk),
        (
            lambda root: is_table(root) and not has_transcripts(root),
            partial(read_table, text_columns=reading.text_column, chosen=reading.sets),
        ),
        (is_folder, read_folder),
    ]
