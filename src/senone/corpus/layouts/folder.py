"""Recordings, each with a .txt, .lab or .TextGrid beside it. Subfolders are speakers."""

from collections.abc import Iterator
from pathlib import Path

from senone.corpus.importing import (
    audio_named,
    audio_stem,
    entries,
    finish_sets,
    first_of,
    set_named,
    subfolders,
)
from senone.corpus.mlf import is_timed, label_words
from senone.corpus.textgrid import read_tiers
from senone.corpus.utterance import Corpus, Utterance, safe_id
from senone.errors import InputError
from senone.files.text import read_lines, words_of

_TRANSCRIPTS = (".lab", ".txt", ".textgrid")
_DEEPEST = 8  # folders, which also ends a loop of links


def is_folder(root: Path) -> bool:
    """Whether it holds any recording."""
    return any(any(map(audio_stem, entries(folder))) for folder in _walk(root))


def has_transcripts(root: Path) -> bool:
    listings = map(entries, _walk(root))
    return any(
        audio_stem(name) and _transcript(files, name) for files in listings for name in files
    )


def read_folder(root: Path) -> Corpus:
    """Top folders named train, dev and test are sets, with the speakers beneath them."""
    root = root.resolve()
    named = {own: folder for name, folder in subfolders(root).items() if (own := set_named(name))}
    skipped: dict[str, str] = {}
    sets = {
        name: [u for folder in _walk(top) for u in _read_recordings(root, top, folder, skipped)]
        for name, top in (named if "train" in named else {"train": root}).items()
    }
    lexicon = first_of(entries(root), ["lexicon.txt"])
    return Corpus(root.name, finish_sets(root, sets, skipped), lexicon=lexicon, skipped=skipped)


def is_recording(path: Path) -> bool:
    return path.is_file() and audio_stem(path.name) is not None


def read_recording(path: Path) -> Corpus:
    """One recording with its transcript beside it."""
    folder, skipped = path.parent.resolve(), dict[str, str]()
    found = _utterances(entries(folder), folder / path.name, folder, safe_id(folder.name))
    return Corpus(path.name, finish_sets(path, {"train": list(found)}, skipped), skipped=skipped)


def recordings_under(root: Path) -> dict[Path, str]:
    """Each recording, with or without a transcript, and the id that `read_folder` gives it."""
    return {
        audio: _identity(audio, root)
        for folder in _walk(root)
        for audio in _recordings(entries(folder))
    }


def _walk(folder: Path, depth: int = _DEEPEST) -> Iterator[Path]:
    yield folder
    for inner in subfolders(folder).values() if depth else ():
        if not folder.resolve().is_relative_to(inner.resolve()):
            yield from _walk(inner, depth - 1)


def _transcript(files: dict[str, Path], name: str) -> Path | None:
    return first_of(
        files, (f"{stem}{end}" for stem in (audio_stem(name), name) for end in _TRANSCRIPTS)
    )


def _recordings(files: dict[str, Path]) -> Iterator[Path]:
    """One form of each."""
    for name, audio in files.items():
        if (stem := audio_stem(name)) is not None and audio == audio_named(files, stem):
            yield audio


def _identity(audio: Path, root: Path) -> str:
    return safe_id("_".join((*audio.parent.relative_to(root).parts, audio_stem(audio.name) or "")))


def _utterances(
    files: dict[str, Path], audio: Path, root: Path, speaker: str
) -> Iterator[Utterance]:
    path, identity = _transcript(files, audio.name), _identity(audio, root)
    if path is None:
        raise InputError(audio, "has no transcript", "Put a .txt file of the same name beside it")
    if path.suffix.lower() == ".textgrid":
        yield from _from_textgrid(path, identity, speaker, audio)
    else:
        lines = [line for _, line in read_lines(path)]
        timed = path.suffix.lower() == ".lab" and all(map(is_timed, lines))
        words = label_words(lines) if timed else words_of(" ".join(lines))
        yield Utterance(identity, speaker, audio, words)


def _read_recordings(
    root: Path, top: Path, folder: Path, skipped: dict[str, str]
) -> Iterator[Utterance]:
    files, speaker = entries(folder), safe_id((*folder.relative_to(top).parts, top.name)[0])
    used = set()
    for audio in _recordings(files):
        beside = (first_of(files, [f"{audio_stem(audio.name)}{end}"]) for end in _TRANSCRIPTS)
        used |= {_transcript(files, audio.name), *beside}
        try:
            yield from _utterances(files, audio, root, speaker)
        except InputError as error:
            skipped[_identity(audio, root)] = str(error)
    for name, path in files.items() if used else ():
        if (
            name.endswith(_TRANSCRIPTS)
            and path not in used
            and not name.startswith(("readme", "lexicon", "licen"))
        ):
            skipped[str(path)] = "it has no recording of the same name. Add one, or move it"


def _from_textgrid(path: Path, identity: str, speaker: str, audio: Path) -> Iterator[Utterance]:
    """A words tier is one utterance. Otherwise each interval is one, and tiers are speakers."""
    tiers = {
        name: own
        for name, own in read_tiers(path).items()
        if own and not name.lower().endswith(("phones", "syllables", "confidence", "notes"))
    }
    if not tiers:
        raise InputError(
            path, "has no interval with any text", "Type the transcript into an interval tier"
        )
    for name, labels in tiers.items():
        if name.lower() in ("words", "word"):
            yield Utterance(identity, speaker, audio, words_of(" ".join(x.name for x in labels)))
            return
    for name, labels in tiers.items():
        who = safe_id(name) if len(tiers) > 1 else speaker
        for number, label in enumerate(labels, 1):
            own = f"{identity}_{who}" if len(tiers) > 1 else identity
            key, words = f"{own}_{number:04d}", words_of(label.name)
            yield Utterance(key, who, audio, words, start=label.start, end=label.end)
