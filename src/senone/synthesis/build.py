"""Plan the synthetic corpus from its seed, and write it once.

A grammar draws the sentences, eSpeak NG speaks them in each speaker's voice, and a channel adds a
microphone and a room. eSpeak reports when each phoneme starts, so the true phone times are known.
The same settings give the same bytes, so the order of the random draws must never change.
"""

import hashlib
import json
import math
import os
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, Literal

import numpy as np
from filelock import FileLock

from senone.corpus.layouts.timit import read_timit
from senone.corpus.utterance import SYNTHETIC_MARKER, Corpus
from senone.errors import InputError, SenoneError
from senone.synthesis.channel import draw_channel
from senone.synthesis.engine import Prompt, speak
from senone.synthesis.english import ENGLISH
from senone.synthesis.german import GERMAN
from senone.synthesis.labels import Segment, by_word, phone_segments
from senone.synthesis.language import Language
from senone.synthesis.spanish import SPANISH
from senone.synthesis.speakers import Speaker, draw_speakers
from senone.synthesis.timit_disc import write_disc
from senone.synthesis.writing import Pronunciations, write_lexicon, write_sentence

VERSION = 1  # Raise it whenever the same settings come to give other files.

LANGUAGES = {"english": ENGLISH, "german": GERMAN, "spanish": SPANISH}

MAX_THREADS = min(8, os.cpu_count() or 1)

_LEAST_ALLOWED = {"train_speakers": 1, "train_sentences": 1, "snr_db": -20}  # The others: 0.

Sentence = tuple[str, ...]

_may_write: ContextVar[bool] = ContextVar("a missing corpus may be written", default=True)


@dataclass(frozen=True)
class SyntheticSettings:
    """The size, language and difficulty of the built-in corpus.

    Attributes:
        seed: Decides the voices, the sentences and the noise.
        train_speakers: Speakers in the training set.
        train_sentences: Sentences for each training speaker. One lasts about three seconds.
        dev_speakers: Speakers in the dev set.
        dev_sentences: Sentences for each dev speaker.
        test_speakers: Speakers in the test set.
        test_sentences: Sentences for each test speaker.
        snr_db: The mean signal-to-noise ratio, in decibels. Lower is harder.
        language: ``english``, in CMUdict's phones, or ``german`` or ``spanish``, in IPA.
    """

    seed: int = 0
    train_speakers: int = 36
    train_sentences: int = 21
    dev_speakers: int = 8
    dev_sentences: int = 13
    test_speakers: int = 12
    test_sentences: int = 10
    snr_db: float = 10.0
    language: Literal["english", "german", "spanish"] = "english"

    def __post_init__(self) -> None:
        numbers = {name: value for name, value in asdict(self).items() if name != "language"}
        for name, value in numbers.items():
            least = _LEAST_ALLOWED.get(name, 0)
            if not least <= value < math.inf:
                raise SenoneError(f"The setting {name} must be {least} or more, not {value}.")


@dataclass(frozen=True)
class _Session:
    """Everything that one speaker records. It has its own seed, so sessions run in any order."""

    folder: Path
    speaker: Speaker
    sentences: list[Sentence]
    seed: np.random.SeedSequence


def make_synthetic(data: Path, settings: SyntheticSettings) -> Corpus:
    """Import the corpus for `settings` from a folder under `data`, first writing it if need be."""
    write = partial(_write_corpus, settings=settings, language=LANGUAGES[settings.language])
    description = asdict(settings) | {"snr_db": float(settings.snr_db)}
    return read_timit(written_once(data, description, write))


def make_timit_disc(data: Path, settings: SyntheticSettings) -> Corpus:
    """Import the English corpus for `settings`, from a copy under `data` in TIMIT's own forms."""
    english = make_synthetic(data, replace(settings, language="english"))
    write = partial(write_disc, corpus=english)
    return read_timit(written_once(data, asdict(settings) | {"layout": "disc"}, write))


@contextmanager
def only_if_written() -> Iterator[None]:
    """Meanwhile, a built-in corpus that is not on disk raises an InputError, and is not spoken."""
    token = _may_write.set(False)
    try:
        yield
    finally:
        _may_write.reset(token)


