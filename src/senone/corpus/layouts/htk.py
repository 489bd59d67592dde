"""An HTK script that lists audio files, with their words in a master label file."""

import re
from functools import cache
from pathlib import Path

from senone.corpus.importing import audio_stem, entries, find_audio, finish_sets, folded, set_named
from senone.corpus.mlf import read_mlf
from senone.corpus.utterance import Corpus, Utterance, safe_id
from senone.errors import InputError
from senone.files.text import read_lines


def is_htk(root: Path) -> bool:
    return bool(_files(root, ".scp") and _files(root, ".mlf")) and (
        root.is_dir() or root.suffix.lower() in (".scp", ".mlf")
    )


def read_htk(root: Path) -> Corpus:
    """A script, or a folder of them named train, dev and test. The MLF lies beside it."""
    root = root.resolve()
    scripts, labels = _files(root, ".scp"), _files(root, ".mlf")
    named = {own: path for name, path in scripts.items() if (own := set_named(name))}
    if "train" not in named and len(scripts) > 1:
        raise InputError(root, f"has several scripts ({', '.join(scripts)})", "Give the one to use")
    by_name: dict[str, tuple[str, ...]] = {}
    for name in [name for name in labels if "word" in name] or labels:
        by_name |= {folded(key): words for key, words in read_mlf(labels[name]).items()}
    skipped: dict[str, str] = {}
    chosen = named if "train" in named else {"train": next(iter(scripts.values()))}
    sets = {name: _read_script(path, by_name, skipped) for name, path in chosen.items()}
    return Corpus(root.stem, finish_sets(root, sets, skipped), skipped=skipped)


def _files(root: Path, suffix: str) -> dict[str, Path]:
    if root.is_file() and root.suffix.lower() == suffix:
        return {folded(root.stem): root}
    files = entries(root.parent if root.is_file() else root)
    return {name[: -len(suffix)]: path for name, path in files.items() if name.endswith(suffix)}


def _read_script(
    path: Path, labels: dict[str, tuple[str, ...]], skipped: dict[str, str]
) -> list[Utterance]:
    """A second name on a line is HCopy's target, and is ignored."""
    utterances, listing = [], cache(entries)
    by_stem = {key.rpartition("/")[2]: words for key, words in labels.items()}
    for number, line in read_lines(path):
        match = re.match(r'"([^"]+)"|(.+?\.(?:wav|flac|sph))(?=\s|$)|(\S+)', line, re.IGNORECASE)
        name = next(filter(None, match.groups())) if match else line
        audio = find_audio(name, [path.parent, Path.cwd()], listing)
        stem = audio_stem(audio.name) or audio.stem
        parts = [*map(folded, audio.parent.parts), folded(stem)]
        tails = ("/".join(parts[start:]).replace("//", "/") for start in range(len(parts)))
        words = next((labels[tail] for tail in tails if tail in labels), None)
        if words is None and len(by_stem) == len(labels):
            words = by_stem.get(parts[-1])
        if words is None:
            skipped[f"{path}:{number}"] = f"{name} has no entry in the master label file"
        else:
            speaker = safe_id(audio.parent.name)
            utterances.append(Utterance(safe_id(f"{speaker}_{stem}"), speaker, audio, words))
    return utterances
