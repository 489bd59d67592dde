"""Recordings, each with a transcript of the same name beside it. Subfolders are speakers."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from senone.corpus.importing import (
    Listing,
    audio_named,
    audio_stem,
    finish_sets,
    first_present,
    folded_name,
    list_folder,
    standard_set_name,
    subfolders,
)
from senone.corpus.layouts.sets import chosen_sets, note_unused
from senone.corpus.reading import Reading
from senone.corpus.speech_tiers import utterances_of_tiers
from senone.corpus.timed_transcripts import PLAIN_SUFFIXES, TIMED_SUFFIXES, read_transcript
from senone.corpus.transcript_table import read_table_file
from senone.corpus.utterance import Corpus, Origin, Utterance, in_order, safe_id
from senone.errors import InputError, collecting
from senone.files.cells import TABLE_SUFFIXES
from senone.files.notes import note, noting

MAX_DEPTH = 8  # of folders beneath the corpus's own

_SUFFIXES = (*PLAIN_SUFFIXES, *TIMED_SUFFIXES)  # in order of preference
_NOT_TRANSCRIPTS = ("readme", "lexicon", "licen")  # how the names of other text files start
_LANGUAGE_TAG = re.compile(r"\.[a-z]{2,3}(-\w+)?(?=\.(srt|vtt)$)")  # as in talk.en-US.vtt

_Transcripts = dict[str, list[Path]]
"""The files of a folder that may be transcripts, by the folded stem of their recording."""


def is_folder(root: Path) -> bool:
    """Whether there is any recording under `root`."""
    return any(audio_stem(name) for folder in _walk(root) for name in list_folder(folder))


def has_transcripts(root: Path) -> bool:
    """Whether any recording under `root` has a transcript beside it, and not a list of others."""
    for files in map(list_folder, _walk(root)):
        for stem, paths in _transcripts(files).items():
            if audio_named(files, stem) and not all(map(_lists_recordings, paths)):
                return True
    return False


def read_folder(root: Path, reading: Reading) -> Corpus:
    """Import all under `root`, by `reading`. Top folders named train, dev and test are sets."""
    root, folders = root.resolve(), subfolders(root.resolve())
    by_set = {role: [path] for name, path in folders.items() if (role := standard_set_name(name))}
    if reading.sets:
        by_set = chosen_sets(root, folders, reading.sets)
    elif "train" in by_set:
        note_unused([name for name in folders if not standard_set_name(name)])
    else:
        by_set = {"train": [root]}
    skipped: dict[str, str] = {}
    sets = {
        name: [u for folder in parts for u in _read_set(root, folder, reading, skipped)]
        for name, parts in by_set.items()
    }
    lexicon = first_present(list_folder(root), ["lexicon.txt"])
    return Corpus(root.name, finish_sets(root, sets, skipped), lexicon=lexicon, skipped=skipped)


def is_recording(path: Path) -> bool:
    """Whether `path` is a file with an audio suffix."""
    return path.is_file() and audio_stem(path.name) is not None


def read_recording(path: Path, reading: Reading) -> Corpus:
    """Import the one recording at `path`, with the transcript beside it, by `reading`."""
    folder = path.parent.resolve()
    transcripts, audio = _transcripts(list_folder(folder)), folder / path.name
    utterances = _utterances(transcripts, audio, folder, safe_id(folder.name), reading)
    skipped: dict[str, str] = {}
    sets = finish_sets(path, {"train": utterances}, skipped)
    return Corpus(path.name, sets, skipped=skipped)


def untranscribed(root: Path) -> tuple[Utterance, ...]:
    """A wordless utterance for each recording at or under `root` that has no transcript."""
    root = root.resolve()
    top, folders = (root.parent, [root.parent]) if root.is_file() else (root, _walk(root))
    return in_order(
        Utterance(_recording_id(audio, top), _speaker(folder, top), audio, ())
        for folder in folders
        for files in [list_folder(folder)]
        for transcripts in [_transcripts(files)]
        for audio in _recordings(files)
        if _stem(audio) not in transcripts and (root.is_dir() or audio == root)
    )


def recordings_under(root: Path) -> dict[Path, str]:
    """Each recording under `root`, transcribed or not, and the id that `read_folder` gives it."""
    return {
        audio: _recording_id(audio, root)
        for folder in _walk(root)
        for audio in _recordings(list_folder(folder))
    }


def _walk(folder: Path, above: tuple[Path, ...] = ()) -> Iterator[Path]:
    """A folder and those beneath it, without following a link that leads back up."""
    if len(above) > MAX_DEPTH:
        problem = f"lies more than {MAX_DEPTH} folders deep"
        raise InputError(folder, problem, "Move it up, or give a folder that is nearer to it")
    yield folder
    above = (*above, folder.resolve())
    for inner in subfolders(folder).values():
        if not (inner.is_symlink() and any(up.is_relative_to(inner.resolve()) for up in above)):
            yield from _walk(inner, above)


def _recordings(files: Listing) -> Iterator[Path]:
    """The recordings among `files`. One that is there in several formats is given once."""
    for name, audio in files.items():
        if (stem := audio_stem(name)) is not None:
            if audio == audio_named(files, stem):
                yield audio
            else:
                note("Ignored recordings that are there in another format too", audio)


def _stem(audio: Path) -> str:
    return folded_name(audio_stem(audio.name) or "")


def _recording_id(audio: Path, root: Path) -> str:
    """The folders from `root` down and the file's stem, joined by underscores."""
    folders = audio.parent.relative_to(root).parts
    return safe_id("_".join((*folders, audio_stem(audio.name) or "")))


