"""Audio, recognised by its header and never by its name.

libsndfile reads what it knows. The rest, such as M4A and video, goes to `corpus.containers`.
"""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
import soundfile

from senone.corpus.containers import Soundtrack, is_container, soundtrack
from senone.corpus.utterance import Seconds, Utterance
from senone.errors import InputError

FULL_SCALE = 32768.0  # Kaldi and HTK compute features on 16-bit sample values.

MAX_HOURS = 12  # an utterance is held whole, at about 0.5 GB an hour at 16 kHz
# Outside these, a header is damaged. At 2 Hz, a small file would resample into gigabytes.
MIN_RATE, MAX_RATE = 4_000, 768_000
MAX_CHANNELS = 64

_OVERSHOOT = 0.5  # seconds by which a segment may pass the end of its recording
_MAX_UNSCALED_PEAK = 64  # a float file that peaks higher was written on the 16-bit scale
_UNKNOWN_FRAMES = (1 << 63) - 1  # the length that libsndfile reports when the header has none
# Programs that write WAV to a pipe cannot know the length, and put about 2 or 4 GiB instead.
_PIPED_WAV_LENGTH = 0x7FFF0000
_BLOCK_FRAMES = 1 << 20
_HEADER_BYTES = 1024
_OGG_HEADER_BYTES, _OGG_MAX_PAGE_BYTES = 27, 1 << 16
_COPY_AGAIN = "Copy or record it again"

_Sound: TypeAlias = soundfile.SoundFile | Soundtrack


class Header(NamedTuple):
    """What a file says of itself. Only a video or the like has more `tracks` of sound than one."""

    rate: int
    channels: int
    seconds: Seconds
    tracks: int


def read_audio(
    path: Path,
    rate: int,
    start: Seconds = 0.0,
    end: Seconds | None = None,
    channel: int | None = None,
) -> np.ndarray:
    """Read a recording, or a stretch of one, as mono samples.

    Args:
        path: The audio file.
        rate: The sample rate wanted, in Hz. A file at another rate is resampled.
        start: Where to start, in seconds.
        end: Where to stop, in seconds, or None for the end of the file.
        channel: The channel to read, counted from 0, or None for the mean of all.

    Returns:
        float32 [samples], on the 16-bit scale (±32768).

    Raises:
        InputError: The file is missing, damaged or silent, or lacks that stretch or channel.
    """
    return resampled(*read_native(path, start, end, channel), rate)


def read_native(
    path: Path, start: Seconds = 0.0, end: Seconds | None = None, channel: int | None = None
) -> tuple[np.ndarray, int]:
    """What `read_audio` gives for `path`, `start`, `end` and `channel`, at the file's own rate.

    Returns:
        The samples, and that rate in Hz.
    """
    with _opened(path) as sound:
        native_rate = sound.samplerate
        if channel is not None and channel >= sound.channels:
            problem = f"has no channel {channel + 1}"
            raise InputError(path, problem, "Correct the list that names it")
        first, length = _frame_span(path, sound, start, end)
        if first:
            sound.seek(first)
        samples = _read_mono(path, sound, length, channel)
        reached = first + len(samples)
        if end is None and _is_truncated(path, sound, reached):
            problem = f"is truncated: it breaks off after {reached / native_rate:.2f} s"
            raise InputError(path, problem, _COPY_AGAIN)
    if (start or end is not None or channel is not None) and not samples.any():
        raise _silent_part(path, start, start + len(samples) / native_rate, channel)
    return prepare_samples(path, samples, native_rate, native_rate), native_rate


def read_channels(path: Path, stretches: Sequence[tuple[Seconds, Seconds]]) -> list[np.ndarray]:
    """Read short `stretches` of the file at `path`, each as float32 [samples, channels].

    Nothing is scaled or resampled, and whatever lies past the end is left out.
    """
    blocks = []
    with _opened(path) as sound:
        for start, end in stretches:
            first = min(round(start * sound.samplerate), sound.frames)
            sound.seek(first)
            length = max(0, min(round(end * sound.samplerate), sound.frames) - first)
            blocks.append(sound.read(length, "float32", always_2d=True))
    return blocks


