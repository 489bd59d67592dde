"""Stage 6: speaker-adaptive training, with one fMLLR transform for each speaker."""

from senone.decoding.adaptation import AdaptationSettings
from senone.experiment.decoding import DecodingSettings
from senone.experiment.distances import OwnDistance
from senone.experiment.step import Job, Stage
from senone.stages.inputs import system_of, training_set_of
from senone.stages.outputs import save_system, trainer_of
from senone.stages.recognition import system_stage
from senone.stages.tying import plan_of, question_files_of, tying_sections
from senone.training.fmllr import Fmllr
from senone.training.loop import TrainingSettings
from senone.training.transformed_systems import speaker_adaptive_system
from senone.tying.codebooks import EmissionSettings
from senone.tying.tie import TyingSettings


def sat(
    tying: TyingSettings | None = None,
    training: TrainingSettings | None = None,
    decoding: DecodingSettings | None = None,
    *,
    fmllr: Fmllr | None = None,
    adaptation: AdaptationSettings | None = None,
    emissions: EmissionSettings | None = None,
    distance: str | OwnDistance = "likelihood",
    name: str = "sat",
    after: str = "lda",
) -> Stage:
    """The stage that trains and scores new trees and a new model on speaker-adapted features.

    Args:
        tying: How the trees are grown.
        training: The schedule that follows tying.
        decoding: The search.
        fmllr: How the training speakers' transforms are estimated.
        adaptation: How decoding adapts to a new speaker.
        emissions: How the tied states share Gaussians. By default each has its own.
        distance: What ranks the splits of a tree: the name of a built-in distance or of one given
            to `Recipe.with_distances`, or a function of two sides, or a `Distance`.
        name: The stage's name.
        after: The stage whose units and front end are kept, and whose alignments are the start.
    """
    sections = tying_sections(tying, training, emissions, distance) | {"fmllr": fmllr or Fmllr()}
    adaptation = adaptation or AdaptationSettings()
    return system_stage(
        name, train_speaker_adaptive, sections, decoding, after, adaptation, reads=question_files_of
    )


def train_speaker_adaptive(job: Job) -> None:
    """Adapt each speaker to the system before, then tie and train on the adapted features."""
    previous, fmllr = system_of(job, "previous"), job.settings(Fmllr)
    speech = training_set_of(job, previous.model.scheme)
    system, speech = speaker_adaptive_system(trainer_of(job), plan_of(job), fmllr, previous, speech)
    save_system(job, system, speech)
