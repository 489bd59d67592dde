"""Stages 4 to 6: tied-state systems, each grown on the alignments of the one before."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from senone.errors import SenoneError
from senone.experiment.settings import Choice, unknown
from senone.experiment.step import Job, Stage
from senone.features.front_end import FrontEnd
from senone.features.store import FeatureSet
from senone.hmm.alignment import Alignment
from senone.hmm.schemes import UnitScheme
from senone.hmm.units import PhoneScheme
from senone.hmm.vocabulary import Vocabulary
from senone.stages.common import analysis_of, features_of
from senone.stages.recognition import (
    AdaptationSettings,
    DecodingSettings,
    on_features,
    system_stage,
)
from senone.stages.trainer import (
    Material,
    aligned_frames,
    realigned,
    run_training,
    save_system,
    system_of,
    training_material,
)
from senone.stages.tree import cloned, context_free, outside_inputs, tied_model
from senone.training.accumulate import Accumulator, accumulate
from senone.training.fmllr import Fmllr, SpeakerStatistics
from senone.training.lda import LdaSettings, Mllt, estimate_lda, lda_statistics
from senone.training.loop import TrainingSettings, Transform, total
from senone.training.system import System
from senone.training.update import update
from senone.tying.codebooks import EmissionSettings
from senone.tying.distances import DISTANCES
from senone.tying.tie import TyingSettings

_CONTEXTS = {
    "monophones": (0, 0),
    "left-biphones": (1, 0),
    "right-biphones": (0, 1),
    "triphones": (1, 1),
    "quinphones": (2, 2),
    "demiphones": (1, 1),
}
_SETTLING = TrainingSettings(iterations=6, realign_every=2, gaussians=1000)


@dataclass(frozen=True)
class Units:
    """The context that a unit sees, and what else it knows of its place."""

    kind: Literal[
        "monophones", "left-biphones", "right-biphones", "triphones", "quinphones", "demiphones"
    ] = "triphones"
    word_position: bool = True
    cross_word: bool = True

    def scheme(self, phones: PhoneScheme) -> PhoneScheme:
        """These units, with the topologies of a monophone scheme."""
        left, right = _CONTEXTS[self.kind]
        return replace(
            phones, left=left, right=right, word_position=self.word_position,
            cross_word=self.cross_word, halves=self.kind == "demiphones",
        )  # fmt: skip


def tri(
    tying: TyingSettings | None = None,
    training: TrainingSettings | None = None,
    decoding: DecodingSettings | None = None,
    *,
    units: Units | None = None,
    emissions: EmissionSettings | None = None,
    distance: str = "likelihood",
    features: str = "mfcc",
    name: str = "tri",
    after: str = "mono",
) -> Stage:
    """Context-dependent units, by default cross-word triphones, with their states tied by trees."""
    sections = tying_sections(tying, training, emissions, distance) | {"units": units or Units()}
    stage = system_stage(name, _train_tri, sections, decoding, after, fingerprint=outside_inputs)
    return on_features(stage, features)


def lda(
    tying: TyingSettings | None = None,
    training: TrainingSettings | None = None,
    decoding: DecodingSettings | None = None,
    *,
    transform: LdaSettings | None = None,
    emissions: EmissionSettings | None = None,
    distance: str = "likelihood",
    name: str = "lda",
    after: str = "tri",
) -> Stage:
    """A new tree and model on spliced cepstra, reduced by LDA and rotated by MLLT."""
    sections = tying_sections(tying, training, emissions, distance)
    sections["splicing"] = transform or LdaSettings()
    return system_stage(name, _train_lda, sections, decoding, after, fingerprint=outside_inputs)


def sat(
    tying: TyingSettings | None = None,
    training: TrainingSettings | None = None,
    decoding: DecodingSettings | None = None,
    *,
    fmllr: Fmllr | None = None,
    adaptation: AdaptationSettings | None = None,
    emissions: EmissionSettings | None = None,
    distance: str = "likelihood",
    name: str = "sat",
    after: str = "lda",
) -> Stage:
    """A new tree and model on speaker-adapted observations. `adaptation` is for decoding."""
    sections = tying_sections(tying, training, emissions, distance) | {"fmllr": fmllr or Fmllr()}
    adaptation = adaptation or AdaptationSettings()
    return system_stage(name, _train_sat, sections, decoding, after, adaptation, outside_inputs)


def tying_sections(
    tying: TyingSettings | None,
    training: TrainingSettings | None,
    emissions: EmissionSettings | None,
    distance: str,
) -> dict[str, object]:
    if distance not in DISTANCES:
        raise unknown("distance", distance, DISTANCES)
    return {
        "distance": Choice(distance, DISTANCES),
        "tying": tying or TyingSettings(),
        "emissions": emissions or EmissionSettings(),
        "training": training or TrainingSettings(),
    }


def starting_point(job: Job) -> System:
    """The system before, without its speakers' transforms, on this stage's features."""
    previous = system_of(job, "previous")
    if analysis_of(job).detected:
        return System(FrontEnd.splicing(features_of(job, "train").dimension, 0), previous.model)
    return System(previous.front_end, previous.model)


def _train_tri(job: Job) -> None:
    start = starting_point(job)
    old = start.model.scheme
    if not isinstance(old, PhoneScheme):
        raise SenoneError("A tri stage grows from phone models. Give it another stage as `after`.")
    scheme = job.sections["units"].scheme(old)
    material = training_material(job, scheme)
    if scheme.halves != old.halves:
        # New pieces need boundaries of their own before their contexts are compared.
        material = material.recut(old, scheme)
        first = context_free(job, start.front_end, {}, scheme, material)
        first = run_training(job, first, material, _SETTLING, phase="context-free")
        material = realigned(job, first, material)
    save_system(job, *tie_and_train(job, start, scheme, material))


def _require_one_stream(job: Job, *others: System) -> None:
    shape = job.sections["emissions"]
    streams = [len(shape.stream_widths) or shape.streams]
    if max(streams + [len(system.model.emissions.streams) for system in others]) > 1:
        raise SenoneError(
            "MLLT and fMLLR mix all the columns, so they need a single stream. "
            "Stop before this stage, or change one stage alone, as in tri.emissions.streams=3."
        )


def _train_lda(job: Job) -> None:
    previous, settings = system_of(job, "previous"), job.sections["splicing"]
    _require_one_stream(job)
    scheme = previous.model.scheme
    material = training_material(job, scheme)
    splicing = FrontEnd.splicing(features_of(job, "train").dimension, settings.context)
    gathered = material.over_aligned(
        job.parallel, partial(_for_lda, System(splicing, previous.model))
    )
    start = System(estimate_lda(splicing, gathered, settings.dimension), previous.model)
    save_system(job, *tie_and_train(job, start, scheme, material, Mllt(settings.mllt_iterations)))


def _train_sat(job: Job) -> None:
    previous, fmllr = system_of(job, "previous"), job.sections["fmllr"]
    _require_one_stream(job, previous)
    scheme, settings = previous.model.scheme, job.sections["training"]
    material = training_material(job, scheme)
    gathered = material.over_aligned(job.parallel, partial(_for_fmllr, fmllr, previous))
    system, material = tie_and_train(job, fmllr.update(previous, gathered), scheme, material, fmllr)
    # The first pass of decoding has no transform yet, so it needs the model on plain observations.
    statistics = total(material.over_aligned(job.parallel, partial(_for_unadapted, system)))
    plain = update(system.model, statistics, settings)
    save_system(job, replace(system, unadapted=plain.emissions), material)


def tie_and_train(
    job: Job,
    start: System,
    scheme: UnitScheme,
    material: Material,
    transform: Transform | None = None,
) -> tuple[System, Material]:
    """A new model on the observations of `start`, and its own alignments."""
    if job.sections["tying"].cloned_iterations:
        material = cloned(job, start, scheme, material)
    system = System(start.front_end, tied_model(job, start, scheme, material), start.transforms)
    system = run_training(job, system, material, job.sections["training"], transform)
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
