"""Aligning and training on long, imperfect recordings, made from librispeech-mini's test set.

The true times are those that the same model finds when it is given the sentences one by one.
"""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
import soundfile

from benchmarks.spoilt_recordings import Sentence, Spoilt
from senone import Alignment
from senone.corpus.utterance import Utterance
from senone.inference.aligner import Aligner
from senone.inference.bundle import Bundle
from senone.inference.pronouncer import Pronouncer
from senone.inference.speech import speech_of

NEAR = 0.1  # seconds


def timed_sentences(bundle: Bundle, utterances: Sequence[Utterance]) -> list[list[Sentence]]:
    """Each speaker's sentences, with the word times of their own alignment."""
    aligner, speakers = Aligner.of(bundle, Pronouncer.of(bundle, [u.words for u in utterances])), []
    for _, members in groupby(utterances, lambda u: u.speaker):
        spoken = list(members)
        speeches = [speech_of(bundle.analysis, u, fine=True) for u in spoken]
        sentences = []
        for u, found in zip(
            spoken, aligner.align(speeches, [u.words for u in spoken]), strict=True
        ):
            assert isinstance(found, Alignment), found
            words = aligner.pronouncer.lexicon.normalise(u.words)
            samples = soundfile.read(u.audio, dtype="float32")[0]
            sentences.append(Sentence(samples, words, word_times(found, len(words))))
        speakers.append(sentences)
    return speakers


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
