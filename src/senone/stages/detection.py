"""The stage that trains phonetic-feature detectors, and turns their outputs into observations."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Literal

import numpy as np
import scipy.linalg
from tqdm import tqdm

from senone.corpus.utterance import Label
from senone.errors import SenoneError
from senone.experiment.step import Job, Stage, Step
from senone.features.clock import Clock
from senone.features.front_end import FrontEnd
from senone.features.normalise import normalise
from senone.features.store import FeatureSet, read_features, write_features
from senone.files import storage
from senone.lang.phonetic_features import FEATURES, PHONES, folded
from senone.neural.settings import DetectorSettings
from senone.runtime.arrays import offsets_of
from senone.runtime.extras import optional
from senone.stages.common import PREPARED, analysis_of, corpus_of, features_of
from senone.stages.detector_report import write_detector_report
from senone.stages.labels import labelled_utterances
from senone.stages.trainer import shards_of

log = logging.getLogger(__name__)

_EDGES = offsets_of([len(values) for values in FEATURES.values()])
_LOG_FLOOR = -12.0  # below this, a posterior's size says nothing more


@dataclass(frozen=True)
class Observations:
    """How posteriors become observations. ``streams`` decorrelates within each feature alone."""

    log: bool = True
    decorrelate: Literal["all", "streams", "none"] = "all"
    with_mfcc: bool = False  # append the cepstra and their two derivatives


def detectors(
    settings: DetectorSettings | None = None,
    observations: Observations | None = None,
    *,
    after: str = "tri",
) -> Stage:
    """Where the corpus has no time labels, the system `after` aligns it for the targets."""
    needs = PREPARED | {"previous": f"{after}/train"}
    posteriors = PREPARED | {"posteriors": "detectors/train"}
    training = Step("train", _train, {"detectors": settings or DetectorSettings()}, needs)
    sections = {"observations": observations or Observations()}
    return Stage("detectors", [training, Step("features", _observe, sections, posteriors)])


def _train(job: Job) -> None:
    optional("torch")
    from senone.neural import detectors as learn

    settings, clock = job.sections["detectors"], analysis_of(job).clock
    sets = {name: features_of(job, name) for name in corpus_of(job).sets}
    front_end = FrontEnd.deltas(sets["train"].dimension)
    sample = front_end.observe(shards_of(sets["train"])[0])
    front_end = front_end.then(np.diag(1 / np.maximum(sample.std(axis=0), 1e-3)))

    def labelled(name: str) -> learn.Labelled:
        utterances, own = labelled_utterances(job, name), sets[name]
        pairs = zip(own.ids, own.lengths.tolist(), strict=True)
        halves = [_halves(utterances[u].phone_labels, frames, clock) for u, frames in pairs]
        return learn.Labelled(front_end.observe(own), np.concatenate(halves))

    data = {name: labelled(name) for name, own in sets.items() if own.ids}
    if (data["train"].halves >= 0).mean() < 0.5:
        raise SenoneError("The detectors know English phones alone. Give a lexicon in ARPAbet.")
    epochs = learn.train_detectors(
        settings, data["train"], data.get("dev", data["train"]), job.scratch, job.threads
    )
    *_, final = tqdm(epochs, "detectors", settings.epochs, leave=False, disable=None)
    storage.save(job.out / "detectors.npz", replace(final, optimiser=()))

    def detect(part: FeatureSet) -> list[np.ndarray]:
        return learn.log_posteriors(network, np.split(front_end.observe(part), part.offsets[1:-1]))

    network = final.network()
    for name, own in sets.items():
        found = (one for part in job.threads(detect, shards_of(own)) for one in part)
        rows = zip(own.ids, own.speakers, found, strict=True)
        write_features(job.out / f"{name}.f32", rows)
    tested = {
        n: (read_features(job.out / f"{n}.f32"), data[n].halves) for n in data if n != "train"
    }
    write_detector_report(job.out, tested, clock.shift, corpus_of(job).synthetic)


def _halves(labels: Sequence[Label], frames: int, clock: Clock) -> np.ndarray:
    """Each frame's phone and half of it, as a row of `value_numbers`; -1 for any other sound."""
    halves = np.full(frames, -1)
    for label in labels:
        if (phone := folded(label.name)) in PHONES:
            times = np.array([label.start, (label.start + label.end) / 2, label.end])
            start, middle, end = clock.frame_at(times)
            halves[start:middle] = 2 * PHONES.index(phone)
            halves[middle:end] = 2 * PHONES.index(phone) + 1
    return halves


def _observe(job: Job) -> None:
    settings, folder = job.sections["observations"], job.inputs["posteriors"]

    def scaled(log_posteriors: np.ndarray) -> np.ndarray:
        if settings.log:
            return np.logaddexp(log_posteriors, np.float32(_LOG_FLOOR))
        return np.exp(log_posteriors)

    train = read_features(folder / "train.f32").frames()
    rotation = _rotation(scaled(train[:: len(train) // 200_000 + 1]), settings.decorrelate)

    def utterances(
        posteriors: FeatureSet, cepstra: FeatureSet
    ) -> Iterator[tuple[str, str, np.ndarray]]:
        for speaker, group in groupby(range(len(posteriors.ids)), posteriors.speakers.__getitem__):
            own = list(group)
            parts = [scaled(posteriors.utterance(u)) @ rotation for u in own]
            parts = normalise(parts, False) if settings.log else parts
            for u, part in zip(own, parts, strict=True):
                extra = [deltas.observe(cepstra.select([u]))] if settings.with_mfcc else []
                yield posteriors.ids[u], speaker, np.hstack([part, *extra])

    deltas = FrontEnd.deltas(features_of(job, "train").dimension)
    for name in corpus_of(job).sets:
        rows = utterances(read_features(folder / f"{name}.f32"), features_of(job, name))
        write_features(job.out / f"{name}.f32", rows)
    storage.save(job.out / "analysis.npz", replace(analysis_of(job), detected=True))


def _rotation(sample: np.ndarray, kind: str) -> np.ndarray:
    """Principal axes [36, 36] as columns, of all the outputs or of each feature's."""
    edges = {"all": _EDGES[[0, -1]], "streams": _EDGES, "none": np.arange(_EDGES[-1] + 1)}[kind]
    covariance = np.cov(sample.T)
    blocks = (covariance[a:b, a:b] for a, b in zip(edges, edges[1:], strict=False))
    axes = (np.linalg.eigh(block)[1][:, ::-1] for block in blocks)
    return scipy.linalg.block_diag(*axes).astype(np.float32)
