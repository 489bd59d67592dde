"""The sound of M4A files, video and other containers, decoded by FFmpeg's libraries through av.

Times count from the start of the file as a player shows it, since that is how people time their
transcripts. So if the sound starts after the picture, or has a gap, silence stands in for it.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from senone.errors import InputError

# How each container starts, and FFmpeg's name for it. FFmpeg is never left to choose, because
# some of its formats are playlists, which would have it open other files and addresses.
_FORMATS = {
    rb".{4}(?:ftyp|moov|mdat|wide|free)": "mov",
    rb"\x1a\x45\xdf\xa3": "matroska",
    rb"RIFF.{4}AVI ": "avi",
    rb"\x30\x26\xb2\x75": "asf",
    rb"FLV\x01": "flv",
    rb"\0\0\x01\xba": "mpeg",
    rb"G.{187}G.{187}G|.{4}G.{191}G.{191}G": "mpegts",
    rb"#!AMR": "amr",
    rb"wvpk": "wv",
    rb"\x0b\x77": "ac3",
    rb"\xff[\xf0\xf1\xf8\xf9]": "aac",
}
# libsndfile knows these containers, but not every coding that they may hold.
_SHARED_FORMATS = {rb"OggS": "ogg", rb"caff": "caf", rb"ID3": "aac"}
_START, _SHARED_START = (
    re.compile(
        b"|".join(b"(?P<%s>%s)" % (name.encode(), start) for start, name in kinds.items()), re.S
    )
    for kinds in (_FORMATS, _SHARED_FORMATS)
)
_RUN_UP = 0.5  # seconds that are decoded before a stretch, for the decoder to settle
_JITTER = 0.05  # seconds by which a packet's time may be off, before that counts as a gap
_SHORTFALL = 0.5  # seconds by which a whole file may be shorter than its header says


class Soundtrack:
    """The first track of sound in a container, with the methods of `soundfile.SoundFile`.

    Attributes:
        samplerate: In Hz.
        channels: How many the track has.
        frames: Its length, in samples of each channel, as the header has it.
        tracks: How many tracks of sound the file has.
    """

    def __init__(self, path: Path, container: Any) -> None:
        if not container.streams.audio:
            raise InputError(path, "has no sound", "Export it again with its audio")
        self._container, self._stream = container, container.streams.audio[0]
        self._packets = container.decode(self._stream)
        first = next(self._packets, None)
        if first is None:
            raise InputError(path, "holds no samples", "Copy or record it again")
        # The decoder knows better than the header, which may give half the rate of HE-AAC.
        self.samplerate, self.channels = first.sample_rate, len(first.layout.channels)
        self.tracks, self._layout = len(container.streams.audio), first.layout.name
        self._zero = self._start_of_file(first.time or 0.0)
        self.frames = round(self._seconds() * self.samplerate)
        self._blocks = self._placed(first, 0)
        self._pending, self._position = self._silence(0), 0

    def seek(self, frame: int) -> None:
        """Go to the sample `frame`."""
        if not 0 <= frame - self._position <= 2 * _RUN_UP * self.samplerate:
            time = max(0.0, self._zero + frame / self.samplerate - _RUN_UP)
            self._container.seek(int(time / self._stream.time_base), stream=self._stream)
            self._packets = self._container.decode(self._stream)
            self._blocks = self._placed(next(self._packets, None), frame)
            self._pending, self._position = self._silence(0), frame
        self.read(frame - self._position)

    def read(self, frames: int, dtype: str = "float32", always_2d: bool = True) -> np.ndarray:
        """Read up to `frames` samples as [samples, channels] of `dtype`, `always_2d` or not."""
        blocks, held = [self._pending], len(self._pending)
        while held < frames and (block := next(self._blocks, None)) is not None:
            blocks.append(block)
            held += len(block)
        joined = np.concatenate(blocks)
        self._pending, self._position = joined[frames:], self._position + min(frames, held)
        return joined[:frames].astype(dtype, copy=False)

    def is_cut_short(self, frames: int) -> bool:
        """Whether a track that gave out after `frames` should have had more."""
        is_estimate = self._container.format.name in ("aac", "amr", "ac3")
        may_be_pictures = self._stream.duration is None and len(self._container.streams) > 1
        allowed = 0.1 * self.frames if is_estimate or may_be_pictures else 0
        return self.frames - frames > allowed + _SHORTFALL * self.samplerate

    def _start_of_file(self, first_sound: float) -> float:
        """The time that a player shows as 0, on the container's own clock."""
        starts = [
            float(video.start_time * video.time_base)
            for video in self._container.streams.video
            if video.start_time is not None
        ]
        return min([first_sound, *(start for start in starts if start < first_sound - _JITTER)])

    def _seconds(self) -> float:
        stream, container = self._stream, self._container
        if stream.duration is not None and container.format.name != "aac":
            return (
                float(((stream.start_time or 0) + stream.duration) * stream.time_base) - self._zero
            )
        if tag := re.fullmatch(r"(\d+):(\d+):(\d+\.?\d*)", stream.metadata.get("DURATION", "")):
            return 3600 * int(tag[1]) + 60 * int(tag[2]) + float(tag[3]) - self._zero
        if container.duration is not None and container.format.name != "aac":
            return container.duration / 1e6
        return self._seconds_by_packets()

    def _seconds_by_packets(self) -> float:
        """For what a browser records, and bare AAC: neither says how long it is."""
        with _opened(Path(self._container.name)) as again:
            stream = again.streams.audio[0]
            ends = (p.pts + (p.duration or 0) for p in again.demux(stream) if p.pts is not None)
            return float(max(ends, default=0) * stream.time_base) - self._zero

    def _placed(self, frame: Any, wanted: int) -> Iterator[np.ndarray]:
        """Blocks of samples that go on without a gap from the sample `wanted`, from `frame` on."""
        from av import AudioResampler

        to_float = AudioResampler("fltp", self._layout, self.samplerate)
        position = None
        while frame is not None:
            stamped = round(((frame.time or 0.0) - self._zero) * self.samplerate)
            if position is None or stamped - position > _JITTER * self.samplerate:
                position = stamped
            while wanted < min(position, self.frames):
                gap = min(position - wanted, self.samplerate)
                yield self._silence(gap)
                wanted += gap
            for converted in to_float.resample(frame):
                block = converted.to_ndarray().T
                yield block[max(0, wanted - position) :]
                position += len(block)
                wanted = max(wanted, position)
            frame = next(self._packets, None)

    def _silence(self, frames: int) -> np.ndarray:
        return np.zeros((frames, self.channels), np.float32)


