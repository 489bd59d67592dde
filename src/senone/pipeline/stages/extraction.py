"""Stage 2: cepstra, normalised by speaker."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from senone import storage
from senone.corpus.audio import audio_rate, read_audio
from senone.corpus.utterance import Utterance
from senone.errors import InputError, SenoneError, require
from senone.features.mfcc import MfccSettings, mfcc
from senone.features.normalise import normalise
from senone.features.store import read_features, write_features
from senone.pipeline.recipe import Job, Stage, Step
from senone.pipeline.settings import Choice
from senone.pipeline.stages.common import Analysis, corpus_of, report_skipped

log = logging.getLogger(__name__)

_HIGHEST_RATE = 16_000  # Hz; speech has little above half of this that helps recognition
_BATCH = 16  # utterances a task


class _Copy(NamedTuple):
    """An utterance at some speed. Any speed but 1 makes it another speaker's."""

    utterance: Utterance
    speed: float

    def tagged(self, name: str) -> str:
        return name if self.speed == 1 else f"{name} x{self.speed:g}"


def original_id(name: str) -> str:
    """The utterance that a stored copy was made from. No id of a corpus has a space."""
    return name.partition(" ")[0]


def features(
    settings: MfccSettings | None = None, normalise: str = "mean", speed_change: float = 0.0
) -> Stage:
    """MFCCs. A `speed_change` of 0.1 also trains on copies at 0.9 and 1.1 times the speed."""
    sections = {
        "features": settings or MfccSettings(),
        "normalise": Choice(normalise, ("mean", "variance", "none")),
        "speed_change": float(speed_change),
    }
    return Stage("features", [Step("mfcc", _run, sections, {"corpus": "data/corpus"})])


def _run(job: Job) -> None:
    corpus, change = corpus_of(job), job.settings["speed_change"]
    require(0 <= change <= 0.3, "speed_change must be from 0 to 0.3.")
    rate = _common_rate(corpus.sets["train"])
    analysis = Analysis(rate, job.settings["features"], job.settings["normalise"])
    skipped: dict[str, str] = {}
    for name, utterances in corpus.sets.items():
        speeds = (1, 1 - change, 1 + change) if name == "train" and change else (1,)
        copies = [_Copy(utterance, speed) for speed in speeds for utterance in utterances]
        path = job.out / f"{name}.f32"
        write_features(path, analysis.mfcc.cepstra, _extract(job, analysis, copies, skipped))
        frames = read_features(path).lengths.sum()
        log.info("%s: %.2f hours at %d Hz", name, frames * analysis.clock.shift / 3600, rate)
        if name == "train" and frames == 0:
            raise SenoneError(f"No training audio can be used. {next(iter(skipped.values()))}")
    report_skipped(job, skipped, "recordings cannot be used, and count as errors if scored")
    storage.save(job.out / "analysis.npz", analysis)


def _common_rate(utterances: Sequence[Utterance]) -> int:
    rates: Counter[int] = Counter()
    for utterance in utterances[:: len(utterances) // 100 + 1]:
        with suppress(InputError):  # it is reported when it is read
            rates[min(audio_rate(utterance.audio), _HIGHEST_RATE)] += 1
    return max(sorted(rates), key=rates.__getitem__, default=_HIGHEST_RATE)


def _extract(
    job: Job, analysis: Analysis, copies: Sequence[_Copy], skipped: dict[str, str]
) -> Iterator[tuple[str, str, np.ndarray]]:
    batches = [copies[first : first + _BATCH] for first in range(0, len(copies), _BATCH)]
    results = (one for batch in job.parallel(partial(_cepstra, analysis), batches) for one in batch)
    pairs = zip(copies, results, strict=True)
    for speaker, own in groupby(pairs, lambda pair: pair[0].tagged(pair[0].utterance.speaker)):
        usable = {}
        for copy, result in own:
            if isinstance(result, str):
                skipped[copy.utterance.id] = result
            else:
                usable[copy.tagged(copy.utterance.id)] = result
        cepstra = list(usable.values())
        if usable and analysis.normalise != "none":
            cepstra = normalise(cepstra, variance=analysis.normalise == "variance")
        yield from ((name, speaker, one) for name, one in zip(usable, cepstra, strict=True))


def _cepstra(analysis: Analysis, copies: Sequence[_Copy]) -> list[np.ndarray | str]:
    """Each copy's cepstra, or why it has none."""
    results: list[np.ndarray | str] = []
    for utterance, speed in copies:
        try:
            samples = read_audio(utterance.audio, round(analysis.rate / speed))
        except InputError as error:
            results.append(str(error))
            continue
        cepstra = mfcc(samples, analysis.rate, analysis.mfcc)
        results.append(cepstra if len(cepstra) else f"{utterance.audio} is shorter than one frame.")
    return results
