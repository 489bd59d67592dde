"""A CUSENT-like corpus: eSpeak NG reads HKCanCor, with sound changes planted in it.

The transcripts and lexicon keep the standard readings, so pronunciation modelling has something
known to find. A change applies to a syllable with a probability given by

    log odds = the change's level + the speaker's habit + an effect, if the context favours it
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from scipy.optimize import brentq
from scipy.special import expit

from senone.corpus.layouts.cusent import AS_SPOKEN, read_cusent
from senone.corpus.layouts.timit import RATE
from senone.corpus.utterance import Corpus
from senone.errors import require
from senone.files import storage
from senone.runtime.extras import optional
from senone.synthesis.build import MAX_THREADS, written_once
from senone.synthesis.channel import draw_channel
from senone.synthesis.engine import speak
from senone.synthesis.labels import Segment
from senone.synthesis.speakers import Speaker, draw_speakers
from senone.synthesis.writing import write_lines

_FEWEST_SYLLABLES, _MOST_SYLLABLES = 6, 18  # in a sentence
_HAN = "[\u3400-\u9fff\U00020000-\U000323af]+"
_SPEAKER_SPREAD = 1.5  # the standard deviation of speakers' habits, in log odds
_CONTEXT_EFFECT = 2.0  # what a favouring context adds to the log odds

Sentence = tuple[str, ...]


class Change(NamedTuple):
    """A sound change, as a rewriting of one syllable in Jyutping.

    Attributes:
        pattern: A regular expression for the part of the syllable that changes.
        replacement: What that part becomes.
        rate: The share of such syllables that change, over all speakers and contexts (Kam, 2003,
            Table 5.4).
        favoured: A regular expression for the contexts, each written "before syllable after", in
            which the change is likelier.
    """

    pattern: str
    replacement: str
    rate: float
    favoured: str

    def is_favoured_in(self, context: str) -> bool:
        """Whether `context`, written "before syllable after", makes the change likelier."""
        return re.search(self.favoured, context) is not None


CHANGES = (
    Change(r"^n(?=[aeiouy])", "l", 0.768, r"^(?!\S*n\d )"),  # but for after -n
    Change(r"^ng(?=[aeiou])", "", 0.595, r"^(?!\S*(m|n|ng)\d )"),  # but for after a nasal
    Change(r"^gw", "g", 0.301, r" gwo\S* "),
    Change(r"^ng(?=\d)", "m", 0.815, r" [bpmfw]\S*$"),
    Change(r"(?<!a)ang", "an", 0.271, r" (n(?!g)|[dtlzcsj])\S*$"),
    Change(r"aang", "aan", 0.205, r" (n(?!g)|[dtlzcsj])\S*$"),
)


@dataclass(frozen=True)
class CantoneseSettings:
    """The size and difficulty of the synthetic Cantonese corpus.

    Attributes:
        seed: Decides the voices, the sentences, the speakers' habits and the noise.
        train_speakers: Speakers in the training set. CUSENT has 68, which is also enough for
            training to hear each of eSpeak's voices.
        train_sentences: Sentences for each training speaker, of 6 to 18 syllables.
        dev_speakers: Speakers in the dev set.
        dev_sentences: Sentences for each dev speaker.
        test_speakers: Speakers in the test set.
        test_sentences: Sentences for each test speaker.
        snr_db: The mean signal-to-noise ratio, in decibels. Lower is harder.
        variation: Plant the sound changes. Otherwise all speak as the lexicon says.
        rate_scale: A factor on the rate of every change, above 0 and at most 1.2.
    """

    seed: int = 0
    train_speakers: int = 68
    train_sentences: int = 45
    dev_speakers: int = 16
    dev_sentences: int = 60
    test_speakers: int = 16
    test_sentences: int = 60
    snr_db: float = 25.0
    variation: bool = True
    rate_scale: float = 1.0

    def __post_init__(self) -> None:
        counts = [
            value for name, value in vars(self).items() if name.endswith(("speakers", "sentences"))
        ]
        require(min(counts) > 0 and self.seed >= 0, "the counts must be positive")
        require(0 < self.rate_scale <= 1.2, "rate_scale must be above 0 and at most 1.2")


@dataclass(frozen=True)
class _Session:
    """One speaker's share of the corpus. Its number seeds it, so sessions run in any order."""

    number: int
    set_name: str
    speaker: Speaker
    clauses: list[Sentence]  # as words, in characters