def is_container(path: Path, shared_with_libsndfile: bool = False) -> bool:
    """Whether the file at `path` starts as a container that only FFmpeg reads.

    With `shared_with_libsndfile`, whether it starts as one that both read.
    """
    return _format(path, _SHARED_START if shared_with_libsndfile else _START) is not None


@contextmanager
def soundtrack(path: Path) -> Iterator[Soundtrack]:
    """Open the container at `path`. Any failure to open or to decode it is an InputError."""
    import av

    try:
        with _opened(path) as container:
            yield Soundtrack(path, container)
    except (av.FFmpegError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        problem = f"is truncated or damaged, or has a coding that cannot be decoded ({reason})"
        remedy = "Copy it again, or convert it with `ffmpeg -i IN OUT.wav`"
        raise InputError(path, problem, remedy) from None


def _opened(path: Path) -> Any:
    import av

    kind = _format(path, _START) or _format(path, _SHARED_START)
    # An absolute path, since FFmpeg takes the "a:" of "a:b.mp4" for a protocol.
    return av.open(str(path.absolute()), format=kind, metadata_errors="ignore")


def _format(path: Path, starts: re.Pattern[bytes]) -> str | None:
    try:
        with path.open("rb", buffering=0) as file:
            head = file.read(512)
    except (OSError, ValueError):
        return None  # libsndfile fails too, and then the cause is worked out.
    match = starts.match(head)
    return match.lastgroup if match else None
