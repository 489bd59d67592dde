"""Stage 4: context-dependent phones, whose states are tied by decision trees."""

from senone.errors import SenoneError
from senone.experiment.decoding import DecodingSettings
from senone.experiment.distances import OwnDistance
from senone.experiment.step import Job, Stage
from senone.hmm.units import PhoneScheme
from senone.stages.inputs import training_set_of
from senone.stages.outputs import save_system, trainer_of
from senone.stages.recognition import on_features, system_stage
from senone.stages.tying import plan_of, question_files_of, starting_point, tying_sections
from senone.training.loop import TrainingSettings
from senone.training.system import System
from senone.training.tied_states import Units, realigned_in_new_pieces, tie_and_train
from senone.training.training_set import TrainingSet
from senone.tying.codebooks import EmissionSettings
from senone.tying.tie import TyingSettings


def tri(
    tying: TyingSettings | None = None,
    training: TrainingSettings | None = None,
    decoding: DecodingSettings | None = None,
    *,
    units: Units | None = None,
    emissions: EmissionSettings | None = None,
    distance: str | OwnDistance = "likelihood",
    features: str = "mfcc",
    name: str = "tri",
    after: str = "mono",
) -> Stage:
    """The stage that trains and scores context-dependent phones.

    Args:
        tying: How the trees are grown.
        training: The schedule that follows tying.
        decoding: The search.
        units: The context that a phone sees. By default they are cross-word triphones.
        emissions: How the tied states share Gaussians. By default each has its own.
        distance: What ranks the splits of a tree: the name of a built-in distance or of one given
            to `Recipe.with_distances`, or a function of two sides, or a `Distance`.
        features: Train on the ``mfcc``, or on the outputs of the ``detectors``.
        name: The stage's name.
        after: The stage whose alignments the trees are grown on.
    """
    sections = tying_sections(tying, training, emissions, distance) | {"units": units or Units()}
    stage = system_stage(name, train_triphones, sections, decoding, after, reads=question_files_of)
    return on_features(stage, features)


def train_triphones(job: Job) -> None:
    """Tie and train the chosen units, on the alignments of the phone models before."""
    plan = plan_of(job)
    start, scheme, speech = aligned_in_units(job, plan.training)
    system, speech = tie_and_train(trainer_of(job), plan, start, scheme, speech)
    save_system(job, system, speech)


def aligned_in_units(
    job: Job, training: TrainingSettings
) -> tuple[System, PhoneScheme, TrainingSet]:
    """The system before `job`, the units of `job`, and the training set aligned in their pieces.

    If the pieces are new, `training` gives the beams that align them.
    """
    start = starting_point(job)
    phones = start.model.scheme
    if not isinstance(phones, PhoneScheme):
        raise SenoneError("A tri stage grows from phone models. Give it another stage as `after`.")
    scheme = job.settings(Units).scheme(phones)
    speech = training_set_of(job, scheme)
    if scheme.halves != phones.halves:
        speech = realigned_in_new_pieces(trainer_of(job), training, start, scheme, speech)
    return start, scheme, speech