def read_utterance(utterance: Utterance, rate: int) -> np.ndarray:
    """Read the stretch and channel that `utterance` names, at `rate` Hz, as `read_audio` does."""
    return read_audio(utterance.audio, rate, utterance.start, utterance.end, utterance.channel)


def prepare_samples(path: Path, samples: np.ndarray, native_rate: int, rate: int) -> np.ndarray:
    """Check that samples hold sound, put them on the 16-bit scale, and resample them.

    Args:
        path: What error messages call the samples. It is not opened.
        samples: float32 [samples], within ±1 or already on the 16-bit scale. Scaled in place.
        native_rate: Their sample rate, in Hz.
        rate: The sample rate wanted, in Hz.

    Returns:
        float32 [samples at `rate`].
    """
    _check_rate(path, native_rate)
    if not len(samples):
        raise InputError(path, "holds no samples", _COPY_AGAIN)
    peak = max(samples.max(), -samples.min())
    if not np.isfinite(peak):
        raise InputError(path, "holds NaN or infinite samples", "Export it again from its source")
    if peak == 0:
        raise InputError(path, "is all zeros, with no sound", "Check the recording, or remove it")
    if peak < _MAX_UNSCALED_PEAK:
        samples *= FULL_SCALE
    return resampled(samples, native_rate, rate)


def resampled(samples: np.ndarray, native_rate: int, rate: int) -> np.ndarray:
    """`samples` that were taken at `native_rate` Hz, at `rate` Hz."""
    if native_rate == rate:
        return samples
    import soxr

    return soxr.resample(samples, native_rate, rate)


def audio_header(path: Path) -> Header:
    """What the header of the file at `path` says."""
    with _opened(path) as sound:
        tracks = sound.tracks if isinstance(sound, Soundtrack) else 1
        return Header(sound.samplerate, sound.channels, sound.frames / sound.samplerate, tracks)


def audio_rate(path: Path) -> int:
    """The sample rate of the file at `path` in Hz, from its header alone."""
    return audio_header(path).rate


def audio_seconds(path: Path) -> Seconds:
    """The duration of the file at `path` in seconds, from its header alone."""
    return audio_header(path).seconds


@contextmanager
def _opened(path: Path) -> Iterator[_Sound]:
    """Open a file, and turn each failure to open or read it into an InputError."""
    try:
        with soundtrack(path) if is_container(path) else _sound_file(path) as sound:
            _check_rate(path, sound.samplerate)
            if sound.channels > MAX_CHANNELS:
                problem = f"has {sound.channels} channels, and the limit is {MAX_CHANNELS}"
                raise InputError(path, problem, "Export those with the speech")
            yield sound
    except soundfile.LibsndfileError as error:
        raise _unreadable(path, error.error_string.rstrip(". ")) from None


def _sound_file(path: Path) -> AbstractContextManager[_Sound]:
    try:
        # Bytes, because soundfile cannot encode a name that is not valid in the locale.
        return soundfile.SoundFile(str(path) if os.name == "nt" else os.fsencode(path))
    except TypeError:  # soundfile takes "*.raw" to have no header, and wants to be told the rate.
        raise _unreadable(path, "it has no header") from None
    except soundfile.LibsndfileError:
        if is_container(path, shared_with_libsndfile=True):
            return soundtrack(path)
        raise


def _check_rate(path: Path, rate: int) -> None:
    if not MIN_RATE <= rate <= MAX_RATE:
        problem = f"has a sample rate of {rate:,} Hz, outside {MIN_RATE:,} to {MAX_RATE:,} Hz"
        raise InputError(path, problem, "Correct its header, or export it again from its source")


def _silent_part(path: Path, start: Seconds, end: Seconds, channel: int | None) -> InputError:
    where = "" if channel is None else f" on channel {channel + 1}"
    problem = f"is all zeros{where} from {start:.2f} s to {end:.2f} s"
    return InputError(path, problem, "Correct the times or the channel of that interval")


