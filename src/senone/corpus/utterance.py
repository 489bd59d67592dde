"""What every importer returns: utterances, grouped into sets."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

Seconds = float

SYNTHETIC_MARKER = "SYNTHETIC.JSON"  # a file at the top of each built-in corpus


@dataclass(frozen=True)
class Label:
    """A phone or a word, and when it is spoken."""

    start: Seconds
    end: Seconds
    name: str


@dataclass(frozen=True)
class Utterance:
    """A recording, or a stretch of one, and its transcript.

    `id` is unique in the corpus and safe in an sclite trn file. `audio` is absolute, and may be
    missing or unreadable: that shows only when it is read.
    """

    id: str
    speaker: str
    audio: Path
    words: tuple[str, ...]
    phone_labels: tuple[Label, ...] = ()
    word_labels: tuple[Label, ...] = ()
    start: Seconds = 0.0  # within the recording
    end: Seconds | None = None
    channel: int | None = None  # from 0; by default all, mixed


@dataclass(frozen=True)
class Corpus:
    """Utterances by set, and whatever lexicon and language model came with them.

    The sets are "train", "dev" if there is one, and those to evaluate on (usually just "test"),
    each sorted by (speaker, id). `skipped` maps a file or an id to the reason it was left out.
    """

    name: str
    sets: dict[str, tuple[Utterance, ...]]
    lexicon: Path | None = None
    lm: Path | None = None
    lm_text: Path | None = None
    synthetic: bool = False
    credit: str = ""
    skipped: dict[str, str] = field(default_factory=dict)
    encoding: str | None = None  # of its files that are not Unicode
    notes: tuple[str, ...] = ()  # for whoever reads its results


def safe_id(name: str) -> str:
    """Replace the characters that delimit an id in an sclite trn file."""
    return re.sub(r"[\s()]", "_", name)


def in_order(utterances: Iterable[Utterance]) -> tuple[Utterance, ...]:
    """The one order of a set, so that no result depends on how files were listed."""
    return tuple(sorted(utterances, key=lambda utterance: (utterance.speaker, utterance.id)))
