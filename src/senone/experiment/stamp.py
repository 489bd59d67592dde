"""Stamps: the record in a step's folder of what it was made from, and of what it holds.

A stamp is written last, so a folder that has one is finished. Those of format 1 have no `origin`
and no `digests`, and know an input only by its key. `pipeline.format1` completes them.
"""

import json
import shutil
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from senone.experiment.rows import ROWS, load_rows
from senone.files import storage
from senone.files.digests import Digests, digest

STAMP = "step.json"
STEP_FOLDERS = "[0-9][0-9]_*/*"
"""The pattern of the steps' folders in an experiment, such as ``04_tri/train``."""


@dataclass(frozen=True)
class Origin:
    """What a step was made from, besides its settings.

    Attributes:
        function: The name of its function.
        version: Its `Step.version`.
        code: A digest of its function, and of each of the user's functions among its settings.
        inputs: The content of each step that it needs, by the name that it knows that step by.
        outside: The digest of each file that it reads outside the experiment. Many files, such as
            the audio of a corpus, stand as one entry.
        fingerprint: What its `Step.fingerprint` returned, if that is text, or else a digest of it.
    """

    function: str
    version: int
    code: dict[str, str]
    inputs: dict[str, str]
    outside: dict[str, str]
    fingerprint: str | None


@dataclass(frozen=True)
class Stamp:
    """The contents of ``step.json``.

    Attributes:
        key: A digest of the origin, and of the settings that differ from their defaults.
        changes: The user's changes to the recipe's settings, here or in any input.
        settings: Every setting of the step.
        inputs: The `content` of each input, by its folder relative to the experiment.
        files: The size in bytes of each file that the step wrote.
        seconds: How long it ran, by the clock on the wall.
        origin: What else it was made from.
        digests: The digest of each file that it wrote.
        content: One digest of all its results, which decides whether later steps are current.
        source: A digest of the senone source that ran, if that is known.
    """

    key: str
    changes: dict[str, Any]
    settings: dict[str, Any]
    inputs: dict[str, str]
    files: dict[str, int]
    seconds: float
    origin: Origin | None = None
    digests: dict[str, str] = field(default_factory=dict)
    content: str = ""
    source: str = ""
    format_version: int = storage.NEWEST_VERSION

    def was_made_from(self, title: str, source: "Stamp") -> bool:
        """Whether the input in the folder `title`, now stamped `source`, is as it was."""
        return self.inputs.get(title) == (source.content if self.origin else source.key)


def title_of(folder: Path) -> str:
    """A step's `folder` relative to its experiment, such as ``04_tri/train``."""
    return f"{folder.parent.name}/{folder.name}"


def stage_name(folder: Path) -> str:
    """The name of the stage that a step's `folder` is in, without its number and its changes."""
    return folder.parent.name.partition("_")[2].partition("+")[0]


def read_stamp(folder: Path) -> Stamp | None:
    """The stamp in a step's `folder`, or None if it has no readable one."""
    try:
        fields = json.loads((folder / STAMP).read_bytes())
        storage.check_version(folder / STAMP, fields["format_version"])
        origin = fields.pop("origin", None)
        return Stamp(**fields, origin=origin and Origin(**origin))
    except (OSError, ValueError, TypeError, KeyError):
        return None


def write_stamp(folder: Path, stamp: Stamp) -> None:
    """Mark a step's `folder` as finished, with `stamp`."""
    storage.write_text(folder / STAMP, json.dumps(asdict(stamp), indent=1) + "\n")


def stamped_steps(exp: Path) -> Iterator[tuple[Path, Stamp]]:
    """The folder and stamp of each finished step of the experiment `exp`, in the stages' order."""
    for path in sorted(exp.glob(f"{STEP_FOLDERS}/{STAMP}"), key=lambda path: path.parts):
        if stamp := read_stamp(path.parent):
            yield path.parent, stamp


def damaged_file(folder: Path, stamp: Stamp, digests: Digests | None = None) -> str | None:
    """The first file in a step's `folder` that is not as its `stamp` says, if there is one.

    Sizes are always compared, and contents too if `digests` are given.
    """
    for name, size in stamp.files.items():
        path = folder / name
        if not path.is_file() or path.stat().st_size != size:
            return name
        if digests and name in stamp.digests and digests.of(path) != stamp.digests[name]:
            return name
    return None


def broken_chain(folder: Path, sound: set[Path] | None = None) -> str | None:
    """Why a step cannot be trusted, as far as the stamps alone can tell; or None if it can.

    Args:
        folder: The step's folder.
        sound: Steps that have passed already. It grows, so that none is looked at twice.
    """
    sound = set() if sound is None else sound
    if folder in sound:
        return None
    stamp = read_stamp(folder)
    if stamp is None:
        return f"{title_of(folder)} is missing"
    if name := damaged_file(folder, stamp):
        return f"{title_of(folder)}/{name} is damaged"
    for title in stamp.inputs:
        source = read_stamp(folder.parents[1] / title)
        if source and not stamp.was_made_from(title, source):
            return f"{title} has changed since {title_of(folder)} was made from it"
        if fault := broken_chain(folder.parents[1] / title, sound):
            return fault
    sound.add(folder)
    return None


def content_of(folder: Path, digests: dict[str, str]) -> str:
    """One digest for a step's `folder`, from the `digests` of its files.

    The times in its rows differ at every run, and so are left out.
    """
    if ROWS in digests:
        untimed = [
            {name: value for name, value in row.items() if not name.endswith("_seconds")}
            for row in load_rows(folder)
        ]
        digests = digests | {ROWS: digest(untimed)}
    return digest(digests)


def move_into_place(made: Path, folder: Path) -> dict[str, int]:
    """Replace a step's files by new ones, and leave it unstamped. A user's files there are kept.

    Args:
        made: The temporary folder that holds the new files.
        folder: The step's folder.

    Returns:
        The size of each new file, by its path within the folder.
    """
    old = read_stamp(folder)
    (folder / STAMP).unlink(missing_ok=True)
    storage.remove_partial_files(folder)
    for name in old.files if old else ():
        if (folder / name).resolve().is_relative_to(folder.resolve()):
            (folder / name).unlink(missing_ok=True)
    folder.mkdir(exist_ok=True)
    paths = sorted(path for path in made.rglob("*") if path.is_file())
    sizes = {path.relative_to(made).as_posix(): path.stat().st_size for path in paths}
    for name in sizes:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.move(made / name, folder / name)
    return sizes
