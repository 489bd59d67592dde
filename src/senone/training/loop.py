"""The one training loop, which is expectation-maximisation by Viterbi or Baum-Welch.

Each iteration does this:

1. Find each shard's state occupancies. The search is costly, so it is run only every
   `realign_every` iterations, and its result is kept on disk in between.
2. At some iterations, estimate a feature transform again: MLLT or fMLLR.
3. Accumulate each shard's statistics, add them up, and update the model.
4. Split some Gaussians, unless this is the last iteration.
5. Write a checkpoint, from which an interrupted run reaches the very same model.

The model is updated to maximise the likelihood. Another `Criterion`, such as MMI, brings its own
statistics and update for step 3, and splits nothing.
"""

import logging
import operator
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from pathlib import Path
from typing import Any, Literal, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from senone.errors import InputError, SenoneError, require
from senone.features.store import FeatureSet
from senone.files import storage
from senone.hmm.alignment import Alignment
from senone.hmm.emissions import Emissions
from senone.hmm.model import AcousticModel
from senone.hmm.vocabulary import Vocabulary
from senone.runtime.parallel import Map
from senone.training.accumulate import Accumulator, Occupancies, accumulate
from senone.training.mix_up import mix_up
from senone.training.observation_cache import ObservationCache
from senone.training.system import Shard, System, search
from senone.training.update import UpdateSettings, update

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class TrainingSettings(UpdateSettings):
    """The schedule by which one system is trained. It has the fields of `UpdateSettings` too.

    Attributes:
        method: ``viterbi`` gives each frame to the state on the best path. ``baum-welch`` shares it
            among the states by their posteriors.
        iterations: how many times the model is updated.
        realign_every: the iterations from one search to the next. Between them, the occupancies
            of the states are kept.
        gaussians: the total to mix up to. Too little data gives fewer.
        mix_up_share: the share of the iterations over which that total is reached.
        mix_up_power: Gaussians go to codebooks in proportion to their frames to this power.
        frames_per_gaussian: the frames that a codebook needs for each Gaussian, if it is to grow.
        beam: paths this far behind the best are dropped, in natural-log likelihood.
        retry_beam: the wider beam for a second try at an utterance that found no path.
        seed: decides the directions in which Gaussians are split, and so the path that training
            takes. Another seed gives an equally good model, to measure the noise of training by.
    """

    method: Literal["viterbi", "baum-welch"] = "viterbi"
    iterations: int = 30
    realign_every: int = 5
    gaussians: int = 10_000
    mix_up_share: float = 0.7
    mix_up_power: float = 0.25
    frames_per_gaussian: float = 20.0
    beam: float = 120.0
    retry_beam: float = 500.0
    seed: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("iterations", "realign_every", "gaussians", "frames_per_gaussian", "beam"):
            require(getattr(self, name) > 0, f"{name} must be positive")
        require(0 < self.mix_up_share <= 1, "mix_up_share must be above 0 and at most 1")
        require(self.seed >= 0, "seed cannot be negative")

    @property
    def beams(self) -> tuple[float, float]:
        """The beams in the order in which a search tries them."""
        return self.beam, self.retry_beam


class Transform(Protocol):
    """A feature transform that is estimated again between updates of the model."""

    @property
    def iterations(self) -> tuple[int, ...]:
        """The iterations, counted from 0, that begin by estimating it."""

    def accumulate(
        self,
        system: System,
        features: FeatureSet,
        observations: np.ndarray,
        occupancies: Occupancies,
    ) -> Any:
        """Gather one shard's statistics.

        Args:
            system: the present model and transforms.
            features: the shard's cepstra.
            observations: what the system makes of them [T, D].
            occupancies: the senones of those frames.
        """

    def update(self, system: System, statistics: Iterable[Any]) -> System:
        """The `system` under the transform that best fits the `statistics` of all the shards."""


class Statistics(Protocol):
    """What a shard contributes to an update: its frames, and its share of the objective."""

    frames: float
    log_likelihood: float

    def __iadd__(self, other: Self) -> Self: ...


Added = TypeVar("Added", bound=Statistics)


