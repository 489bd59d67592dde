"""The one training loop: occupancies, statistics that add over shards, an update, a checkpoint."""

import logging
import operator
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from pathlib import Path
from typing import Any, Literal, Protocol

import numpy as np

from senone.errors import InputError, SenoneError, require
from senone.features.store import FeatureSet
from senone.files import storage
from senone.hmm.alignment import Alignment
from senone.hmm.emissions import Emissions
from senone.hmm.vocabulary import Vocabulary
from senone.runtime.parallel import Map
from senone.training.accumulate import Accumulator, Occupancies, accumulate
from senone.training.mix_up import mix_up
from senone.training.system import Shard, System, search
from senone.training.update import UpdateSettings, update

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class TrainingSettings(UpdateSettings):
    """One system's schedule. Beams are in natural-log likelihood."""

    method: Literal["viterbi", "baum-welch"] = "viterbi"
    iterations: int = 30
    realign_every: int = 5
    gaussians: int = 10_000
    mix_up_share: float = 0.7  # of the iterations, over which the Gaussians grow
    mix_up_power: float = 0.25
    frames_per_gaussian: float = 20.0
    beam: float = 120.0
    retry_beam: float = 500.0

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("iterations", "realign_every", "gaussians", "frames_per_gaussian", "beam"):
            require(getattr(self, name) > 0, f"{name} must be positive")
        require(0 < self.mix_up_share <= 1, "mix_up_share must be above 0 and at most 1")

    @property
    def beams(self) -> tuple[float, float]:
        return self.beam, self.retry_beam


class Transform(Protocol):
    """A feature transform that is re-estimated between updates of the model."""

    @property
    def iterations(self) -> tuple[int, ...]: ...

    def accumulate(
        self,
        system: System,
        features: FeatureSet,
        observations: np.ndarray,
        occupancies: Occupancies,
    ) -> Any: ...

    def update(self, system: System, statistics: Iterable[Any]) -> System: ...


@dataclass(frozen=True)
class Progress:
    """A checkpoint: the system after `len(log_likelihoods)` iterations."""

    system: System
    log_likelihoods: tuple[float, ...] = ()  # a frame, before each update


@dataclass(frozen=True)
class _Pass:
    """One visit to every shard. Occupancies are kept in `folder` until the next realignment."""

    system: System
    vocabulary: Vocabulary
    settings: TrainingSettings
    folder: Path
    aligned_at: int
    keeps: bool  # whether a later visit will want them

    def visit(self, task: "_Task") -> tuple[np.ndarray, Occupancies]:
        index, shard, start = task
        model, observations = self.system.model, self.system.observe(shard.features)
        path = _occupancies(self.folder, self.aligned_at, index)
        if path.exists():
            return observations, storage.load(path, Occupancies)
        if self.aligned_at == 0 and start is not None:
            occupancies = Occupancies.of_alignment(model, self.vocabulary, start)
        else:
            viterbi, beams = self.settings.method == "viterbi", self.settings.beams
            found = search(model, self.vocabulary, shard, observations, beams, viterbi)
            occupancies = Occupancies.of_trellis(*found)
        if self.keeps:
            storage.save(path, occupancies)
        return observations, occupancies

    def for_model(self, task: "_Task") -> Accumulator:
        return accumulate(self.system.model.emissions, *self.visit(task))

    def for_transform(self, transform: Transform, task: "_Task") -> Any:
        return transform.accumulate(self.system, task[1].features, *self.visit(task))


_Task = tuple[int, Shard, Alignment | None]


