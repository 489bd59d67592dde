"""The SphinxTrain layout, as in AN4: etc/NAME_SET.{fileids,transcription} and wav/.

A .fileids file lists the recordings, as paths under wav/ without an extension. The .transcription
file has a line of ``<s> WORDS </s> (ID)`` for each, where the id is the end of its path.
"""

import re
from collections import Counter, defaultdict
from dataclasses import replace
from functools import cache
from itertools import chain
from pathlib import Path

from senone.corpus.importing import (
    Lister,
    Listing,
    audio_named,
    audio_stem,
    finish_sets,
    first_present,
    folded_name,
    list_folder,
    path_tails,
)
from senone.corpus.utterance import Corpus, Utterance, safe_id
from senone.errors import InputError, complain
from senone.files.text import read_lines, words_of

AN4_CREDIT = "AN4, the CMU Census database (Carnegie Mellon University)"

_TRAIN_LIST = "_train.fileids"
_WORDS_AND_ID = re.compile(r"(.*)\(([^()]*[^()\s][^()]*)\)")
# Sentence marks, silences, and the number of a pronunciation, as in "READ(2)".
_MARKS = re.compile(r"</?s>|<sil>|(?<=\S)\(\d+\)", re.IGNORECASE)

Words = tuple[str, ...]


def is_sphinx(root: Path) -> bool:
    """Whether `root` has an etc/NAME_train.fileids."""
    return any(name.endswith(_TRAIN_LIST) for name in _etc(root))


def read_sphinx(root: Path) -> Corpus:
    """Import the corpus at `root`. An utterance's speaker is the folder that holds its audio."""
    root = root.resolve()
    etc = _etc(root)
    names = [name.removesuffix(_TRAIN_LIST) for name in etc if name.endswith(_TRAIN_LIST)]
    if len(names) != 1:
        problem = f"has {len(names)} files named etc/NAME{_TRAIN_LIST}"
        raise InputError(root, problem, "Give the folder of a Sphinx corpus, which has just one")
    name = names[0]
    wav = list_folder(root).get("wav", root / "wav")
    skipped: dict[str, str] = {}
    sets = {}
    for set_name in ("train", "dev", "test"):
        lists = f"{name}_{set_name}.fileids", f"{name}_{set_name}.transcription"
        if any(file in etc for file in lists):
            fileids, transcription = (etc.get(file, root / "etc" / file) for file in lists)
            sets[set_name] = _read_set(fileids, transcription, wav, skipped)
    return Corpus(
        name,
        finish_sets(root, _with_short_ids(sets), skipped),
        lexicon=_resource(etc, name, (".dic", ".dict")),
        lm=_resource(etc, name, (".lm", ".lm.gz", ".arpa", ".arpa.gz")),
        credit=AN4_CREDIT if name == "an4" else "",
        skipped=skipped,
    )


def _etc(root: Path) -> Listing:
    return list_folder(list_folder(root).get("etc", root / "etc"))


def _resource(etc: Listing, name: str, suffixes: tuple[str, ...]) -> Path | None:
    """The file named after the corpus, or else the first of its kind."""
    others = [file for file in etc if file.endswith(suffixes)]
    return first_present(etc, [*(name + suffix for suffix in suffixes), *others])


def _read_set(
    fileids: Path, transcription: Path, wav: Path, skipped: dict[str, str]
) -> list[Utterance]:
    """Pair the two lists by id. Each utterance has its whole file id as `id`."""
    transcripts = _read_transcription(transcription)
    fileids_of = defaultdict(list)  # by the id in the transcription
    for fileid in _read_fileids(fileids):
        tails = path_tails(fileid.split("/"))
        if key := next((tail for tail in tails if tail in transcripts), None):
            fileids_of[key].append(fileid)
        else:
            skipped[fileid] = f"it has no line in {transcription.name}"
    if transcripts and not fileids_of:
        problem = f"lists none of the ids in {transcription.name}"
        raise InputError(fileids, problem, "Give one audio path a line, relative to wav/")
    utterances, lister = [], cache(list_folder)
    for key, lines in transcripts.items():
        if key not in fileids_of:
            skipped[key] = f"it is not in {fileids.name}"
            continue
        matched = fileids_of[key]
        if len(lines) != len(matched):
            problem = f"has {len(lines)} line(s) with the id {key}, for {len(matched)} file(s)"
            remedy = "Give each file one line, with its folder in the id if names repeat"
            last_number, _ = lines[-1]
            complain(InputError(transcription, problem, remedy, last_number))
            continue
        # Where speakers share a file name, only the order tells them apart, as in SphinxTrain.
        for fileid, (_, words) in zip(matched, lines, strict=True):
            speaker = safe_id(fileid.split("/")[-2] if "/" in fileid else fileid)
            utterances.append(Utterance(fileid, speaker, _audio(wav, fileid, lister), words))
    return utterances


def _as_fileid(text: str) -> str:
    """Give a path forward slashes, and drop any leading "./" and any audio suffix."""
    path = text.strip().replace("\\", "/").removeprefix("./")
    return audio_stem(path) or path


def _read_fileids(path: Path) -> list[str]:
    fileids: dict[str, str] = {}
    for number, line in read_lines(path):
        fileid = _as_fileid(line)
        if folded_name(fileid) in fileids:
            complain(InputError(path, f"lists {fileid} twice", "Remove one of the lines", number))
        fileids[folded_name(fileid)] = fileid
    return list(fileids.values())


def _read_transcription(path: Path) -> dict[str, list[tuple[int, Words]]]:
    """For each id, as a `folded_name`, the (line number, words) of every line that has it."""
    transcripts = defaultdict(list)
    for number, line in read_lines(path):
        if not (match := _WORDS_AND_ID.fullmatch(line)):
            remedy = "Write each line as `<s> WORDS </s> (ID)`"
            raise InputError(path, "has no utterance id at the end of the line", remedy, number)
        words = words_of(_MARKS.sub(" ", match[1]))
        transcripts[folded_name(_as_fileid(match[2]))].append((number, words))
    return transcripts


def _audio(wav: Path, fileid: str, lister: Lister) -> Path:
    """The recording of a file id in any letter case or format, or else where it should be."""
    *folders, stem = fileid.split("/")
    folder = Path("/") if fileid.startswith("/") else wav
    for name in folders:
        folder = lister(folder).get(folded_name(name)) or folder / name
    return audio_named(lister(folder), stem) or folder / f"{stem}.wav"


def _with_short_ids(sets: dict[str, list[Utterance]]) -> dict[str, list[Utterance]]:
    """Cut each file id to its last part, as Sphinx does, where that is unique."""

    def file_name(utterance: Utterance) -> str:
        return utterance.id.rpartition("/")[2]

    uses = Counter(folded_name(file_name(utterance)) for utterance in chain(*sets.values()))

    def shortened(utterance: Utterance) -> Utterance:
        name = file_name(utterance)
        unique = name if uses[folded_name(name)] == 1 else utterance.id.replace("/", "-")
        return replace(utterance, id=safe_id(unique))

    return {set_name: list(map(shortened, members)) for set_name, members in sets.items()}
