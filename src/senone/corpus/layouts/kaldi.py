"""Kaldi data directories: ``wav.scp`` and ``text``, and optionally ``utt2spk`` and ``segments``.

A command in ``wav.scp`` is never run. One that only converts a file's format or picks a channel is
understood, and that file is read directly. Any other is refused.
"""

import re
import shlex
from functools import cache
from pathlib import Path
from typing import NamedTuple

from senone.corpus.importing import (
    find_audio,
    finish_sets,
    keyed_lines,
    list_folder,
    parse_seconds,
    standard_set_name,
    subfolders,
)
from senone.corpus.utterance import Corpus, Seconds, Utterance, safe_id
from senone.errors import InputError, complain
from senone.files.text import words_of

# The options of each program that can be imitated, and whether a value follows each.
_TAKES_VALUE = {
    "sph2pipe": {"-f": True, "-p": False, "-c": True},
    "flac": {
        **dict.fromkeys(("-c", "-d", "-s", "-cd", "-dc", "-cds", "-dcs", "-scd", "-sdc"), False),
        **dict.fromkeys(("--stdout", "--decode", "--silent"), False),
    },
    "sox": {
        **dict.fromkeys(("-t", "-r", "-c", "-b", "-e", "rate", "channels", "remix"), True),
        **dict.fromkeys(("--type", "--rate", "--channels", "--bits"), True),
        **dict.fromkeys(("-", "-q", "-R", "-D", "-G", "-V0", "-V1"), False),
    },
}
_CHANNEL_OPTION = {"sph2pipe": "-c", "sox": "remix"}
_CONVERT_IT = "Convert the audio yourself, and list the files"


class _Segment(NamedTuple):
    """Where an utterance lies. By default, it is the whole of its recording."""

    recording: str
    start: Seconds = 0.0
    end: Seconds | None = None


def is_kaldi(root: Path) -> bool:
    """Whether `root`, or a training set in it, has a wav.scp."""
    return bool(_directories_by_set(root))


def read_kaldi(root: Path) -> Corpus:
    """Import `root`: one data directory, or a folder of them named train, dev, test and so on."""
    root = root.resolve()
    skipped: dict[str, str] = {}
    directories = _directories_by_set(root)
    sets = {name: _read_directory(folder, skipped) for name, folder in directories.items()}
    lexicons = (
        root / folder / file
        for folder in ("", "local/dict")
        for file in ("lexiconp.txt", "lexicon.txt")
    )
    lexicon = next(filter(Path.is_file, lexicons), None)
    return Corpus(root.name, finish_sets(root, sets, skipped), lexicon=lexicon, skipped=skipped)


def _directories_by_set(root: Path) -> dict[str, Path]:
    if "wav.scp" in list_folder(root):
        return {"train": root}
    directories = {
        standard_set_name(name) or name: folder
        for name, folder in subfolders(root).items()
        # Subsets such as train_1k would repeat utterances.
        if "wav.scp" in list_folder(folder) and not name.startswith("train_")
    }
    return directories if "train" in directories else {}


def _read_directory(folder: Path, skipped: dict[str, str]) -> list[Utterance]:
    """One utterance for each line of ``text``. Without ``utt2spk``, a recording is a speaker."""
    files = list_folder(folder)
    recordings = _read_recordings(files["wav.scp"])
    texts = keyed_lines(files.get("text", folder / "text"))
    speaker_lines = keyed_lines(files["utt2spk"]) if "utt2spk" in files else {}
    speakers = {key: speaker for key, (_, speaker) in speaker_lines.items()}
    if "segments" in files:
        segments = _read_segments(files["segments"])
    else:
        segments = {key: _Segment(key) for key in recordings}
    for key in segments:
        if key not in texts:
            skipped[key] = f"it has no line in {folder / 'text'}"
    utterances = []
    for key, (_, text) in texts.items():
        recording, start, end = segments.get(key, _Segment(key))
        # The made-up path explains itself when the audio is reported as missing.
        audio, channel = recordings.get(recording, (folder / f"{recording} (not in wav.scp)", None))
        speaker, words = safe_id(speakers.get(key) or recording), words_of(text)
        utterances.append(
            Utterance(safe_id(key), speaker, audio, words, start=start, end=end, channel=channel)
        )
    return utterances


def _read_recordings(path: Path) -> dict[str, tuple[Path, int | None]]:
    """The audio file and channel of each id in a wav.scp."""
    # Its paths are usually relative to the recipe's folder, a few levels above it.
    folders, lister = [*path.parents[:4], Path.cwd()], cache(list_folder)
    recordings = {}
    for key, (number, source) in keyed_lines(path).items():
        try:
            name, channel = _parse_source(path, number, source)
            recordings[key] = find_audio(name, folders, lister), channel
        except InputError as error:
            complain(error)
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
    """From RECORDING START END, where an end of -1 is the end of the recording."""
    if len(fields) != 3:
        remedy = "Write it as UTTERANCE RECORDING START END, in seconds"
        raise InputError(path, "has a line that is not a segment", remedy, number)
    start = parse_seconds(path, number, fields[1])
    end = None if fields[2] == "-1" else parse_seconds(path, number, fields[2])
    if end is not None and end <= start:
        problem = "has a segment that ends before it starts"
        raise InputError(path, problem, "Correct the times", number)
    return _Segment(fields[0], start, end)


def _parse_source(path: Path, number: int, source: str) -> tuple[str, int | None]:
    """The audio file of an entry in wav.scp, and any channel that it picks, counted from 0."""
    if not source:
        raise InputError(path, "has an id with no audio", "Give the file after the id", number)
    if not source.endswith("|"):
        return source, None
    program, arguments = _split_command(path, number, source.removesuffix("|"))
    takes_value = _TAKES_VALUE[program]
    options, operands, remaining = {}, [], iter(arguments)
    for argument in remaining:
        if argument in takes_value:
            options[argument] = next(remaining, "") if takes_value[argument] else ""
        else:
            operands.append(argument)
    channel = options.get(_CHANNEL_OPTION.get(program, ""), "")
    # Any operand besides the file is an effect or an unknown option. sox's "remix -" mixes all.
    if len(operands) != 1 or not re.fullmatch(r"[1-9]?|-", channel):
        shown = " ".join(operands)[:80]
        problem = f"has {program} with arguments that senone cannot imitate ({shown})"
        raise InputError(path, problem, _CONVERT_IT, number)
    return operands[0], int(channel) - 1 if channel.isdecimal() else None


def _split_command(path: Path, number: int, command: str) -> tuple[str, list[str]]:
    """The program's name and its arguments. Only a single call of a known program passes."""
    try:
        program, *arguments = shlex.split(command)
    except ValueError:
        problem = "has a command that cannot be understood"
        raise InputError(path, problem, _CONVERT_IT, number) from None
    program = Path(program).name
    if program not in _TAKES_VALUE or re.search(r"[|;&`$<>]", command):
        what = "a pipeline that starts with" if program in _TAKES_VALUE else "the command"
        problem = f"has {what} {program!r}, and senone runs no command from a data file"
        raise InputError(path, problem, _CONVERT_IT, number)
    return program, arguments
