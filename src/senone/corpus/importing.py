"""What the importers share: finding files in any letter case, and checking the sets they make."""

import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from pathlib import Path

from senone.corpus.utterance import Seconds, Utterance, in_order
from senone.errors import InputError, complain
from senone.files.text import read_lines

Listing = dict[str, Path]  # what a folder holds, by `folded_name`
Lister = Callable[[Path], Listing]  # `list_folder`, usually with a cache around it

# In order of preference, where one recording is there in several forms. A ".wav.wav" is the RIFF
# copy of a SPHERE ".WAV".
AUDIO_SUFFIXES = (
    *(".wav.wav", ".wav", ".flac", ".sph", ".nist", ".opus", ".ogg", ".mp3", ".m4a"),
    *(".aiff", ".aif", ".aifc", ".au", ".caf", ".w64", ".rf64", ".wave", ".wv", ".oga", ".aac"),
    *(".m4b", ".mka", ".weba", ".wma", ".amr", ".ac3", ".mp2", ".3ga"),
    *(".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi", ".mpg", ".mpeg", ".wmv", ".flv", ".ogv"),
    *(".3gp", ".mts", ".m2ts", ".ts"),
)
_SET_NAMES = {
    **dict.fromkeys(("train", "training"), "train"),
    **dict.fromkeys(("dev", "development", "val", "valid", "validation"), "dev"),
    **dict.fromkeys(("test", "testing", "eval"), "test"),
}
_TIME = re.compile(r"(\d{1,4}:){0,2}(\d{1,9}([.,]\d*)?|[.,]\d+)([eE][-+]?\d{1,2})?")


def folded_name(name: str) -> str:
    """A file's `name` as it is compared: letter case and Unicode form differ between systems."""
    # In an ASCII locale, the system gives UTF-8 names as escaped bytes.
    name = name.encode("utf-8", "surrogateescape").decode("utf-8", "surrogateescape")
    return unicodedata.normalize("NFC", name).lower()


def list_folder(folder: Path) -> Listing:
    """The visible files and folders in `folder`, in sorted order. Empty if it is not a folder."""
    try:
        names = sorted(os.listdir(folder))  # noqa: PTH208 (names sort far faster than paths)
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except OSError as error:
        problem = f"cannot be listed ({error.strerror})"
        raise InputError(folder, problem, "Check its permissions") from None
    # Hidden files include the "._NAME.wav" that macOS leaves beside every file it copies.
    return {folded_name(name): folder / name for name in names if not name.startswith(".")}


def subfolders(folder: Path) -> Listing:
    """The visible folders in `folder`, in sorted order."""
    return {name: path for name, path in list_folder(folder).items() if path.is_dir()}


def first_present(files: Listing, names: Iterable[str]) -> Path | None:
    """The path of the first of `names` that is among `files`, in any letter case."""
    return next((files[name] for name in map(folded_name, names) if name in files), None)


def audio_named(files: Listing, stem: str) -> Path | None:
    """The recording called `stem` among `files`, whatever its format."""
    stem = folded_name(stem)
    return next((files[stem + end] for end in AUDIO_SUFFIXES if stem + end in files), None)


def audio_stem(name: str) -> str | None:
    """A file's `name` less its audio suffix, or None if it has no such suffix."""
    if not (lower := name.lower()).endswith(AUDIO_SUFFIXES):
        return None
    return next(name[: -len(end)] for end in AUDIO_SUFFIXES if lower.endswith(end))


def find_audio(name: str, folders: Sequence[Path], lister: Lister) -> Path:
    """Find the recording that a list names, in any letter case or audio format.

    Args:
        name: The path as the list has it, with either kind of slash.
        folders: The folders to which a relative path may be relative, the likeliest first.
        lister: Lists a folder.

    Returns:
        The file. If there is none, where it should be under the first of the folders.
    """
    written = Path(os.path.expanduser(name.replace("\\", "/")))  # noqa: PTH111 (it never raises)
    candidates = [Path(os.path.normpath(folder / written)) for folder in folders]
    for candidate in candidates:
        files = lister(candidate.parent) or lister(_folder_in_any_case(candidate.parent, lister))
        stem = audio_stem(candidate.name) or candidate.name
        if audio := first_present(files, [candidate.name]) or audio_named(files, stem):
            return audio
    return candidates[0]


