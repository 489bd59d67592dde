"""Kaldi data directories: ``wav.scp`` and ``text``, and optionally ``utt2spk`` and ``segments``."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from senone.corpus.audio import audio_header
from senone.corpus.importing import (
    find_audio,
    finish_sets,
    keyed_lines,
    list_folder,
    parse_seconds,
    standard_set_name,
    subfolders,
)
from senone.corpus.layouts.kaldi_commands import parse_source
from senone.corpus.layouts.sets import chosen_sets, note_unused, role_of
from senone.corpus.reading import Reading
from senone.corpus.utterance import Corpus, Origin, Seconds, Utterance, safe_id
from senone.errors import InputError, collecting, complain
from senone.files.notes import note
from senone.files.text import words_of

_LEXICONS = [
    f"{folder}{file}"
    for folder in ("", "local/dict/", "local/dict_nosp/")
    for file in ("lexiconp.txt", "lexicon.txt")
]
_SPEED_COPIES = re.compile(r"_sp(_|$)")


class _Segment(NamedTuple):
    """Where an utterance lies. By default, it is the whole of its recording."""

    recording: str
    start: Seconds = 0.0
    end: Seconds | None = None
    channel: int | None = None


def is_kaldi(root: Path) -> bool:
    """Whether `root`, or a folder in it or in its ``data``, has a wav.scp."""
    return bool(_directories(root))


def read_kaldi(root: Path, reading: Reading) -> Corpus:
    """Import `root`: one data directory, or a folder of them among which `reading` may choose."""
    root = root.resolve()
    directories, skipped = _directories(root), dict[str, str]()
    by_set = _directories_by_set(root, directories, reading.sets)
    sets = {
        name: [u for folder in folders for u in _read_directory(folder, skipped)]
        for name, folders in by_set.items()
    }
    tops = [root] if root in directories.values() else [by_set["train"][0].parent]
    lexicon = next(filter(Path.is_file, (top / name for top in tops for name in _LEXICONS)), None)
    if lexicon is None and (others := sorted(root.glob("*/lexicon.txt"))):
        note("Read no lexicon, as none is where Kaldi keeps it. --lexicon names one", *others)
    return Corpus(root.name, finish_sets(root, sets, skipped), lexicon=lexicon, skipped=skipped)


def _directories(root: Path) -> dict[str, Path]:
    if "wav.scp" in list_folder(root):
        return {"train": root}
    folders = subfolders(root)
    found = {name: folder for name, folder in folders.items() if "wav.scp" in list_folder(folder)}
    return found or (_directories(folders["data"]) if "data" in folders else {})


def _directories_by_set(
    root: Path, directories: dict[str, Path], chosen: Sequence[str]
) -> dict[str, list[Path]]:
    """Those that are chosen; or else all but the subsets and copies, such as test_hires."""
    if chosen:
        return chosen_sets(root, directories, chosen)
    if len(directories) == 1:
        return {"train": list(directories.values())}
    with collecting():  # any faults are reported when the directory is read
        ids = {
            name: set(keyed_lines(files["text"]))
            for name, folder in directories.items()
            if "text" in (files := list_folder(folder)) and not _SPEED_COPIES.search(name)
        }
    by_set: dict[str, list[Path]] = {}
    seen: set[str] = set()
    has_train = any(standard_set_name(name) == "train" for name in ids)
    for name in sorted(ids, key=lambda n: (not standard_set_name(n), -len(ids[n]), len(n), n)):
        role = standard_set_name(name)
        if not role and (ids[name] & seen or (has_train and name.startswith("train_"))):
            continue
        role = role or ("train" if role_of(name) == "train" and not has_train else name)
        by_set.setdefault(role, []).append(directories[name])
        seen |= ids[name]
    if "train" not in by_set:
        problem = f"has data directories ({', '.join(directories)}), and none is named for training"
        raise InputError(root, problem, "Choose them with --sets, such as --sets train=NAME")
    used = {folder for folders in by_set.values() for folder in folders}
    note_unused([name for name, folder in directories.items() if folder not in used])
    if not has_train:
        note("Took these as the training set. --sets chooses", *(f.name for f in by_set["train"]))
    return by_set


def _read_directory(folder: Path, skipped: dict[str, str]) -> list[Utterance]:
    """One utterance for each line of ``text``. Without ``utt2spk``, a recording is a speaker."""
    files = list_folder(folder)
    recordings = _read_recordings(files["wav.scp"])
    text_file = files.get("text", folder / "text")
    texts = keyed_lines(text_file)
    speaker_lines = keyed_lines(files["utt2spk"]) if "utt2spk" in files else {}
    speakers = {key: speaker for key, (_, speaker) in speaker_lines.items()}
    if nameless := [key for key in texts if not speakers.get(key)]:
        note("Took each recording as a speaker, where utt2spk names none", *nameless)
    if "segments" in files:
        segments = _read_segments(files["segments"])
    else:
        segments = {key: _Segment(key) for key in recordings}
    for key in segments:
        if key not in texts:
            skipped[key] = f"it has no line in {folder / 'text'}"
    utterances = []
    for key, (_, text) in texts.items():
        recording, start, end, picked = segments.get(key, _Segment(key))
        # The made-up path explains itself when the audio is reported as missing.
        missing = folder / f"{recording} (not in wav.scp)", None, False
        audio, channel, has_several = recordings.get(recording, missing)
        if has_several:
            channel = picked or 0
            if picked is None:
                note("Took the first channel, as Kaldi does. --channels chooses", audio)
        speaker, words = safe_id(speakers.get(key) or recording), words_of(text)
        utterances.append(
            Utterance(
                safe_id(key), speaker, audio, words, start=start, end=end, channel=channel,
                origin=Origin(text_file, recording=recording),
            )
        )  # fmt: skip
    return utterances


def _read_recordings(path: Path) -> dict[str, tuple[Path, int | None, bool]]:
    """For each id in a wav.scp: its file, any channel that it picks, and if several are left."""
    # Its paths are usually relative to the recipe's folder, a few levels above it.
    folders, lister = [*path.parents[:4], Path.cwd()], cache(list_folder)
    recordings = {}
    for key, (number, text) in keyed_lines(path).items():
        try:
            source = parse_source(path, number, text)
        except InputError as error:
            complain(error)
            continue
        audio, has_several = find_audio(source.file, folders, lister), False
        if source.channel is None and not source.mixed:
            with suppress(InputError):  # bad audio is reported when it is read
                has_several = audio_header(audio).channels > 1
        recordings[key] = audio, source.channel, has_several
    return recordings


def _read_segments(path: Path) -> dict[str, _Segment]:
    segments = {}
    for key, (number, rest) in keyed_lines(path).items():
        try:
            segments[key] = _parse_segment(path, number, rest.split())
        except InputError as error:
            complain(error)
    return segments


def _parse_segment(path: Path, number: int, fields: list[str]) -> _Segment:
    """From RECORDING START END [CHANNEL], where an end of -1 is the end of the recording."""
    if len(fields) not in (3, 4) or not re.fullmatch("[0-9]{0,2}", "".join(fields[3:])):
        remedy = "Write it as UTTERANCE RECORDING START END, in seconds, and any channel from 0"
        raise InputError(path, "has a line that is not a segment", remedy, number)
    start = parse_seconds(path, number, fields[1])
    end = None if re.fullmatch(r"-1(\.0*)?", fields[2]) else parse_seconds(path, number, fields[2])
    if end is not None and end <= start:
        problem = "has a segment that ends before it starts"
        raise InputError(path, problem, "Correct the times", number)
    return _Segment(fields[0], start, end, int(fields[3]) if fields[3:] else None)
