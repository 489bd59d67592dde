"""Stage 3: context-independent models, from a flat start or from time labels."""

from senone.errors import require
from senone.experiment.decoding import DecodingSettings
from senone.experiment.step import Job, Stage
from senone.features.front_end import FrontEnd
from senone.stages.inputs import analysis_of, corpus_of, features_of, text_of, training_set_of
from senone.stages.outputs import save_system, trainer_of
from senone.stages.recognition import system_stage
from senone.stages.sizes import fitted_training, report_sizes, with_adjustable_sizes
from senone.training.loop import TrainingSettings
from senone.training.monophones import (
    Start,
    Topology,
    monophone_system,
    shortest_utterances,
    starting_labels,
)
from senone.training.training_set import TrainingSet


def mono(
    training: TrainingSettings | None = None,
    decoding: DecodingSettings | None = None,
    start: Start | None = None,
    topology: Topology | None = None,
    deltas: int = 2,
    name: str = "mono",
) -> Stage:
    """The stage that trains and scores monophones.

    Args:
        training: The schedule. By default it realigns every time, and grows to 1,000 Gaussians.
        decoding: The search.
        start: How training begins.
        topology: The shape of each phone's HMM, which later stages keep.
        deltas: How many orders of derivatives join the cepstra, from 0 to 3.
        name: The stage's name.
    """
    sections = {
        "training": training or TrainingSettings(gaussians=1000, realign_every=1),
        "start": start or Start(),
        "topology": topology or Topology(),
        "deltas": deltas,
    }
    stage = system_stage(name, train_monophones, sections, decoding)
    return stage if training else with_adjustable_sizes(stage)


def train_monophones(job: Job) -> None:
    """Train on the utterances that the start chooses, and then align them all."""
    report_sizes(job)
    settings, start = fitted_training(job), job.settings(Start)
    deltas = job.settings(int, "deltas")
    require(0 <= deltas <= 3, "deltas must be from 0 to 3.")
    scheme = job.settings(Topology).scheme(text_of(job).phones)
    features = features_of(job, "train")
    front_end = FrontEnd.deltas(features.dimension, deltas)
    chosen = training_set_of(job, scheme, shortest_utterances(features, start.shortest))
    labelled = None
    if labels := starting_labels(start, scheme, corpus_of(job).sets["train"]):
        phones_of = {phone: (phone,) for phone in scheme.phones}
        clock = analysis_of(job).clock
        labelled = TrainingSet.of_labels(scheme, features, labels, phones_of, clock)

    trainer = trainer_of(job)
    system = monophone_system(trainer, settings, start, front_end, scheme, chosen, labelled)
    save_system(job, system, trainer.realign(system, training_set_of(job, scheme), settings))