class Criterion(Protocol):
    """An objective other than the likelihood, as an accumulation and an update."""

    def accumulate(
        self,
        model: AcousticModel,
        iteration: int,
        shard: int,
        observations: np.ndarray,
        occupancies: Occupancies,
    ) -> Statistics:
        """Gather one shard's statistics.

        Args:
            model: the present one.
            iteration: how many updates it has had.
            shard: the shard's number.
            observations: its frames [T, D].
            occupancies: the senones of those frames, along the transcripts.
        """

    def update(self, model: AcousticModel, statistics: Any) -> AcousticModel:
        """The `model` after one step up the objective, by the `statistics` of all the shards."""


@dataclass(frozen=True)
class Progress:
    """A checkpoint of training.

    Attributes:
        system: the system after ``len(log_likelihoods)`` iterations.
        log_likelihoods: the mean for a frame in each iteration, before that iteration's update.
    """

    system: System
    log_likelihoods: tuple[float, ...] = ()


class _Task(NamedTuple):
    """One shard, with its place among the shards, and one alignment to start from or none."""

    number: int
    shard: Shard
    start: Sequence[Alignment]


@dataclass(frozen=True)
class _Pass:
    """All that a worker needs to gather statistics from any shard in one iteration."""

    system: System
    vocabulary: Vocabulary
    settings: TrainingSettings
    folder: Path  # where occupancies are kept until the next search
    aligned_at: int  # the iteration of the latest search
    keeps_occupancies: bool  # whether a later pass will want them
    cache: ObservationCache

    def model_statistics(self, task: _Task) -> Accumulator:
        observations = self.cache.observe(self.system, task.number, task.shard.features)
        occupancies = self._occupancies(task, observations)
        return accumulate(self.system.model.emissions, observations, occupancies)

    def criterion_statistics(self, criterion: Criterion, iteration: int, task: _Task) -> Statistics:
        observations = self.cache.observe(self.system, task.number, task.shard.features)
        occupancies = self._occupancies(task, observations)
        model = self.system.model
        return criterion.accumulate(model, iteration, task.number, observations, occupancies)

    def transform_statistics(self, transform: Transform, task: _Task) -> Any:
        observations = self.cache.observe(self.system, task.number, task.shard.features)
        occupancies = self._occupancies(task, observations)
        return transform.accumulate(self.system, task.shard.features, observations, occupancies)

    def _occupancies(self, task: _Task, observations: np.ndarray) -> Occupancies:
        """Those that were kept; or else those of the starting alignment, or of a new search."""
        path = _occupancies_file(self.folder, self.aligned_at, task.number)
        if path.exists():
            return storage.load(path, Occupancies)
        model = self.system.model
        if self.aligned_at == 0 and task.start:
            occupancies = Occupancies.of_alignment(model, self.vocabulary, task.start[0])
        else:
            viterbi, beams = self.settings.method == "viterbi", self.settings.beams
            graph, trellis = search(
                model, self.vocabulary, task.shard, observations, beams, viterbi
            )
            occupancies = Occupancies.of_trellis(graph, trellis)
        if self.keeps_occupancies:
            storage.save(path, occupancies)
        return occupancies


