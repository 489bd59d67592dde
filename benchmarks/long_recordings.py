"""Aligning and training on long, imperfect recordings, made from librispeech-mini's test set.

The true times are those that the built-in model finds when it is given the sentences one by one.
"""

import tempfile
from collections.abc import Sequence
from functools import cache
from itertools import chain, groupby, product
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.measure import senone, show
from benchmarks.spoilt_recordings import FAULTS, PLACES, RATE, Sentence, Spoilt, joined, spoilt
from benchmarks.wav_copy import corpus_folder
from senone import Alignment, Model
from senone.corpus.audio import FULL_SCALE, read_audio
from senone.corpus.layouts import read_corpus
from senone.corpus.utterance import Utterance
from senone.inference.aligner import Aligner
from senone.inference.bundle import Bundle
from senone.inference.model_file import load_bundle
from senone.inference.pronouncer import Pronouncer
from senone.inference.speech import speech_of

NEAR = 0.1  # seconds


def main(set_name: str = "test", speakers: int | None = None, every_place: bool = True) -> None:
    if (root := corpus_folder("librispeech-mini")) is None:
        return
    corpus, bundle = read_corpus(root), load_bundle(Path("english"))
    names = sorted({u.speaker for u in corpus.sets[set_name]})[:speakers]
    by_speaker = timed_sentences(bundle, [u for u in corpus.sets[set_name] if u.speaker in names])
    model, lines = Model(bundle), []
    for fault, place in product(FAULTS, PLACES):
        results = []
        for number, sentences in enumerate(by_speaker):
            if every_place or PLACES[number % len(PLACES)] == place:
                case = spoilt(sentences, by_speaker[number - 1], fault, place, seed=number)
                found = model.align(
                    case.recording.samples, " ".join(case.recording.words), rate=RATE
                )
                results.append(judged(found, case))
        near, listed, others = np.array(results).T
        figures = f"{near.mean():.1%}", f"{near.min():.1%}", f"{listed.sum():.0f} of {len(near)}"
        lines.append([fault, place, *figures, f"{others.sum():.0f}"])
    header = ["fault", "place", "words near", "in the worst file", "listed", "other passages"]
    show(header, lines, text_columns=2)


def training() -> None:
    """Train on each test speaker as one file, and on their sentences, and align the sentences."""
    if (root := corpus_folder("librispeech-mini")) is None:
        return
    utterances = read_corpus(root).sets["test"]
    by_speaker, lines = timed_sentences(load_bundle(Path("english")), utterances), []
    with tempfile.TemporaryDirectory(prefix="senone-bench-") as scratch:
        for name in "sentences", "joined":
            for speaker, sentences in enumerate(by_speaker):
                folder = Path(scratch, name, str(speaker))
                folder.mkdir(parents=True)
                for number, part in enumerate(
                    [joined(sentences)] if name == "joined" else sentences
                ):
                    soundfile.write(folder / f"{number}.wav", part.samples, RATE)
                    (folder / f"{number}.txt").write_text(" ".join(part.words))
            model = Path(scratch, f"{name}.senone")
            cost = senone("train", Path(scratch, name), "-o", model)
            found = timed_sentences(load_bundle(model), utterances)
            times = [np.vstack([s.times for s in chain(*side)]) for side in (found, by_speaker)]
            errors = np.abs(np.subtract(*times))
            off = f"{(~(errors <= NEAR).all(axis=1)).sum()} of {len(errors)}"
            lines.append([name, str(cost), f"{1000 * np.nanmean(errors):.1f}", off])
    show(["trained on", "cost", "mean error, ms", "words over 100 ms off"], lines, text_columns=2)


def timed_sentences(bundle: Bundle, utterances: Sequence[Utterance]) -> list[list[Sentence]]:
    """Each speaker's sentences, with the word times of their own alignment."""
    aligner, speakers = Aligner.of(bundle, Pronouncer.of(bundle, [u.words for u in utterances])), []
    for _, members in groupby(utterances, lambda u: u.speaker):
        spoken = list(members)
        speeches = [speech_of(bundle.analysis, _samples(u.audio), RATE, fine=True) for u in spoken]
        sentences = []
        for u, found in zip(
            spoken, aligner.align(speeches, [u.words for u in spoken]), strict=True
        ):
            assert isinstance(found, Alignment), found
            words = aligner.pronouncer.lexicon.normalise(u.words)
            sentences.append(Sentence(_samples(u.audio), words, word_times(found, len(words))))
        speakers.append(sentences)
    return speakers


@cache
def _samples(audio: Path) -> np.ndarray:
    return read_audio(audio, RATE) / np.float32(FULL_SCALE)


def word_times(found: Alignment, words: int) -> np.ndarray:
    """The start and end of each word of the transcript, or NaN if it was taken as unspoken."""
    is_spoken, times = np.ones(words, bool), np.full((words, 2), np.nan)
    for passage in found.passages:
        is_spoken[passage.first_word :][: len(passage.words)] = False
    times[is_spoken] = np.reshape([(word.start, word.end) for word in found.words], (-1, 2))
    return times


def judged(found: Alignment, case: Spoilt) -> tuple[float, bool, int]:
    """The share of words with both ends `NEAR`; whether the passage is listed; and other passages.

    It counts as listed if passages of its kind cover four fifths of its time, or of its words.
    """
    times = np.delete(word_times(found, len(case.recording.words)), case.unspoken, axis=0)
    near = (np.abs(times - case.recording.times) <= NEAR).all(axis=1)
    start, end = case.start, case.end
    spans = [(p.start, p.end) for p in found.passages]
    if case.unspoken:
        start, end = case.unspoken.start, case.unspoken.stop
        spans = [(p.first_word, p.first_word + len(p.words)) for p in found.passages]
    covered = [
        max(min(end, last) - max(start, first), 0) * (p.kind == case.kind)
        for p, (first, last) in zip(found.passages, spans, strict=True)
    ]
    return near.mean(), sum(covered) >= 0.8 * (end - start), covered.count(0)
