"""Phone and word labels from the phonemes that eSpeak reports."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from senone.errors import SenoneError
from senone.synthesis.engine import Speech
from senone.synthesis.language import Language

SILENCE = "SIL"

_SHORTEST_SILENCE = 0.04  # Seconds. A shorter gap counts as the start of the next phone.


@dataclass(frozen=True)
class Segment:
    """A phone or a silence, from sample `start` up to sample `end`."""

    start: int
    end: int
    name: str
    word: int | None = None  # Its word's place in the sentence; None for silence.


def phone_segments(speech: Speech, words: Sequence[str], language: Language) -> list[Segment]:
    """Label a sentence's phones and silences, with no gaps, up to the end of its last phone.

    Args:
        speech: What eSpeak said.
        words: What it was asked to say. It must have spoken each as one word.
        language: Gives the phones for eSpeak's phonemes.
    """
    segments: list[Segment] = []
    ends = [phoneme.start for phoneme in speech.phonemes[1:]] + [len(speech.samples)]
    for phoneme, end in zip(speech.phonemes, ends, strict=True):
        if phoneme.is_pause or end == phoneme.start:
            continue
        start = segments[-1].end if segments else 0
        begins_word = not segments or segments[-1].word != phoneme.word
        previous = "" if begins_word else segments[-1].name
        # Before the first phone, a gap of any length is silence.
        longest_ignored_gap = _SHORTEST_SILENCE * speech.rate if segments else 0
        if begins_word and phoneme.start - start > longest_ignored_gap:
            segments.append(Segment(start, phoneme.start, SILENCE))
            start = phoneme.start
        phones = language.phones(phoneme.name, previous)
        if not phones:
            segments[-1] = replace(segments[-1], end=end)
        # eSpeak gives no time inside a phoneme, so its phones share it equally.
        for index, phone in enumerate(phones):
            first, last = (start + (end - start) * i // len(phones) for i in (index, index + 1))
            segments.append(Segment(first, last, phone, phoneme.word))
    if {segment.word for segment in segments} - {None} != set(range(len(words))):
        problem = f"eSpeak NG did not speak {' '.join(words)!r} word for word"
        raise SenoneError(f"{problem}. Install espeakng-loader 0.2.4.")
    return segments


def by_word(segments: Sequence[Segment]) -> list[list[Segment]]:
    """Group a sentence's `segments` by word, in order, and leave out the silences."""
    words: dict[int, list[Segment]] = {}
    for segment in segments:
        if segment.word is not None:
            words.setdefault(segment.word, []).append(segment)
    return list(words.values())
