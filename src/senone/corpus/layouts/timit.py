"""TIMIT's layout: {TRAIN,DEV,TEST}/DRn/SPEAKER/SENTENCE.{WAV,PHN,WRD,TXT}, in any letter case.

The PHN, WRD and TXT files have lines of ``START END LABEL``, with times in samples. Their labels
are the phones, the words and the whole sentence.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from senone.corpus.audio import audio_rate, audio_seconds
from senone.corpus.importing import (
    audio_named,
    audio_stem,
    finish_sets,
    first_present,
    list_folder,
    subfolders,
)
from senone.corpus.utterance import SYNTHETIC_MARKER, Corpus, Label, Utterance, safe_id
from senone.errors import InputError
from senone.files.notes import note
from senone.files.text import read_lines, read_text, words_of

RATE = 16000  # Hz

_SETS = ("train", "dev", "test")
_LEXICONS = ("timitdic.txt", "lexicon.txt")
_DIALECT_REGION = re.compile(r"dr\d+")
_SPAN = re.compile(r"([0-9]{1,12})\s+([0-9]{1,12})(?:\s+(.*))?")


class _Span(NamedTuple):
    """A label whose times are in samples."""

    start: int
    end: int
    name: str


def is_timit(root: Path) -> bool:
    """Whether `root` has a set with DRn folders in it."""
    return _top_folder(root) is not None


def read_timit(root: Path) -> Corpus:
    """Import every sentence under `root`, with its labels as they are. Ids are speaker_sentence."""
    root = root.resolve()
    if (top := _top_folder(root)) is None:
        remedy = "Give the folder that holds TRAIN and TEST"
        raise InputError(root, "has no TRAIN/DRn/SPEAKER folders", remedy)
    skipped: dict[str, str] = {}
    sets = {
        name: [
            utterance
            for region in _regions(folder)
            for speaker, speaker_folder in subfolders(region).items()
            for utterance in _read_speaker(speaker, speaker_folder, skipped)
        ]
        for name, folder in subfolders(top).items()
        if name in _SETS
    }
    files = list_folder(root) | list_folder(top)
    synthetic = SYNTHETIC_MARKER.lower() in files
    return Corpus(
        "synthetic" if synthetic else root.name,
        finish_sets(root, sets, skipped),
        lexicon=_dictionary(root, top),
        synthetic=synthetic,
        skipped=skipped,
    )


def _dictionary(root: Path, top: Path) -> Path | None:
    """The disc has it in DOC. Copies keep it beside the sets, or in any folder above them."""
    folders = [top, *(folder for folder in top.parents if folder.is_relative_to(root))]
    docs = [list_folder(folder).get("doc", folder) for folder in folders]
    found = (first_present(list_folder(folder), _LEXICONS) for folder in (*docs, *folders))
    if (lexicon := next(filter(None, found), None)) is None:
        note("Found no TIMITDIC.TXT in DOC or beside the sets. --lexicon names a dictionary", root)
    return lexicon


def _top_folder(root: Path) -> Path | None:
    """The folder that holds the sets, which some copies keep under data/ or TIMIT/."""
    folders = subfolders(root)
    if any(_regions(folders[name]) for name in _SETS if name in folders):
        return root
    inner = (_top_folder(folders[name]) for name in ("data", "timit") if name in folders)
    return next(filter(None, inner), None)


def _regions(folder: Path) -> list[Path]:
    return [path for name, path in subfolders(folder).items() if _DIALECT_REGION.fullmatch(name)]


def _read_speaker(speaker: str, folder: Path, skipped: dict[str, str]) -> Iterator[Utterance]:
    files = list_folder(folder)
    labelled = {name[:-4] for name in files if name.endswith((".phn", ".wrd", ".txt"))}
    for name, path in files.items():
        if (stem := audio_stem(name)) and stem not in labelled:
            skipped[str(path)] = "it has no transcript"
    for stem in sorted(labelled):
        phone_file, word_file, text_file = (
            files.get(f"{stem}.{kind}") for kind in ("phn", "wrd", "txt")
        )
        audio = audio_named(files, stem)
        if not (audio or phone_file or word_file or _starts_with_span(text_file)):
            skipped[str(text_file)] = "it has neither audio nor labels"  # A README, say.
            continue
        audio = audio or folder / f"{stem.upper()}.WAV"
        phones, words = _read_spans(phone_file), _read_spans(word_file)
        rate = _label_rate(audio, phones or words)
        # The WRD file comes first because it has the words as spoken, without punctuation.
        text = tuple(word.name for word in words) or _read_sentence(text_file)
        if not (text or phones):
            skipped[str(audio)] = "its transcript is empty"
            continue
        yield Utterance(
            safe_id(f"{speaker}_{stem}"),
            safe_id(speaker),
            audio,
            text,
            tuple(Label(start / rate, end / rate, name) for start, end, name in phones),
            tuple(Label(start / rate, end / rate, name) for start, end, name in words),
        )


def _read_spans(path: Path | None) -> list[_Span]:
    """The labels of a PHN or WRD file in order of their starts, or none if there is no file."""
    if path is None:
        return []
    spans = []
    for number, line in read_lines(path):
        match = _SPAN.fullmatch(line)
        if not match or len((match[3] or "").split()) != 1:
            remedy = "Write each line as `START END LABEL`, with times in whole samples"
            raise InputError(path, f"has {line[:60]!r}, which is not a label", remedy, number)
        start, end = int(match[1]), int(match[2])
        if end < start:
            problem = f"has a label that ends ({end}) before it starts ({start})"
            raise InputError(path, problem, "Correct the times", number)
        spans.append(_Span(start, end, match[3]))
    # Overlaps stay: neighbouring words in TIMIT may share a phone.
    return sorted(spans, key=lambda span: span.start)


def _starts_with_span(path: Path | None) -> bool:
    return path is not None and bool(_SPAN.match(read_text(path).lstrip()))


def _read_sentence(path: Path | None) -> tuple[str, ...]:
    """The words of a TXT file, whose one sentence may run over several lines."""
    if path is None:
        return ()
    lines = list(read_lines(path))
    if not lines:
        return ()
    number, first = lines[0]
    if match := _SPAN.fullmatch(first):
        first = match[3] or ""
    elif first[0].isdigit() or len(lines) > 1:  # A lone line of words is safe without its times.
        remedy = "Write it as `START END The sentence.`, with times in whole samples"
        raise InputError(path, "does not start with two sample numbers", remedy, number)
    for number, line in lines[1:]:
        if _SPAN.fullmatch(line):
            raise InputError(path, "has a second sentence", "Keep one in each file", number)
    return words_of(" ".join([first, *(line for _, line in lines[1:])]))


def _label_rate(audio: Path, spans: list[_Span]) -> int:
    """The sample rate that the labels count in.

    A copy may have had its audio resampled and its labels left alone. So of the audio's rate and
    TIMIT's, take the one at which the last label ends nearer to the end of the audio.
    """
    try:
        if not spans or (rate := audio_rate(audio)) == RATE:
            return RATE
        seconds = audio_seconds(audio)
    except InputError:
        return RATE  # Bad audio is reported when it is read.
    return min(rate, RATE, key=lambda candidate: abs(spans[-1].end / candidate - seconds))
