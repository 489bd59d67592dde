"""Stages 4 to 6: tied-state systems, each grown on the alignments of the one before."""

import logging
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from senone.errors import require
from senone.features.front_end import FrontEnd
from senone.features.store import FeatureSet
from senone.hmm.alignment import Alignment
from senone.hmm.units import UnitScheme
from senone.hmm.vocabulary import Vocabulary
from senone.pipeline.recipe import Job, Stage
from senone.pipeline.settings import Choice
from senone.pipeline.stages.common import features_of
from senone.pipeline.stages.recognition import AdaptationSettings, DecodingSettings, system_stage
from senone.pipeline.stages.trainer import (
    Material,
    aligned_frames,
    realigned,
    run_training,
    save_system,
    system_of,
    training_material,
    tree_statistics,
)
from senone.training.accumulate import Accumulator, accumulate
from senone.training.fmllr import Fmllr, SpeakerStatistics
from senone.training.lda import LdaSettings, Mllt, estimate_lda, lda_statistics
from senone.training.loop import TrainingSettings, Transform, total
from senone.training.system import System
from senone.training.update import update
from senone.tying.distances import DISTANCES
from senone.tying.tie import TyingSettings, tie_states

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Units:
    """The phones of context on each side, and what else a unit knows of its place."""

    left: int = 1
    right: int = 1
    word_position: bool = True
    cross_word: bool = True

    def __post_init__(self) -> None:
        require(0 <= self.left <= 2 and 0 <= self.right <= 2, "left and right must be 0, 1 or 2")


def tri(
    tying: TyingSettings | None = None,
    training: TrainingSettings | None = None,
    decoding: DecodingSettings | None = None,
    units: Units | None = None,
    distance: str = "likelihood",
    name: str = "tri",
    after: str = "mono",
) -> Stage:
    """Context-dependent units, by default cross-word triphones, with their states tied by trees."""
    sections = _sections(tying, training, distance) | {"units": units or Units()}
    return system_stage(name, _train_tri, sections, decoding, after)


def lda(
    tying: TyingSettings | None = None,
    training: TrainingSettings | None = None,
    decoding: DecodingSettings | None = None,
    transform: LdaSettings | None = None,
    distance: str = "likelihood",
    name: str = "lda",
    after: str = "tri",
) -> Stage:
    """A new tree and model on spliced cepstra, reduced by LDA and rotated by MLLT."""
    sections = _sections(tying, training, distance) | {"splicing": transform or LdaSettings()}
    return system_stage(name, _train_lda, sections, decoding, after)


def sat(
    tying: TyingSettings | None = None,
    training: TrainingSettings | None = None,
    decoding: DecodingSettings | None = None,
    fmllr: Fmllr | None = None,
    adaptation: AdaptationSettings | None = None,
    distance: str = "likelihood",
    name: str = "sat",
    after: str = "lda",
) -> Stage:
    """A new tree and model on speaker-adapted observations. `adaptation` is for decoding."""
    sections = _sections(tying, training, distance) | {"fmllr": fmllr or Fmllr()}
    return system_stage(
        name, _train_sat, sections, decoding, after, adaptation or AdaptationSettings()
    )


def _sections(
    tying: TyingSettings | None, training: TrainingSettings | None, distance: str
) -> dict[str, object]:
    return {
        "distance": Choice(distance, DISTANCES),
        "tying": tying or TyingSettings(),
        "training": training or TrainingSettings(),
    }


def _train_tri(job: Job) -> None:
    previous = system_of(job, "previous")
    scheme = replace(previous.model.scheme, **vars(job.settings["units"]))
    material = training_material(job, scheme)
    save_system(
        job, *_tie_and_train(job, System(previous.front_end, previous.model), scheme, material)
    )


def _train_lda(job: Job) -> None:
    previous, settings = system_of(job, "previous"), job.settings["splicing"]
    scheme = previous.model.scheme
    material = training_material(job, scheme)
    splicing = FrontEnd.splicing(features_of(job, "train").dimension, settings.context)
    gathered = material.over_aligned(
        job.parallel, partial(_for_lda, System(splicing, previous.model))
    )
    start = System(estimate_lda(splicing, gathered, settings.dimension), previous.model)
    save_system(job, *_tie_and_train(job, start, scheme, material, Mllt(settings.mllt_iterations)))


def _train_sat(job: Job) -> None:
    previous, fmllr = system_of(job, "previous"), job.settings["fmllr"]
    scheme, settings = previous.model.scheme, job.settings["training"]
    material = training_material(job, scheme)
    gathered = material.over_aligned(job.parallel, partial(_for_fmllr, fmllr, previous))
    system, material = _tie_and_train(
        job, fmllr.update(previous, gathered), scheme, material, fmllr
    )
    # The first pass of decoding has no transform yet, so it needs the model on plain observations.
    statistics = total(material.over_aligned(job.parallel, partial(_for_unadapted, system)))
    plain = update(system.model, statistics, settings.variance_floor, settings.variance_smoothing)
    save_system(job, replace(system, unadapted=plain.emissions), material)


def _tie_and_train(
    job: Job,
    start: System,
    scheme: UnitScheme,
    material: Material,
    transform: Transform | None = None,
) -> tuple[System, Material]:
    """A new model on the observations of `start`, and its own alignments."""
    items = tree_statistics(job, scheme, start.observe, material)
    model = tie_states(scheme, items, job.settings["tying"], DISTANCES[job.settings["distance"]])
    log.info("%d states in context tied into %d", len(items.root), model.emissions.states)
    system = System(start.front_end, model, start.transforms)
    system = run_training(job, system, material, job.settings["training"], transform)
    return system, realigned(job, system, material)


def _for_lda(
    system: System, vocabulary: Vocabulary, features: FeatureSet, alignment: Alignment
) -> tuple[np.ndarray, np.ndarray]:
    spliced, occupancies = aligned_frames(system, vocabulary, features, alignment)
    return lda_statistics(spliced, occupancies.speech(system.model), system.model.emissions.states)


def _for_fmllr(
    fmllr: Fmllr, system: System, vocabulary: Vocabulary, features: FeatureSet, alignment: Alignment
) -> dict[str, SpeakerStatistics]:
    return fmllr.accumulate(
        system, features, *aligned_frames(system, vocabulary, features, alignment)
    )


def _for_unadapted(
    system: System, vocabulary: Vocabulary, features: FeatureSet, alignment: Alignment
) -> Accumulator:
    adapted, occupancies = aligned_frames(system, vocabulary, features, alignment)
    return accumulate(
        system.model.emissions, adapted, occupancies, system.front_end.observe(features)
    )
