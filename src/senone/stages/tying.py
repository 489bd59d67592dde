"""The settings and inputs that the tied-state stages share: tri, lda, sat and syllable."""

from dataclasses import replace
from pathlib import Path

from senone.errors import SenoneError
from senone.experiment.distances import OwnDistance, distance_choice
from senone.experiment.settings import unknown
from senone.experiment.step import Job
from senone.features.front_end import FrontEnd
from senone.stages.inputs import analysis_of, features_of, system_of
from senone.stages.sizes import MIN_COUNT, fitted_training, fitted_tying, report_sizes
from senone.training.loop import TrainingSettings
from senone.training.question_sets import QUESTION_SETS, question_files
from senone.training.system import System
from senone.training.tied_states import TiedStatePlan
from senone.tying.codebooks import EmissionSettings
from senone.tying.distances import Distance
from senone.tying.min_count import DEFAULT_SHARE
from senone.tying.tie import TyingSettings


def tying_sections(
    tying: TyingSettings | None,
    training: TrainingSettings | None,
    emissions: EmissionSettings | None,
    distance: str | OwnDistance,
) -> dict[str, object]:
    """The sections that `plan_of` reads, with defaults for those that are None."""
    return {
        "distance": distance_choice(distance),
        "tying": tying or TyingSettings(),
        "emissions": emissions or EmissionSettings(),
        "training": training or TrainingSettings(),
    }


def plan_of(job: Job) -> TiedStatePlan:
    """The settings of the system that `job` is to tie and train, at the size that it can."""
    report_sizes(job)
    tying = fitted_tying(job)
    if MIN_COUNT not in job.adjustable and tying.min_share is None:
        tying = replace(tying, min_share=0.0)  # a count that the user gave stands
    return TiedStatePlan(
        tying,
        job.settings(Distance),
        job.settings(EmissionSettings),
        fitted_training(job),
        analysis_of(job).mfcc.cepstra,
        "codebooks" in job.inputs,
    )


def fitted_min_count(job: Job) -> dict[str, float]:
    """The share to which `job` may raise its minimum count unasked, as a setting, if any."""
    if MIN_COUNT not in job.adjustable:
        return {}
    applies = job.settings(TyingSettings).may_raise_min_count(job.settings(Distance))
    return {"tying.min_share": DEFAULT_SHARE} if applies else {}


def question_files_of(job: Job) -> list[Path]:
    """The user's question files that `job` reads, in order."""
    paths = question_files(job.settings(TyingSettings).questions)
    for path in paths:
        if not path.is_file():
            misspelt = unknown("question set", str(path), QUESTION_SETS)
            raise SenoneError(f"{misspelt} Or name a file.")
    return paths


def starting_point(job: Job) -> System:
    """The system before `job`, without its speakers' transforms, on this stage's features."""
    previous = system_of(job, "previous")
    if analysis_of(job).detected:  # the detectors' outputs are observed as they are
        return System(FrontEnd.splicing(features_of(job, "train").dimension, 0), previous.model)
    return System(previous.front_end, previous.model)
