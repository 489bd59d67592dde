"""Stage 5: a tied-state system on spliced cepstra, projected by LDA and rotated by MLLT."""

from senone.experiment.decoding import DecodingSettings
from senone.experiment.distances import OwnDistance
from senone.experiment.step import Job, Stage
from senone.stages.inputs import system_of, training_set_of
from senone.stages.outputs import save_system, trainer_of
from senone.stages.recognition import system_stage
from senone.stages.tying import plan_of, question_files_of, tying_sections
from senone.training.lda import LdaSettings
from senone.training.loop import TrainingSettings
from senone.training.transformed_systems import lda_mllt_system
from senone.tying.codebooks import EmissionSettings
from senone.tying.tie import TyingSettings


def lda(
    tying: TyingSettings | None = None,
    training: TrainingSettings | None = None,
    decoding: DecodingSettings | None = None,
    *,
    transform: LdaSettings | None = None,
    emissions: EmissionSettings | None = None,
    distance: str | OwnDistance = "likelihood",
    name: str = "lda",
    after: str = "tri",
) -> Stage:
    """The stage that trains and scores new trees and a new model on LDA+MLLT features.

    Args:
        tying: How the trees are grown.
        training: The schedule that follows tying.
        decoding: The search.
        transform: The splicing and the projection. Its keys begin with ``splicing.``.
        emissions: How the tied states share Gaussians. By default each has its own.
        distance: What ranks the splits of a tree: the name of a built-in distance or of one given
            to `Recipe.with_distances`, or a function of two sides, or a `Distance`.
        name: The stage's name.
        after: The stage whose units are kept, and whose tied states LDA separates.
    """
    sections = tying_sections(tying, training, emissions, distance)
    sections["splicing"] = transform or LdaSettings()
    return system_stage(name, train_lda_mllt, sections, decoding, after, reads=question_files_of)


def train_lda_mllt(job: Job) -> None:
    """Estimate the projection on the alignments of the system before, then tie and train."""
    previous, settings = system_of(job, "previous"), job.settings(LdaSettings)
    speech = training_set_of(job, previous.model.scheme)
    system, speech = lda_mllt_system(trainer_of(job), plan_of(job), settings, previous, speech)
    save_system(job, system, speech)