def train(
    system: System,
    vocabulary: Vocabulary,
    shards: Sequence[Shard],
    start: Sequence[Alignment] | None,
    settings: TrainingSettings,
    folder: Path,
    parallel: Map = map,
    transform: Transform | None = None,
) -> Iterator[Progress]:
    """Train from the `start` alignments, if any, and yield the progress after each iteration.

    Each iteration is checkpointed in `folder`, and a second call carries on from there.
    """
    folder.mkdir(parents=True, exist_ok=True)
    checkpoint = folder / "checkpoint.npz"
    progress = _resumed(checkpoint, settings, len(shards)) or Progress(system)
    if progress.log_likelihoods:
        log.info("resuming after iteration %d", len(progress.log_likelihoods))
        yield progress
    tasks = [(i, shard, start[i] if start else None) for i, shard in enumerate(shards)]
    keeps = settings.realign_every > 1 or transform is not None
    first_size = system.model.emissions.gaussians
    for iteration in range(len(progress.log_likelihoods), settings.iterations):
        aligned_at = iteration - iteration % settings.realign_every
        current = _Pass(progress.system, vocabulary, settings, folder, aligned_at, keeps)
        if transform and iteration in transform.iterations:
            gathered = parallel(partial(current.for_transform, transform), tasks)
            current = replace(current, system=transform.update(current.system, gathered))
        statistics = total(parallel(current.for_model, tasks))

        model = update(current.system.model, statistics, settings)
        if iteration + 1 < settings.iterations:
            grown = _grow(model.emissions, statistics, settings, first_size, iteration)
            model = replace(model, emissions=grown)
        likelihood = statistics.log_likelihood / statistics.frames
        history = (*progress.log_likelihoods, likelihood)
        progress = Progress(replace(current.system, model=model), history)
        storage.save(checkpoint, progress)
        for path in folder.glob(f"occupancies-{aligned_at - settings.realign_every}-*"):
            path.unlink()
        log.info(
            "iteration %d: log-likelihood %.4f a frame over %.0f frames; %d Gaussians",
            iteration + 1, likelihood, statistics.frames, model.emissions.gaussians,
        )  # fmt: skip
        yield progress


def _resumed(checkpoint: Path, settings: TrainingSettings, shards: int) -> Progress | None:
    """The checkpoint, if all that it needs is whole. Anything less would end in another model."""
    try:
        progress = storage.load(checkpoint, Progress) if checkpoint.exists() else None
        done = len(progress.log_likelihoods) if progress else 0
        aligned_at = done - done % settings.realign_every
        for index in range(shards if done < settings.iterations else 0):
            path = _occupancies(checkpoint.parent, aligned_at, index)
            if aligned_at < done or path.exists():
                storage.load(path, Occupancies)
    except InputError as error:
        log.warning("starting these iterations again, as %s %s", error.path, error.problem)
        for path in checkpoint.parent.glob("*.npz"):
            path.unlink()
        return None
    return progress


def _occupancies(folder: Path, aligned_at: int, shard: int) -> Path:
    return folder / f"occupancies-{aligned_at}-{shard}.npz"


def total(parts: Iterable[Accumulator]) -> Accumulator:
    """Add the shards' statistics in order, so that the sum does not depend on the job count."""
    statistics = reduce(operator.iadd, parts)
    if statistics.frames == 0:
        raise SenoneError(
            "No training utterance could be aligned with its transcript. Check that the "
            "transcripts belong to the audio, or raise training.retry_beam."
        )
    return statistics


def _grow(
    emissions: Emissions,
    statistics: Accumulator,
    settings: TrainingSettings,
    first_size: int,
    iteration: int,
) -> Emissions:
    """Mix up on a straight line from `first_size`; after that, only drop starved Gaussians."""
    steps = max(int(settings.mix_up_share * (settings.iterations - 1)), 1)
    target = first_size + (settings.gaussians - first_size) * (iteration + 1) / steps
    each = int(target) // len(emissions.streams) if iteration < steps else 0
    return Emissions(
        tuple(
            mix_up(stream, moments[:, 0], each, settings.mix_up_power, settings.frames_per_gaussian)
            for stream, moments in zip(emissions.streams, statistics.moments, strict=True)
        )
    )
