"""One stored form for everything: a zip of arrays plus JSON, with a format version. No pickle."""

import dataclasses
import json
import operator
import types
import typing
import uuid
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, reduce
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from senone.errors import InputError

# Each file carries the version in which its own format last changed. So what has not changed is
# written with the same bytes by every release, and spares the steps that were made from it.
FORMAT_VERSION = 1  # of every file but those below
NEWEST_VERSION = 2  # of model files and of steps' stamps
_CLASS = "@"  # tells apart the members of a union

T = TypeVar("T")

SINCE_2 = {"since": 2}
"""The metadata of a dataclass field that format 2 added.

At its default such a field is not stored, so the file keeps the bytes and the version that it had.
"""


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary name that becomes `path` on success, so no reader sees half a file."""
    partial = path.with_name(f".partial-{uuid.uuid4().hex[:8]}-{path.name[-200:]}")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def remove_partial_files(folder: Path) -> None:
    """Delete what a kill within `replacing` left in `folder`, where nobody else may be writing."""
    for path in folder.glob(".partial-" + "[0-9a-f]" * 8 + "-*"):
        if path.is_file():
            path.unlink()


def write_text(path: Path, text: str) -> None:
    """Write `text` to `path` as UTF-8, whole or not at all."""
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="\n")


def save(path: Path, value: Any, halved: bool = False) -> None:
    """Store `value` at `path`.

    It is a dataclass made of arrays, scalars, paths, tuples, dicts and more dataclasses. A class
    whose format has changed says so in its ``format_version``. With `halved`, float32 arrays are
    rounded to 16 bits, and `load` widens them again.
    """
    versions = {getattr(value, "format_version", FORMAT_VERSION)}
    with replacing(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        # Each array is written when it is met, so a sequence may make its items one at a time.
        def keep(array: np.ndarray) -> str:
            rounded = array.astype(np.float16) if halved and array.dtype == np.float32 else array
            return _write_array(archive, f"array{len(archive.filelist)}", rounded)

        encoded = _encode(value, keep, versions)
        header = {"format_version": max(versions), "kind": type(value).__name__, "value": encoded}
        _write_array(archive, "header", np.frombuffer(json.dumps(header).encode(), np.uint8))


def _write_array(archive: zipfile.ZipFile, name: str, array: np.ndarray) -> str:
    """Add an array as `numpy.savez` would, and return its name."""
    with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
        np.lib.format.write_array(file, array, allow_pickle=False)
    return name


def load(
    path: Path,
    kind: type[T],
    remedy: str = "Rerun the stage that writes it",
    check: Callable[[T], None] | None = None,
    part: Sequence[str | int] = (),
) -> T:
    """Read what `save` wrote, and run no code from it.

    Args:
        path: The file.
        kind: The dataclass expected. Only its annotations decide which classes are built. A field
            that an older file lacks takes its default.
        remedy: What the message advises if the file is missing or damaged.
        check: Raises ValueError if the value, though well formed, does not fit together.
        part: Read only what these fields and indices lead to. `kind` is then that part's.
    """
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as arrays:
            # Nothing is stored compressed, so a small file cannot unpack into a huge one.
            if arrays.zip and any(entry.compress_type for entry in arrays.zip.infolist()):
                raise ValueError("it is compressed")
            header = json.loads(arrays["header"].tobytes())
            check_version(path, header["format_version"])
            if part:
                inner = reduce(operator.getitem, part, header["value"])
                header = {"kind": inner[_CLASS], "value": inner}
            if header["kind"] != kind.__name__:
                problem = f"holds a {header['kind']}, not a {kind.__name__}"
                raise InputError(path, problem, remedy)
            value = typing.cast(T, _decode(header["value"], kind, arrays))
            if check:
                check(value)
            return value
    except FileNotFoundError:
        raise InputError(path, "is missing", remedy) from None
    except IsADirectoryError:
        raise InputError(path, "is a folder", remedy) from None
    except (InputError, PermissionError):
        raise
    except Exception as error:  # zipfile, NumPy, JSON and the classes each fail in their own ways
        problem = f"is damaged or is not a senone file ({error})"
        raise InputError(path, problem, remedy) from None


def check_version(path: Path, version: int) -> None:
    """Refuse the file at `path` if its format `version` is that of a later release."""
    if version > NEWEST_VERSION:
        problem = f"has format version {version}, and this senone reads up to {NEWEST_VERSION}"
        raise InputError(path, problem, "Upgrade senone")


def is_default(field: dataclasses.Field[Any], value: Any) -> bool:
    """Whether `value` is the default of a dataclass's `field`."""
    default = field.default_factory() if callable(field.default_factory) else field.default
    return not isinstance(value, np.ndarray) and bool(value == default)


def _encode(value: Any, keep: Callable[[np.ndarray], str], versions: set[int]) -> Any:
    """The value as JSON holds it.

    Each array is given to `keep`, and stands as the name it gets. `versions` gains that of each
    field that a later format added.
    """
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, np.ndarray):
        return keep(value)
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Path):
        return str(value)
    if dataclasses.is_dataclass(value):
        encoded = {_CLASS: type(value).__name__}
        for field in dataclasses.fields(value):
            item = getattr(value, field.name)
            if "since" in field.metadata:
                if is_default(field, item):
                    continue
                versions.add(field.metadata["since"])
            encoded[field.name] = _encode(item, keep, versions)
        return encoded
    if isinstance(value, Mapping):
        return {key: _encode(item, keep, versions) for key, item in value.items()}
    return [_encode(item, keep, versions) for item in value]


_hints = cache(typing.get_type_hints)


@cache
def _parts(kind: Any) -> tuple[Any, tuple[Any, ...]]:
    return typing.get_origin(kind) or kind, typing.get_args(kind)


def _decode(value: Any, kind: Any, arrays: Mapping[str, np.ndarray]) -> Any:
    """Undo `_encode`, for a value whose annotation is `kind`."""
    if kind in (str, int, float, bool):
        if not isinstance(value, int | float if kind is float else kind):
            raise TypeError(f"{value!r:.40} is not {kind.__name__}")
        return value
    origin, arguments = _parts(kind)
    if arguments == (str, ...) and set(map(type, value)) == {str}:  # the bulk of lexicons and texts
        return tuple(value)
    if origin in (types.UnionType, typing.Union):
        if value is None and type(None) in arguments:
            return None
        name = value.get(_CLASS) if isinstance(value, dict) else None
        member = next((member for member in arguments if member.__name__ == name), arguments[0])
        return _decode(value, member, arrays)
    if origin is np.ndarray:
        array = arrays[value]
        return array.astype(np.float32) if array.dtype == np.float16 else array
    if origin is Path:
        return Path(value)
    if dataclasses.is_dataclass(origin):
        hints = _hints(kind)
        names = [name for name in value if name != _CLASS]
        return kind(**{name: _decode(value[name], hints[name], arrays) for name in names})
    if origin in (dict, Mapping):
        return {key: _decode(item, arguments[1], arrays) for key, item in value.items()}
    if origin is tuple and arguments[-1] is not ...:
        return tuple(_decode(item, of, arrays) for item, of in zip(value, arguments, strict=True))
    if origin in (tuple, list, Sequence):
        items = [_decode(item, arguments[0], arrays) for item in value]
        return items if origin is list else tuple(items)
    return value
