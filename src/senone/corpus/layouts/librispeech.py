"""The LibriSpeech layout: SET/SPEAKER/CHAPTER/, with audio and one *.trans.txt in each chapter."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from senone.corpus.importing import (
    audio_named,
    audio_stem,
    finish_sets,
    first_present,
    folded_name,
    list_folder,
    subfolders,
)
from senone.corpus.split import divide
from senone.corpus.utterance import Corpus, Utterance, safe_id
from senone.errors import InputError
from senone.files.text import read_lines, words_of

LIBRISPEECH_CREDIT = "LibriSpeech (Panayotov, Chen, Povey and Khudanpur), CC BY 4.0"

_SET_FOLDER = re.compile(r"(train|dev|test)(-.+)?")
_TRANSCRIPT_SUFFIX = ".trans.txt"


def is_librispeech(root: Path) -> bool:
    """Whether any chapter under `root` has a *.trans.txt file."""
    chapters = (chapter for _, folder in _set_folders(root) for chapter in _chapters(folder))
    return any(
        name.endswith(_TRANSCRIPT_SUFFIX) for chapter in chapters for name in list_folder(chapter)
    )


def read_librispeech(root: Path) -> Corpus:
    """Import LibriSpeech, or a part of it, from the folder `root`.

    All train-* folders make "train", all dev-* make "dev", and each test-* is a set of its own.
    With no test folder, half of the dev speakers become "test".
    """
    root = root.resolve()
    skipped: dict[str, str] = {}
    by_set: dict[str, dict[str, Utterance]] = defaultdict(dict)
    for name, folder in _set_folders(root):
        set_name = safe_id(name) if name.startswith("test") else name.partition("-")[0]
        members = by_set[set_name]
        for chapter in _chapters(folder):
            for utterance in _read_chapter(chapter, skipped):
                # The official subsets overlap: train-clean-5 is a part of train-clean-100.
                members.setdefault(utterance.id, utterance)
    sets = {name: list(members.values()) for name, members in by_set.items() if members}
    if "dev" in sets and not any(name.startswith("test") for name in sets):
        sets["dev"], sets["test"] = map(list, divide(sets["dev"], 0.5, seed=0, by_speaker=True))
    files = {name: path for top in _top_folders(root) for name, path in list_folder(top).items()}
    return Corpus(
        root.name,
        finish_sets(root, sets, skipped),
        lexicon=first_present(files, ["lexicon.txt", "librispeech-lexicon.txt"]),
        lm=first_present(files, ["bigram.arpa.gz", "bigram.arpa"]),
        lm_text=first_present(files, ["lm-text.txt.xz", "lm-text.txt.gz", "lm-text.txt"]),
        credit=LIBRISPEECH_CREDIT,
        skipped=skipped,
    )


def _top_folders(root: Path) -> list[Path]:
    """Where the sets may lie. The official archives unpack into a folder called LibriSpeech."""
    inner = list_folder(root).get("librispeech")
    return [inner, root] if inner else [root]


def _set_folders(root: Path) -> list[tuple[str, Path]]:
    folders = (entry for top in _top_folders(root) for entry in subfolders(top).items())
    return [(name, folder) for name, folder in folders if _SET_FOLDER.fullmatch(name)]


def _chapters(folder: Path) -> Iterator[Path]:
    for speaker in subfolders(folder).values():
        yield from subfolders(speaker).values()


def _read_chapter(chapter: Path, skipped: dict[str, str]) -> list[Utterance]:
    """Pair the lines of a chapter's transcript, ``ID WORD WORD ...``, with its recordings."""
    files, speaker = list_folder(chapter), safe_id(chapter.parent.name)
    utterances: dict[str, Utterance] = {}
    for path in (path for name, path in files.items() if name.endswith(_TRANSCRIPT_SUFFIX)):
        prefix = path.name[: -len(_TRANSCRIPT_SUFFIX)]
        for number, line in read_lines(path):
            name, *words = words_of(line)
            audio = audio_named(files, name)
            # A line that has lost its id must not pass for an utterance that has lost its audio.
            if not (audio or re.fullmatch(rf"{re.escape(prefix)}-\d+", name)):
                problem = f"starts with {name[:40]!r}, which is not an utterance of {prefix}"
                raise InputError(path, problem, "Write each line as `ID WORD WORD ...`", number)
            if folded_name(name) in utterances:
                raise InputError(path, f"has {name} twice", "Remove one of the lines", number)
            audio = audio or chapter / f"{name}.flac"
            utterances[folded_name(name)] = Utterance(safe_id(name), speaker, audio, tuple(words))
    for name, path in files.items():
        if (stem := audio_stem(name)) and stem not in utterances:
            skipped[str(path)] = "it has no transcript"
    return list(utterances.values())
