"""What aligning and transcribing return."""

from dataclasses import dataclass, field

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
            rows of `Model.features`, and its numbers those that `Model.gaussians` takes.
    """

    words: tuple[Interval, ...]
    phones: tuple[Interval, ...]
    syllables: tuple[Interval, ...]
    doubts: tuple[Doubt, ...]
    unknown: tuple[str, ...]
    duration: Seconds
    states: tuple[int, ...] = field(default=(), repr=False, compare=False)