def _speaker(folder: Path, set_folder: Path) -> str:
    """A speaker is a folder just beneath the set's. Loose recordings take the set folder's name."""
    return safe_id((*folder.relative_to(set_folder).parts, set_folder.name)[0])


def _transcripts(files: Listing) -> _Transcripts:
    """The transcript of a.wav may be called a.txt or a.wav.txt. The preferred one comes first."""
    found: _Transcripts = {}
    for suffix in _SUFFIXES:
        for name, path in files.items():
            if name.endswith(suffix):
                stem = name[: -len(suffix)]
                if suffix in (".srt", ".vtt") and not audio_named(files, stem):
                    stem = _LANGUAGE_TAG.sub("", name)[: -len(suffix)]
                found.setdefault(audio_stem(stem) or stem, []).append(path)
    return found


def _lists_recordings(path: Path) -> bool:
    """Whether a table that is named like a recording is really a list of several."""
    if path.suffix.lower() in TABLE_SUFFIXES:
        with suppress(InputError), noting(), collecting():
            entries = list(read_table_file(path, Reading()).entries())
            return len({e.cells["audio"] for e in entries}) > 1 or entries[0].end is None
    return False


def _read_set(
    root: Path, set_folder: Path, reading: Reading, skipped: dict[str, str]
) -> Iterator[Utterance]:
    for folder in _walk(set_folder):
        files = list_folder(folder)
        recordings, transcripts = list(_recordings(files)), _transcripts(files)
        speaker = _speaker(folder, set_folder)
        for audio in recordings:
            try:
                yield from _utterances(transcripts, audio, root, speaker, reading)
            except InputError as error:
                skipped[_recording_id(audio, root)] = str(error)

        stems = set(map(_stem, recordings))
        strays = [path for stem in transcripts if stem not in stems for path in transcripts[stem]]
        for path in strays:
            is_table = path.suffix.lower() in TABLE_SUFFIXES
            if path.name.lower().startswith(_NOT_TRANSCRIPTS):
                continue
            if recordings and not is_table:
                skipped[str(path)] = "it has no recording of the same name. Add one, or move it"
            else:
                note("Ignored text files and tables that have no recording of their name", path)
        for name, path in files.items():
            if not (audio_stem(name) or name.endswith(_SUFFIXES) or path.is_dir()):
                note(f"Ignored files that end in {path.suffix.lower() or 'no suffix'}", path)


def _utterances(
    transcripts: _Transcripts, audio: Path, root: Path, speaker: str, reading: Reading
) -> list[Utterance]:
    """The utterances of one recording. Only a timed transcript can give more than one."""
    paths, recording_id = transcripts.get(_stem(audio), []), _recording_id(audio, root)
    if not paths:
        raise InputError(audio, "has no transcript", "Put a .txt file of the same name beside it")
    timed = [path for path in paths if path.suffix.lower() in TIMED_SUFFIXES]
    path = timed[0] if reading.tiers and timed else paths[0]
    for other in paths:
        if other != path:
            advice = ". --tier reads the timed one" if path not in timed and other in timed else ""
            note(f"Read the {path.suffix} and ignored the {other.suffix} beside it{advice}", audio)
    read = read_transcript(path, audio, reading)
    if isinstance(read, tuple):
        return [Utterance(recording_id, speaker, audio, read, origin=Origin(path))]
    return utterances_of_tiers(read, Origin(path), audio, recording_id, speaker, reading)