def _folder_in_any_case(folder: Path, lister: Lister) -> Path:
    """Correct the letter case of each name on the way to a folder."""
    if folder == folder.parent or lister(folder):
        return folder
    parent = _folder_in_any_case(folder.parent, lister)
    return lister(parent).get(folded_name(folder.name), folder)


def path_tails(names: Sequence[str]) -> list[str]:
    """The ways to refer to a path with these `names`, longest first: a/b/c, b/c and c. Folded."""
    folded = [folded_name(name) for name in names]
    return ["/".join(folded[start:]) for start in range(len(folded))]


def standard_set_name(name: str) -> str | None:
    """Give "train", "dev" or "test" if `name` is one of the usual names of that set."""
    return _SET_NAMES.get(name.strip().lower())


def is_time(text: str) -> bool:
    """Whether `parse_seconds` can read `text`."""
    return bool(_TIME.fullmatch(text))


def parse_seconds(path: Path, line: int, text: str) -> Seconds:
    """Read `text` as [[hours:]minutes:]seconds, with a decimal point or comma.

    `path` and `line` say where it stands, for the error message.
    """
    if not _TIME.fullmatch(text):
        problem = f"has {text[:40]!r}, which is not a time"
        raise InputError(path, problem, "Give seconds, such as 12.5", line)
    seconds_first = reversed(text.replace(",", ".").split(":"))
    return sum(float(field) * 60**power for power, field in enumerate(seconds_first))


def keyed_lines(path: Path) -> dict[str, tuple[int, str]]:
    """Read the file at `path`, whose lines are ``ID REST``, as {id: (line number, rest)}."""
    lines: dict[str, tuple[int, str]] = {}
    for number, line in read_lines(path):
        key, *rest = line.split(maxsplit=1)
        if key in lines:
            problem = f"has the id {key!r} again, after line {lines[key][0]}"
            complain(InputError(path, problem, "Keep one line an id", number))
        else:
            lines[key] = number, "".join(rest)
    return lines


def finish_sets(
    root: Path, imported: dict[str, list[Utterance]], skipped: dict[str, str]
) -> dict[str, tuple[Utterance, ...]]:
    """Sort and check an importer's sets, and drop what cannot be trained on.

    The other sets keep utterances with no audio: to drop them would flatter the error rate.

    Args:
        root: The corpus, for error messages.
        imported: The utterances of each set, in any order. A lone set becomes "train".
        skipped: Gains the id of each utterance that is dropped, with the reason.

    Returns:
        The sets as `Corpus.sets` holds them, without any that is empty.
    """
    sets = {name: in_order(utterances) for name, utterances in imported.items()}
    _check_ids_unique(root, chain.from_iterable(sets.values()))
    if len(sets) == 1 and "train" not in sets:
        (only_set,) = sets.values()
        sets = {"train": only_set}
    sets["train"] = _trainable(sets.get("train", ()), skipped)
    if not sets["train"]:
        example = next((f" ({name}: {reason})" for name, reason in skipped.items()), "")
        remedy = "Give a corpus whose training set has both audio and transcripts"
        raise InputError(root, f"has no usable training utterances{example}", remedy)
    names = sorted(sets, key=lambda name: (name != "train", name != "dev", name))
    return {name: sets[name] for name in names if sets[name]}


def _check_ids_unique(root: Path, utterances: Iterable[Utterance]) -> None:
    """Ids must differ by more than letter case, which sclite ignores."""
    by_id: dict[str, Utterance] = {}
    for utterance in utterances:
        earlier = by_id.setdefault(utterance.id.lower(), utterance)
        if earlier is not utterance:
            problem = f"has the id {utterance.id} twice ({earlier.audio} and {utterance.audio})"
            complain(InputError(root, problem, "Remove or rename one of them"))


def _trainable(utterances: Iterable[Utterance], skipped: dict[str, str]) -> tuple[Utterance, ...]:
    """Those with both audio and a transcript. The others are added to `skipped`."""
    usable = []
    for utterance in utterances:
        if not os.path.isfile(utterance.audio):  # noqa: PTH113 (a name may be too long)
            skipped[utterance.id] = f"its audio is missing ({utterance.audio}). Check the path"
        elif not (utterance.words or utterance.phone_labels):
            skipped[utterance.id] = "its transcript is empty. Type it in, or remove the recording"
        else:
            usable.append(utterance)
    return tuple(usable)
