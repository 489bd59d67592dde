"""A CUSENT-like corpus: eSpeak NG reads HKCanCor, with sound changes planted in it."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from scipy.optimize import brentq
from scipy.special import expit

from senone.corpus.layouts.cusent import read_cusent
from senone.corpus.layouts.timit import RATE
from senone.corpus.utterance import Corpus
from senone.errors import require
from senone.runtime.extras import optional
from senone.synthesis.build import MAX_THREADS, written_once
from senone.synthesis.channel import draw_channel
from senone.synthesis.engine import speak
from senone.synthesis.labels import Segment
from senone.synthesis.speakers import Speaker, draw_speakers

_SHORTEST, _LONGEST = 6, 18  # syllables a sentence
_HAN = "[\u3400-\u9fff\U00020000-\U000323af]+"
_SPEAKER_SPREAD, _CONTEXT_EFFECT = 1.5, 2.0  # in log odds

Sentence = tuple[str, ...]


class Change(NamedTuple):
    """A rewriting of one syllable, favoured where "before syllable after" matches `favoured`."""

    pattern: str
    replacement: str
    rate: float  # over all speakers and contexts (Kam, 2003, Table 5.4)
    favoured: str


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
    """The sentence counts are for each speaker."""

    seed: int = 0
    train_speakers: int = 68  # as in CUSENT; enough for training to hear each of eSpeak's voices
    train_sentences: int = 45
    dev_speakers: int = 16
    dev_sentences: int = 60
    test_speakers: int = 16
    test_sentences: int = 60
    snr_db: float = 25.0
    variation: bool = True

    def __post_init__(self) -> None:
        counts = [
            value for name, value in vars(self).items() if name.endswith(("speakers", "sentences"))
        ]
        require(min(counts) > 0 and self.seed >= 0, "the counts must be positive")


def make_cantonese(data: Path, settings: CantoneseSettings) -> Corpus:
    described = asdict(settings) | {"language": "cantonese", "snr_db": float(settings.snr_db)}
    return read_cusent(written_once(data, described, partial(_write, settings=settings)))


def planter(
    sentences: Sequence[Sentence], random: np.random.Generator, speakers: int
) -> Callable[..., list[str]]:
    """A function of (speaker's number, syllables, random) that gives the syllables as spoken.

    Each change's odds are set so that, over these sentences and speakers, it has its rate.
    """
    habits = random.normal(0, _SPEAKER_SPREAD, (speakers, len(CHANGES)))
    contexts = [context for sentence in sentences for context in _contexts(sentence)]
    levels = []
    for change, own in zip(CHANGES, habits.T, strict=True):
        favoured = [
            bool(re.search(change.favoured, c)) for s, c in contexts if re.search(change.pattern, s)
        ]
        odds = own[:, None] + _CONTEXT_EFFECT * np.array(favoured or [False])
        levels.append(brentq(lambda x, o, r: expit(x + o).mean() - r, -30, 30, (odds, change.rate)))

    def plant(speaker: int, syllables: Sentence, random: np.random.Generator) -> list[str]:
        spoken = []
        for syllable, context in _contexts(syllables):
            for change, odds in zip(CHANGES, levels + habits[speaker], strict=True):
                if random.random() < expit(
                    odds + _CONTEXT_EFFECT * bool(re.search(change.favoured, context))
                ):
                    syllable = re.sub(change.pattern, change.replacement, syllable)
            spoken.append(syllable)
        return spoken

    return plant


def _contexts(syllables: Sentence) -> list[tuple[str, str]]:
    padded = ("#", *syllables, "#")
    return [(syllable, " ".join(padded[i : i + 3])) for i, syllable in enumerate(syllables)]


def _text() -> tuple[list[Sentence], dict[str, Sentence]]:
    """HKCanCor's distinct clauses that are all characters, and each word's commonest reading."""
    readings: dict[str, Counter[Sentence]] = defaultdict(Counter)
    clauses: dict[Sentence, None] = {}
    for tokens in optional("pycantonese").hkcancor().tokens(by_utterance=True):
        words = [token for token in tokens if token.jyutping]
        spelt = [tuple(re.findall(r"[a-z]+\d", token.jyutping)) for token in words]
        if words and all(
            len(own) == len(token.word) and re.fullmatch(_HAN, token.word)
            for token, own in zip(words, spelt, strict=True)
        ):
            clauses[tuple(token.word for token in words)] = None
            for token, own in zip(words, spelt, strict=True):
                readings[token.word][own] += 1
    return list(clauses), {word: own.most_common(1)[0][0] for word, own in sorted(readings.items())}


def _write(root: Path, settings: CantoneseSettings) -> None:
    clauses, lexicon = _text()
    sets = {
        s: (vars(settings)[f"{s}_speakers"], vars(settings)[f"{s}_sentences"])
        for s in ("test", "dev", "train")
    }
    random = np.random.default_rng(settings.seed)
    readable = [c for c in clauses if _SHORTEST <= sum(map(len, c)) <= _LONGEST]
    needed = sum(speakers * each for speakers, each in sets.values())
    require(needed <= len(readable), f"The corpus has only {len(readable)} sentences to share out.")
    chosen = [readable[i] for i in random.permutation(len(readable))[:needed]]
    syllables = {c: tuple(s for word in c for s in lexicon[word]) for c in chosen}
    speakers = draw_speakers(sum(count for count, _ in sets.values()), random)
    plant = planter(list(syllables.values()), random, len(speakers))

    sessions = []
    texts: dict[str, list[tuple[str, Sentence]]] = defaultdict(list)
    for number, name in enumerate(name for name, (count, _) in sets.items() for _ in range(count)):
        own, chosen = chosen[: sets[name][1]], chosen[sets[name][1] :]
        speaker, habit = speakers[number], np.random.default_rng([settings.seed, number, 1])
        spoken = [
            plant(number, syllables[c], habit) if settings.variation else syllables[c] for c in own
        ]
        folder, seed = root / name / speaker.name, [settings.seed, number]
        sessions.append(partial(_record, folder, speaker, spoken, seed, settings.snr_db))
        texts[name] += [(f"{speaker.name}_{i:03d}", clause) for i, clause in enumerate(own)]
    with ThreadPoolExecutor(MAX_THREADS) as pool:
        list(pool.map(lambda record: record(), sessions))

    unseen = {clause for name in ("dev", "test") for _, clause in texts[name]}
    files = {f"{name}.text": [(key, *clause) for key, clause in own] for name, own in texts.items()}
    files["lexicon.txt"] = [(word, *own) for word, own in lexicon.items()]
    files["lm-text.txt"] = [clause for clause in clauses if clause not in unseen]
    for file, rows in files.items():
        (root / file).write_text(
            "".join(" ".join(row) + "\n" for row in rows), "utf-8", newline="\n"
        )


def _record(
    folder: Path,
    speaker: Speaker,
    sentences: Sequence[Sequence[str]],
    seed: list[int],
    snr_db: float,
) -> None:
    folder.mkdir(parents=True)
    random = np.random.default_rng(seed)
    channel = draw_channel(snr_db, random)
    prompts = [replace(speaker.prompt(own, random), text=_for_espeak(own)) for own in sentences]
    for number, speech in enumerate(speak(f"yue-Latn-jyutping+{speaker.variant}", prompts)):
        whole = [Segment(0, int(np.flatnonzero(speech.samples)[-1]), "speech")]
        samples, _ = channel.record(
            speech, whole, speaker.warp * random.uniform(0.98, 1.02), random
        )
        soundfile.write(folder / f"{number:03d}.wav", samples, RATE, "PCM_16", format="NIST")


def _for_espeak(syllables: Sequence[str]) -> str:
    """Unless told that a lone nasal is syllabic, eSpeak gives it only 20 ms."""
    text = re.sub(r"\bm(\d)", r"[[m-\1]]", " ".join(syllables))
    return re.sub(r"\bng(\d)", r"[[N-\1]]", text) + "."
