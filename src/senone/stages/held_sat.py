"""A speaker-adaptive system that keeps earlier boundaries, and may train on degraded copies."""

from dataclasses import replace
from functools import partial
from itertools import chain, groupby

from senone.decoding.adaptation import AdaptationSettings
from senone.errors import require
from senone.experiment.decoding import DecodingSettings
from senone.experiment.settings import unknown
from senone.experiment.step import Job, Stage, Step
from senone.features.conditions import CONDITIONS, copy_name, speaker_copies
from senone.features.store import FeatureSet, write_features
from senone.stages.inputs import analysis_of, corpus_of, features_of, system_of, training_set_of
from senone.stages.outputs import save_system, trainer_of
from senone.stages.recognition import system_stage
from senone.stages.tying import plan_of, question_files_of, tying_sections
from senone.training.fmllr import Fmllr
from senone.training.lda import LdaSettings
from senone.training.loop import TrainingSettings
from senone.training.trainer import HoldingTrainer
from senone.training.training_set import TrainingSet
from senone.training.transformed_systems import lda_mllt_system, speaker_adaptive_system
from senone.tying.tie import TyingSettings


def held_sat(
    tying: TyingSettings | None = None,
    training: TrainingSettings | None = None,
    decoding: DecodingSettings | None = None,
    *,
    conditions: str = "",
    name: str = "sat",
    after: str = "transfer",
) -> Stage:
    """The stage that trains LDA, MLLT and a speaker-adaptive system, and never realigns.

    So boundaries cannot drift from where the stage before put them. A copy of the speech keeps the
    alignment of its original, and noise and echoes move none either.

    Args:
        tying: How the trees are grown.
        training: The schedule that follows tying.
        decoding: The search.
        conditions: Any of ``noise``, ``reverberation`` and ``telephone``, parted by commas. Each
            gives one more copy of the training speech.
        name: The stage's name.
        after: The stage whose units and alignments are kept.
    """
    sections = tying_sections(tying, training, None, "likelihood")
    stage = system_stage(
        name, train_held, sections, decoding, after, AdaptationSettings(), question_files_of
    )
    if not conditions:
        return stage
    needs = {"corpus": "data/corpus", "features": "features/mfcc"}
    copies = Step("copies", make_copies, {"conditions": conditions}, needs)
    train, *rest = stage.steps
    train = replace(train, needs={**train.needs, "copies": f"{name}/copies"})
    return replace(stage, steps=[copies, train, *rest])


def make_copies(job: Job) -> None:
    """Store the features of the training speech in each condition."""
    conditions = list(dict.fromkeys(job.settings(str, "conditions").split(",")))
    for condition in conditions:
        if condition not in CONDITIONS:
            raise unknown("condition", condition, CONDITIONS)
    stored = set(features_of(job, "train").ids)
    usable = [utterance for utterance in corpus_of(job).sets["train"] if utterance.id in stored]
    require(len(usable) == len(stored), "Copies in other conditions need speed_change=0.")
    speakers = [list(group) for _, group in groupby(usable, lambda utterance: utterance.speaker)]
    copies = job.parallel(partial(speaker_copies, analysis_of(job), conditions), speakers)
    write_features(job.out / "train.f32", chain.from_iterable(copies))


def train_held(job: Job) -> None:
    """Estimate the projection with a small model, and then train the adaptive one."""
    previous, plan, trainer = system_of(job, "previous"), plan_of(job), trainer_of(job)
    originals = training_set_of(job, previous.model.scheme)
    speech = originals
    if "copies" in job.inputs:
        speech = _with_copies(originals, features_of(job, "train", "copies"))
    held = HoldingTrainer(**vars(trainer))

    projection = LdaSettings(mllt_iterations=(1, 3, 5))
    small = replace(plan.training, iterations=8, gaussians=plan.training.gaussians // 3 + 1)
    first = replace(held, checkpoints=held.checkpoints / "lda")
    system, _ = lda_mllt_system(first, replace(plan, training=small), projection, previous, speech)
    system, _ = speaker_adaptive_system(held, plan, Fmllr(iterations=(3, 9)), system, speech)
    save_system(job, system, originals)


def _with_copies(originals: TrainingSet, copies: FeatureSet) -> TrainingSet:
    """The shards of `originals`, and then the same shards and alignments in each condition."""
    assert originals.alignments is not None
    number = {name: index for index, name in enumerate(copies.ids)}
    conditions = dict.fromkeys(name.rpartition(" ")[2] for name in copies.ids)
    shards = [
        shard._replace(
            features=copies.select([number[copy_name(i, condition)] for i in shard.features.ids])
        )
        for condition in conditions
        for shard in originals.shards
    ]
    alignments = [*originals.alignments] * (1 + len(conditions))
    return TrainingSet(originals.vocabulary, [*originals.shards, *shards], alignments)
