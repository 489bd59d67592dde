"""Building a tied-state system on the alignments of an earlier one.

The procedure is that of Young, Odell and Woodland (1994), "Tree-based state tying for high accuracy
acoustic modelling":

1. Optionally, train untied clones of the contexts, and realign with them.
2. Sum the statistics of each state in each context along the alignments.
3. Grow a tree for each state of each phone. Its leaves are the tied states.
4. Start each leaf as one Gaussian, then train and mix up.
"""

import logging
import time
from dataclasses import dataclass, replace
from typing import Literal

from senone.hmm.model import AcousticModel
from senone.hmm.schemes import UnitScheme
from senone.hmm.units import PhoneScheme
from senone.training.loop import TrainingSettings, Transform
from senone.training.question_sets import QuestionMaker
from senone.training.semi_continuous import train_codebooks
from senone.training.system import System
from senone.training.trainer import Trainer
from senone.training.training_set import TrainingSet
from senone.training.tree_statistics import (
    context_free_system,
    held_out_half,
    sampled_frames,
    tree_statistics,
)
from senone.tying.codebooks import EmissionSettings, model_on_leaves
from senone.tying.distances import DISTANCES, Distance
from senone.tying.inherited import model_on_codebooks
from senone.tying.questions import questions_about
from senone.tying.statistics import Columns
from senone.tying.tie import TyingSettings, tie_states

log = logging.getLogger(__name__)

_PHONES_LEFT_AND_RIGHT = {
    "monophones": (0, 0),
    "left-biphones": (1, 0),
    "right-biphones": (0, 1),
    "triphones": (1, 1),
    "quinphones": (2, 2),
    "demiphones": (1, 1),
}
_CLONE_FRAMES = 50  # a rarer context could not estimate a variance, and shares with its nearest
_NEW_PIECES_SCHEDULE = TrainingSettings(iterations=6, realign_every=2, gaussians=1000)


@dataclass(frozen=True)
class Units:
    """The context that a unit sees, and what else it knows of its place.

    Attributes:
        kind: Which neighbouring phones a unit depends on. ``demiphones`` are halves of a phone, of
            which the first sees the phone before and the second the phone after.
        word_position: Whether trees may ask where in its word a phone stands.
        cross_word: Whether a phone's neighbours may lie in the words beside its own.
    """

    kind: Literal[
        "monophones", "left-biphones", "right-biphones", "triphones", "quinphones", "demiphones"
    ] = "triphones"
    word_position: bool = True
    cross_word: bool = True

    def scheme(self, phones: PhoneScheme) -> PhoneScheme:
        """These units, with the phone set and the topologies of the scheme `phones`."""
        left, right = _PHONES_LEFT_AND_RIGHT[self.kind]
        return replace(
            phones, left=left, right=right, word_position=self.word_position,
            cross_word=self.cross_word, halves=self.kind == "demiphones",
        )  # fmt: skip


@dataclass(frozen=True)
class TiedStatePlan:
    """All the settings of one tied-state system.

    Attributes:
        tying: How the trees are grown.
        distance: What ranks a node's splits.
        emissions: How the tied states share Gaussians.
        training: The schedule that follows tying.
        cepstra: How many of the observations' first columns are static cepstra.
        inherits_codebooks: Whether the system before has the new units without their context, and
            a shared codebook for each of the new streams.
    """

    tying: TyingSettings
    distance: Distance
    emissions: EmissionSettings
    training: TrainingSettings
    cepstra: int
    inherits_codebooks: bool = False


def tie_and_train(
    trainer: Trainer,
    plan: TiedStatePlan,
    start: System,
    scheme: UnitScheme,
    speech: TrainingSet,
    transform: Transform | None = None,
) -> tuple[System, TrainingSet]:
    """Grow new trees, and train a new model on their leaves.

    Args:
        trainer: Runs the iterations.
        plan: The settings.
        start: Gives the front end and the speakers' transforms. Its model is not carried over,
            unless the plan inherits its codebooks.
        scheme: The units of the new model.
        speech: The training set, aligned in the pieces of `scheme`.
        transform: A feature transform to re-estimate during training.

    Returns:
        The system, and the training set as that system aligns it.
    """
    if plan.tying.cloned_iterations:
        speech = _realigned_by_clones(trainer, plan, start, scheme, speech)
    model = _tied_model(trainer, plan, start, scheme, speech)
    system = System(start.front_end, model, start.transforms)
    system = trainer.train(system, speech, plan.training, transform)
    return system, trainer.realign(system, speech, plan.training)


