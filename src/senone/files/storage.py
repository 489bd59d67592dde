"""One stored form for everything: a zip of arrays plus JSON, with a format version. No pickle."""

import dataclasses
import json
import types
import typing
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from senone.errors import InputError

FORMAT_VERSION = 1
_CLASS = "@"  # tells apart the members of a union

T = TypeVar("T")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary name that becomes `path` on success, so no reader sees half a file."""
    partial = path.with_name(f".partial-{uuid.uuid4().hex[:8]}-{path.name[-200:]}")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text, whole or not at all."""
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="\n")


def save(path: Path, value: Any) -> None:
    """Store a dataclass made of arrays, scalars, paths, tuples, dicts and more dataclasses."""
    arrays: dict[str, Any] = {}
    header = {
        "format_version": FORMAT_VERSION,
        "kind": type(value).__name__,
        "value": _encode(value, arrays),
    }
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    with replacing(path) as partial, partial.open("wb") as file:
        np.savez(file, **arrays)


def load(
    path: Path,
    kind: type[T],
    remedy: str = "Rerun the stage that writes it",
    check: Callable[[T], None] | None = None,
) -> T:
    """Read what `save` wrote. Only the annotations of `kind` decide which classes are built."""
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as arrays:
            # Nothing is stored compressed, so a small file cannot unpack into a huge one.
            if arrays.zip and any(entry.compress_type for entry in arrays.zip.infolist()):
                raise ValueError("it is compressed")
            header = json.loads(arrays["header"].tobytes())
            check_version(path, header["format_version"])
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
    """Refuse a file from a later release."""
    if version > FORMAT_VERSION:
        problem = f"has format version {version}, and this senone reads up to {FORMAT_VERSION}"
        raise InputError(path, problem, "Upgrade senone")


def _encode(value: Any, arrays: dict[str, Any]) -> Any:
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, np.ndarray):
        name = f"array{len(arrays)}"
        arrays[name] = value
        return name
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Path):
        return str(value)
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value)]
        return {_CLASS: type(value).__name__} | {
            n: _encode(getattr(value, n), arrays) for n in names
        }
    if isinstance(value, Mapping):
        return {key: _encode(item, arrays) for key, item in value.items()}
    return [_encode(item, arrays) for item in value]


_hints = cache(typing.get_type_hints)


@cache
def _parts(kind: Any) -> tuple[Any, tuple[Any, ...]]:
    return typing.get_origin(kind) or kind, typing.get_args(kind)


def _decode(value: Any, kind: Any, arrays: Mapping[str, np.ndarray]) -> Any:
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
        return arrays[value]
    if origin is Path:
        return Path(value)
    if dataclasses.is_dataclass(origin):
        hints = _hints(kind)
        return kind(**{n: _decode(value[n], hints[n], arrays) for n in value if n != _CLASS})
    if origin in (dict, Mapping):
        return {key: _decode(item, arguments[1], arrays) for key, item in value.items()}
    if origin is tuple and arguments[-1] is not ...:
        return tuple(_decode(item, of, arrays) for item, of in zip(value, arguments, strict=True))
    if origin in (tuple, list):
        return origin(_decode(item, arguments[0], arrays) for item in value)
    return value
