"""Running the training loop to its end, as one named phase of a longer procedure."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from tqdm import tqdm

from senone.hmm.alignment import Alignment
from senone.runtime.parallel import Map
from senone.training.loop import Criterion, TrainingSettings, Transform, train
from senone.training.stored_alignments import StoredAlignments
from senone.training.system import Shard, System, force_align
from senone.training.training_set import TrainingSet

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Trainer:
    """Where a training procedure does its work, apart from what it computes.

    Attributes:
        checkpoints: Each phase keeps its checkpoints in a folder of its name under this one.
        parallel: Maps work over shards, maybe on other machines.
        threads: Maps work within this process, for data too large to send.
        keep_curve: Is given each finished phase's name, and its log-likelihood a frame before
            each iteration.
    """

    checkpoints: Path
    parallel: Map = map
    threads: Map = map
    keep_curve: Callable[[str, Sequence[float]], None] | None = None

    def train(
        self,
        system: System,
        speech: TrainingSet,
        settings: TrainingSettings,
        transform: Transform | None = None,
        phase: str = "embedded",
        criterion: Criterion | None = None,
    ) -> System:
        """Run every iteration of a schedule under a progress bar, and return the trained system.

        Args:
            system: The model to start from.
            speech: What to train on. The first iterations use its alignments, if it has any.
            settings: The schedule.
            transform: A feature transform to re-estimate between updates of the model.
            phase: Names the checkpoints and the learning curve, so it differs from call to call.
            criterion: What to maximise in place of the likelihood.
        """
        iterations = train(
            system, speech.vocabulary, speech.shards, speech.alignments, settings,
            self.checkpoints / phase, self.parallel, transform, criterion,
        )  # fmt: skip
        states = system.model.emissions.states
        log.info("%s %s training of %d states", phase, settings.method, states)
        with tqdm(total=settings.iterations, desc=phase, disable=None, leave=False) as bar:
            for progress in iterations:
                curve = progress.log_likelihoods
                bar.set_postfix_str(f"log-likelihood {curve[-1]:.2f}", refresh=False)
                bar.update(len(curve) - bar.n)
        if self.keep_curve:
            self.keep_curve(phase, curve)
        return progress.system

    def realign(
        self, system: System, speech: TrainingSet, settings: TrainingSettings
    ) -> TrainingSet:
        """Give `speech` the best paths of `system`, searched with the beams of `settings`."""
        return self.aligned(speech, partial(force_align, system, speech.vocabulary, settings.beams))

    def aligned(self, speech: TrainingSet, align: Callable[[Shard], Alignment]) -> TrainingSet:
        """Give `speech` the alignment that `align` makes of each shard. They are kept on disk."""
        stored = StoredAlignments.made_by(align, speech.shards, self.checkpoints, self.parallel)
        return speech.with_alignments(stored)


class HoldingTrainer(Trainer):
    """A trainer that never searches, so that every boundary stays where it was first put."""

    def train(
        self,
        system: System,
        speech: TrainingSet,
        settings: TrainingSettings,
        transform: Transform | None = None,
        phase: str = "embedded",
        criterion: Criterion | None = None,
    ) -> System:
        """Train `system` as `Trainer.train` does, on the alignments of `speech` throughout.

        The `settings`, the `transform`, the `phase` and the `criterion` are as there.
        """
        held = replace(settings, realign_every=settings.iterations)
        return super().train(system, speech, held, transform, phase, criterion)

    def realign(
        self, system: System, speech: TrainingSet, settings: TrainingSettings
    ) -> TrainingSet:
        """`speech` as it is aligned. Only if it is not does `system` search, by `settings`."""
        return speech if speech.alignments else super().realign(system, speech, settings)