def realigned_in_new_pieces(
    trainer: Trainer,
    settings: TrainingSettings,
    start: System,
    scheme: UnitScheme,
    speech: TrainingSet,
) -> TrainingSet:
    """Align phones that are cut up differently, such as into halves, by a short training.

    New pieces need boundaries of their own before their contexts are compared.

    Args:
        trainer: Runs the iterations.
        settings: Gives the beams of the last alignment.
        start: The earlier system, in whose pieces `speech` is aligned.
        scheme: The new units.
        speech: The training set.
    """
    speech = speech.recut(start.model.scheme, scheme)
    system = context_free_system(trainer.parallel, start.front_end, {}, scheme, speech)
    system = trainer.train(system, speech, _NEW_PIECES_SCHEDULE, phase="context-free")
    return trainer.realign(system, speech, settings)


def _tied_model(
    trainer: Trainer, plan: TiedStatePlan, start: System, scheme: UnitScheme, speech: TrainingSet
) -> AcousticModel:
    """An untrained model whose states are tied on the observations of `start`."""
    tying, distance = plan.tying, plan.distance
    columns = tying.columns(distance, start.front_end.dimension)
    codebooks = None
    if plan.inherits_codebooks:
        codebooks = start.model.emissions
    elif distance.of == "weights":
        by_tree, size = EmissionSettings("tree"), tying.codebook_size
        codebooks = train_codebooks(trainer, start, scheme, speech, by_tree, size).emissions
    held_out = held_out_half(speech) if columns.has_held_out else None
    items = tree_statistics(trainer.parallel, scheme, start.observe, speech, held_out, codebooks)

    maker = QuestionMaker(
        trainer, start, scheme, speech, items, columns, plan.cepstra, tying, plan.inherits_codebooks
    )
    questions = maker.questions()
    frames = None
    if tying.needs_helpers(distance):
        frames = sampled_frames(trainer.parallel, scheme, start.observe, speech, items)

    started = time.perf_counter()
    forest = tie_states(scheme, items, columns, questions, tying, distance, frames, trainer.threads)
    log.info(
        "%d states in context tied into %d by %d questions in %.1f s",
        len(items.root), forest.leaves, len(questions), time.perf_counter() - started,
    )  # fmt: skip
    if plan.inherits_codebooks and plan.emissions.codebooks == "shared":
        return model_on_codebooks(scheme, forest, items, columns, start.model.emissions)
    gaussians = plan.training.gaussians
    return model_on_leaves(scheme, forest, items, columns.dimension, plan.emissions, gaussians)


def _realigned_by_clones(
    trainer: Trainer, plan: TiedStatePlan, start: System, scheme: UnitScheme, speech: TrainingSet
) -> TrainingSet:
    """Realign with a model in which every context that has enough frames stands alone."""
    items = tree_statistics(trainer.parallel, scheme, start.observe, speech)
    columns = Columns(start.front_end.dimension)
    # Questions about single phones and no limit on the leaves part every context that can be.
    questions = questions_about(scheme.attributes, {})
    untied = TyingSettings(leaves=len(items.root) + items.roots, min_count=_CLONE_FRAMES)
    forest = tie_states(scheme, items, columns, questions, untied, DISTANCES["likelihood"])
    model = model_on_leaves(scheme, forest, items, columns.dimension)

    schedule = replace(
        plan.training, iterations=plan.tying.cloned_iterations, realign_every=1, gaussians=1,
        transitions="tied",
    )  # fmt: skip
    clones = System(start.front_end, model, start.transforms)
    clones = trainer.train(clones, speech.with_alignments(None), schedule, phase="cloned")
    return trainer.realign(clones, speech, plan.training)
