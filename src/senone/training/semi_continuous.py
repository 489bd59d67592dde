"""Codebooks of Gaussians that states share, trained before the states are tied.

In a semi-continuous model a state is a distribution over a codebook. The entropy distances compare
contexts by such distributions, and the ``codebook`` questions compare phones by them.
"""

from dataclasses import dataclass, replace

import numpy as np

from senone.errors import require
from senone.hmm.model import AcousticModel
from senone.hmm.schemes import UnitScheme
from senone.training.loop import TrainingSettings
from senone.training.system import System
from senone.training.trainer import Trainer
from senone.training.training_set import TrainingSet
from senone.training.tree_statistics import context_free_system
from senone.tying.codebooks import EmissionSettings

_SETTLING_ITERATIONS = 4


@dataclass(frozen=True)
class CodebookSettings:
    """The codebooks that a semi-continuous system trains before it has context.

    Attributes:
        size: The Gaussians in each stream's codebook.
        iterations: How many times they are updated. They grow in the first 40% of these.
    """

    size: int = 256
    iterations: int = 9

    def __post_init__(self) -> None:
        require(min(self.size, self.iterations) > 0, "size and iterations must be positive")


def train_stream_codebooks(
    trainer: Trainer,
    start: System,
    scheme: UnitScheme,
    speech: TrainingSet,
    emissions: EmissionSettings,
    settings: CodebookSettings,
) -> System:
    """Train a system without context, whose states share one codebook in each stream.

    Args:
        trainer: Runs the iterations.
        start: The system whose observations are modelled.
        scheme: The units.
        speech: The aligned training set.
        emissions: Gives the streams.
        settings: The codebooks' size and training.
    """
    shared = replace(emissions, codebooks="shared")
    gaussians = settings.size * len(shared.columns(start.front_end.dimension))
    system = context_free_system(
        trainer.parallel, start.front_end, start.transforms, scheme, speech, shared, gaussians
    )
    schedule = TrainingSettings(
        iterations=settings.iterations, realign_every=settings.iterations, gaussians=gaussians,
        mix_up_share=0.4,
    )  # fmt: skip
    return trainer.train(system, speech, schedule, phase="shared-codebook")


def train_codebooks(
    trainer: Trainer,
    start: System,
    scheme: UnitScheme,
    speech: TrainingSet,
    sharing: EmissionSettings,
    size: int,
) -> AcousticModel:
    """Fit a context-free, semi-continuous model along the alignments, which stay as they are.

    Args:
        trainer: Runs the iterations.
        start: The system whose observations are modelled.
        scheme: The units.
        speech: The aligned training set.
        sharing: Which states share a codebook.
        size: The most Gaussians in each codebook.
    """
    system = context_free_system(
        trainer.parallel, start.front_end, start.transforms, scheme, speech, sharing, size
    )
    (stream,) = system.model.emissions.streams
    gaussians = size * (len(stream.codebook_offsets) - 1)
    doublings = int(np.ceil(np.log2(gaussians / len(stream.means))))
    iterations = _SETTLING_ITERATIONS + doublings
    schedule = TrainingSettings(
        iterations=iterations, realign_every=iterations, gaussians=gaussians, mix_up_power=0
    )
    return trainer.train(system, speech, schedule, phase=f"{sharing.codebooks}-codebook").model
