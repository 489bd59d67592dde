"""Write labelled speech in TIMIT's layout."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import soundfile

from senone.corpus.layouts.timit import RATE
from senone.synthesis.labels import Segment, by_word

Pronunciations = Counter[tuple[str, str]]  # How often each (word, "PH PH ...") was spoken.


def write_sentence(
    stem: Path, samples: np.ndarray, words: Sequence[str], segments: Sequence[Segment]
) -> None:
    """Write one sentence's audio, phone times, word times and text.

    Args:
        stem: The path of the four files, less their suffixes .WAV, .PHN, .WRD and .TXT.
        samples: int16[samples] at 16 kHz.
        words: The sentence.
        segments: Its phones and silences.
    """
    stem.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(stem.with_suffix(".WAV"), samples, RATE, "PCM_16")
    phone_lines = (f"{segment.start} {segment.end} {segment.name}" for segment in segments)
    word_lines = (
        f"{phones[0].start} {phones[-1].end} {word}"
        for word, phones in zip(words, by_word(segments), strict=True)
    )
    write_lines(stem.with_suffix(".PHN"), phone_lines)
    write_lines(stem.with_suffix(".WRD"), word_lines)
    write_lines(stem.with_suffix(".TXT"), [f"0 {len(samples)} {' '.join(words)}"])


def write_lexicon(root: Path, counts: Pronunciations) -> None:
    """Write DOC/LEXICON.TXT under `root`, with each word's variants by falling `counts`."""
    (root / "DOC").mkdir()
    ordered = sorted(counts, key=lambda entry: (entry[0], -counts[entry], entry[1]))
    write_lines(root / "DOC" / "LEXICON.TXT", map(" ".join, ordered))


def write_lines(path: Path, lines: Iterable[str]) -> None:
    """Write `lines` to `path` as the same bytes on every system."""
    path.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8", newline="\n")