def _frame_span(path: Path, sound: _Sound, start: Seconds, end: Seconds | None) -> tuple[int, int]:
    """A stretch's first frame and length. To libsndfile, a frame is a sample of each channel."""
    duration = sound.frames / sound.samplerate
    first = round(start * sound.samplerate)
    starts_too_late = first != 0 and first >= sound.frames
    ends_too_late = end is not None and end > duration + _OVERSHOOT
    if starts_too_late or ends_too_late:
        stretch = f"from {start:.2f} s" + ("" if end is None else f" to {end:.2f} s")
        problem = f"ends at {duration:.2f} s, too soon for the segment {stretch}"
        raise InputError(path, problem, "Correct the segment's times, which are in seconds")
    length = (sound.frames if end is None else round(end * sound.samplerate)) - first
    if length != _UNKNOWN_FRAMES:
        _check_length(path, length, sound.samplerate)
    return first, length


def _read_mono(path: Path, sound: _Sound, length: int, channel: int | None) -> np.ndarray:
    """Read up to `length` frames. In blocks, because a damaged header may promise any length."""
    blocks, frames_read = [], 0
    while frames_read < length:
        block = sound.read(min(_BLOCK_FRAMES, length - frames_read), "float32", always_2d=True)
        if not len(block):
            break
        if channel is None and sound.channels > 1:
            blocks.append(block.mean(axis=1))
        else:
            blocks.append(np.ascontiguousarray(block[:, channel or 0]))
        frames_read += len(block)
        _check_length(path, frames_read, sound.samplerate)
    if not blocks:
        raise InputError(path, "holds no samples", _COPY_AGAIN)
    return np.concatenate(blocks) if len(blocks) > 1 else blocks[0]


def _check_length(path: Path, frames: int, rate: int) -> None:
    if frames > MAX_HOURS * 3600 * rate:
        raise InputError(path, f"is longer than {MAX_HOURS} hours", "Cut it into shorter files")


def _header(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEADER_BYTES)


def _is_truncated(path: Path, sound: _Sound, frames: int) -> bool:
    """Whether a file that gave out after `frames` should have had more.

    libsndfile reads what is left of a file without complaint, and at most notes it in a log.
    """
    if isinstance(sound, Soundtrack):
        return sound.is_cut_short(frames)
    if sound.format == "MP3":  # Without a Xing or Info tag, its length is only an estimate.
        return frames < 0.9 * sound.frames and bool(re.search(b"Xing|Info", _header(path)))
    if sound.format == "NIST":
        declared = re.search(rb"sample_count -i (\d+)", _header(path))
        return declared is not None and frames * sound.channels < int(declared[1])
    if sound.format == "OGG":
        return _ends_inside_ogg_page(path)
    if logged := re.search(r"(?:data|SSND) *: (\d+) \(should be (\d+)\)", sound.extra_info):
        declared_bytes, actual_bytes = int(logged[1]), int(logged[2])
        if actual_bytes < declared_bytes < _PIPED_WAV_LENGTH:
            return True
    return frames < sound.frames < _PIPED_WAV_LENGTH


def _ends_inside_ogg_page(path: Path) -> bool:
    """Whether the last page of an Ogg file is shorter than its header says."""
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - _OGG_MAX_PAGE_BYTES))
        tail = file.read()
    page = tail[tail.rfind(b"OggS\0") :]
    if len(page) < _OGG_HEADER_BYTES:
        return True
    # The header's last byte counts the segments. Their sizes follow, one byte each, and then they.
    segments = page[_OGG_HEADER_BYTES - 1]
    body_start = _OGG_HEADER_BYTES + segments
    return len(page) < body_start + sum(page[_OGG_HEADER_BYTES:body_start])


def _unreadable(path: Path, reason: str) -> InputError:
    """Work out why libsndfile refused a file, since its own `reason` seldom helps."""
    if os.path.isdir(path):  # noqa: PTH112 (a name may be too long)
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
    problem = f"is truncated, damaged or in an unknown audio format ({reason})"
    return InputError(path, problem, "Copy it again, or convert it with `ffmpeg -i IN OUT.wav`")
