"""Training the detectors and running them.

Each step sums the gradients of a fixed number of parts, one thread each, so that the result does
not depend on the job count.
"""

import logging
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

_PARTS, _CHUNKS, _FRAMES = 4, 8, 160  # a step has this many parts, of chunks, of frames
_WARM_UP = 100  # steps
_ENOUGH = 0.99  # the rate halves unless the validation loss falls to this share of its best
_BATCH_FRAMES = 20_000
UNLABELLED = -1


class Labelled(NamedTuple):
    """Joined observations [T, D] of unit variance, and each frame's row of `value_numbers`."""

    observations: np.ndarray
    halves: np.ndarray  # or UNLABELLED


@dataclass(frozen=True)
class Detectors:
    """The networks after `len(losses)` epochs, with what it takes to go on."""

    settings: DetectorSettings
    dimension: int
    learning_rate: float
    weights: dict[str, np.ndarray] = field(default_factory=dict)
    optimiser: tuple[dict[str, np.ndarray], ...] = ()
    losses: tuple[float, ...] = ()  # on the validation set

    def network(self) -> nn.Module:
        torch.set_num_threads(1)
        network = build_network(self.settings, self.dimension)
        if self.weights:
            network.load_state_dict({name: torch.tensor(x) for name, x in self.weights.items()})
        return network


def train_detectors(
    settings: DetectorSettings, train: Labelled, dev: Labelled, folder: Path, threads: Map = map
) -> Iterator[Detectors]:
    """Yield after each epoch, which is checkpointed in `folder`. A second call carries on."""
    checkpoint = folder / "detectors.npz"
    state = Detectors(settings, train.observations.shape[1], settings.learning_rate)
    with suppress(InputError):  # without a whole checkpoint, start from the beginning
        state = storage.load(checkpoint, Detectors)
    if state.losses:
        log.info("resuming after epoch %d", len(state.losses))
        yield state
    network = state.network()
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.05)
    for parameter, own in zip(network.parameters(), state.optimiser, strict=False):
        optimiser.state[parameter] = {name: torch.tensor(x) for name, x in own.items()}

    for epoch in range(len(state.losses), settings.epochs):
        random = np.random.default_rng([settings.seed, epoch])
        steps = _steps(len(train.halves), random)
        for step, starts in enumerate(steps, epoch * len(steps) + 1):
            parts = list(zip(starts, random.integers(1 << 62, size=_PARTS).tolist(), strict=True))
            found = threads(partial(_gradients, network, train, settings.distortion), parts)
            for parameter, *shares in zip(network.parameters(), *found, strict=True):
                parameter.grad = torch.stack(shares).mean(0)
            nn.utils.clip_grad_norm_(network.parameters(), 5.0)
            optimiser.param_groups[0]["lr"] = state.learning_rate * min(step / _WARM_UP, 1)
            optimiser.step()

        chunks = np.arange(0, len(dev.halves), _FRAMES)
        parts_of_dev = np.array_split(chunks, -(-len(chunks) // 64))
        loss = float(np.mean(list(threads(partial(_validation_loss, network, dev), parts_of_dev))))
        stalled = loss > _ENOUGH * min(state.losses, default=np.inf)
        log.info("epoch %d: validation loss %.4f at rate %g", epoch + 1, loss, state.learning_rate)
        state = Detectors(
            settings,
            state.dimension,
            state.learning_rate / 2 if stalled else state.learning_rate,
            _arrays(network.state_dict()),
            tuple(_arrays(optimiser.state[parameter]) for parameter in network.parameters()),
            (*state.losses, loss),
        )
        storage.save(checkpoint, state)
        yield state


def log_posteriors(network: nn.Module, utterances: Sequence[np.ndarray]) -> list[np.ndarray]:
    """For observations [T, D] each: float32 [T, 36]."""
    torch.set_num_threads(1)
    order = sorted(range(len(utterances)), key=lambda u: -len(utterances[u]))
    found: dict[int, np.ndarray] = {}
    while len(found) < len(order):
        longest = len(utterances[order[len(found)]])
        batch = order[len(found) :][: max(_BATCH_FRAMES // longest, 1)]
        padded = [
            np.pad(utterances[u], ((0, longest - len(utterances[u])), (0, 0)), "edge")
            for u in batch
        ]
        with torch.no_grad():
            logits = network(torch.from_numpy(np.stack(padded)).transpose(1, 2))
            groups = logits[:, : sum(WIDTHS)].split(WIDTHS, 1)
            scores = torch.cat([group.log_softmax(1) for group in groups], 1).numpy()
        found |= {
            u: own.T[: len(utterances[u])].copy() for u, own in zip(batch, scores, strict=True)
        }
    return [found[u] for u in range(len(utterances))]


def _arrays(tensors: dict[str, Tensor]) -> dict[str, np.ndarray]:
    return {name: tensor.numpy().copy() for name, tensor in tensors.items()}


def _steps(frames: int, random: np.random.Generator) -> np.ndarray:
    """The first frames [steps, parts, chunks] of chunks that cover the data once."""
    starts = random.permutation(np.arange(0, frames, _FRAMES)) + random.integers(_FRAMES)
    return np.resize(starts, (-(-len(starts) // (_PARTS * _CHUNKS)), _PARTS, _CHUNKS))


def _chunks(data: Labelled, starts: np.ndarray) -> tuple[Tensor, np.ndarray]:
    frames = (starts[:, None] + np.arange(_FRAMES)) % len(data.halves)
    return torch.from_numpy(data.observations[frames]).transpose(1, 2), data.halves[frames]


_TARGETS = np.column_stack((value_numbers(), np.arange(len(value_numbers())) // 2))


def _loss(logits: Tensor, halves: np.ndarray) -> Tensor:
    """The mean cross-entropy a frame of the features, then of the phone if that is an output."""
    targets = torch.from_numpy(np.where(halves[..., None] < 0, UNLABELLED, _TARGETS[halves]))
    groups = logits.tensor_split(np.cumsum(WIDTHS).tolist(), 1)
    losses = [
        functional.cross_entropy(group, targets[..., k], ignore_index=UNLABELLED, reduction="sum")
        for k, group in enumerate(groups)
        if group.shape[1]
    ]
    return torch.stack(losses) / halves.size


def _gradients(
    network: nn.Module, data: Labelled, distortion: float, part: tuple[np.ndarray, int]
) -> tuple[Tensor, ...]:
    torch.set_num_threads(1)
    (x, halves), noise = _chunks(data, part[0]), torch.Generator().manual_seed(part[1])
    # The cepstra and their two derivatives are mixed alike, and the cepstra shifted.
    orders = x.unflatten(1, (3, -1))
    size = orders.shape[2]
    mixing = torch.eye(size) + distortion * torch.randn(len(x), 1, size, size, generator=noise)
    orders = mixing @ orders
    orders[:, 0] += 2 * distortion * torch.randn(len(x), size, 1, generator=noise)
    loss = _loss(network(orders.flatten(1, 2), noise), halves).sum()
    return torch.autograd.grad(loss, list(network.parameters()))


def _validation_loss(network: nn.Module, data: Labelled, starts: np.ndarray) -> float:
    torch.set_num_threads(1)
    x, halves = _chunks(data, starts)
    with torch.no_grad():
        return float(_loss(network(x), halves)[: len(WIDTHS)].sum())
