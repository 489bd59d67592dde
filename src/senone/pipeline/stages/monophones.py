"""Stage 3: context-independent models, from a flat start or from time labels."""

import logging
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from senone.corpus.utterance import Label
from senone.errors import SenoneError, require
from senone.features.front_end import FrontEnd
from senone.features.store import FeatureSet
from senone.hmm.units import PhoneScheme, phone_set
from senone.pipeline.recipe import Job, Stage
from senone.pipeline.stages.common import analysis_of, corpus_of, features_of, text_of
from senone.pipeline.stages.recognition import DecodingSettings, system_stage
from senone.pipeline.stages.trainer import (
    Material,
    realigned,
    run_training,
    save_system,
    shards_of,
    training_material,
)
from senone.pipeline.stages.tree import context_free
from senone.training.loop import TrainingSettings
from senone.training.start import even_alignment, label_vocabulary, labelled_shard
from senone.training.system import System

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Topology:
    """States a phone, whether they may be skipped, and the states of silence and garbage."""

    states: int = 3
    skips: bool = False
    silence_states: int = 5

    def __post_init__(self) -> None:
        require(1 <= self.states <= 12, "states must be from 1 to 12")
        require(1 <= self.silence_states <= 12, "silence_states must be from 1 to 12")


@dataclass(frozen=True)
class Start:
    """How training begins. ``auto`` trains isolated units first if the corpus has time labels."""

    method: Literal["auto", "flat", "labels"] = "auto"
    isolated_iterations: int = 5
    shortest: int | None = None  # train on only this many utterances, the easiest to align

    def __post_init__(self) -> None:
        require(self.isolated_iterations > 0, "isolated_iterations must be positive")
        require(self.shortest is None or self.shortest > 0, "shortest must be positive or none")


def mono(
    training: TrainingSettings | None = None,
    decoding: DecodingSettings | None = None,
    start: Start | None = None,
    topology: Topology | None = None,
    deltas: int = 2,
    name: str = "mono",
) -> Stage:
    """Monophones on the cepstra and `deltas` orders of their derivatives."""
    sections = {
        "training": training or TrainingSettings(gaussians=1000, realign_every=1),
        "start": start or Start(),
        "topology": topology or Topology(),
        "deltas": deltas,
    }
    return system_stage(name, _train, sections, decoding)


def _train(job: Job) -> None:
    settings, start, shape = (job.settings[name] for name in ("training", "start", "topology"))
    require(0 <= job.settings["deltas"] <= 3, "deltas must be from 0 to 3.")
    scheme = PhoneScheme(phone_set(text_of(job).phones), **vars(shape))
    everything = features_of(job, "train")
    front_end = FrontEnd.deltas(everything.dimension, job.settings["deltas"])
    chosen = everything.select(
        np.sort(np.argsort(everything.lengths, kind="stable")[: start.shortest])
    )
    material = training_material(job, scheme, chosen)

    if labelled := _labelled_material(job, scheme, everything):
        system, labelled = _start_evenly(job, scheme, front_end, labelled)
        isolated = replace(
            settings, iterations=start.isolated_iterations, gaussians=1, realign_every=1
        )
        system = run_training(job, system, labelled, isolated, phase="isolated")
    else:
        system, material = _start_evenly(job, scheme, front_end, material)
    system = run_training(job, system, material, settings)
    save_system(job, system, realigned(job, system, training_material(job, scheme)))


def _start_evenly(
    job: Job, scheme: PhoneScheme, front_end: FrontEnd, material: Material
) -> tuple[System, Material]:
    alignments = job.parallel(partial(even_alignment, scheme, material.vocabulary), material.shards)
    material = replace(material, alignments=tuple(alignments))
    return context_free(job, front_end, {}, scheme, material), material


def _labelled_material(job: Job, scheme: PhoneScheme, features: FeatureSet) -> Material | None:
    labels = _usable_labels(job, scheme)
    features = features.select([i for i, name in enumerate(features.ids) if name in labels])
    if not features.ids:
        return None
    vocabulary, analysis = label_vocabulary(scheme), analysis_of(job)
    shards = [
        labelled_shard(
            scheme,
            vocabulary,
            part,
            [labels[name] for name in part.ids],
            analysis.shift,
            analysis.window,
        )
        for part in shards_of(features)
    ]
    return Material(vocabulary, shards)


def _usable_labels(job: Job, scheme: PhoneScheme) -> dict[str, tuple[Label, ...]]:
    method = job.settings["start"].method
    if method == "flat":
        return {}
    labels = {u.id: u.phone_labels for u in corpus_of(job).sets["train"] if u.phone_labels}
    strange = sorted({label.name for own in labels.values() for label in own} - set(scheme.phones))
    if labels and not strange:
        return labels
    fault = (
        f"time labels that the lexicon lacks ({' '.join(strange)})" if labels else "no time labels"
    )
    if method == "labels":
        raise SenoneError(f"The corpus has {fault}. Set start.method=flat.")
    log.log(
        logging.WARNING if labels else logging.INFO, "a flat start, as the corpus has %s", fault
    )
    return {}
