"""Dividing a recording into pieces that can be force-aligned, and passages that cannot.

Between two words that were found lies a *gap*, with some frames and perhaps some words that were
not found. If its words could fill its sound, they are taken to be spoken, and forced alignment will
place them: a model may fit badly, and words are not dropped lightly. Otherwise the gap is left out.
What remains is cut at its longest pauses into pieces of the length of a sentence.
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from senone.decoding.activity import Activity, longest_run
from senone.decoding.anchors import Hearing, Listener
from senone.decoding.long_audio import Piece, cut_by_transcript
from senone.decoding.loose_search import OPENING
from senone.features.analysis import Analysis
from senone.runtime.arrays import offsets_of

# Lengths are in frames, which are usually 10 ms.
LONG_RECORDING = 3000
LONG_PAUSE = 200  # a longer gap is left out, so that it does not count in the speaker's mean
_LONG_BLANK = 100  # the same, for digital zeros
_LISTED_SILENCE = 500
_LEAST_SOUND = 100  # less untranscribed sound than this is a cough or a word, and no passage
_MARGIN = 30  # of pause, which a piece keeps at each end
_SHORTEST, _LONGEST = 300, 1500  # what a piece should be
_LOUD = 0.35  # of the way from the recording's quiet frames to its words' median loudness

_FEWEST_UNSPOKEN = 3  # fewer words are a slip in the transcript, which shows as a doubt
_FEWEST_REPLACED = 6  # the same, where something else is said in their place
_FASTEST, _SLOWEST = 3.0, 25.0  # loud frames a phone

Kind = Literal["untranscribed", "silence", "unspoken"]


class LeftOut(NamedTuple):
    """A passage of some `kind`. Of its `frames` and its `words`, one is empty and marks a place."""

    kind: Kind
    frames: slice
    words: slice

    @classmethod
    def both_sides_of(cls, piece: Piece) -> list["LeftOut"]:
        """The words and the sound of a `piece` in which they do not match."""
        frames, words = piece
        return [
            cls("unspoken", slice(frames.start, frames.start), words),
            cls("untranscribed", frames, slice(words.stop, words.stop)),
        ]

    def place(self) -> tuple[int, int]:
        """A key that sorts passages in order."""
        return self.frames.start, self.words.start


class Division(NamedTuple):
    """The `pieces` and the `passages` of a recording, each in order. Every word is in one."""

    pieces: list[Piece]
    passages: list[LeftOut]

    @classmethod
    def whole(cls, frames: int, words: int) -> "Division":
        """That of a recording of so many `frames`, which holds its `words` and nothing else."""
        return cls([Piece(slice(0, frames), slice(0, words))], [])

    @property
    def spoken_words(self) -> int:
        """How many words the pieces hold."""
        return sum(_size(piece.words) for piece in self.pieces)


def is_one_piece(analysis: Analysis, cepstra: np.ndarray) -> bool:
    """Whether a recording is short, and has no pause that `divide` would leave out.

    Args:
        analysis: How the cepstra were made.
        cepstra: [T, D], not normalised.
    """
    if len(cepstra) > LONG_RECORDING:
        return False
    activity = Activity.of(analysis, cepstra)
    return (
        longest_run(activity.is_still) < LONG_PAUSE and longest_run(activity.is_blank) < _LONG_BLANK
    )


def divide(listener: Listener, cepstra: np.ndarray, spans: np.ndarray) -> Division:
    """Divide a recording of any length, whose transcript may lack passages or have extra ones.

    Args:
        listener: Finds the words.
        cepstra: [T, D], not normalised.
        spans: [words, 2]: the transcript, from `Vocabulary.spans_of`.
    """
    activity = Activity.of(listener.analysis, cepstra)
    hearing = listener.hear(cepstra, activity, spans)
    phones = offsets_of([len(listener.vocabulary.phones[p]) for p in spans[:, 0]])
    judge = _Judge(hearing, activity, _is_loud(cepstra[:, 0], activity, hearing), phones)
    stretches, passages = list[Piece](), list[LeftOut]()
    frame, word, pauses = 0, 0, list[Piece]()
    for gap in _gaps(hearing.words, len(cepstra), len(spans)):
        if judge.is_left_out(gap):
            left_out = judge.without_margins(gap)
            stretches += _cut(
                Piece(slice(frame, left_out.start), slice(word, gap.words.start)), pauses
            )
            passages += judge.passages(Piece(left_out, gap.words))
            frame, word, pauses = left_out.stop, gap.words.stop, []
        elif not _size(gap.words):
            pauses.append(gap)
    stretches += _cut(Piece(slice(frame, len(cepstra)), slice(word, len(spans))), pauses)

    pieces = [
        Piece(_moved(part.frames, frames.start), _moved(part.words, words.start))
        for frames, words in stretches
        for part in cut_by_transcript(
            listener.system.model, listener.vocabulary, hearing.observations[frames], spans[words]
        )
    ]
    return Division(pieces, passages)


class _Judge:
    """Says what each gap is. `phones` [words + 1] counts the phones before each word."""

    def __init__(
        self, hearing: Hearing, activity: Activity, is_loud: np.ndarray, phones: np.ndarray
    ) -> None:
        self.pause_cost, self.is_clear = hearing.pause_cost, hearing.is_clear
        self.has_words = len(hearing.words) > 0
        self.is_blank, self.is_loud, self.phones = activity.is_blank, is_loud, phones

    def is_left_out(self, gap: Piece) -> bool:
        frames, words, loud = _size(gap.frames), _size(gap.words), self.is_loud[gap.frames].sum()
        if not words:
            is_other_sound = (
                self.pause_cost[gap.frames].sum() > 2 * OPENING and loud >= _LEAST_SOUND
            )
            is_blank = self.is_blank[gap.frames].sum() >= _LONG_BLANK
            return bool(frames >= LONG_PAUSE or is_blank or (self.is_clear and is_other_sound))
        if not self.has_words:
            return False
        phones = self.phones[gap.words.stop] - self.phones[gap.words.start]
        if loud > _SLOWEST * phones + LONG_PAUSE:
            return True
        if not self.is_clear:  # in noise, even loudness is a poor guide
            return bool(words >= _FEWEST_UNSPOKEN and frames < _FASTEST * phones)
        return words >= (_FEWEST_UNSPOKEN if loud < _FASTEST * phones else _FEWEST_REPLACED)

    def without_margins(self, gap: Piece) -> slice:
        """The gap's frames, less what the words on each side keep of the pause next to them."""
        start, end = gap.frames.start, gap.frames.stop
        most = min(_MARGIN, (end - start) // 2)
        after = self._margin(np.arange(start, start + most)) if start > 0 else 0
        before = self._margin(end - 1 - np.arange(most)) if end < len(self.is_loud) else 0
        return slice(start + after, end - before)

    def _margin(self, frames: np.ndarray) -> int:
        """How many of `frames`, which lead away from a word, come before zeros or other sound."""
        is_other = self.is_blank[frames] | (np.cumsum(self.pause_cost[frames]) > OPENING / 4)
        return int(np.argmax(np.append(is_other, True)))

    def passages(self, gap: Piece) -> Iterator[LeftOut]:
        """What is worth listing of a gap that is left out."""
        text, sound = LeftOut.both_sides_of(gap)
        if _size(gap.words):
            yield text
        if self.is_loud[gap.frames].sum() >= _LEAST_SOUND:
            yield sound
        elif _size(gap.frames) >= _LISTED_SILENCE:
            yield sound._replace(kind="silence")


def _is_loud(loudness: np.ndarray, activity: Activity, hearing: Hearing) -> np.ndarray:
    """Which frames stand out from the background of the transcribed speech: bool [T]."""
    if not len(hearing.words):
        return ~activity.is_still
    speech = np.concatenate([loudness[w["start"] : w["end"]] for w in hearing.words])
    quiet = np.quantile(speech, 0.02)
    return loudness > quiet + _LOUD * (np.median(speech) - quiet)


def _gaps(heard: np.ndarray, frames: int, words: int) -> Iterator[Piece]:
    """What lies before each word that was heard, and after the last."""
    frame = word = 0
    for index, start, end in heard[["word", "start", "end"]].tolist():
        yield Piece(slice(frame, start), slice(word, index))
        frame, word = end, index + 1
    yield Piece(slice(frame, frames), slice(word, words))


def _cut(stretch: Piece, pauses: list[Piece]) -> Iterator[Piece]:
    """Cut a stretch in the middle of the longest of its `pauses`, which may have no frames."""
    frame, word, end = stretch.frames.start, stretch.words.start, stretch.frames.stop
    pauses = [p for p in pauses if word < p.words.start < stretch.words.stop]
    middles = np.array([(p.frames.start + p.frames.stop) // 2 for p in pauses])
    while end - frame > _LONGEST:
        first, last, stop = np.searchsorted(
            middles, (frame + _SHORTEST, frame + _LONGEST, end - _SHORTEST)
        )
        if first >= stop:
            break
        best = max(
            range(first, min(max(last, first + 1), stop)), key=lambda i: _size(pauses[i].frames)
        )
        yield Piece(slice(frame, int(middles[best])), slice(word, pauses[best].words.start))
        frame, word = int(middles[best]), pauses[best].words.start
    if word < stretch.words.stop:
        yield Piece(slice(frame, end), slice(word, stretch.words.stop))


def _size(span: slice) -> int:
    return span.stop - span.start


def _moved(span: slice, by: int) -> slice:
    return slice(span.start + by, span.stop + by)
