"""Training the detectors of phonetic features, and running them (after Stephenson, 1998).

A detector gives each frame a posterior over the values of one feature, such as manner or place.
The loss is the cross-entropy summed over the eight features, on short chunks of the joined speech.

Each step of training averages the gradients of a fixed number of mini-batches, each on one thread,
so that the result does not depend on the job count.
"""

import logging
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from senone.errors import InputError
from senone.files import storage
from senone.lang.phonetic_features import value_numbers
from senone.neural.networks import WIDTHS, build_network
from senone.neural.settings import DetectorSettings
from senone.runtime.parallel import Map

log = logging.getLogger(__name__)

UNLABELLED = -1

_BATCHES_PER_STEP = 4
_CHUNKS_PER_BATCH = 8
_FRAMES_PER_CHUNK = 160
_CHUNKS_PER_VALIDATION_BATCH = 64
_FRAMES_PER_DETECTION_BATCH = 20_000
_WARM_UP_STEPS = 100
_LONGEST_WARM_UP = 0.1  # of a linear schedule's steps, so that a short one still reaches its rate
_STALL_RATIO = 0.99  # the rate halves unless the validation loss falls to this share of its best
_MAX_GRADIENT_NORM = 5.0

# For each half of each phone: its value of each feature, and then the phone's number.
_TARGETS = np.column_stack((value_numbers(), np.arange(len(value_numbers())) // 2))


class Labelled(NamedTuple):
    """Speech with a target for each frame.

    Attributes:
        observations: joined frames [T, D] of unit variance: cepstra, then their two derivatives.
        halves: which half of which phone each frame is [T], as a row of `value_numbers`, or
            `UNLABELLED`. The halves of a diphthong have different features.
    """

    observations: np.ndarray
    halves: np.ndarray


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
        if self.weights:
            network.load_state_dict(_tensors(self.weights))
        return network


def train_detectors(
    settings: DetectorSettings, train: Labelled, dev: Labelled, folder: Path, threads: Map = map
) -> Iterator[Detectors]:
    """Train the detectors, with a checkpoint after each epoch.

    Args:
        settings: the architecture and the schedule.
        train: the speech to learn from.
        dev: the speech whose loss is logged, and decides when the learning rate halves.
        folder: where the checkpoint goes. A second call carries on from it.
        threads: a map over threads.

    Yields:
        The detectors after each epoch. A resumed run first yields its checkpoint.
    """
    checkpoint = folder / "detectors.npz"
    state = Detectors(settings, train.observations.shape[1], settings.learning_rate)
    with suppress(InputError):  # without a whole checkpoint, start from the beginning
        state = storage.load(checkpoint, Detectors)
    if state.losses:
        log.info("resuming after epoch %d", len(state.losses))
        yield state
    network = state.network()
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.05)
    for parameter, saved in zip(network.parameters(), state.optimiser, strict=False):
        optimiser.state[parameter] = _tensors(saved)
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
            _arrays(network.state_dict()),
            tuple(_arrays(optimiser.state[parameter]) for parameter in network.parameters()),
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
            logits = network(torch.from_numpy(np.stack(padded)).transpose(1, 2))
            by_feature = logits[:, : sum(WIDTHS)].split(WIDTHS, 1)
            scores = torch.cat([feature.log_softmax(1) for feature in by_feature], 1).numpy()
        for u, padded_scores in zip(batch, scores, strict=True):
            detected[u] = padded_scores.T[: len(utterances[u])].copy()
    return [detected[u] for u in range(len(utterances))]


def _train_epoch(
    network: nn.Module,
    optimiser: torch.optim.Optimizer,
    data: Labelled,
    settings: DetectorSettings,
    epoch: int,
    learning_rate: float,
    threads: Map,
) -> None:
    # Each epoch has its own seed, so that a resumed run draws the same numbers.
    random = np.random.default_rng([settings.seed, epoch])
    steps = _chunk_starts(len(data.halves), random)
    for step, starts in enumerate(steps, epoch * len(steps) + 1):
        seeds = random.integers(1 << 62, size=_BATCHES_PER_STEP).tolist()
        batches = list(zip(starts, seeds, strict=True))
        by_batch = threads(partial(_gradients, network, data, settings), batches)
        for parameter, *gradients in zip(network.parameters(), *by_batch, strict=True):
            parameter.grad = torch.stack(gradients).mean(0)
        nn.utils.clip_grad_norm_(network.parameters(), _MAX_GRADIENT_NORM)
        share = rate_share(settings, step, settings.epochs * len(steps))
        optimiser.param_groups[0]["lr"] = learning_rate * share
        optimiser.step()


def rate_share(settings: DetectorSettings, step: int, steps: int) -> float:
    """The share of the learning rate that the `settings` give to a `step`, from 1 to `steps`."""
    if settings.schedule == "halving":
        return min(step / _WARM_UP_STEPS, 1)
    warm_up = min(_WARM_UP_STEPS, _LONGEST_WARM_UP * steps)
    return min(step / warm_up, 1) * (1 - (step - 1) / steps)


def _uses_bfloat16(settings: DetectorSettings) -> bool:
    """Without the processor's own instructions, bfloat16 is far slower than float32."""
    is_native = getattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)()
    return settings.bfloat16 and settings.architecture == "convolutional" and is_native


