"""What the importers share: finding files in any letter case, and checking the sets they make."""

import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from senone.corpus.utterance import Utterance, in_order
from senone.errors import InputError, complain
from senone.files.text import read_lines

# In order of preference, where one recording is there in several forms. A ".wav.wav" is the RIFF
# copy of a SPHERE ".WAV". M4A cannot be read, but a message that says so beats "missing".
AUDIO_SUFFIXES = (".wav.wav", ".wav", ".flac", ".sph", ".nist", ".opus", ".ogg", ".mp3", ".m4a")
_SET_NAMES = dict.fromkeys(("train", "training"), "train") | dict.fromkeys(
    ("test", "testing", "eval"), "test"
)
_SET_NAMES |= dict.fromkeys(("dev", "development", "val", "valid", "validation"), "dev")


def folded(name: str) -> str:
    """A file name as it is compared: letter case and Unicode form differ between systems."""
    # In an ASCII locale, the system gives UTF-8 names as escaped bytes.
    name = name.encode("utf-8", "surrogateescape").decode("utf-8", "surrogateescape")
    return unicodedata.normalize("NFC", name).lower()


def entries(folder: Path) -> dict[str, Path]:
    """What a folder shows, by folded name and in sorted order. Empty if it is not a folder."""
    try:
        names = sorted(os.listdir(folder))  # noqa: PTH208 (names sort far faster than paths)
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except OSError as error:
        problem = f"cannot be listed ({error.strerror})"
        raise InputError(folder, problem, "Check its permissions") from None
    # Hidden files include the "._NAME.wav" that macOS leaves beside every file it copies.
    return {folded(name): folder / name for name in names if not name.startswith(".")}


def subfolders(folder: Path) -> dict[str, Path]:
    """The `entries` that are folders."""
    return {name: path for name, path in entries(folder).items() if path.is_dir()}


def first_of(files: dict[str, Path], names: Iterable[str]) -> Path | None:
    """The first of `names` that is among a folder's `entries`."""
    return next((files[name] for name in map(folded, names) if name in files), None)


def audio_named(files: dict[str, Path], stem: str) -> Path | None:
    """The recording called `stem` among a folder's `entries`, whatever its format."""
    return first_of(files, (stem + suffix for suffix in AUDIO_SUFFIXES))


def audio_stem(name: str) -> str | None:
    """A file name less its audio suffix, or None if it has none."""
    lower = name.lower()
    return next((name[: -len(end)] for end in AUDIO_SUFFIXES if lower.endswith(end)), None)


def find_audio(
    name: str, folders: Sequence[Path], listing: Callable[[Path], dict[str, Path]]
) -> Path:
    """The recording that a list names, from one of `folders`, in any letter case or format."""
    written = Path(os.path.expanduser(name.replace("\\", "/")))  # noqa: PTH111 (this one never raises)
    places = [Path(os.path.normpath(folder / written)) for folder in folders]
    for place in places:
        files = listing(place.parent) or listing(_in_any_case(place.parent, listing))
        if found := first_of(files, [place.name]) or audio_named(
            files, audio_stem(place.name) or place.name
        ):
            return found
    return places[0]


def _in_any_case(folder: Path, listing: Callable[[Path], dict[str, Path]]) -> Path:
    if folder == folder.parent or listing(folder):
        return folder
    return listing(_in_any_case(folder.parent, listing)).get(folded(folder.name), folder)


def set_named(name: str) -> str | None:
    """Train, dev or test, under any of their usual names."""
    return _SET_NAMES.get(name.strip().lower())


def seconds_in(path: Path, line: int, text: str) -> float:
    """A time in seconds, or as minutes:seconds. A decimal comma is read too."""
    if not re.fullmatch(r"(\d{1,4}:){0,2}(\d{1,9}([.,]\d*)?|[.,]\d+)([eE][-+]?\d{1,2})?", text):
        raise InputError(
            path, f"has {text[:40]!r}, which is not a time", "Give seconds, such as 12.5", line
        )
    return sum(
        float(part) * 60**k for k, part in enumerate(text.replace(",", ".").split(":")[::-1])
    )


def keyed_lines(path: Path) -> dict[str, tuple[int, str]]:
    """Lines of ``id rest``, as each id's line number and rest."""
    found: dict[str, tuple[int, str]] = {}
    for number, line in read_lines(path):
        key, *rest = line.split(None, 1)
        if key in found:
            problem = f"has the id {key!r} again, after line {found[key][0]}"
            complain(InputError(path, problem, "Keep one line an id", number))
        found.setdefault(key, (number, "".join(rest)))
    return found


def finish_sets(
    root: Path, found: dict[str, list[Utterance]], skipped: dict[str, str]
) -> dict[str, tuple[Utterance, ...]]:
    """Sort and check an importer's sets, and add what cannot be trained on to `skipped`.

    The other sets keep utterances with no audio: to drop them would flatter the error rate.
    """
    sets = {name: in_order(utterances) for name, utterances in found.items()}
    seen: dict[str, Utterance] = {}
    for utterance in (utterance for members in sets.values() for utterance in members):
        # sclite ignores letter case in ids.
        if (other := seen.setdefault(utterance.id.lower(), utterance)) is not utterance:
            problem = f"has the id {utterance.id} twice ({other.audio} and {utterance.audio})"
            complain(InputError(root, problem, "Remove or rename one of them"))
    usable = []
    for utterance in sets.get("train", ()):
        if not os.path.isfile(utterance.audio):  # noqa: PTH113 (a name may be too long)
            skipped[utterance.id] = f"its audio is missing ({utterance.audio}). Check the path"
        elif not (utterance.words or utterance.phone_labels):
            skipped[utterance.id] = "its transcript is empty. Type it in, or remove the recording"
        else:
            usable.append(utterance)
    if not usable and len(sets) == 1 and "train" not in sets:
        return finish_sets(root, {"train": list(*sets.values())}, skipped)
    if not usable:
        example = next((f" ({name}: {why})" for name, why in skipped.items()), "")
        remedy = "Give a corpus whose training set has both audio and transcripts"
        raise InputError(root, f"has no usable training utterances{example}", remedy)
    sets["train"] = tuple(usable)
    names = sorted(sets, key=lambda name: (name != "train", name != "dev", name))
    return {name: sets[name] for name in names if sets[name]}
