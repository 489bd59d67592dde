"""What aligning and transcribing return."""

from dataclasses import dataclass, field
from typing import Literal

from senone.corpus.utterance import Seconds


@dataclass(frozen=True)
class Interval:
    """A word, syllable or phone, with its times in seconds and a confidence from 0 to 1."""

    text: str
    start: Seconds
    end: Seconds
    confidence: float


@dataclass(frozen=True)
class Transcript:
    """The `words` that were recognised, in order."""

    words: tuple[Interval, ...]

    @property
    def text(self) -> str:
        """The words, with spaces between them."""
        return " ".join(word.text for word in self.words)


@dataclass(frozen=True)
class Doubt:
    """A place where the transcript looks wrong.

    Attributes:
        time: The middle of the stretch that fits worst.
        word: The word nearest to it.
        misfit: How badly it fits. Larger is worse.
    """

    time: Seconds
    word: str
    misfit: float


@dataclass(frozen=True)
class Passage:
    """A part of the recording that the transcript lacks, or the reverse. It is not aligned.

    Attributes:
        kind: ``untranscribed`` is sound with no text, such as other speech or music. ``silence``
            is a long one. ``unspoken`` is text that was not heard.
        start: Where it starts. For unspoken text, this is where it should have come.
        end: Where it ends, which for unspoken text is where it starts.
        words: The unspoken words.
        first_word: How many of the transcript's words come before it, spoken or not.
    """

    kind: Literal["untranscribed", "silence", "unspoken"]
    start: Seconds
    end: Seconds
    words: tuple[str, ...] = ()
    first_word: int = 0

    @property
    def label(self) -> str:
        """Its kind in angle brackets, and then any words."""
        return " ".join((f"<{self.kind}>", *self.words))


@dataclass(frozen=True)
class Alignment:
    """When each part of a transcript is spoken. Pauses are the gaps between the intervals.

    Attributes:
        words: In the lexicon's spelling.
        phones: Those of the pronunciation that fitted best.
        syllables: Empty unless they were asked for.
        doubts: The places where the transcript looks wrong.
        unknown: The words that had a guessed pronunciation, or none.
        duration: That of the recording.
        states: The state path: the tied state of each frame, pauses included. Its frames are the
            rows of `Model.features`, and its numbers those that `Model.gaussians` takes. Frames
            that were not aligned, in passages and long pauses, have a state of silence.
        passages: What was not aligned, in order. Unspoken words are there, and not in `words`.
        as_typed: The words as they stand in the transcript, with their case and punctuation. One
            that is spoken as several words, such as a number, spans them all.
    """

    words: tuple[Interval, ...]
    phones: tuple[Interval, ...]
    syllables: tuple[Interval, ...]
    doubts: tuple[Doubt, ...]
    unknown: tuple[str, ...]
    duration: Seconds
    states: tuple[int, ...] = field(default=(), repr=False, compare=False)
    passages: tuple[Passage, ...] = ()
    as_typed: tuple[Interval, ...] = field(default=(), repr=False, compare=False)
