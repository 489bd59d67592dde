"""Audio in any format that libsndfile knows, recognised by its header and never by its name."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import soundfile

from senone.corpus.utterance import Seconds, Utterance
from senone.errors import InputError

FULL_SCALE = 32768.0  # Kaldi and HTK compute features on 16-bit sample values.

MAX_HOURS = 12  # an utterance is held whole, at about 0.5 GB an hour at 16 kHz

_OVERSHOOT = 0.5  # seconds by which a segment may pass the end of its recording
_UNKNOWN_FRAMES = (1 << 63) - 1
_BLOCK_FRAMES = 1 << 20
_HEADER_BYTES = 1024
# Programs that write WAV to a pipe cannot know the length, and put about 2 or 4 GiB instead.
_UNKNOWN_LENGTH = 0x7FFF0000
_COPY_AGAIN = "Copy or record it again"


def read_audio(
    path: Path,
    rate: int,
    start: Seconds = 0.0,
    end: Seconds | None = None,
    channel: int | None = None,
) -> np.ndarray:
    """Read as mono float32 of shape (samples,), at `rate` Hz and on the 16-bit scale (±32768)."""
    with _opened(path) as sound:
        native_rate, first = sound.samplerate, round(start * sound.samplerate)
        if channel is not None and channel >= sound.channels:
            raise InputError(
                path, f"has no channel {channel + 1}", "Correct the list that names it"
            )
        if first and first >= sound.frames or (end or 0) > sound.frames / native_rate + _OVERSHOOT:
            problem = f"ends at {sound.frames / native_rate:.2f} s, too soon for a segment"
            raise InputError(path, problem, "Correct the segment's times, which are in seconds")
        wanted = (sound.frames if end is None else round(end * native_rate)) - first
        if MAX_HOURS * 3600 * native_rate < wanted != _UNKNOWN_FRAMES:
            raise _too_long(path)
        if first:
            sound.seek(first)
        # In blocks, because a damaged header may promise any length at all.
        blocks, count = [], 0
        while len(block := sound.read(max(min(_BLOCK_FRAMES, wanted - count), 0), "float32", True)):
            mixed = sound.channels > 1 and channel is None
            blocks.append(block.mean(axis=1) if mixed else block[:, channel or 0].copy())
            count += len(block)
            if count > MAX_HOURS * 3600 * native_rate:
                raise _too_long(path)
        if not blocks:
            raise InputError(path, "holds no samples", _COPY_AGAIN)
        if end is None and _is_truncated(path, sound, first + count):
            problem = f"is truncated: it breaks off after {(first + count) / native_rate:.2f} s"
            raise InputError(path, problem, _COPY_AGAIN)
    samples = np.concatenate(blocks)
    blocks.clear()
    return prepared(path, samples, native_rate, rate)


def read_utterance(utterance: Utterance, rate: int) -> np.ndarray:
    """Its stretch of its channel, as `read_audio` gives it."""
    return read_audio(utterance.audio, rate, utterance.start, utterance.end, utterance.channel)


def _too_long(path: Path) -> InputError:
    return InputError(path, f"is longer than {MAX_HOURS} hours", "Cut it into shorter files")


def prepared(path: Path, samples: np.ndarray, native_rate: int, rate: int) -> np.ndarray:
    """Mono float32 samples, checked, scaled in place and resampled. `path` names them in errors."""
    if not len(samples):
        raise InputError(path, "holds no samples", _COPY_AGAIN)
    peak = max(samples.max(), -samples.min())
    if not np.isfinite(peak):
        raise InputError(path, "holds NaN or infinite samples", "Export it again from its source")
    if peak == 0:
        raise InputError(path, "is all zeros, with no sound", "Check the recording, or remove it")
    if peak < 64:  # Beyond that, it is a float file that was written on the 16-bit scale.
        samples *= FULL_SCALE
    if native_rate == rate:
        return samples
    import soxr

    return soxr.resample(samples, native_rate, rate)


def audio_rate(path: Path) -> int:
    """The sample rate in Hz, from the header alone."""
    with _opened(path) as sound:
        return sound.samplerate


def audio_seconds(path: Path) -> Seconds:
    """The duration, from the header alone."""
    with _opened(path) as sound:
        return sound.frames / sound.samplerate


@contextmanager
def _opened(path: Path) -> Iterator[soundfile.SoundFile]:
    try:
        # Bytes, because soundfile cannot encode a name that is not valid in the locale.
        with soundfile.SoundFile(str(path) if os.name == "nt" else os.fsencode(path)) as sound:
            yield sound
    except soundfile.LibsndfileError as error:
        raise _unreadable(path, error.error_string.rstrip(". ")) from None
    except TypeError:  # soundfile takes "*.raw" to have no header, and wants to be told the rate.
        raise _unreadable(path, "it has no header") from None


def _header(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEADER_BYTES)


def _is_truncated(path: Path, sound: soundfile.SoundFile, frames: int) -> bool:
    """libsndfile reads what is left of a file without complaint, and at most notes it in a log."""
    if sound.format == "MP3":  # Its length may be an estimate.
        return frames < 0.9 * sound.frames and bool(re.search(b"Xing|Info", _header(path)))
    if sound.format == "NIST":
        count = re.search(rb"sample_count -i (\d+)", _header(path))
        return count is not None and frames * sound.channels < int(count[1])
    if sound.format == "OGG":
        return _lacks_last_page(path)
    short = re.search(r"(?:data|SSND) *: (\d+) \(should be (\d+)\)", sound.extra_info)
    if short and int(short[2]) < int(short[1]) < _UNKNOWN_LENGTH:
        return True
    return frames < sound.frames < _UNKNOWN_LENGTH


def _lacks_last_page(path: Path) -> bool:
    """Whether an Ogg file ends in the middle of a page, which is at most 64 KiB long."""
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - (1 << 16)))
        tail = file.read()
    page = tail[tail.rfind(b"OggS\0") :]
    return len(page) < 27 or len(page) < 27 + page[26] + sum(page[27 : 27 + page[26]])


def _unreadable(path: Path, reason: str) -> InputError:
    if path.is_dir():
        return InputError(path, "is a folder, not an audio file", "Name a file in it")
    try:
        header = _header(path)
    except (FileNotFoundError, NotADirectoryError):
        return InputError(path, "is missing", "Check the path")
    except OSError as error:
        return InputError(path, f"cannot be read ({error.strerror})", "Check its permissions")
    if not header:
        return InputError(path, "is empty", _COPY_AGAIN)
    if header.startswith(b"NIST_1A") and b"shorten" in header:
        remedy = "Convert it with `sph2pipe -f wav IN OUT.wav` or `ffmpeg -i IN OUT.wav`"
        return InputError(path, "is shorten-compressed SPHERE, which senone cannot decode", remedy)
    if header[4:8] == b"ftyp":
        remedy = "Convert it with `ffmpeg -i IN OUT.wav`"
        return InputError(path, "is M4A/MP4 (AAC), which senone cannot decode", remedy)
    problem = f"is truncated, damaged or in an unknown audio format ({reason})"
    return InputError(path, problem, "Copy it again, or convert it with `ffmpeg -i IN OUT.wav`")
