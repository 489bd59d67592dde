"""Telling the user's own code from that of senone, Python and installed packages."""

import site
import sysconfig
import traceback
import types
from functools import cache
from pathlib import Path


@cache
def is_users_file(name: str) -> bool:
    """Whether the source file `name` is neither senone's, Python's, nor an installed package's."""
    if name.startswith("<"):  # typed at a prompt, unless it is built into Python
        return not name.startswith("<frozen")
    path = Path(name).resolve()
    return not any(path.is_relative_to(folder) for folder in _library_folders())


def is_users_module(module: types.ModuleType) -> bool:
    """Whether `module` was loaded from a file or a folder of the user's."""
    members = vars(module)
    places = [members["__file__"]] if members.get("__file__") else members.get("__path__", ())
    return any(map(is_users_file, places))


def users_line(error: BaseException) -> tuple[str, int] | None:
    """The last file and line of the user's code that `error` came through, if there is one."""
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if frame.lineno and Path(frame.filename).is_file() and is_users_file(frame.filename):
            return frame.filename, frame.lineno
    return None


@cache
def _library_folders() -> list[Path]:
    installed = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
    folders = [*installed, *site.getsitepackages(), site.getusersitepackages()]
    return [Path(__file__).resolve().parents[1], *(Path(folder).resolve() for folder in folders)]
