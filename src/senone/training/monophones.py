"""Training the first, context-independent models, when there are no alignments to start from.

There are two ways to begin. A flat start divides each utterance evenly among the states of its
transcript. With time labels, each unit is first trained in isolation, on the frames within its
labels. Embedded training on whole utterances follows either.
"""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from senone.corpus.utterance import Label, Utterance
from senone.errors import SenoneError, require
from senone.features.front_end import FrontEnd
from senone.features.store import FeatureSet
from senone.hmm.schemes import UnitScheme
from senone.hmm.topology import left_to_right
from senone.hmm.units import FILLERS, PhoneScheme, phone_set
from senone.training.loop import TrainingSettings
from senone.training.start import even_alignment
from senone.training.system import System
from senone.training.trainer import Trainer
from senone.training.training_set import TrainingSet
from senone.training.tree_statistics import context_free_system

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Topology:
    """The shape of each phone's HMM. A number of states is from 1 to 12.

    Attributes:
        states: The emitting states of a phone, which run from left to right.
        skips: Whether a path may jump over a state.
        silence_states: The emitting states of silence and of the garbage unit.
        final_states: The emitting states of a Chinese Final, if they differ from `states`.
        share_tones: Whether phones that differ only in tone or stress, such as F_a1 and F_a4 or
            AH0 and AH1, have one HMM. Trees may then ask about the tone, as they do about context.
    """

    states: int = 3
    skips: bool = False
    silence_states: int = 5
    final_states: int | None = None
    share_tones: bool = False

    def __post_init__(self) -> None:
        for name in ("states", "silence_states", "final_states"):
            require(getattr(self, name) in (None, *range(1, 13)), f"{name} must be from 1 to 12")

    def scheme(self, phones: Sequence[str]) -> PhoneScheme:
        """Monophones of this shape for the lexicon's `phones`, with silence and garbage."""
        return PhoneScheme(phone_set(phones), **vars(self))


@dataclass(frozen=True)
class Start:
    """How monophone training begins.

    Attributes:
        method: ``flat`` divides each utterance evenly, and ``labels`` trains isolated units within
            the corpus's time labels. ``auto`` takes the labels if they are in the lexicon's phones.
        isolated_iterations: The iterations of Viterbi training within the labels. As many of
            Baum-Welch follow.
        fix_silence_after: If given, silence runs from left to right for this many embedded
            iterations, and only then gets its jumps.
        shortest: If given, train on only this many utterances: the shortest, which are the easiest
            to align.
    """

    method: Literal["auto", "flat", "labels"] = "auto"
    isolated_iterations: int = 3
    fix_silence_after: int | None = None
    shortest: int | None = None

    def __post_init__(self) -> None:
        for name in ("isolated_iterations", "fix_silence_after", "shortest"):
            value = getattr(self, name)
            require(value is None or value > 0, f"{name} must be positive")


def shortest_utterances(features: FeatureSet, count: int | None) -> FeatureSet:
    """The `count` shortest utterances of `features` in their first order, or all if it is None."""
    by_length = np.argsort(features.lengths, kind="stable")
    return features.select(np.sort(by_length[:count]))


def starting_labels(
    start: Start, scheme: PhoneScheme, utterances: Iterable[Utterance]
) -> dict[str, tuple[Label, ...]]:
    """The phone labels to begin from, by utterance id. None at all means a flat start.

    Args:
        start: Says whether labels are wanted, or required.
        scheme: Labels can be used only if it has all their phones.
        utterances: The training set.
    """
    if start.method == "flat":
        return {}
    labels = {each.id: each.phone_labels for each in utterances if each.phone_labels}
    names = {label.name for phones in labels.values() for label in phones}
    foreign = sorted(names - set(scheme.phones))
    if labels and not foreign:
        return labels
    if labels:
        fault, level = f"time labels that the lexicon lacks ({' '.join(foreign)})", logging.WARNING
    else:
        fault, level = "no time labels", logging.INFO
    if start.method == "labels":
        raise SenoneError(f"The corpus has {fault}. Set start.method=flat.")
    log.log(level, "a flat start, as the corpus has %s", fault)
    return {}


def monophone_system(
    trainer: Trainer,
    settings: TrainingSettings,
    start: Start,
    front_end: FrontEnd,
    scheme: PhoneScheme,
    speech: TrainingSet,
    labelled: TrainingSet | None = None,
) -> System:
    """Train monophones from nothing.

    Args:
        trainer: Runs the iterations.
        settings: The schedule of embedded training.
        start: The schedule of what comes before it.
        front_end: Makes the observations.
        scheme: The phones and their topologies.
        speech: The transcribed utterances.
        labelled: Utterances held to their time labels. Without them the start is flat.
    """
    jumps = start.fix_silence_after is None
    if labelled is None:
        system, speech = _flat_start(trainer, front_end, scheme, speech, jumps)
    else:
        iterations = start.isolated_iterations
        system = train_isolated(trainer, front_end, scheme, labelled, iterations, jumps)
    if start.fix_silence_after is not None:
        schedule = replace(settings, iterations=start.fix_silence_after, gaussians=1)
        system = trainer.train(system, speech, schedule, phase="plain-silence")
        system, speech = _reset_silence(system, jumps=True), speech.with_alignments(None)
    return trainer.train(system, speech, settings)


def train_isolated(
    trainer: Trainer,
    front_end: FrontEnd,
    scheme: UnitScheme,
    labelled: TrainingSet,
    iterations: int,
    silence_jumps: bool = True,
) -> System:
    """Train single Gaussians within their time labels, by Viterbi and then by Baum-Welch.

    Args:
        trainer: Runs the iterations.
        front_end: Makes the observations.
        scheme: The units.
        labelled: Utterances held to their time labels.
        iterations: Of each of the two methods.
        silence_jumps: Whether silence has its own topology, or runs from left to right.
    """
    system, evenly_aligned = _flat_start(trainer, front_end, scheme, labelled, silence_jumps)
    viterbi = TrainingSettings(iterations=iterations, realign_every=1, gaussians=1)
    system = trainer.train(system, evenly_aligned, viterbi, phase="isolated-viterbi")
    baum_welch = replace(viterbi, method="baum-welch")
    return trainer.train(system, labelled, baum_welch, phase="isolated-baum-welch")


def _flat_start(
    trainer: Trainer, front_end: FrontEnd, scheme: UnitScheme, speech: TrainingSet, jumps: bool
) -> tuple[System, TrainingSet]:
    """Share the frames out evenly, and fit one Gaussian to each state's share."""
    speech = trainer.aligned(speech, partial(even_alignment, scheme, speech.vocabulary))
    system = context_free_system(trainer.parallel, front_end, {}, scheme, speech)
    return _reset_silence(system, jumps), speech


def _reset_silence(system: System, jumps: bool) -> System:
    """Give silence and garbage the transitions of their topology, or left-to-right ones."""
    model, scheme = system.model, system.model.scheme
    topology = scheme.roots[0].topology if jumps else left_to_right(scheme.silence_states)
    # The model's rows are padded to its longest unit, with the exit in the last column.
    states = len(topology)
    rows = np.zeros((states, model.width + 1))
    rows[:, :states], rows[:, -1] = topology[:, :-1], topology[:, -1]
    transitions = model.transitions.copy()
    transitions[model.is_filler] = np.tile(rows, (len(FILLERS), 1))
    return replace(system, model=replace(model, transitions=transitions))
