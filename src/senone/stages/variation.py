"""The stage that finds how the training speakers really pronounced their words."""

import logging

from senone.experiment.step import Job, Stage, Step
from senone.files import storage
from senone.pronunciation.report import baseform_accuracy, confusion_report
from senone.pronunciation.spoken import Spoken
from senone.pronunciation.surface_forms import (
    Recognition,
    Refining,
    recognise_surface_forms,
    refine_surface_forms,
)
from senone.stages.inputs import PREPARED, baseform_set_of, features_of, spoken_of, system_of

log = logging.getLogger(__name__)


def variation(
    recognition: Recognition | None = None, refining: Refining | None = None, *, after: str = "tri"
) -> Stage:
    """The stage that transcribes the training set in phones, and counts the confusions.

    Args:
        recognition: The free phone recognition that gives the first transcription.
        refining: The rounds of alignment that may improve it.
        after: The stage whose system recognises and aligns.
    """
    needs = PREPARED | {"previous": f"{after}/train"}
    recognising = Step(
        "recognise", recognise_training_phones, {"recognition": recognition or Recognition()}, needs
    )
    aligning = Step(
        "refine",
        refine_training_phones,
        {"refining": refining or Refining()},
        needs | {"recognised": "variation/recognise"},
    )
    return Stage("variation", [recognising, aligning])


def recognise_training_phones(job: Job) -> None:
    """Store the phones that the system before hears in the training set."""
    settings, system = job.settings(Recognition), system_of(job, "previous")
    speech, features = baseform_set_of(job, system), features_of(job, "train")
    _save(job, recognise_surface_forms(settings, system, speech, features, job.parallel))


def refine_training_phones(job: Job) -> None:
    """Store the phones after the rounds of refinement, of which there may be none."""
    settings, system = job.settings(Refining), system_of(job, "previous")
    recognised, features = spoken_of(job, "recognised"), features_of(job, "train")
    _save(job, refine_surface_forms(settings, system, recognised, features, job.parallel))


def _save(job: Job, spoken: Spoken) -> None:
    storage.save(job.out / "spoken.npz", spoken)
    matrix = spoken.model("matrix")
    log.info("%s", baseform_accuracy(matrix))
    storage.write_text(job.out / "confusions.md", confusion_report(matrix))