def train(
    system: System,
    vocabulary: Vocabulary,
    shards: Sequence[Shard],
    start: Sequence[Alignment] | None,
    settings: TrainingSettings,
    folder: Path,
    parallel: Map = map,
    transform: Transform | None = None,
    criterion: Criterion | None = None,
) -> Iterator[Progress]:
    """Train a system, with a checkpoint after each iteration.

    Args:
        system: the model and front end to begin with.
        vocabulary: the pronunciations, compiled for the model's scheme.
        shards: the training speech and its transcripts.
        start: an alignment of each shard, used until the first realignment. Without these,
            training begins with a search.
        settings: the schedule.
        folder: where the checkpoint and the occupancies go. A second call carries on from them.
        parallel: the map over shards.
        transform: a feature transform to estimate along with the model.
        criterion: what to maximise in place of the likelihood.

    Yields:
        The progress after each iteration. A resumed run first yields its checkpoint.
    """
    folder.mkdir(parents=True, exist_ok=True)
    checkpoint = folder / "checkpoint.npz"
    progress = _resumed(checkpoint, settings, len(shards)) or Progress(system)
    if progress.log_likelihoods:
        log.info("resuming after iteration %d", len(progress.log_likelihoods))
        yield progress
    # A slice of stored alignments reads nothing, so each is read by the worker that needs it.
    tasks = [_Task(i, shard, start[i : i + 1] if start else ()) for i, shard in enumerate(shards)]
    reused = settings.realign_every > 1 or transform is not None
    first_gaussians, cache = system.model.emissions.gaussians, ObservationCache()

    for iteration in range(len(progress.log_likelihoods), settings.iterations):
        aligned_at = iteration - iteration % settings.realign_every
        current = _Pass(progress.system, vocabulary, settings, folder, aligned_at, reused, cache)
        if transform and iteration in transform.iterations:
            by_shard = parallel(partial(current.transform_statistics, transform), tasks)
            transformed, cache = transform.update(current.system, by_shard), ObservationCache()
            current = replace(current, system=transformed, cache=cache)
        if criterion:
            gather = partial(current.criterion_statistics, criterion, iteration)
            statistics = total(parallel(gather, tasks))
            model = criterion.update(current.system.model, statistics)
        else:
            statistics = sums = total(parallel(current.model_statistics, tasks))
            model = update(current.system.model, sums, settings)
            if iteration + 1 < settings.iterations:
                grown = _mixed_up(model.emissions, sums, settings, first_gaussians, iteration)
                model = replace(model, emissions=grown)

        log_likelihood = statistics.log_likelihood / statistics.frames
        history = (*progress.log_likelihoods, log_likelihood)
        progress = Progress(replace(current.system, model=model), history)
        storage.save(checkpoint, progress)
        # Only now that the checkpoint is safe can those of the search before be spared.
        for path in folder.glob(f"occupancies-{aligned_at - settings.realign_every}-*"):
            path.unlink()
        log.info(
            "iteration %d: log-likelihood %.4f a frame over %.0f frames; %d Gaussians",
            iteration + 1, log_likelihood, statistics.frames, model.emissions.gaussians,
        )  # fmt: skip
        yield progress


def total(parts: Iterable[Added]) -> Added:
    """Add `parts`, the shards' statistics, in order, so that the job count cannot change the sum.

    Raises:
        SenoneError: if they hold no frame at all.
    """
    statistics = reduce(operator.iadd, parts)
    if statistics.frames == 0:
        raise SenoneError(
            "No training utterance could be aligned with its transcript. Check that the "
            "transcripts belong to the audio, or raise training.retry_beam."
        )
    return statistics


def _resumed(checkpoint: Path, settings: TrainingSettings, shards: int) -> Progress | None:
    """The checkpoint, if there is one and all the occupancies that it needs can be read.

    Otherwise the folder is cleared, since going on with other occupancies would give another model.
    """
    try:
        progress = storage.load(checkpoint, Progress) if checkpoint.exists() else None
        done = len(progress.log_likelihoods) if progress else 0
        if done < settings.iterations:
            aligned_at = done - done % settings.realign_every
            for number in range(shards):
                path = _occupancies_file(checkpoint.parent, aligned_at, number)
                # If a search is due, a missing file is made again. But a damaged one would be read.
                if aligned_at < done or path.exists():
                    storage.load(path, Occupancies)
    except InputError as error:
        log.warning("starting these iterations again, as %s %s", error.path, error.problem)
        for path in checkpoint.parent.glob("*.npz"):
            path.unlink()
        return None
    return progress


def _occupancies_file(folder: Path, aligned_at: int, shard: int) -> Path:
    return folder / f"occupancies-{aligned_at}-{shard}.npz"


def _mixed_up(
    emissions: Emissions,
    statistics: Accumulator,
    settings: TrainingSettings,
    first_gaussians: int,
    iteration: int,
) -> Emissions:
    """Grow in equal steps from `first_gaussians`. After the last, only drop starved Gaussians."""
    steps = max(int(settings.mix_up_share * (settings.iterations - 1)), 1)
    target = first_gaussians + (settings.gaussians - first_gaussians) * (iteration + 1) / steps
    per_stream = int(target) // len(emissions.streams) if iteration < steps else 0
    power, min_frames = settings.mix_up_power, settings.frames_per_gaussian
    streams = (
        mix_up(stream, moments[:, 0], per_stream, power, min_frames, settings.seed)
        for stream, moments in zip(emissions.streams, statistics.moments, strict=True)
    )
    return Emissions(tuple(streams))