def make_cantonese(data: Path, settings: CantoneseSettings) -> Corpus:
    """Import the corpus for `settings` from a folder under `data`, first writing it if need be."""
    description = asdict(settings) | {"language": "cantonese", "snr_db": float(settings.snr_db)}
    if settings.rate_scale == 1:  # so that the usual corpus keeps its folder
        del description["rate_scale"]
    root = written_once(data, description, partial(_write_corpus, settings=settings))
    if not (root / AS_SPOKEN).exists():  # a corpus of the first release lacks it
        _write_as_spoken(root, *_script(settings, *_read_hkcancor()))
    return read_cusent(root)


def planter(
    sentences: Sequence[Sentence], random: np.random.Generator, speakers: int, scale: float = 1.0
) -> Callable[[int, Sentence, np.random.Generator], list[str]]:
    """Draw the speakers' habits, and set each change's level so that it has its overall rate.

    Args:
        sentences: The syllables of all that will be said.
        random: Draws the habits.
        speakers: The number of speakers.
        scale: A factor on every rate.

    Returns:
        A function of a speaker's number, a sentence's syllables and a random generator, which
        gives the syllables as they are spoken.
    """
    habits = random.normal(0, _SPEAKER_SPREAD, (speakers, len(CHANGES)))
    contexts = [context for sentence in sentences for context in _contexts(sentence)]
    scaled = [change._replace(rate=scale * change.rate) for change in CHANGES]
    levels = np.array([_level(change, habits[:, i], contexts) for i, change in enumerate(scaled)])

    def plant(speaker: int, syllables: Sentence, rng: np.random.Generator) -> list[str]:
        spoken = []
        for syllable, context in _contexts(syllables):
            for change, log_odds in zip(CHANGES, levels + habits[speaker], strict=True):
                if change.is_favoured_in(context):
                    log_odds += _CONTEXT_EFFECT
                if rng.random() < expit(log_odds):
                    syllable = re.sub(change.pattern, change.replacement, syllable)
            spoken.append(syllable)
        return spoken

    return plant


def _level(change: Change, habits: np.ndarray, contexts: list[tuple[str, str]]) -> float:
    """The log odds at which a change has its rate, over these speakers' habits and contexts."""
    favoured = [
        change.is_favoured_in(context)
        for syllable, context in contexts
        if re.search(change.pattern, syllable)
    ]
    # [speakers, syllables that could change]. If none could, one plain context stands in.
    offsets = habits[:, None] + np.where(favoured or [False], _CONTEXT_EFFECT, 0.0)
    return brentq(lambda level: expit(level + offsets).mean() - change.rate, -30, 30)


def _contexts(syllables: Sentence) -> list[tuple[str, str]]:
    """Each syllable, with the text "before syllable after", in which # is the sentence's edge."""
    padded = ("#", *syllables, "#")
    return [(syllable, " ".join(padded[i : i + 3])) for i, syllable in enumerate(syllables)]


def _read_hkcancor() -> tuple[list[Sentence], dict[str, Sentence]]:
    """HKCanCor's distinct clauses that are all characters, and each word's commonest reading."""
    reading_counts: dict[str, Counter[Sentence]] = defaultdict(Counter)
    clauses = []
    for tokens in optional("pycantonese").hkcancor().tokens(by_utterance=True):
        words = [
            (token.word, tuple(re.findall(r"[a-z]+\d", token.jyutping)))
            for token in tokens
            if token.jyutping  # Punctuation has none.
        ]
        if words and all(
            re.fullmatch(_HAN, word) and len(reading) == len(word) for word, reading in words
        ):
            clauses.append(tuple(word for word, _ in words))
            for word, reading in words:
                reading_counts[word][reading] += 1
    lexicon = {word: reading_counts[word].most_common(1)[0][0] for word in sorted(reading_counts)}
    return list(dict.fromkeys(clauses)), lexicon


def _write_corpus(root: Path, settings: CantoneseSettings) -> None:
    clauses, lexicon = _read_hkcancor()
    sessions, spoken = _script(settings, clauses, lexicon)
    with ThreadPoolExecutor(MAX_THREADS) as pool:
        list(pool.map(partial(_record, root, settings), sessions, spoken))
    _write_texts(root, sessions, clauses, lexicon)
    _write_as_spoken(root, sessions, spoken)


