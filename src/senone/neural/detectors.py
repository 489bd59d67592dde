"""Training the detectors of phonetic features, and running them (after Stephenson, 1998).

A detector gives each frame a posterior over the values of one feature, such as manner or place.
The loss is the cross-entropy summed over the eight features, on short chunks of the joined speech.
"""

import logging
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from senone.errors import InputError
from senone.files import storage
from senone.lang.phonetic_features import value_numbers
from senone.neural import descent
from senone.neural.chunks import UNLABELLED, LabelledSpeech, shuffled_starts
from senone.neural.layers import distorted
from senone.neural.networks import WIDTHS, build_network
from senone.neural.settings import DetectorSettings
from senone.runtime.parallel import Map

log = logging.getLogger(__name__)

_STEP_SHAPE = descent.BATCHES_PER_STEP, 8  # batches, and chunks in each
_FRAMES_PER_CHUNK = 160
_CHUNKS_PER_VALIDATION_BATCH = 64
_FRAMES_PER_DETECTION_BATCH = 20_000
_STALL_RATIO = 0.99  # the rate halves unless the validation loss falls to this share of its best

# For each half of each phone: its value of each feature, and then the phone's number.
_TARGETS = np.column_stack((value_numbers(), np.arange(len(value_numbers())) // 2))


@dataclass(frozen=True)
class Detectors:
    """The networks after ``len(losses)`` epochs, with all that training needs to go on.

    Attributes:
        settings: their architecture and schedule.
        dimension: the length of an observation.
        learning_rate: the rate for the next epoch, before any warming up or linear decay.
        weights: PyTorch's state dictionary as arrays. It is empty before training.
        optimiser: AdamW's state for each parameter.
        losses: the validation loss after each epoch, in nats a frame.
    """

    settings: DetectorSettings
    dimension: int
    learning_rate: float
    weights: dict[str, np.ndarray] = field(default_factory=dict)
    optimiser: tuple[dict[str, np.ndarray], ...] = ()
    losses: tuple[float, ...] = ()

    def network(self) -> nn.Module:
        """Build the PyTorch module that has these weights."""
        torch.set_num_threads(1)
        network = build_network(self.settings, self.dimension)
        descent.restore_weights(network, self.weights)
        return network.to(descent.best_device())


def train_detectors(
    settings: DetectorSettings,
    train: LabelledSpeech,
    dev: LabelledSpeech,
    folder: Path,
    threads: Map = map,
) -> Iterator[Detectors]:
    """Train the detectors, with a checkpoint after each epoch.

    Args:
        settings: the architecture and the schedule.
        train: the speech to learn from, labelled with halves of phones as `frame_targets` does.
        dev: the speech whose loss is logged, and decides when the learning rate halves.
        folder: where the checkpoint goes. A second call carries on from it.
        threads: a map over threads.

    Yields:
        The detectors after each epoch. A resumed run first yields its checkpoint.
    """
    checkpoint = folder / "detectors.npz"
    state = Detectors(settings, train.front_end.dimension, settings.learning_rate)
    with suppress(InputError):  # without a whole checkpoint, start from the beginning
        state = storage.load(checkpoint, Detectors)
    if state.losses:
        log.info("resuming after epoch %d", len(state.losses))
        yield state
    network = state.network()
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.05)
    descent.restore_optimiser(network, optimiser, state.optimiser)
    if settings.bfloat16 and not _uses_bfloat16(settings):
        log.info("training in float32, as this processor or network gains nothing from bfloat16")

    for epoch in range(len(state.losses), settings.epochs):
        _train_epoch(network, optimiser, train, settings, epoch, state.learning_rate, threads)
        loss = _validation_loss(network, dev, threads)
        stalled = loss > _STALL_RATIO * min(state.losses, default=np.inf)
        halve = stalled and settings.schedule == "halving"
        log.info("epoch %d: validation loss %.4f at rate %g", epoch + 1, loss, state.learning_rate)
        state = Detectors(
            settings,
            state.dimension,
            state.learning_rate / 2 if halve else state.learning_rate,
            *descent.snapshot(network, optimiser),
            (*state.losses, loss),
        )
        storage.save(checkpoint, state)
        yield state


def log_posteriors(network: nn.Module, utterances: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Run the detectors.

    Args:
        network: from `Detectors.network`.
        utterances: the observations [T, D] of each.

    Returns:
        For each, float32 [T, 36]: the log posteriors of the values of each feature in turn.
    """
    torch.set_num_threads(1)
    # Utterances of like length share a batch, so that little of it is padding.
    waiting = sorted(range(len(utterances)), key=lambda u: -len(utterances[u]))
    detected: dict[int, np.ndarray] = {}
    while waiting:
        longest = len(utterances[waiting[0]])
        size = max(_FRAMES_PER_DETECTION_BATCH // longest, 1)
        batch, waiting = waiting[:size], waiting[size:]
        padded = [
            np.pad(utterances[u], ((0, longest - len(utterances[u])), (0, 0)), "edge")
            for u in batch
        ]
        with torch.no_grad():
            observations = torch.from_numpy(np.stack(padded)).transpose(1, 2)
            logits = network(observations.to(descent.best_device())).cpu()
            by_feature = logits[:, : sum(WIDTHS)].split(WIDTHS, 1)
            scores = torch.cat([feature.log_softmax(1) for feature in by_feature], 1).numpy()
        for u, padded_scores in zip(batch, scores, strict=True):
            detected[u] = padded_scores.T[: len(utterances[u])].copy()
    return [detected[u] for u in range(len(utterances))]


def _train_epoch(
    network: nn.Module,
    optimiser: torch.optim.Optimizer,
    data: LabelledSpeech,
    settings: DetectorSettings,
    epoch: int,
    learning_rate: float,
    threads: Map,
) -> None:
    # Each epoch has its own seed, so that a resumed run draws the same numbers.
    random = np.random.default_rng([settings.seed, epoch])
    steps = shuffled_starts(len(data.labels), _FRAMES_PER_CHUNK, _STEP_SHAPE, random)
    loss_of = partial(_training_loss, network, data, settings)
    for step, starts in enumerate(steps, epoch * len(steps) + 1):
        seeds = random.integers(1 << 62, size=len(starts)).tolist()
        batches = list(zip(starts, seeds, strict=True))
        rate = learning_rate * rate_share(settings, step, settings.epochs * len(steps))
        descent.descend(network, optimiser, loss_of, batches, rate, threads)


def rate_share(settings: DetectorSettings, step: int, steps: int) -> float:
    """The share of the learning rate that the `settings` give to a `step`, from 1 to `steps`."""
    if settings.schedule == "halving":
        return min(step / descent.WARM_UP_STEPS, 1)
    return descent.linear_share(step, steps)


def _uses_bfloat16(settings: DetectorSettings) -> bool:
    is_native = descent.has_bfloat16(descent.best_device())
    return settings.bfloat16 and settings.architecture == "convolutional" and is_native


def _validation_loss(network: nn.Module, data: LabelledSpeech, threads: Map) -> float:
    """The cross-entropy a frame, summed over the features and leaving out the phone."""

    def batch_loss(starts: np.ndarray) -> float:
        torch.set_num_threads(1)
        observations, halves = _chunks(data, starts)
        with torch.no_grad():
            logits = network(observations.to(descent.best_device()))
            return float(_losses(logits, halves)[: len(WIDTHS)].sum())

    starts = np.arange(0, len(data.labels), _FRAMES_PER_CHUNK)
    batches = np.array_split(starts, math.ceil(len(starts) / _CHUNKS_PER_VALIDATION_BATCH))
    return float(np.mean(list(threads(batch_loss, batches))))


def _chunks(data: LabelledSpeech, starts: np.ndarray) -> tuple[Tensor, np.ndarray]:
    """Observations [chunks, D, T], and the half of a phone that each frame is [chunks, T]."""
    observations, halves = data.chunks(starts, _FRAMES_PER_CHUNK)
    return torch.from_numpy(observations).transpose(1, 2), halves


def _training_loss(
    network: nn.Module,
    data: LabelledSpeech,
    settings: DetectorSettings,
    batch: tuple[np.ndarray, int],
) -> Tensor:
    """The loss on one batch, which is its chunks' first frames and a seed."""
    starts, seed = batch
    observations, halves = _chunks(data, starts)
    noise, device = torch.Generator().manual_seed(seed), descent.best_device()
    observations = distorted(observations, data.features.dimension, settings.distortion, noise)
    with torch.autocast(device.type, torch.bfloat16, enabled=_uses_bfloat16(settings)):
        logits = network(observations.to(device), noise)
    return _losses(logits.float(), halves).sum()


def _losses(logits: Tensor, halves: np.ndarray) -> Tensor:
    """The cross-entropy a frame of each feature, and then of the phone if that is an output."""
    targets = torch.from_numpy(np.where(halves[..., None] < 0, UNLABELLED, _TARGETS[halves]))
    targets = targets.to(logits.device)
    heads = logits.tensor_split(np.cumsum(WIDTHS).tolist(), 1)
    losses = [
        functional.cross_entropy(head, targets[..., k], ignore_index=UNLABELLED, reduction="sum")
        for k, head in enumerate(heads)
        if head.shape[1]
    ]
    return torch.stack(losses) / halves.size
