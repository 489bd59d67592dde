"""The hybrid network's passes over the speech under any loss, with checkpoints."""

import logging
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from tqdm import tqdm

from senone.errors import InputError, SenoneError
from senone.files import storage
from senone.neural import descent
from senone.neural.chunks import shuffled_starts
from senone.neural.muon import Muon
from senone.neural.noisy_speech import CHUNK_FRAMES, Batch, Heard, NoisySpeech
from senone.neural.time_delay import TimeDelayStack
from senone.runtime.parallel import Map

log = logging.getLogger(__name__)

_STEPS_PER_CHECKPOINT = 100
_WEIGHT_DECAY = 0.1


@dataclass(frozen=True)
class Schedule:
    """How long and how fast a network learns.

    Attributes:
        section: That of the settings which gave these, for messages.
        epochs: The passes over the speech.
        learning_rate: The highest rate.
        chunks: The chunks in a batch.
        seed: For the order of the chunks, and for their noise.
    """

    section: str
    epochs: int
    learning_rate: float
    chunks: int
    seed: int

    def starts(self, frames: int, epoch: int) -> np.ndarray:
        """Where chunks start in an `epoch` over so many `frames`: int [steps, batches, chunks]."""
        random = np.random.default_rng([self.seed, epoch])
        shape = descent.BATCHES_PER_STEP, self.chunks
        return shuffled_starts(frames, CHUNK_FRAMES, shape, random)

    def steps(self, frames: int, done: int) -> Iterator[list[Batch]]:
        """The batches of each step over so many `frames`, after the first `done` steps."""
        step = 0
        for epoch in range(self.epochs):
            for starts in self.starts(frames, epoch):
                step += 1
                if step > done:
                    # Each step has its own seeds, so that a resumed run draws the same numbers.
                    random = np.random.default_rng([self.seed, epoch, step])
                    seeds = random.integers(1 << 62, size=len(starts)).tolist()
                    yield list(map(Batch, starts, seeds))


@dataclass(frozen=True)
class Checkpoint:
    """All that training needs to go on.

    Attributes:
        losses: The loss of each step so far, in nats a frame: float [steps].
        weights: PyTorch's state dictionary as arrays. It is empty before training.
        optimiser: Its state for each parameter.
    """

    losses: np.ndarray
    weights: dict[str, np.ndarray] = field(default_factory=dict)
    optimiser: tuple[dict[str, np.ndarray], ...] = ()


def run_epochs(
    stack: TimeDelayStack,
    noisy: NoisySpeech,
    loss: Callable[[Heard], Tensor],
    schedule: Schedule,
    folder: Path,
    threads: Map,
) -> list[float]:
    """Train a network, and return the mean loss of each epoch.

    Args:
        stack: The network, whose weights are changed.
        noisy: What it hears.
        loss: What it learns to lower, in nats a frame.
        schedule: How long and how fast.
        folder: Where the checkpoint goes. A second call carries on from it, to the same result.
        threads: A map over threads.
    """
    torch.set_num_threads(1)
    path, state = folder / "checkpoint.npz", Checkpoint(np.empty(0))
    with suppress(InputError):  # without a whole checkpoint, start from the beginning
        state = storage.load(path, Checkpoint)
        log.info("resuming after step %d", len(state.losses))
    device = descent.best_device()
    optimiser = Muon(stack.to(device), stack.hidden_matrices, _WEIGHT_DECAY, threads)
    descent.restore_weights(stack, state.weights)
    descent.restore_optimiser(stack, optimiser, state.optimiser)

    frames, name = len(noisy.speech.labels), schedule.section
    steps = schedule.epochs * len(schedule.starts(frames, 0))
    precision = "bfloat16" if descent.has_bfloat16(device) else "float32"
    log.info("training for %d steps on the %s, in %s", steps, device, precision)
    loss_of, losses = partial(_batch_loss, stack, noisy, loss), state.losses.tolist()
    remaining = schedule.steps(frames, len(losses))
    for batches in tqdm(remaining, name, steps, leave=False, disable=None, initial=len(losses)):
        rate = schedule.learning_rate * descent.linear_share(len(losses) + 1, steps)
        losses.append(descent.descend(stack, optimiser, loss_of, batches, rate, threads))
        if not np.isfinite(losses[-1]):
            raise SenoneError(f"The network's training diverged. Lower {name}.learning_rate.")
        if len(losses) % _STEPS_PER_CHECKPOINT == 0:
            recent = np.mean(losses[-_STEPS_PER_CHECKPOINT:])
            log.info("step %d of %d: loss %.3f", len(losses), steps, recent)
            storage.save(path, Checkpoint(np.array(losses), *descent.snapshot(stack, optimiser)))
    return np.reshape(losses, (schedule.epochs, -1)).mean(1).tolist()


def _batch_loss(
    stack: TimeDelayStack, noisy: NoisySpeech, loss: Callable[[Heard], Tensor], batch: Batch
) -> Tensor:
    device = stack.stem.device
    with torch.autocast(device.type, torch.bfloat16, enabled=descent.has_bfloat16(device)):
        heard = noisy.heard_by(stack, batch)
    return loss(heard)
