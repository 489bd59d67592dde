"""HTK's parameter files, each of which holds the features of one utterance.

A file is big-endian. Its header gives the number of frames, the frame shift in units of 100 ns,
the bytes in a frame and the kind of parameter, and the frames follow as float32. In a compressed
file they are int16 instead, each being ``scale * value - bias``, and the float32 vectors of scales
and biases come first and count as four frames.
"""

import struct
from pathlib import Path

import numpy as np

from senone.corpus.utterance import Seconds
from senone.errors import InputError

HTK_SUFFIXES = (".htk", ".mfc", ".mfcc", ".plp", ".fbk")

_HEADER = struct.Struct(">iihH")
_TICKS_PER_SECOND = 1e7

# The low six bits of the kind are the basic kind, and each higher bit is a qualifier.
_BASIC_KIND_MASK = 0o77
_WAVEFORM, _USER = 0, 9
_COMPRESSED, _HAS_CHECKSUM = 0o2000, 0o10000

_CHECKSUM_BYTES = 2
_SCALE_AND_BIAS_FRAMES = 4


def htk_bytes(features: np.ndarray, shift: Seconds) -> bytes:
    """A file of the kind USER that holds `features` [T, D], with frames `shift` seconds apart."""
    frames, dimension = features.shape
    header = _HEADER.pack(frames, round(shift * _TICKS_PER_SECOND), 4 * dimension, _USER)
    return header + features.astype(">f4").tobytes()


def read_htk_features(path: Path) -> np.ndarray:
    """The features in the file at `path`, which may be compressed, as float32[T, D]."""
    damaged = InputError(
        path, "is not a whole HTK parameter file", "Write it again with HCopy, big-endian"
    )
    data = path.read_bytes()
    if len(data) < _HEADER.size:
        raise damaged
    frames, _, frame_bytes, kind = _HEADER.unpack_from(data)
    body = data[_HEADER.size :]
    if kind & _HAS_CHECKSUM:
        body = body[:-_CHECKSUM_BYTES]
    if (
        kind & _BASIC_KIND_MASK == _WAVEFORM
        or frame_bytes <= 0
        or len(body) != frames * frame_bytes
    ):
        raise damaged

    if not kind & _COMPRESSED:
        if frames == 0 or frame_bytes % 4:
            raise damaged
        return np.frombuffer(body, ">f4").reshape(frames, -1).astype(np.float32)

    if frames <= _SCALE_AND_BIAS_FRAMES or frame_bytes % 2:
        raise damaged
    dimension = frame_bytes // 2
    scale, bias = np.frombuffer(body, ">f4", 2 * dimension).reshape(2, dimension)
    packed = np.frombuffer(body, ">i2").reshape(frames, dimension)[_SCALE_AND_BIAS_FRAMES:]
    return ((packed + bias) / scale).astype(np.float32)
