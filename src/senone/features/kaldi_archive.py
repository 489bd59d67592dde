r"""Kaldi's archives of matrices (``.ark``) and the lists that index them (``.scp``).

An archive is a run of entries, each an id, a space and a matrix. A text matrix is its rows, one a
line, between square brackets. A binary matrix is ``\0B``, a word that names its form, a space, and
then these, all little-endian:

    FM, DM    the numbers of rows and columns, then the rows as float32 or float64
    CM2, CM3  a range of values, the shape, then the rows as 16-bit or 8-bit steps of that range
    CM        the same header, four quantiles for each column, then the columns as 8-bit codes

A line of a list is an id and ``ARCHIVE:OFFSET``, where the offset is that of the matrix, in bytes.
"""

import os
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from senone.corpus.importing import keyed_lines
from senone.errors import InputError

_BINARY_MARK = b"\0B"
_LONGEST_ID = 1000  # bytes

# Each integer of a plain matrix's shape follows a byte that gives its size, which is 4.
_PLAIN_HEADER = struct.Struct("<bibi")
_PLAIN_TYPES: dict[bytes, np.dtype] = {b"FM": np.dtype("<f4"), b"DM": np.dtype("<f8")}

# The lowest value, the width of the range, the rows and the columns.
_COMPRESSED_HEADER = struct.Struct("<ffii")
_STEP_TYPES: dict[bytes, np.dtype] = {b"CM2": np.dtype("<u2"), b"CM3": np.dtype("u1")}

# In the form CM, these codes stand for a column's minimum, lower and upper quartiles, and maximum.
_QUANTILE_CODES = (0, 64, 192, 255)


class Entry(NamedTuple):
    """Where one matrix lies: its id, its archive, and its offset there in bytes."""

    id: str
    archive: Path
    offset: int


def write_ark(file: BinaryIO, name: str, features: np.ndarray) -> int:
    """Append a matrix to an archive, as binary float32.

    Args:
        file: The archive, open for writing.
        name: The matrix's id, which must hold no white space.
        features: [T, D].

    Returns:
        The offset that an ``scp`` file gives for the matrix.
    """
    file.write(f"{name} ".encode())
    offset = file.tell()
    rows, columns = features.shape
    file.write(_BINARY_MARK + b"FM " + _PLAIN_HEADER.pack(4, rows, 4, columns))
    file.write(features.astype("<f4").tobytes())
    return offset


def scp_entries(scp: Path) -> Iterator[Entry]:
    """The entries that the list `scp` points at.

    An archive is sought as Kaldi seeks it, from the working folder. Failing that it is sought
    beside the list, so that a folder that holds both can be moved.
    """
    for name, (line_number, place) in keyed_lines(scp).items():
        file, _, offset = place.rpartition(":")
        if not (file and offset.isdecimal() and len(offset) < 19):
            problem = f"has {place[:80]!r}, which is not a place in an archive"
            remedy = "Give ARCHIVE:OFFSET. senone runs no command from a data file"
            raise InputError(scp, problem, remedy, line_number)
        candidates = Path(file), scp.parent / Path(file).name
        archive = next(filter(os.path.isfile, candidates), None)
        if archive is None:
            problem = f"points at the archive {file[:200]}, which is missing"
            remedy = "Correct its path, or put it beside this list"
            raise InputError(scp, problem, remedy, line_number)
        yield Entry(name, archive, int(offset))


def ark_entries(archive: Path) -> Iterator[Entry]:
    """The entries of `archive`, in order. Each matrix is read, to find where the next begins."""
    with archive.open("rb") as file:
        while name := _read_word(file):
            offset = file.tell()
            _read_matrix(archive, file)
            yield Entry(name.decode(errors="replace"), archive, offset)


def read_entry(entry: Entry) -> np.ndarray:
    """The matrix at `entry`, as float32[T, D]."""
    with entry.archive.open("rb") as file:
        return _read_matrix(entry.archive, file, entry.offset)


def _read_word(file: BinaryIO) -> bytes:
    """Skip white space, then read a word and the space after it. It is empty at the file's end."""
    word = bytearray()
    while len(word) < _LONGEST_ID and (byte := file.read(1)):
        if not byte.isspace():
            word += byte
        elif word:
            break
    return bytes(word)


def _read_matrix(archive: Path, file: BinaryIO, offset: int | None = None) -> np.ndarray:
    """The matrix at `offset`, or else at the file's position, as float32[T, D]."""
    start = file.tell() if offset is None else offset
    try:
        file.seek(start)
        # Values that are not finite are left for the caller to judge.
        with np.errstate(all="ignore"):
            if file.read(2) == _BINARY_MARK:
                return _read_binary(file).astype(np.float32, order="C")
            file.seek(start)
            return _read_text(file).astype(np.float32)
    except (ValueError, OSError) as error:
        problem = f"has no feature matrix at byte {start} ({str(error)[:80]})"
        raise InputError(archive, problem, "Write it again with copy-feats") from None


def _read_binary(file: BinaryIO) -> np.ndarray:
    form = _read_word(file)
    if form in _PLAIN_TYPES:
        row_bytes, rows, column_bytes, columns = _read_header(file, _PLAIN_HEADER)
        if row_bytes != 4 or column_bytes != 4:
            raise ValueError("its shape is damaged")
        return _read_array(file, _PLAIN_TYPES[form], rows, columns)
    if form != b"CM" and form not in _STEP_TYPES:
        raise ValueError("it is a vector, or some other object")

    lowest, width, rows, columns = _read_header(file, _COMPRESSED_HEADER)

    def read_steps(step_type: np.dtype, *shape: int) -> np.ndarray:
        steps = _read_array(file, step_type, *shape)
        return lowest + steps * (width / np.iinfo(step_type).max)

    if form in _STEP_TYPES:
        return read_steps(_STEP_TYPES[form], rows, columns)
    quantiles = read_steps(np.dtype("<u2"), columns, len(_QUANTILE_CODES))
    codes = _read_array(file, np.dtype("u1"), columns, rows)
    matrix = np.empty((rows, columns))
    for column in range(columns):
        matrix[:, column] = np.interp(codes[column], _QUANTILE_CODES, quantiles[column])
    return matrix


def _read_text(file: BinaryIO) -> np.ndarray:
    opening = file.readline(_LONGEST_ID).split()
    if opening in ([b"[", b"]"], [b"[]"]):
        return np.empty((0, 0))
    if opening != [b"["]:
        raise ValueError("it is a vector, or some other object")
    rows = []
    for line in file:
        numbers, closing_bracket, _ = line.partition(b"]")
        if numbers.strip():
            rows.append([float(number) for number in numbers.split()])
        if closing_bracket:
            if len({len(row) for row in rows}) > 1:
                raise ValueError("its rows differ in length")
            return np.array(rows) if rows else np.empty((0, 0))
    raise ValueError("the file is cut short")


def _read_header(file: BinaryIO, header: struct.Struct) -> tuple:
    return header.unpack(_read_bytes(file, header.size))


def _read_array(file: BinaryIO, dtype: np.dtype, rows: int, columns: int) -> np.ndarray:
    if rows < 0 or columns < 0:
        raise ValueError("its shape is damaged")
    data = _read_bytes(file, rows * columns * dtype.itemsize)
    return np.frombuffer(data, dtype).reshape(rows, columns)


def _read_bytes(file: BinaryIO, count: int) -> bytes:
    # The size is checked first, since a damaged header can ask for more than memory holds.
    if count > os.fstat(file.fileno()).st_size - file.tell():
        raise ValueError("the file is cut short")
    return file.read(count)
