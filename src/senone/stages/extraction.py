"""Stage 2: cepstra, normalised by speaker."""

import logging
from collections.abc import Generator, Iterator, Sequence
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from senone.corpus.audio import read_utterance
from senone.corpus.utterance import Utterance
from senone.errors import InputError, SenoneError, require
from senone.experiment.settings import Choice
from senone.experiment.step import Job, Stage, Step
from senone.features.analysis import Analysis, common_rate
from senone.features.exchange import feature_loaders
from senone.features.mfcc import MfccSettings, mfcc
from senone.features.store import read_features, write_features
from senone.files import storage
from senone.stages.common import corpus_of, file_state, report_skipped

log = logging.getLogger(__name__)

_BATCH = 16  # utterances a task


class _Copy(NamedTuple):
    """An utterance at some speed. Any speed but 1 makes it another speaker's."""

    utterance: Utterance
    speed: float

    def tagged(self, name: str) -> str:
        return name if self.speed == 1 else f"{name} x{self.speed:g}"


def original_id(name: str) -> str:
    """The utterance or speaker that a stored copy was made from. No id of a corpus has a space."""
    return name.partition(" ")[0]


def features(
    settings: MfccSettings | None = None, normalise: str = "mean", speed_change: float = 0.0
) -> Stage:
    """MFCCs. A `speed_change` of 0.1 also trains on copies at 0.9 and 1.1 times the speed."""
    sections = {
        "features": settings or MfccSettings(),
        "normalise": Choice(normalise, ("mean", "variance", "none")),
        "speed_change": float(speed_change),
        "features_from": "audio",  # or a Kaldi .scp or .ark, or a folder of HTK files
    }
    return Stage("features", [Step("mfcc", _run, sections, {"corpus": "data/corpus"}, _outside)])


def _outside(job: Job) -> object:
    if job.sections["features_from"] == "audio":
        return None
    source = Path(job.sections["features_from"]).expanduser()
    paths = [source, *sorted(source.rglob("*") if source.is_dir() else source.parent.glob("*.ark"))]
    return [file_state(path) for path in paths]


def _run(job: Job) -> None:
    corpus, change = corpus_of(job), job.sections["speed_change"]
    require(0 <= change <= 0.3, "speed_change must be from 0 to 0.3.")
    rate = common_rate(corpus.sets["train"])
    analysis = Analysis(rate, job.sections["features"], job.sections["normalise"])
    skipped: dict[str, str] = {}
    for name, utterances in corpus.sets.items():
        speeds = (1, 1 - change, 1 + change) if name == "train" and change else (1,)
        copies = [_Copy(utterance, speed) for speed in speeds for utterance in utterances]
        path = job.out / f"{name}.f32"
        write_features(path, _extract(job, analysis, copies, skipped))
        frames = read_features(path).lengths.sum()
        log.info("%s: %.2f hours at %d Hz", name, frames * analysis.clock.shift / 3600, rate)
        if name == "train" and frames == 0:
            raise SenoneError(f"No training audio can be used. {next(iter(skipped.values()))}")
    report_skipped(job, skipped, "recordings cannot be used, and count as errors if scored")
    storage.save(job.out / "analysis.npz", analysis)


def _extract(
    job: Job, analysis: Analysis, copies: Sequence[_Copy], skipped: dict[str, str]
) -> Iterator[tuple[str, str, np.ndarray]]:
    batches = [copies[first : first + _BATCH] for first in range(0, len(copies), _BATCH)]
    if job.sections["features_from"] == "audio":
        results = (one for own in job.parallel(partial(_cepstra, analysis), batches) for one in own)
    else:
        results = _imported(Path(job.sections["features_from"]).expanduser(), copies)
    pairs = zip(copies, results, strict=True)
    for speaker, own in groupby(pairs, lambda pair: pair[0].tagged(pair[0].utterance.speaker)):
        usable = {}
        for copy, result in own:
            if isinstance(result, str):
                skipped[copy.utterance.id] = result
            else:
                usable[copy.tagged(copy.utterance.id)] = result
        cepstra = analysis.normalised(list(usable.values()))
        yield from ((name, speaker, one) for name, one in zip(usable, cepstra, strict=True))


def _imported(source: Path, copies: Sequence[_Copy]) -> Generator[np.ndarray | str, None, None]:
    """Each utterance's matrix, under its id or under the name of its recording."""
    loaders, width = feature_loaders(source), None
    for utterance, speed in copies:
        require(speed == 1, "Features from a file cannot change speed. Set speed_change=0.")
        load = loaders.get(utterance.id) or loaders.get(utterance.audio.stem)
        matrix = load() if load else None
        if matrix is None or not matrix.size or not np.isfinite(matrix).all():
            yield f"{source} has no finite features for it."
            continue
        width = width or matrix.shape[1]
        if matrix.shape[1] != width:
            problem = f"has {matrix.shape[1]} columns for {utterance.id}, and {width} for others"
            raise InputError(source, problem, "Compute all the features alike")
        yield matrix


def _cepstra(analysis: Analysis, copies: Sequence[_Copy]) -> list[np.ndarray | str]:
    """Each copy's cepstra, or why it has none."""
    results: list[np.ndarray | str] = []
    for utterance, speed in copies:
        try:
            samples = read_utterance(utterance, round(analysis.rate / speed))
        except InputError as error:
            results.append(str(error))
            continue
        cepstra = mfcc(samples, analysis.rate, analysis.mfcc)
        results.append(cepstra if len(cepstra) else f"{utterance.audio} is shorter than one frame.")
    return results
