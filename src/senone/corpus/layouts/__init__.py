"""Recognise a corpus by its layout. A new layout is one importer and one row of `_LAYOUTS`."""

import unicodedata
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from senone.corpus.audio import audio_header
from senone.corpus.channels import on_given_channels
from senone.corpus.layouts.cusent import is_cusent, read_cusent
from senone.corpus.layouts.folder import (
    has_transcripts,
    is_folder,
    is_recording,
    read_folder,
    read_recording,
    untranscribed,
)
from senone.corpus.layouts.htk import is_htk, read_htk
from senone.corpus.layouts.kaldi import is_kaldi, read_kaldi
from senone.corpus.layouts.librispeech import is_librispeech, read_librispeech
from senone.corpus.layouts.sets import chosen_sets
from senone.corpus.layouts.sphinx import is_sphinx, read_sphinx
from senone.corpus.layouts.table import is_table, read_table
from senone.corpus.layouts.timit import is_timit, read_timit
from senone.corpus.reading import Reading
from senone.corpus.utterance import Corpus, Utterance, in_order
from senone.errors import InputError, collecting, complain
from senone.files.code_pages import guess_code_page
from senone.files.notes import note, noting, noting_together
from senone.files.text import finding_legacy_files, legacy_encoding

__all__ = ["Reading", "describe_layout", "read_corpus", "read_recordings"]

_SAMPLED_HEADERS = 100


class _Layout(NamedTuple):
    """What a layout is called, a quick test for it, and its importer."""

    name: str
    matches: Callable[[Path], bool]
    read: Callable[[Path, Reading], Corpus]


def _of_fixed_sets(read: Callable[[Path], Corpus]) -> Callable[[Path, Reading], Corpus]:
    """For an importer that knows its own sets, among which the user may then choose."""

    def read_and_choose(root: Path, reading: Reading) -> Corpus:
        corpus = read(root)
        if not reading.sets:
            return corpus
        parts = chosen_sets(root, corpus.sets, reading.sets)
        names = sorted(parts, key=lambda name: (name != "train", name != "dev", name))
        return replace(corpus, sets={name: in_order(chain(*parts[name])) for name in names})

    return read_and_choose


def _is_listed_in_tables(root: Path) -> bool:
    return is_table(root) and (root.is_file() or not has_transcripts(root))


_LAYOUTS = (  # the most particular first
    _Layout("one recording with its transcript", is_recording, read_recording),
    _Layout("a Sphinx corpus", is_sphinx, _of_fixed_sets(read_sphinx)),
    _Layout("TIMIT's layout", is_timit, _of_fixed_sets(read_timit)),
    _Layout("LibriSpeech's layout", is_librispeech, _of_fixed_sets(read_librispeech)),
    _Layout("CUSENT's layout", is_cusent, _of_fixed_sets(read_cusent)),
    _Layout("Kaldi data directories", is_kaldi, read_kaldi),
    _Layout("an HTK script with a master label file", is_htk, _of_fixed_sets(read_htk)),
    _Layout("a table with a row for each utterance", _is_listed_in_tables, read_table),
    _Layout("recordings with a transcript beside each", is_folder, read_folder),
)


def read_corpus(root: Path, reading: Reading | None = None) -> Corpus:
    """Import a corpus, whichever known layout it has, and note what is ignored or guessed.

    Args:
        root: Its top folder, or its table, HTK script or single recording.
        reading: How to read its files, or None for the defaults.

    Raises:
        InputError: It is in no known layout, has a faulty file, or has nothing to train on.
    """
    reading = reading or Reading()
    with noting_together():
        corpus = _read_in_its_encoding(_layout_of(root), root, reading)
        if reading.channels:
            sets = {
                n: tuple(on_given_channels(us, reading.channels)) for n, us in corpus.sets.items()
            }
            corpus = replace(corpus, sets=sets)
        else:
            _note_mixed_channels([*chain(*corpus.sets.values())])
        _note_like_speakers({u.speaker for u in chain(*corpus.sets.values())})
    return corpus


def read_recordings(root: Path, reading: Reading) -> Corpus:
    """As `read_corpus` for `root` and `reading`, but a recording needs no transcript."""
    if _layout_of(root).read not in (read_folder, read_recording):
        return read_corpus(root, reading)
    with noting():
        wordless = untranscribed(root)
    try:
        corpus = read_corpus(root, reading)
    except InputError:
        if not wordless:
            raise
        corpus = Corpus(root.name, {"train": ()})
    sets = {**corpus.sets, "train": in_order((*corpus.sets["train"], *wordless))}
    return replace(corpus, sets=sets)


def describe_layout(root: Path) -> str:
    """What the corpus at `root` is taken to be, in a few words."""
    return _layout_of(root).name


def _layout_of(root: Path) -> _Layout:
    if not root.exists():
        raise InputError(root, "is missing", "Check the path of the corpus")
    for layout in _LAYOUTS:
        if layout.matches(root):
            return layout
    remedy = (
        "Give a folder of recordings with a transcript beside each, a TSV or CSV file, a workbook, "
        "a Kaldi data directory, an HTK script, or the unpacked top folder of a Sphinx, TIMIT, "
        "LibriSpeech or CUSENT corpus"
    )
    raise InputError(root, "is not a corpus in a known layout", remedy)


def _read_in_its_encoding(layout: _Layout, root: Path, reading: Reading) -> Corpus:
    """If files turn out not to be Unicode, guess one code page from them all, and read again."""
    encoding = reading.encoding
    if encoding is None:
        with (
            legacy_encoding(None),
            finding_legacy_files() as legacy,
            noting() as notes,
            collecting() as faults,
        ):
            try:
                corpus = layout.read(root, reading)
            except InputError as error:
                corpus = None
                faults.append(error)
        if not legacy:
            notes.pass_on()
            for fault in faults if corpus else faults[:-1]:
                complain(fault)
            if corpus is None:
                raise faults[-1]
            return corpus
        encoding = _guessed_encoding(legacy)
    with legacy_encoding(encoding):
        return replace(layout.read(root, reading), encoding=encoding)


def _guessed_encoding(legacy: dict[Path, bytes]) -> str:
    guess = guess_code_page(line for data in legacy.values() for line in data.splitlines())
    if not guess.is_sure:
        problem = "is not Unicode, and its code page is in doubt"
        remedy = f"Choose the one that reads rightly: {guess.choices()}"
        raise InputError(next(iter(legacy)), problem, remedy)
    sample = guess.candidates[guess.best]
    note(f"Read as {guess.best}, which gives {sample!r}. --encoding names another", *legacy)
    return guess.best


def _note_like_speakers(speakers: set[str]) -> None:
    """Names that differ only in letter case, width or punctuation are often a slip."""
    by_letters: dict[str, list[str]] = {}
    for name in sorted(speakers):
        letters = unicodedata.normalize("NFKC", name).casefold().strip("._-")
        by_letters.setdefault(letters, []).append(name)
    if alike := [" and ".join(names) for names in by_letters.values() if len(names) > 1]:
        note("Took these as different speakers. If they are one, spell them alike", *alike)


def _note_mixed_channels(utterances: list[Utterance]) -> None:
    """From a sample of the headers, as opening them all would take as long as the rest."""
    recordings = list(dict.fromkeys(u.audio for u in utterances if u.channel is None))
    for audio in recordings[:: len(recordings) // _SAMPLED_HEADERS + 1]:
        with suppress(InputError):
            header = audio_header(audio)
            if header.channels > 1:
                note("Mixed the channels of some recordings. --channels chooses one", audio)
            if header.tracks > 1:
                note("Took the first of several tracks of sound", audio)
