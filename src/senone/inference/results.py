"""What aligning and transcribing return."""

from dataclasses import dataclass

from senone.corpus.utterance import Seconds


@dataclass(frozen=True)
class Interval:
    """A word, syllable or phone, with a confidence from 0 to 1."""

    text: str
    start: Seconds
    end: Seconds
    confidence: float


@dataclass(frozen=True)
class Transcript:
    words: tuple[Interval, ...]

    @property
    def text(self) -> str:
        return " ".join(word.text for word in self.words)


@dataclass(frozen=True)
class Doubt:
    """A place where the transcript looks wrong. A larger `misfit` is worse."""

    time: Seconds
    word: str  # the nearest
    misfit: float


@dataclass(frozen=True)
class Alignment:
    """Pauses are the gaps between the intervals."""

    words: tuple[Interval, ...]
    phones: tuple[Interval, ...]
    syllables: tuple[Interval, ...]  # if asked for
    doubts: tuple[Doubt, ...]
    unknown: tuple[str, ...]  # the words that had a guessed pronunciation, or none
    duration: Seconds
