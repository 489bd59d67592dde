"""Shrinking the sizes that a user did not set, where the corpus is too small for them."""

import logging
from dataclasses import replace

from senone.experiment.settings import flatten
from senone.experiment.step import Job, Stage
from senone.features.extraction import original_id
from senone.files import storage
from senone.stages.inputs import features_of, text_of
from senone.training.loop import TrainingSettings
from senone.training.sizing import largest_sizes, phones_spoken
from senone.tying.tie import TyingSettings

log = logging.getLogger(__name__)

LEAVES, GAUSSIANS, MIN_COUNT = "tying.leaves", "training.gaussians", "tying.min_count"
_CLASS_DEFAULTS = {
    LEAVES: TyingSettings.leaves,
    GAUSSIANS: TrainingSettings.gaussians,
    MIN_COUNT: TyingSettings.min_count,  # it may rise, to suit the distance, and never shrinks
}


def with_adjustable_sizes(stage: Stage, only_defaults: bool = False) -> Stage:
    """`stage`, whose sizes may shrink: all, or with `only_defaults` those that nobody gave it."""
    steps = []
    for step in stage.steps:
        values = flatten(step.settings)
        sizes = {
            key: values[key]
            for key, default in _CLASS_DEFAULTS.items()
            if key in values and (values[key] == default or not only_defaults)
        }
        steps.append(replace(step, adjustable={**step.adjustable, **sizes}))
    return replace(stage, steps=steps)


def shrunk_sizes(job: Job) -> dict[str, int]:
    """The new value of each adjustable size of `job` that is too large for its training set."""
    sizes = {key: value for key, value in job.adjustable.items() if key in (LEAVES, GAUSSIANS)}
    if not sizes:
        return {}
    text, stored = text_of(job), features_of(job, "train").ids
    transcripts = (text.transcripts["train"][original_id(name)] for name in stored)
    leaves, gaussians = largest_sizes(phones_spoken(transcripts, text.training_lexicon))
    limits = {LEAVES: leaves, GAUSSIANS: gaussians}
    return {key: limits[key] for key, value in sizes.items() if value > limits[key]}


def fitted_training(job: Job) -> TrainingSettings:
    """The training settings of `job`, with no more Gaussians than its corpus bears."""
    settings = job.settings(TrainingSettings)
    return replace(settings, gaussians=shrunk_sizes(job).get(GAUSSIANS, settings.gaussians))


def fitted_tying(job: Job) -> TyingSettings:
    """The tying settings of `job`, with no more leaves than its corpus bears."""
    settings = job.settings(TyingSettings)
    return replace(settings, leaves=shrunk_sizes(job).get(LEAVES, settings.leaves))


def report_sizes(job: Job) -> None:
    """Say, now and beneath the table, which sizes of `job` have shrunk."""
    if sizes := shrunk_sizes(job):
        changes = [f"{key} from {job.adjustable[key]:,} to {size:,}" for key, size in sizes.items()]
        note = (
            f"The corpus is too small for the recipe's sizes, so they shrank: "
            f"{' and '.join(changes)}. Set them yourself to have others."
        )
        log.warning("%s", note)
        storage.write_text(job.out / "notes.txt", f"{note}\n")
