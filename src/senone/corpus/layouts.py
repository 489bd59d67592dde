"""Recognise a corpus by its layout. A new layout is one importer and one row of `LAYOUTS`."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from senone.corpus.librispeech import is_librispeech, read_librispeech
from senone.corpus.sphinx import is_sphinx, read_sphinx
from senone.corpus.timit import is_timit, read_timit
from senone.corpus.utterance import Corpus
from senone.errors import InputError


@dataclass(frozen=True)
class Layout:
    """An importer, with a quick test of whether a folder is for it."""

    description: str
    matches: Callable[[Path], bool]
    read: Callable[[Path], Corpus]


LAYOUTS = (
    Layout("Sphinx (etc/NAME_train.fileids and wav/)", is_sphinx, read_sphinx),
    Layout("TIMIT (TRAIN/DRn/SPEAKER/SENTENCE.WAV)", is_timit, read_timit),
    Layout("LibriSpeech (train*/SPEAKER/CHAPTER/*.trans.txt)", is_librispeech, read_librispeech),
)


def read_corpus(root: Path) -> Corpus:
    """Import the corpus in the folder `root`, whichever known layout it has."""
    if not root.exists():
        raise InputError(root, "is missing", "Check the path of the corpus")
    if not root.is_dir():
        raise InputError(root, "is a file", "Give the folder of the corpus, unpacked")
    for layout in LAYOUTS:
        if layout.matches(root):
            return layout.read(root)
    known = "; ".join(layout.description for layout in LAYOUTS)
    raise InputError(root, "is not a corpus in a known layout", f"Give the top folder of: {known}")
