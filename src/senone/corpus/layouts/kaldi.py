"""Kaldi data directories. A command in ``wav.scp`` is understood or refused, and never run."""

import re
import shlex
from dataclasses import replace
from functools import cache
from pathlib import Path

from senone.corpus.importing import (
    entries,
    find_audio,
    finish_sets,
    keyed_lines,
    seconds_in,
    set_named,
    subfolders,
)
from senone.corpus.utterance import Corpus, Utterance, safe_id
from senone.errors import InputError, complain
from senone.files.text import words_of

# Each program's options that change nothing that matters here, and how many values follow each.
_OPTIONS = {
    "sph2pipe": {"-f": 1, "-p": 0, "-c": 1},
    "flac": dict.fromkeys(("-c", "-d", "-s", "-cd", "-dc", "-cds", "-dcs", "-scd", "-sdc"), 0)
    | dict.fromkeys(("--stdout", "--decode", "--silent"), 0),
    "sox": dict.fromkeys(("-t", "-r", "-c", "-b", "-e", "rate", "channels", "remix"), 1)
    | dict.fromkeys(("--type", "--rate", "--channels", "--bits"), 1)
    | dict.fromkeys(("-", "-q", "-R", "-D", "-G", "-V0", "-V1"), 0),
}  # fmt: skip
_CHANNEL_OPTION = {"sph2pipe": "-c", "sox": "remix"}

_Segment = tuple[str, float, float | None]  # a recording, a start and any end


def is_kaldi(root: Path) -> bool:
    return bool(_directories(root))


def read_kaldi(root: Path) -> Corpus:
    """One data directory, or a folder of them named train, dev, test and so on."""
    root = root.resolve()
    skipped: dict[str, str] = {}
    sets = {name: _read_directory(folder, skipped) for name, folder in _directories(root).items()}
    dictionaries = (
        root / folder / file
        for folder in ("", "local/dict")
        for file in ("lexiconp.txt", "lexicon.txt")
    )
    lexicon = next(filter(Path.is_file, dictionaries), None)
    return Corpus(root.name, finish_sets(root, sets, skipped), lexicon=lexicon, skipped=skipped)


def _directories(root: Path) -> dict[str, Path]:
    if "wav.scp" in entries(root):
        return {"train": root}
    found = {set_named(n) or n: f for n, f in subfolders(root).items() if "wav.scp" in entries(f)}
    # Subsets such as train_1k would repeat utterances.
    return (
        {n: f for n, f in found.items() if not n.startswith("train_")} if "train" in found else {}
    )


def _read_directory(folder: Path, skipped: dict[str, str]) -> list[Utterance]:
    files, listing = entries(folder), cache(entries)
    places = [folder, *folder.parents[:3], Path.cwd()]
    recordings: dict[str, tuple[Path, int | None]] = {}
    for key, (number, source) in keyed_lines(files["wav.scp"]).items():
        try:
            name, channel = _source(files["wav.scp"], number, source)
            recordings[key] = find_audio(name, places, listing), channel
        except InputError as error:
            complain(error)
    texts = keyed_lines(files.get("text", folder / "text"))
    speakers = keyed_lines(files["utt2spk"]) if "utt2spk" in files else {}
    whole: dict[str, _Segment] = {key: (key, 0.0, None) for key in recordings}
    segments = _segments(files["segments"]) if "segments" in files else whole
    skipped |= dict.fromkeys(segments.keys() - texts.keys(), f"it has no line in {folder / 'text'}")
    utterances = []
    for key, (_, text) in texts.items():
        recording, start, end = segments.get(key, (key, 0.0, None))
        audio, channel = recordings.get(recording, (folder / f"{recording} (not in wav.scp)", None))
        speaker = safe_id(speakers.get(key, (0, ""))[1] or recording)
        own = Utterance(safe_id(key), speaker, audio, words_of(text))
        utterances.append(replace(own, start=start, end=end, channel=channel))
    return utterances


def _segments(path: Path) -> dict[str, _Segment]:
    segments = {}
    for key, (number, rest) in keyed_lines(path).items():
        try:
            segments[key] = _segment(path, number, rest.split())
        except InputError as error:
            complain(error)
    return segments


def _segment(path: Path, number: int, fields: list[str]) -> _Segment:
    if len(fields) != 3:
        remedy = "Write it as UTTERANCE RECORDING START END, in seconds"
        raise InputError(path, "has a line that is not a segment", remedy, number)
    start = seconds_in(path, number, fields[1])
    end = None if fields[2] == "-1" else seconds_in(path, number, fields[2])
    if end is not None and end <= start:
        problem = "has a segment that ends before it starts"
        raise InputError(path, problem, "Correct the times", number)
    return fields[0], start, end


def _source(path: Path, number: int, text: str) -> tuple[str, int | None]:
    """The audio file of an entry, and the channel that it picks, counted from 0."""
    remedy = "Convert the audio yourself, and list the files"
    if not text:
        raise InputError(path, "has an id with no audio", "Give the file after the id", number)
    if not text.endswith("|"):
        return text, None
    try:
        program, *arguments = shlex.split(text[:-1])
    except ValueError:
        raise InputError(path, "has a command that cannot be understood", remedy, number) from None
    program = Path(program).name
    if program not in _OPTIONS or re.search(r"[|;&`$<>]", text[:-1]):
        what = "a pipeline that starts with" if program in _OPTIONS else "the command"
        problem = f"has {what} {program!r}, and senone runs no command from a data file"
        raise InputError(path, problem, remedy, number)
    values, others, rest = {}, [], iter(arguments)
    for argument in rest:
        if argument in _OPTIONS[program]:
            values[argument] = next(rest, "") if _OPTIONS[program][argument] else ""
        else:
            others.append(argument)
    channel = values.get(_CHANNEL_OPTION.get(program, ""), "")
    if len(others) != 1 or not re.fullmatch(r"[1-9]?|-", channel):
        strange = " ".join(others)[:80]
        problem = f"has {program} with arguments that senone cannot imitate ({strange})"
        raise InputError(path, problem, remedy, number)
    return others[0], int(channel) - 1 if channel.isdecimal() else None
