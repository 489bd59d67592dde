"""What every importer returns: utterances, grouped into sets."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from senone.files import storage

Seconds = float

SYNTHETIC_MARKER = "SYNTHETIC.JSON"  # a file at the top of each built-in corpus


@dataclass(frozen=True)
class Label:
    """A phone, syllable or word called `name`, spoken from `start` to `end` in seconds."""

    start: Seconds
    end: Seconds
    name: str


class Points(list[Label]):
    """The labels of a point tier. Each ends where it starts."""


@dataclass(frozen=True)
class Tier:
    """A row of timed labels, from a TextGrid, an ELAN file, subtitles or a table.

    Attributes:
        name: As the user wrote it. Empty if the file has only one row of labels, with no name.
        labels: Those with any text, in order of their starts.
        speaker: Who speaks, if the file says so apart from the name.
        parent: The name of the tier that this one annotates, if the file says so.
    """

    name: str
    labels: list[Label]
    speaker: str = ""
    parent: str = ""


@dataclass(frozen=True)
class Origin:
    """Where an utterance stands in the user's files, so that outputs can follow them.

    Attributes:
        path: The file that holds its text.
        tier: The name of its tier there, if it has one.
        position: The place of that tier, or of its speaker, in the file, counted from 0.
        recording: What the corpus calls the recording, if it has a name apart from the file's.
        tiers: Every tier of a timed transcript that lies beside the recording, speech or not.
    """

    path: Path
    tier: str = ""
    position: int = 0
    recording: str = ""
    tiers: tuple[Tier, ...] = ()


@dataclass(frozen=True)
class Utterance:
    """A recording, or a stretch of one, and its transcript.

    Attributes:
        id: Unique in the corpus, and without spaces or round brackets.
        speaker: The speaker's id. Normalisation and adaptation group utterances by it.
        audio: An absolute path. That it is missing or unreadable shows only when it is read.
        words: The transcript's tokens, with their letter case and punctuation as written.
        phone_labels: The time of each phone, if the corpus gives it.
        word_labels: The time of each word, if the corpus gives it.
        start: Where the utterance starts in the recording, in seconds.
        end: Where it ends, in seconds, or None for the end of the recording.
        channel: The channel to use, counted from 0, or None to mix them all.
        origin: Where the user wrote it. No result depends on it, so experiments do not keep it.
    """

    id: str
    speaker: str
    audio: Path
    words: tuple[str, ...]
    phone_labels: tuple[Label, ...] = ()
    word_labels: tuple[Label, ...] = ()
    start: Seconds = 0.0
    end: Seconds | None = None
    channel: int | None = None
    origin: Origin | None = field(default=None, compare=False, repr=False, metadata=storage.SINCE_2)


@dataclass(frozen=True)
class Corpus:
    """Utterances by set, and whatever lexicon and language model came with them.

    Attributes:
        name: What reports call the corpus.
        sets: "train", then "dev" if there is one, then those to evaluate on (usually just
            "test"). Each is sorted by (speaker, id).
        lexicon: The corpus's pronunciation dictionary, if it has one.
        lm: Its language model in ARPA form, if it has one.
        lm_text: Its text for estimating a language model, if it has one.
        synthetic: Whether the speech is synthesised, as in the built-in corpora.
        credit: Who made the corpus, and under which licence.
        skipped: Each file or id that was left out, with the reason.
        encoding: The code page of those of its files that are not Unicode.
        notes: Sentences that whoever reads its results should see.
    """

    name: str
    sets: dict[str, tuple[Utterance, ...]]
    lexicon: Path | None = None
    lm: Path | None = None
    lm_text: Path | None = None
    synthetic: bool = False
    credit: str = ""
    skipped: dict[str, str] = field(default_factory=dict)
    encoding: str | None = None
    notes: tuple[str, ...] = ()


def safe_id(name: str) -> str:
    """Put "_" for each space and round bracket in `name`, as they delimit ids in a trn file."""
    return re.sub(r"[\s()]", "_", name)


def in_order(utterances: Iterable[Utterance]) -> tuple[Utterance, ...]:
    """Sort `utterances` by (speaker, id), so that no result depends on how files were listed."""
    return tuple(sorted(utterances, key=lambda utterance: (utterance.speaker, utterance.id)))
