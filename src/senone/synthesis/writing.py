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
    """Write `stem`.WAV, .PHN, .WRD and .TXT. `samples` is int16 (samples,) at 16 kHz."""
    stem.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(stem.with_suffix(".WAV"), samples, RATE, "PCM_16")
    spans = zip(words, by_word(segments), strict=True)
    _write(stem.with_suffix(".PHN"), (f"{s.start} {s.end} {s.name}" for s in segments))
    _write(stem.with_suffix(".WRD"), (f"{s[0].start} {s[-1].end} {word}" for word, s in spans))
    _write(stem.with_suffix(".TXT"), [f"0 {len(samples)} {' '.join(words)}"])


def write_lexicon(root: Path, counts: Pronunciations) -> None:
    """Write DOC/LEXICON.TXT, with each word's commonest pronunciation first."""
    (root / "DOC").mkdir()
    ordered = sorted(counts, key=lambda entry: (entry[0], -counts[entry], entry[1]))
    _write(root / "DOC" / "LEXICON.TXT", map(" ".join, ordered))


def _write(path: Path, lines: Iterable[str]) -> None:
    path.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8", newline="\n")
