"""An HTK script (.scp) that lists audio files, with their words in a master label file (.mlf)."""

import re
from functools import cache
from pathlib import Path

from senone.corpus.importing import (
    audio_stem,
    find_audio,
    finish_sets,
    folded_name,
    list_folder,
    path_tails,
    standard_set_name,
)
from senone.corpus.mlf import read_mlf
from senone.corpus.utterance import Corpus, Utterance, safe_id
from senone.errors import InputError
from senone.files.text import read_lines

# A line's first file: in quotes, or else up to an audio suffix, or else up to a space.
_FIRST_FILE = re.compile(r'"([^"]+)"|(.+?\.(?:wav|flac|sph))(?=\s|$)|(\S+)', re.IGNORECASE)

_Transcripts = dict[str, tuple[str, ...]]  # by the folded name of an MLF's entry


def is_htk(root: Path) -> bool:
    """Whether `root` is a folder with a script and an MLF, or is one of such a pair."""
    has_both = bool(_files_by_stem(root, ".scp") and _files_by_stem(root, ".mlf"))
    return has_both and (root.is_dir() or root.suffix.lower() in (".scp", ".mlf"))


def read_htk(root: Path) -> Corpus:
    """Import `root`: a script, or a folder of them named train, dev and test, with the MLF."""
    root = root.resolve()
    scripts = _scripts_by_set(root)
    mlfs = _files_by_stem(root, ".mlf")
    # A words.mlf often has a phones.mlf beside it, with the same entries.
    word_mlfs = [path for stem, path in mlfs.items() if "word" in stem] or list(mlfs.values())
    transcripts = {
        folded_name(name): words for path in word_mlfs for name, words in read_mlf(path).items()
    }
    skipped: dict[str, str] = {}
    sets = {name: _read_script(path, transcripts, skipped) for name, path in scripts.items()}
    return Corpus(root.stem, finish_sets(root, sets, skipped), skipped=skipped)


def _files_by_stem(root: Path, suffix: str) -> dict[str, Path]:
    """`root` alone if it is a file with this suffix, or else all such files in or beside it."""
    if root.is_file() and root.suffix.lower() == suffix:
        return {folded_name(root.stem): root}
    files = list_folder(root.parent if root.is_file() else root)
    return {name[: -len(suffix)]: path for name, path in files.items() if name.endswith(suffix)}


def _scripts_by_set(root: Path) -> dict[str, Path]:
    scripts = _files_by_stem(root, ".scp")
    by_set = {name: path for stem, path in scripts.items() if (name := standard_set_name(stem))}
    if "train" in by_set:
        return by_set
    if len(scripts) > 1:
        raise InputError(root, f"has several scripts ({', '.join(scripts)})", "Give the one to use")
    return {"train": next(iter(scripts.values()))}


def _read_script(path: Path, transcripts: _Transcripts, skipped: dict[str, str]) -> list[Utterance]:
    """One utterance for each line. A second name on a line is HCopy's target, and is ignored.

    A recording takes the entry that matches the longest end of its path. Failing that, it takes
    the entry with its file name in any folder, provided that no two entries share a file name.
    """
    utterances, lister = [], cache(list_folder)
    by_file_name = {name.rpartition("/")[2]: words for name, words in transcripts.items()}
    for number, line in read_lines(path):
        match = _FIRST_FILE.match(line)
        name = next(filter(None, match.groups())) if match else line
        audio = find_audio(name, [path.parent, Path.cwd()], lister)
        stem = audio_stem(audio.name) or audio.stem
        # The first name of an absolute path is itself a slash.
        tails = (tail.replace("//", "/") for tail in path_tails([*audio.parent.parts, stem]))
        words = next((transcripts[tail] for tail in tails if tail in transcripts), None)
        if words is None and len(by_file_name) == len(transcripts):
            words = by_file_name.get(folded_name(stem))
        if words is None:
            skipped[f"{path}:{number}"] = f"{name} has no entry in the master label file"
        else:
            speaker = safe_id(audio.parent.name)
            utterances.append(Utterance(safe_id(f"{speaker}_{stem}"), speaker, audio, words))
    return utterances