def written_once(data: Path, description: dict[str, Any], write: Callable[[Path], None]) -> Path:
    """Find a generated corpus, first writing it if it is not on disk.

    Args:
        data: The folder that holds all such corpora.
        description: Everything that decides the corpus's content. Its digest names the folder.
        write: Fills the folder that it is given.

    Returns:
        The corpus's folder.
    """
    marker = json.dumps(description | {"version": VERSION}, indent=2) + "\n"
    root = data.resolve() / f"synthetic-{hashlib.sha256(marker.encode()).hexdigest()[:10]}"
    try:
        if not (root / SYNTHETIC_MARKER).is_file():
            if not _may_write.get():
                raise InputError(root, "has not been generated yet", "Run the recipe to make it")
            _write_whole(root, marker, write)
    except OSError as error:
        problem = f"cannot hold the built-in corpus ({error})"
        raise InputError(data, problem, "Choose another data folder") from None
    return root


def _write_whole(root: Path, marker: str, write: Callable[[Path], None]) -> None:
    """Write beside `root` and then rename, so that it never holds half a corpus."""
    root.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(root.with_name(f".{root.name}.lock")):
        if (root / SYNTHETIC_MARKER).is_file():  # Another run wrote it while we waited.
            return
        if root.exists():
            problem = f"is in the way, with no {SYNTHETIC_MARKER}"
            raise InputError(root, problem, "Move or delete it")
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=root.parent) as scratch:
            partial_root = Path(scratch, root.name)
            write(partial_root)
            (partial_root / SYNTHETIC_MARKER).write_text(marker, encoding="utf-8", newline="\n")
            partial_root.rename(root)


def _write_corpus(root: Path, settings: SyntheticSettings, language: Language) -> None:
    record = partial(_record, language=language, snr_db=settings.snr_db)
    counts: Pronunciations = Counter()
    with ThreadPoolExecutor(MAX_THREADS) as pool:
        for spoken in pool.map(record, _plan(root, settings, language)):
            counts.update(spoken)
    # Words that no sentence used are spoken alone, so that the lexicon has the whole vocabulary.
    unspoken = sorted(set(language.vocabulary) - {word for word, _ in counts})
    prompts = [Prompt(word.lower()) for word in unspoken]
    for word, speech in zip(unspoken, speak(language.voice, prompts), strict=True):
        counts.update(_pronunciations([word], phone_segments(speech, [word], language)))
    write_lexicon(root, counts)


def _plan(root: Path, settings: SyntheticSettings, language: Language) -> Iterator[_Session]:
    """Give each speaker a voice, a seed, and sentences that nobody else says."""
    quotas = (
        [("TRAIN", settings.train_sentences)] * settings.train_speakers
        + [("DEV", settings.dev_sentences)] * settings.dev_speakers
        + [("TEST", settings.test_sentences)] * settings.test_speakers
    )
    voice_seed, text_seed, *seeds = np.random.SeedSequence(settings.seed).spawn(2 + len(quotas))
    speakers = draw_speakers(len(quotas), np.random.default_rng(voice_seed))
    sentences = _distinct_sentences(language, np.random.default_rng(text_seed))
    for (set_name, count), speaker, seed in zip(quotas, speakers, seeds, strict=True):
        folder = root / set_name / "DR1" / speaker.name
        yield _Session(folder, speaker, list(islice(sentences, count)), seed)


def _distinct_sentences(language: Language, rng: np.random.Generator) -> Iterator[Sentence]:
    seen = set()
    while True:
        if (sentence := language.sentence(rng)) not in seen:
            seen.add(sentence)
            yield sentence


def _record(session: _Session, language: Language, snr_db: float) -> Pronunciations:
    """Speak and write one speaker's sentences, and count the pronunciations that were used."""
    rng, speaker = np.random.default_rng(session.seed), session.speaker
    channel = draw_channel(snr_db, rng)
    prompts = [speaker.prompt(words, rng) for words in session.sentences]
    spoken = speak(f"{language.voice}+{speaker.variant}", prompts)
    counts: Pronunciations = Counter()
    for number, (words, speech) in enumerate(zip(session.sentences, spoken, strict=True), 1):
        segments = phone_segments(speech, words, language)
        samples, segments = channel.record(speech, segments, speaker.sentence_warp(rng), rng)
        write_sentence(session.folder / f"SI{number:03d}", samples, words, segments)
        counts.update(_pronunciations(words, segments))
    return counts


def _pronunciations(words: Sequence[str], segments: list[Segment]) -> list[tuple[str, str]]:
    pairs = zip(words, by_word(segments), strict=True)
    return [(word, " ".join(phone.name for phone in phones)) for word, phones in pairs]
