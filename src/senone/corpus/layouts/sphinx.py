"""The SphinxTrain layout, as in AN4: etc/NAME_SET.{fileids,transcription} and wav/."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path

from senone.corpus.importing import (
    audio_named,
    audio_stem,
    entries,
    finish_sets,
    first_of,
    folded,
)
from senone.corpus.utterance import Corpus, Utterance, safe_id
from senone.errors import InputError, complain
from senone.files.text import read_lines, words_of

AN4_CREDIT = "AN4, the CMU Census database (Carnegie Mellon University)"

_TRAIN_LIST = "_train.fileids"
_LINE = re.compile(r"(.*)\(([^()]*[^()\s][^()]*)\)")
_MARKS = re.compile(r"</?s>|<sil>|(?<=\S)\(\d+\)", re.IGNORECASE)

Words = tuple[str, ...]
Lister = Callable[[Path], dict[str, Path]]


def is_sphinx(root: Path) -> bool:
    """Whether `root` is laid out this way."""
    return any(name.endswith(_TRAIN_LIST) for name in _etc(root))


def read_sphinx(root: Path) -> Corpus:
    """Import a SphinxTrain corpus. An utterance's speaker is the folder that holds its audio."""
    root = root.resolve()
    etc = _etc(root)
    names = [name.removesuffix(_TRAIN_LIST) for name in etc if name.endswith(_TRAIN_LIST)]
    if len(names) != 1:
        problem = f"has {len(names)} files named etc/NAME{_TRAIN_LIST}"
        raise InputError(root, problem, "Give the folder of a Sphinx corpus, which has just one")
    name = names[0]
    wav = entries(root).get("wav", root / "wav")
    skipped: dict[str, str] = {}
    sets = {}
    for part in ("train", "dev", "test"):
        stem = f"{name}_{part}"
        if any(stem + suffix in etc for suffix in (".fileids", ".transcription")):
            fileids, transcription = (
                etc.get(file, root / "etc" / file)
                for file in (f"{stem}.fileids", f"{stem}.transcription")
            )
            sets[part] = _read_set(fileids, transcription, wav, skipped)
    return Corpus(
        name,
        finish_sets(root, _with_short_ids(sets), skipped),
        lexicon=_resource(etc, name, (".dic", ".dict")),
        lm=_resource(etc, name, (".lm", ".lm.gz", ".arpa", ".arpa.gz")),
        credit=AN4_CREDIT if name == "an4" else "",
        skipped=skipped,
    )


def _etc(root: Path) -> dict[str, Path]:
    return entries(entries(root).get("etc", root / "etc"))


def _resource(etc: dict[str, Path], name: str, suffixes: tuple[str, ...]) -> Path | None:
    """The file named after the corpus, or else the first of its kind."""
    others = [file for file in etc if file.endswith(suffixes)]
    return first_of(etc, [*(name + suffix for suffix in suffixes), *others])


def _read_set(
    fileids: Path, transcription: Path, wav: Path, skipped: dict[str, str]
) -> list[Utterance]:
    """Pair the two lists by id. Each utterance has its whole file id as `id`."""
    transcripts = _read_transcription(transcription)
    claims = defaultdict(list)
    for fileid in _read_fileids(fileids):
        parts = folded(fileid).split("/")
        tails = ("/".join(parts[start:]) for start in range(len(parts)))
        if key := next((tail for tail in tails if tail in transcripts), None):
            claims[key].append(fileid)
        else:
            skipped[fileid] = f"it has no line in {transcription.name}"
    if transcripts and not claims:
        problem = f"lists none of the ids in {transcription.name}"
        raise InputError(fileids, problem, "Give one audio path a line, relative to wav/")
    utterances, listing = [], cache(entries)
    for key, lines in transcripts.items():
        if key not in claims:
            skipped[key] = f"it is not in {fileids.name}"
            continue
        if len(lines) != len(claims[key]):
            problem = f"has {len(lines)} line(s) with the id {key}, for {len(claims[key])} file(s)"
            remedy = "Give each file one line, with its folder in the id if names repeat"
            complain(InputError(transcription, problem, remedy, lines[-1][0]))
            continue
        # Where speakers share a file name, only the order tells them apart, as in SphinxTrain.
        for fileid, (_, words) in zip(claims[key], lines, strict=True):
            speaker = safe_id(fileid.split("/")[-2] if "/" in fileid else fileid)
            utterances.append(Utterance(fileid, speaker, _audio(wav, fileid, listing), words))
    return utterances


def _as_fileid(text: str) -> str:
    path = text.strip().replace("\\", "/").removeprefix("./")
    return audio_stem(path) or path


def _read_fileids(path: Path) -> list[str]:
    fileids: dict[str, str] = {}
    for number, line in read_lines(path):
        fileid = _as_fileid(line)
        if folded(fileid) in fileids:
            complain(InputError(path, f"lists {fileid} twice", "Remove one of the lines", number))
        fileids[folded(fileid)] = fileid
    return list(fileids.values())


def _read_transcription(path: Path) -> dict[str, list[tuple[int, Words]]]:
    """The (line number, words) of each folded id."""
    transcripts = defaultdict(list)
    for number, line in read_lines(path):
        if not (match := _LINE.fullmatch(line)):
            remedy = "Write each line as `<s> WORDS </s> (ID)`"
            raise InputError(path, "has no utterance id at the end of the line", remedy, number)
        words = words_of(_MARKS.sub(" ", match[1]))
        transcripts[folded(_as_fileid(match[2]))].append((number, words))
    return transcripts


def _audio(wav: Path, fileid: str, listing: Lister) -> Path:
    *folders, stem = fileid.split("/")
    folder = Path("/") if fileid.startswith("/") else wav
    for name in folders:
        folder = listing(folder).get(folded(name)) or folder / name
    return audio_named(listing(folder), stem) or folder / f"{stem}.wav"


def _with_short_ids(sets: dict[str, list[Utterance]]) -> dict[str, list[Utterance]]:
    """Cut each file id to its last part, as Sphinx does, where that is unique."""
    names = Counter(folded(u.id.rpartition("/")[2]) for members in sets.values() for u in members)

    def shortened(utterance: Utterance) -> Utterance:
        name = utterance.id.rpartition("/")[2]
        unique = name if names[folded(name)] == 1 else utterance.id.replace("/", "-")
        return replace(utterance, id=safe_id(unique))

    return {part: list(map(shortened, members)) for part, members in sets.items()}
