"""Stamps: the record in a step's folder of what it was made from, and of what it holds."""

import json
import shutil
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from senone.files import storage

STAMP = "step.json"


@dataclass(frozen=True)
class Stamp:
    key: str
    changes: dict[str, Any]  # to the recipe's settings, here or in any input
    settings: dict[str, Any]
    inputs: dict[str, str]  # each input's key, by its folder relative to the experiment
    files: dict[str, int]  # sizes in bytes
    seconds: float
    format_version: int = storage.FORMAT_VERSION


def read_stamp(folder: Path) -> Stamp | None:
    """The stamp, or None if the folder has no readable one."""
    try:
        fields = json.loads((folder / STAMP).read_bytes())
        storage.check_version(folder / STAMP, fields["format_version"])
        return Stamp(**fields)
    except (OSError, ValueError, TypeError, KeyError):
        return None


def is_whole(folder: Path, stamp: Stamp) -> bool:
    """Whether every file is there at its full size."""
    paths = {folder / name: size for name, size in stamp.files.items()}
    return all(path.is_file() and path.stat().st_size == size for path, size in paths.items())


def is_current(exp: Path, folder: Path) -> bool:
    """Whether a step is whole, and what it was made from has not been replaced since."""
    stamp = read_stamp(folder)
    if stamp is None or not is_whole(folder, stamp):
        return False
    return all(
        (source := read_stamp(exp / name)) and source.key == key and is_current(exp, exp / name)
        for name, key in stamp.inputs.items()
    )


def sizes_in(folder: Path) -> dict[str, int]:
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.stat().st_size for path in files}


def publish(made: Path, folder: Path, stamp: Stamp) -> None:
    """Move finished files into place, the stamp last. Files that a user added are left alone."""
    old = read_stamp(folder)
    (folder / STAMP).unlink(missing_ok=True)
    for name in old.files if old else ():
        if (folder / name).resolve().is_relative_to(folder.resolve()):
            (folder / name).unlink(missing_ok=True)
    for name in stamp.files:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.move(made / name, folder / name)
    folder.mkdir(exist_ok=True)
    storage.write_text(folder / STAMP, json.dumps(asdict(stamp), indent=1) + "\n")
