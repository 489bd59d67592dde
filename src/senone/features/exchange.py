"""Features as Kaldi archives and HTK parameter files."""

import struct
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np

from senone.corpus.importing import keyed_lines
from senone.corpus.utterance import Seconds
from senone.errors import InputError

_USER, _COMPRESSED, _CHECKED = 9, 0o2000, 0o10000
_HTK_SUFFIXES = (".htk", ".mfc", ".mfcc", ".plp", ".fbk")
_HEADER = struct.Struct(">iihH")

Loader = Callable[[], np.ndarray]


def htk_bytes(features: np.ndarray, shift: Seconds) -> bytes:
    header = _HEADER.pack(len(features), round(shift * 1e7), 4 * features.shape[1], _USER)
    return header + features.astype(">f4").tobytes()


def read_htk_features(path: Path) -> np.ndarray:
    """Float32 [T, D], from a file that may be compressed."""
    data = path.read_bytes().ljust(_HEADER.size, b"\xff")
    frames, _, size, kind = _HEADER.unpack_from(data)
    body = data[_HEADER.size : len(data) - 2 * bool(kind & _CHECKED)]
    if (
        frames <= 4 * bool(kind & _COMPRESSED)
        or size <= 0
        or size % 2
        or len(body) != frames * size
        or not kind & 0o77
        or (size % 4 and not kind & _COMPRESSED)
    ):
        raise InputError(
            path, "is not a whole HTK parameter file", "Write it again with HCopy, big-endian"
        )
    if not kind & _COMPRESSED:
        return np.frombuffer(body, ">f4").reshape(frames, -1).astype(np.float32)
    scale, bias = np.frombuffer(body, ">f4", size).reshape(2, -1)
    packed = np.frombuffer(body, ">i2", offset=4 * size).reshape(frames - 4, -1)
    return ((packed + bias) / scale).astype(np.float32)


def write_ark(file: BinaryIO, name: str, features: np.ndarray) -> int:
    """Append a matrix, and return the offset that an ``scp`` file gives for it."""
    from kaldiio.matio import write_array

    file.write(f"{name} ".encode())
    offset = file.tell()
    write_array(file, np.ascontiguousarray(features, np.float32))
    return offset


def feature_loaders(source: Path) -> dict[str, Loader]:
    """By id: the matrices of a Kaldi ``.ark`` or ``.scp``, or the HTK files under a folder."""
    if source.is_dir():
        paths = (path for path in sorted(source.rglob("*")) if path.suffix.lower() in _HTK_SUFFIXES)
        return {path.stem: partial(read_htk_features, path) for path in paths}
    if not source.is_file():
        raise InputError(source, "is missing", "Check the path")
    places = _listed(source) if source.suffix.lower() == ".scp" else _archived(source)
    return {name: partial(_matrix_at, path, offset) for name, path, offset in places}


def _listed(scp: Path) -> Iterator[tuple[str, Path, int]]:
    for name, (number, place) in keyed_lines(scp).items():
        file, _, offset = place.rpartition(":")
        path = next(filter(Path.is_file, (Path(file), scp.parent / Path(file).name)), None)
        if path is None or not offset.isdecimal():
            remedy = "Give ARCHIVE:OFFSET. senone runs no command from a data file"
            raise InputError(
                scp, f"has {place[:80]!r}, which is not a place in an archive", remedy, number
            )
        yield name, path, int(offset)


def _archived(ark: Path) -> Iterator[tuple[str, Path, int]]:
    with ark.open("rb") as file:
        while name := file.readline(1000).partition(b" "):
            if not name[1]:
                return
            offset = file.seek(-len(name[2]), 1)
            _matrix(ark, file)
            yield name[0].decode(errors="replace").strip(), ark, offset


def _matrix_at(path: Path, offset: int) -> np.ndarray:
    with path.open("rb") as file:
        file.seek(offset)
        return _matrix(path, file)


def _matrix(path: Path, file: BinaryIO) -> np.ndarray:
    """kaldiio's general reader would also unpickle, so only its matrix readers are called."""
    from kaldiio.matio import read_ascii_mat, read_matrix_or_vector

    start = file.tell()
    binary = file.read(2) == b"\0B"
    file.seek(start)
    try:
        matrix = np.asarray((read_matrix_or_vector if binary else read_ascii_mat)(file), np.float32)
        if matrix.ndim == 2:
            return matrix
    except Exception:  # kaldiio fails in many ways
        pass
    raise InputError(
        path, f"has no feature matrix at byte {start}", "Write it again with copy-feats"
    )
