"""Recordings, each with a .txt, .lab or .TextGrid beside it. Subfolders are speakers."""

from collections.abc import Iterator
from pathlib import Path

from senone.corpus.importing import (
    Listing,
    audio_named,
    audio_stem,
    finish_sets,
    first_present,
    list_folder,
    standard_set_name,
    subfolders,
)
from senone.corpus.mlf import is_timed, label_words
from senone.corpus.textgrid import read_tiers
from senone.corpus.utterance import Corpus, Utterance, safe_id
from senone.errors import InputError
from senone.files.text import read_lines, words_of

_TRANSCRIPT_SUFFIXES = (".lab", ".txt", ".textgrid")  # in order of preference
_NOT_TRANSCRIPTS = ("readme", "lexicon", "licen")  # how the names of other text files start
_NOT_TRANSCRIPT_TIERS = ("phones", "syllables", "confidence", "notes")  # how their names end
_MAX_DEPTH = 8  # of folders, which also ends a loop of links


def is_folder(root: Path) -> bool:
    """Whether there is any recording under `root`."""
    return any(audio_stem(name) for folder in _walk(root) for name in list_folder(folder))


def has_transcripts(root: Path) -> bool:
    """Whether any recording under `root` has a transcript beside it."""
    listings = map(list_folder, _walk(root))
    return any(
        audio_stem(name) and _transcript_of(files, name) for files in listings for name in files
    )


def read_folder(root: Path) -> Corpus:
    """Import all under `root`. Top folders named train, dev and test are sets of speakers."""
    root = root.resolve()
    set_folders = {
        set_name: folder
        for name, folder in subfolders(root).items()
        if (set_name := standard_set_name(name))
    }
    if "train" not in set_folders:
        set_folders = {"train": root}
    skipped: dict[str, str] = {}
    sets = {name: list(_read_set(root, folder, skipped)) for name, folder in set_folders.items()}
    lexicon = first_present(list_folder(root), ["lexicon.txt"])
    return Corpus(root.name, finish_sets(root, sets, skipped), lexicon=lexicon, skipped=skipped)


def is_recording(path: Path) -> bool:
    """Whether `path` is a file with an audio suffix."""
    return path.is_file() and audio_stem(path.name) is not None


def read_recording(path: Path) -> Corpus:
    """Import the one recording at `path`, with the transcript beside it."""
    folder = path.parent.resolve()
    utterances = _utterances(list_folder(folder), folder / path.name, folder, safe_id(folder.name))
    skipped: dict[str, str] = {}
    sets = finish_sets(path, {"train": utterances}, skipped)
    return Corpus(path.name, sets, skipped=skipped)


def recordings_under(root: Path) -> dict[Path, str]:
    """Each recording under `root`, transcribed or not, and the id that `read_folder` gives it."""
    return {
        audio: _recording_id(audio, root)
        for folder in _walk(root)
        for audio in _recordings(list_folder(folder))
    }


def _walk(folder: Path, depth: int = _MAX_DEPTH) -> Iterator[Path]:
    """A folder and those beneath it, without following a link that leads back up."""
    yield folder
    if depth == 0:
        return
    for inner in subfolders(folder).values():
        if not folder.resolve().is_relative_to(inner.resolve()):
            yield from _walk(inner, depth - 1)


def _recordings(files: Listing) -> Iterator[Path]:
    """The recordings among `files`. One that is there in several formats is given once."""
    for name, audio in files.items():
        if (stem := audio_stem(name)) is not None and audio == audio_named(files, stem):
            yield audio


def _recording_id(audio: Path, root: Path) -> str:
    """The folders from `root` down and the file's stem, joined by underscores."""
    folders = audio.parent.relative_to(root).parts
    return safe_id("_".join((*folders, audio_stem(audio.name) or "")))


def _transcript_of(files: Listing, audio_name: str) -> Path | None:
    """The transcript of a.wav, which may be called a.txt or a.wav.txt."""
    stems = audio_stem(audio_name), audio_name
    return first_present(files, (f"{stem}{end}" for stem in stems for end in _TRANSCRIPT_SUFFIXES))


def _read_set(root: Path, set_folder: Path, skipped: dict[str, str]) -> Iterator[Utterance]:
    """A speaker is a folder just beneath the set's. Loose recordings take the set folder's name."""
    for folder in _walk(set_folder):
        beneath = folder.relative_to(set_folder).parts
        speaker = safe_id(beneath[0] if beneath else set_folder.name)
        files = list_folder(folder)
        recordings = list(_recordings(files))
        for audio in recordings:
            try:
                yield from _utterances(files, audio, root, speaker)
            except InputError as error:
                skipped[_recording_id(audio, root)] = str(error)
        if recordings:
            for path in _stray_transcripts(files, recordings):
                skipped[str(path)] = "it has no recording of the same name. Add one, or move it"


def _stray_transcripts(files: Listing, recordings: list[Path]) -> Iterator[Path]:
    """The files that look like transcripts, but belong to none of the recordings."""
    claimed = set()
    for audio in recordings:
        claimed.add(_transcript_of(files, audio.name))
        stem = audio_stem(audio.name)
        claimed.update(first_present(files, [f"{stem}{end}"]) for end in _TRANSCRIPT_SUFFIXES)
    for name, path in files.items():
        is_transcript = name.endswith(_TRANSCRIPT_SUFFIXES) and not name.startswith(
            _NOT_TRANSCRIPTS
        )
        if is_transcript and path not in claimed:
            yield path


def _utterances(files: Listing, audio: Path, root: Path, speaker: str) -> list[Utterance]:
    """The utterances of one recording. Only a TextGrid can give more than one."""
    path, recording_id = _transcript_of(files, audio.name), _recording_id(audio, root)
    if path is None:
        raise InputError(audio, "has no transcript", "Put a .txt file of the same name beside it")
    if path.suffix.lower() == ".textgrid":
        return _textgrid_utterances(path, recording_id, speaker, audio)
    lines = [line for _, line in read_lines(path)]
    # A .lab file may be HTK's timed labels, or plain text.
    is_htk = path.suffix.lower() == ".lab" and all(map(is_timed, lines))
    words = label_words(lines) if is_htk else words_of(" ".join(lines))
    return [Utterance(recording_id, speaker, audio, words)]


def _textgrid_utterances(
    path: Path, recording_id: str, speaker: str, audio: Path
) -> list[Utterance]:
    """A words tier is one utterance. Otherwise each interval is one, and tiers are speakers."""
    tiers = {
        name: labels
        for name, labels in read_tiers(path).items()
        if labels and not name.lower().endswith(_NOT_TRANSCRIPT_TIERS)
    }
    if not tiers:
        remedy = "Type the transcript into an interval tier"
        raise InputError(path, "has no interval with any text", remedy)
    for name, labels in tiers.items():
        if name.lower() in ("words", "word"):
            words = words_of(" ".join(label.name for label in labels))
            return [Utterance(recording_id, speaker, audio, words)]
    utterances = []
    for name, labels in tiers.items():
        prefix = recording_id
        if len(tiers) > 1:
            speaker = safe_id(name)
            prefix = f"{recording_id}_{speaker}"
        for number, label in enumerate(labels, 1):
            key, words = f"{prefix}_{number:04d}", words_of(label.name)
            utterances.append(
                Utterance(key, speaker, audio, words, start=label.start, end=label.end)
            )
    return utterances
