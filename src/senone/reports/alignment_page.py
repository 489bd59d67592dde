"""One offline page of an alignment's worst stretches, each to be seen and heard."""

import base64
import heapq
import io
from collections.abc import Iterator
from dataclasses import dataclass, field
from html import escape
from importlib import resources

import numpy as np
import soundfile

from senone.corpus.audio import FULL_SCALE, read_audio
from senone.corpus.utterance import Seconds, Utterance
from senone.errors import InputError
from senone.inference.results import Alignment, Interval
from senone.runtime.jit import import_compiled

STRETCHES = 40
_REACH: Seconds = 1.5  # what is shown on each side of a place
_RATE, _WINDOW, _HOP = 16_000, 128, 48  # a wide-band spectrogram, in which formants show
_RANGE_DB = 60
_PASSAGE, _DOUBT, _WEAK_WORD = 2, 1, 0  # the ranks of what can be wrong
_WHAT_IS_WRONG = {
    "untranscribed": "{seconds:.1f} s of sound that the transcript lacks",
    "silence": "{seconds:.1f} s of silence",
    "unspoken": "Text that was not heard: {words}",
}


@dataclass(frozen=True, order=True)
class _Stretch:
    """A place to look at. Times count from the start of the utterance."""

    badness: tuple[int, float]
    reason: str = field(compare=False)
    utterance: Utterance = field(compare=False)
    start: Seconds = field(compare=False)
    end: Seconds = field(compare=False)
    tiers: tuple[list[Interval], ...] = field(compare=False)


class WorstStretches:
    """Is shown each alignment in turn, and keeps the worst stretches of them all."""

    def __init__(self) -> None:
        self._worst: list[_Stretch] = []
        self._utterances = 0

    def watch(self, utterance: Utterance, alignment: Alignment) -> None:
        """Consider the passages, doubts and weakest words of an `utterance`'s `alignment`."""
        self._utterances += 1
        shown: list[Seconds] = []
        for badness, reason, time in sorted(_faults(alignment), reverse=True)[:STRETCHES]:
            if badness[0] == _PASSAGE or all(abs(time - other) > _REACH for other in shown):
                shown.append(time)
                start, end = max(time - _REACH, 0.0), min(time + _REACH, alignment.duration)
                tiers = tuple(
                    [each for each in tier if each.end > start and each.start < end]
                    for tier in (alignment.words, alignment.phones)
                )
                self._worst.append(_Stretch(badness, reason, utterance, start, end, tiers))
        self._worst = heapq.nlargest(STRETCHES, self._worst)

    def page(self) -> str:
        """The whole page, with its pictures and sound inside it."""
        summary = f"The {len(self._worst)} worst stretches of {self._utterances:,} utterances."
        sections = "".join(map(_section, self._worst))
        template = (resources.files(__package__) / "alignment_page.html").read_text("utf-8")
        return template.replace("CONTENT", f"<p>{summary}</p>\n{sections}")


def _faults(alignment: Alignment) -> Iterator[tuple[tuple[int, float], str, Seconds]]:
    """How bad each fault is, what it is, and when."""
    for passage in alignment.passages:
        seconds, words = passage.end - passage.start, " ".join(passage.words)
        reason = _WHAT_IS_WRONG[passage.kind].format(seconds=seconds, words=words[:300])
        size = 0.0 if passage.kind == "silence" else seconds + len(passage.words) / 3
        yield (_PASSAGE if size else _WEAK_WORD, size), reason, passage.start
    for doubt in alignment.doubts:
        reason = f"The transcript looks wrong near “{doubt.word}” (misfit {doubt.misfit:.0f})"
        yield (_DOUBT, doubt.misfit), reason, doubt.time
    for word in heapq.nsmallest(
        1 + int(alignment.duration / 30), alignment.words, lambda w: w.confidence
    ):
        reason = f"“{word.text}” has a confidence of {word.confidence:.2f}"
        yield (_WEAK_WORD, 1 - word.confidence), reason, (word.start + word.end) / 2


def _section(stretch: _Stretch) -> str:
    u = stretch.utterance
    start, end = u.start + stretch.start, u.start + stretch.end
    try:
        samples = read_audio(u.audio, _RATE, start, end, u.channel)
    except InputError:  # digital silence
        samples = np.zeros(round((end - start) * _RATE), np.float32)
    samples *= 0.9 / max(np.abs(samples).max(initial=0), FULL_SCALE / 100)
    tiers = "".join(
        f'<div class="tier">{"".join(_box(stretch, interval) for interval in tier)}</div>'
        for tier in stretch.tiers
    )
    place = f"{u.audio}, {start:.2f} to {end:.2f} s, speaker {u.speaker}"
    return (
        f"<section><h2>{escape(stretch.reason)}</h2>"
        f'<p><button type="button">Play</button> {escape(place)}</p>'
        f'<audio preload="auto" src="{_data("audio/wav", _wav(samples))}"></audio>'
        f'<div class="view"><img alt="Spectrogram up to 8 kHz" '
        f'src="{_data("image/png", _spectrogram(samples))}">{tiers}<div class="cursor"></div></div>'
        "</section>\n"
    )


def _box(stretch: _Stretch, interval: Interval) -> str:
    left, right = (
        100 * np.clip((time - stretch.start) / (stretch.end - stretch.start), 0, 1)
        for time in (interval.start, interval.end)
    )
    style = f"left:{left:.2f}%;width:{right - left:.2f}%;--doubt:{1 - interval.confidence:.2f}"
    title = escape(f"{interval.text}: confidence {interval.confidence:.2f}")
    return f'<span style="{style}" title="{title}">{escape(interval.text)}</span>'


def _wav(samples: np.ndarray) -> bytes:
    file = io.BytesIO()
    soundfile.write(file, samples, _RATE, "PCM_16", format="WAV")
    return file.getvalue()


def _spectrogram(samples: np.ndarray) -> bytes:
    from matplotlib.image import imsave

    spectrum = import_compiled("librosa.core.spectrum")
    emphasised = np.pad(np.diff(samples, prepend=0), (0, max(2 * _WINDOW - len(samples), 0)))
    levels = spectrum.stft(emphasised, n_fft=2 * _WINDOW, win_length=_WINDOW, hop_length=_HOP)
    decibels = spectrum.amplitude_to_db(np.abs(levels), top_db=_RANGE_DB)
    file, darkest = io.BytesIO(), max(decibels.max(), -20)
    imsave(file, decibels, darkest - _RANGE_DB, darkest, "gray_r", "png", "lower")
    return file.getvalue()


def _data(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"