def _script(
    settings: CantoneseSettings, clauses: list[Sentence], lexicon: dict[str, Sentence]
) -> tuple[list[_Session], list[Sequence[Sequence[str]]]]:
    """The sessions, and for each the syllables of its sentences as they are to be spoken."""
    rng = np.random.default_rng(settings.seed)
    sessions = _plan(clauses, settings, rng)
    syllables = {
        clause: tuple(syllable for word in clause for syllable in lexicon[word])
        for session in sessions
        for clause in session.clauses
    }
    plant = planter(list(syllables.values()), rng, len(sessions), settings.rate_scale)

    def as_spoken(session: _Session) -> Sequence[Sequence[str]]:
        sentences = [syllables[clause] for clause in session.clauses]
        if not settings.variation:
            return sentences
        # The changes have a generator to themselves, apart from that of the recording.
        change_rng = np.random.default_rng([settings.seed, session.number, 1])
        return [plant(session.number, sentence, change_rng) for sentence in sentences]

    return sessions, list(map(as_spoken, sessions))


def _write_as_spoken(
    root: Path, sessions: list[_Session], spoken: list[Sequence[Sequence[str]]]
) -> None:
    """Only the training set has such labels, so nothing can look up what dev and test hold."""
    lines = [
        f"{session.speaker.name}_{number:03d} {' '.join(syllables)}\n"
        for session, sentences in zip(sessions, spoken, strict=True)
        if session.set_name == "train"
        for number, syllables in enumerate(sentences)
    ]
    storage.write_text(root / AS_SPOKEN, "".join(lines))


def _plan(
    clauses: list[Sentence], settings: CantoneseSettings, rng: np.random.Generator
) -> list[_Session]:
    """Give each speaker a voice, and clauses that nobody else says."""
    quotas = (
        [("test", settings.test_sentences)] * settings.test_speakers
        + [("dev", settings.dev_sentences)] * settings.dev_speakers
        + [("train", settings.train_sentences)] * settings.train_speakers
    )
    # A character is one syllable.
    usable = [
        clause for clause in clauses if _FEWEST_SYLLABLES <= len("".join(clause)) <= _MOST_SYLLABLES
    ]
    needed = sum(count for _, count in quotas)
    require(needed <= len(usable), f"The corpus has only {len(usable)} sentences to share out.")
    shuffled = iter([usable[i] for i in rng.permutation(len(usable))])
    speakers = draw_speakers(len(quotas), rng)
    return [
        _Session(number, set_name, speakers[number], list(islice(shuffled, count)))
        for number, (set_name, count) in enumerate(quotas)
    ]


def _record(
    root: Path, settings: CantoneseSettings, session: _Session, sentences: Sequence[Sequence[str]]
) -> None:
    """Speak and write one session's `sentences`, which are syllables as they are to be said."""
    speaker = session.speaker
    folder = root / session.set_name / speaker.name
    folder.mkdir(parents=True)
    rng = np.random.default_rng([settings.seed, session.number])
    channel = draw_channel(settings.snr_db, rng)
    prompts = [
        replace(speaker.prompt(syllables, rng), text=_for_espeak(syllables))
        for syllables in sentences
    ]
    for number, speech in enumerate(speak(f"yue-Latn-jyutping+{speaker.variant}", prompts)):
        # CUSENT has no phone times, so one label covers all the sound.
        whole = [Segment(0, int(np.flatnonzero(speech.samples)[-1]), "speech")]
        samples, _ = channel.record(speech, whole, speaker.sentence_warp(rng), rng)
        soundfile.write(folder / f"{number:03d}.wav", samples, RATE, "PCM_16", format="NIST")


def _write_texts(
    root: Path, sessions: list[_Session], clauses: list[Sentence], lexicon: dict[str, Sentence]
) -> None:
    """Write the transcripts, the lexicon, and LM text that has no dev or test sentence."""
    files: dict[str, list[Sentence]] = defaultdict(list)
    held_out = set()
    for session in sessions:
        for number, clause in enumerate(session.clauses):
            utterance_id = f"{session.speaker.name}_{number:03d}"
            files[f"{session.set_name}.text"].append((utterance_id, *clause))
        if session.set_name != "train":
            held_out.update(session.clauses)
    files["lexicon.txt"] = [(word, *reading) for word, reading in lexicon.items()]
    files["lm-text.txt"] = [clause for clause in clauses if clause not in held_out]
    for name, rows in files.items():
        write_lines(root / name, (" ".join(row) for row in rows))


def _for_espeak(syllables: Sequence[str]) -> str:
    """Unless told that a lone nasal is syllabic, eSpeak gives it only 20 ms."""
    text = re.sub(r"\bm(\d)", r"[[m-\1]]", " ".join(syllables))
    return re.sub(r"\bng(\d)", r"[[N-\1]]", text) + "."
