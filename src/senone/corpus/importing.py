"""What the importers share: finding files in any letter case, and checking the sets they make."""

import os
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from senone.corpus.utterance import Utterance, in_order
from senone.errors import InputError

# In order of preference, where one recording is there in several forms. A ".wav.wav" is the RIFF
# copy of a SPHERE ".WAV". M4A cannot be read, but a message that says so beats "missing".
AUDIO_SUFFIXES = (".wav.wav", ".wav", ".flac", ".sph", ".nist", ".opus", ".ogg", ".mp3", ".m4a")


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
            raise InputError(root, problem, "Remove or rename one of them")
    usable = []
    for utterance in sets.get("train", ()):
        if not utterance.audio.is_file():
            skipped[utterance.id] = f"its audio is missing ({utterance.audio})"
        elif not (utterance.words or utterance.phone_labels):
            skipped[utterance.id] = "its transcript is empty"
        else:
            usable.append(utterance)
    if not usable:
        example = next((f" ({name}: {why})" for name, why in skipped.items()), "")
        remedy = "Give a corpus whose training set has both audio and transcripts"
        raise InputError(root, f"has no usable training utterances{example}", remedy)
    sets["train"] = tuple(usable)
    names = sorted(sets, key=lambda name: (name != "train", name != "dev", name))
    return {name: sets[name] for name in names if sets[name]}