def _validation_loss(network: nn.Module, data: Labelled, threads: Map) -> float:
    """The cross-entropy a frame, summed over the features and leaving out the phone."""

    def batch_loss(starts: np.ndarray) -> float:
        torch.set_num_threads(1)
        observations, halves = _chunks(data, starts)
        with torch.no_grad():
            return float(_losses(network(observations), halves)[: len(WIDTHS)].sum())

    starts = np.arange(0, len(data.halves), _FRAMES_PER_CHUNK)
    batches = np.array_split(starts, math.ceil(len(starts) / _CHUNKS_PER_VALIDATION_BATCH))
    return float(np.mean(list(threads(batch_loss, batches))))


def _chunk_starts(frames: int, random: np.random.Generator) -> np.ndarray:
    """The first frames [steps, batches, chunks] of shuffled chunks that cover the data once."""
    starts = random.permutation(np.arange(0, frames, _FRAMES_PER_CHUNK))
    starts += random.integers(_FRAMES_PER_CHUNK)  # so that each epoch cuts in other places
    steps = math.ceil(len(starts) / (_BATCHES_PER_STEP * _CHUNKS_PER_BATCH))
    return np.resize(starts, (steps, _BATCHES_PER_STEP, _CHUNKS_PER_BATCH))


def _chunks(data: Labelled, starts: np.ndarray) -> tuple[Tensor, np.ndarray]:
    """Observations [chunks, D, T] and their targets [chunks, T]. The data wraps round."""
    frames = (starts[:, None] + np.arange(_FRAMES_PER_CHUNK)) % len(data.halves)
    return torch.from_numpy(data.observations[frames]).transpose(1, 2), data.halves[frames]


def _gradients(
    network: nn.Module, data: Labelled, settings: DetectorSettings, batch: tuple[np.ndarray, int]
) -> tuple[Tensor, ...]:
    """Each parameter's gradient on one batch, which is its chunks' first frames and a seed."""
    torch.set_num_threads(1)
    starts, seed = batch
    observations, halves = _chunks(data, starts)
    noise = torch.Generator().manual_seed(seed)
    observations = _distorted(observations, settings.distortion, noise)
    with torch.autocast("cpu", torch.bfloat16, enabled=_uses_bfloat16(settings)):
        logits = network(observations, noise)
    return torch.autograd.grad(_losses(logits.float(), halves).sum(), list(network.parameters()))


def _distorted(observations: Tensor, distortion: float, noise: torch.Generator) -> Tensor:
    """Apply a random affine transform to each chunk's cepstra, as another speaker might."""
    by_order = observations.unflatten(1, (3, -1))  # the cepstra and their two derivatives
    chunks, _, size, _ = by_order.shape
    mixing = torch.eye(size) + distortion * torch.randn(chunks, 1, size, size, generator=noise)
    by_order = mixing @ by_order
    # A constant shift has no derivative.
    by_order[:, 0] += 2 * distortion * torch.randn(chunks, size, 1, generator=noise)
    return by_order.flatten(1, 2)


def _losses(logits: Tensor, halves: np.ndarray) -> Tensor:
    """The cross-entropy a frame of each feature, and then of the phone if that is an output."""
    targets = torch.from_numpy(np.where(halves[..., None] < 0, UNLABELLED, _TARGETS[halves]))
    heads = logits.tensor_split(np.cumsum(WIDTHS).tolist(), 1)
    losses = [
        functional.cross_entropy(head, targets[..., k], ignore_index=UNLABELLED, reduction="sum")
        for k, head in enumerate(heads)
        if head.shape[1]
    ]
    return torch.stack(losses) / halves.size


def _arrays(tensors: dict[str, Tensor]) -> dict[str, np.ndarray]:
    return {name: tensor.numpy().copy() for name, tensor in tensors.items()}


def _tensors(arrays: dict[str, np.ndarray]) -> dict[str, Tensor]:
    return {name: torch.tensor(array) for name, array in arrays.items()}
