"""Stage 3: context-independent models, from a flat start or from time labels."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from senone.corpus.utterance import Label
from senone.errors import SenoneError, require
from senone.experiment.step import Job, Stage
from senone.features.front_end import FrontEnd
from senone.features.store import FeatureSet
from senone.hmm.schemes import UnitScheme
from senone.hmm.topology import left_to_right
from senone.hmm.units import FILLERS, PhoneScheme, phone_set
from senone.stages.common import analysis_of, corpus_of, features_of, text_of
from senone.stages.recognition import DecodingSettings, system_stage
from senone.stages.trainer import (
    Material,
    realigned,
    run_training,
    save_system,
    shards_of,
    training_material,
)
from senone.stages.tree import context_free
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
    final_states: int | None = None  # for Cantonese Finals

    def __post_init__(self) -> None:
        for name in ("states", "silence_states", "final_states"):
            require(vars(self)[name] in (None, *range(1, 13)), f"{name} must be from 1 to 12")


@dataclass(frozen=True)
class Start:
    """How training begins. ``auto`` trains isolated units first if the corpus has time labels."""

    method: Literal["auto", "flat", "labels"] = "auto"
    isolated_iterations: int = 3  # of Viterbi, and as many again of Baum-Welch
    fix_silence_after: int | None = None  # embedded iterations in which silence has no jumps
    shortest: int | None = None  # train on only this many utterances, the easiest to align

    def __post_init__(self) -> None:
        for name in ("isolated_iterations", "fix_silence_after", "shortest"):
            require(vars(self)[name] is None or vars(self)[name] > 0, f"{name} must be positive")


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
    settings, start, shape = (job.sections[name] for name in ("training", "start", "topology"))
    require(0 <= job.sections["deltas"] <= 3, "deltas must be from 0 to 3.")
    scheme = PhoneScheme(phone_set(text_of(job).phones), **vars(shape))
    everything = features_of(job, "train")
    front_end = FrontEnd.deltas(everything.dimension, job.sections["deltas"])
    chosen = everything.select(
        np.sort(np.argsort(everything.lengths, kind="stable")[: start.shortest])
    )
    material = training_material(job, scheme, chosen)

    plain_silence = start.fix_silence_after is not None
    if labels := _usable_labels(job, scheme):
        sounds = {phone: (phone,) for phone in scheme.phones}
        labelled = labelled_material(job, scheme, everything, labels, sounds)
        system = train_isolated(
            job, front_end, scheme, labelled, start.isolated_iterations, plain_silence
        )
    else:
        system, material = _start_evenly(job, scheme, front_end, material, plain_silence)
    if plain_silence:
        schedule = replace(settings, iterations=start.fix_silence_after, gaussians=1)
        system = run_training(job, system, material, schedule, phase="plain-silence")
        system, material = _with_silence(system, jumps=True), replace(material, alignments=None)
    system = run_training(job, system, material, settings)
    save_system(job, system, realigned(job, system, training_material(job, scheme)))


def labelled_material(
    job: Job,
    scheme: UnitScheme,
    features: FeatureSet,
    labels: Mapping[str, Sequence[Label]],
    sounds: Mapping[str, tuple[str, ...]],
) -> Material:
    """The utterances that have `labels`, with the phones of each label in `sounds`."""
    features = features.select([i for i, name in enumerate(features.ids) if name in labels])
    vocabulary, clock = label_vocabulary(scheme, sounds), analysis_of(job).clock
    shards = [
        labelled_shard(scheme, vocabulary, part, [labels[name] for name in part.ids], clock)
        for part in shards_of(features)
    ]
    return Material(vocabulary, shards)


def train_isolated(
    job: Job,
    front_end: FrontEnd,
    scheme: UnitScheme,
    labelled: Material,
    iterations: int,
    plain_silence: bool = False,
) -> System:
    """Single Gaussians within their labels, by Viterbi and then by Baum-Welch."""
    system, started = _start_evenly(job, scheme, front_end, labelled, plain_silence)
    schedule = TrainingSettings(iterations=iterations, realign_every=1, gaussians=1)
    system = run_training(job, system, started, schedule, phase="isolated-viterbi")
    schedule = replace(schedule, method="baum-welch")
    return run_training(job, system, labelled, schedule, phase="isolated-baum-welch")


def _start_evenly(
    job: Job, scheme: UnitScheme, front_end: FrontEnd, material: Material, plain_silence: bool
) -> tuple[System, Material]:
    alignments = job.parallel(partial(even_alignment, scheme, material.vocabulary), material.shards)
    material = replace(material, alignments=tuple(alignments))
    system = context_free(job, front_end, {}, scheme, material)
    return _with_silence(system, jumps=not plain_silence), material


def _with_silence(system: System, jumps: bool) -> System:
    """With the fillers' transitions reset to those of their topology, or to left-to-right."""
    model, scheme = system.model, system.model.scheme
    own = scheme.roots[0].topology if jumps else left_to_right(scheme.silence_states)
    rows = np.zeros((len(own), model.width + 1))
    rows[:, : len(own)], rows[:, -1] = own[:, :-1], own[:, -1]
    transitions = model.transitions.copy()
    transitions[model.is_filler] = np.tile(rows, (len(FILLERS), 1))
    return replace(system, model=replace(model, transitions=transitions))


def _usable_labels(job: Job, scheme: PhoneScheme) -> dict[str, tuple[Label, ...]]:
    method = job.sections["start"].method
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
