"""Training the hybrid model's network to name the senone that each frame is aligned with.

The loss is the cross-entropy. The output layer is the dearest, and neighbouring frames teach much
the same, so only one frame in each of the network's steps is scored.

A few hours of speech are soon learnt by heart. So each chunk is played at a random tempo, mixed
by a random transform, and partly hidden, and is never seen the same way twice.
"""

import logging
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional
from tqdm import tqdm

from senone.errors import InputError, SenoneError
from senone.files import storage
from senone.hmm.hybrid import MARGIN, STRIDE, Network
from senone.neural import descent
from senone.neural.chunks import UNLABELLED, LabelledSpeech, shuffled_starts
from senone.neural.layers import distorted, dropped_channels, masked_spans
from senone.neural.muon import Muon
from senone.neural.settings import NetworkSettings
from senone.neural.time_delay import TimeDelayStack
from senone.runtime.parallel import Map

log = logging.getLogger(__name__)

_CHUNK_FRAMES = 64 * STRIDE
_STEP_SHAPE = descent.BATCHES_PER_STEP, 12  # batches, and chunks in each
_STEPS_PER_CHECKPOINT = 100
_WEIGHT_DECAY = 0.1
_SCALING_CHUNKS = 500  # give the observations' mean and deviation
_LEAST_DEVIATION = 1e-3  # so that a constant column is not scaled without bound
_COUNTING_FRAMES = 1_000_000  # labels in memory at a time


@dataclass(frozen=True)
class Checkpoint:
    """All that training needs to go on.

    Attributes:
        losses: The cross-entropy of each step so far, in nats a frame: float [steps].
        weights: PyTorch's state dictionary as arrays. It is empty before training.
        optimiser: Its state for each parameter.
    """

    losses: np.ndarray
    weights: dict[str, np.ndarray] = field(default_factory=dict)
    optimiser: tuple[dict[str, np.ndarray], ...] = ()


def train_network(
    settings: NetworkSettings, speech: LabelledSpeech, states: int, folder: Path, threads: Map = map
) -> tuple[Network, list[float]]:
    """Train a network, with a checkpoint every hundred steps.

    Args:
        settings: Its size, its schedule and its noise.
        speech: The observations, labelled with senones.
        states: The number of senones.
        folder: Where the checkpoint goes. A second call carries on from it, to the same result.
        threads: A map over threads.

    Returns:
        The network, and the mean cross-entropy of each epoch in nats a frame.
    """
    torch.set_num_threads(1)
    path, state = folder / "checkpoint.npz", Checkpoint(np.empty(0))
    with suppress(InputError):  # without a whole checkpoint, start from the beginning
        state = storage.load(path, Checkpoint)
        log.info("resuming after step %d", len(state.losses))
    scaling, device = _mean_and_deviation(speech), descent.best_device()
    with descent.seeded(settings.seed):
        stack = TimeDelayStack(settings, speech.front_end.dimension, _log_priors(speech, states))
    optimiser = Muon(stack.to(device), stack.hidden_matrices, _WEIGHT_DECAY)
    descent.restore_weights(stack, state.weights)
    descent.restore_optimiser(stack, optimiser, state.optimiser)

    steps = settings.epochs * len(_epoch_plan(settings, speech, 0))
    precision = "bfloat16" if descent.has_bfloat16(device) else "float32"
    log.info("training for %d steps on the %s, in %s", steps, device, precision)
    loss_of, losses = partial(_loss, stack, settings, speech, scaling), state.losses.tolist()
    remaining = _batches(settings, speech, len(losses))
    for batches in tqdm(remaining, "nnet", steps, leave=False, disable=None, initial=len(losses)):
        rate = settings.learning_rate * descent.linear_share(len(losses) + 1, steps)
        losses.append(descent.descend(stack, optimiser, loss_of, batches, rate, threads))
        if not np.isfinite(losses[-1]):
            raise SenoneError("The network's training diverged. Lower network.learning_rate.")
        if len(losses) % _STEPS_PER_CHECKPOINT == 0:
            recent = np.mean(losses[-_STEPS_PER_CHECKPOINT:])
            log.info("step %d of %d: cross-entropy %.3f", len(losses), steps, recent)
            storage.save(path, Checkpoint(np.array(losses), *descent.snapshot(stack, optimiser)))
    return stack.exported(*scaling), np.reshape(losses, (settings.epochs, -1)).mean(1).tolist()


def _mean_and_deviation(speech: LabelledSpeech) -> tuple[np.ndarray, np.ndarray]:
    """Those of the observations, each float32 [D], from chunks spread evenly over the speech."""
    starts = np.linspace(0, len(speech.labels), _SCALING_CHUNKS, endpoint=False).astype(np.int64)
    sample, _ = speech.chunks(starts, _CHUNK_FRAMES)
    return sample.mean((0, 1)), np.maximum(sample.std((0, 1)), _LEAST_DEVIATION)


def _log_priors(speech: LabelledSpeech, states: int) -> np.ndarray:
    counts = np.ones(states)  # so that a senone with no frames still has a prior
    for first in range(0, len(speech.labels), _COUNTING_FRAMES):
        labels = speech.labels[first : first + _COUNTING_FRAMES]
        counts += np.bincount(labels[labels != UNLABELLED], minlength=states)
    return np.log(counts / counts.sum())


def _epoch_plan(settings: NetworkSettings, speech: LabelledSpeech, epoch: int) -> np.ndarray:
    random = np.random.default_rng([settings.seed, epoch])
    return shuffled_starts(len(speech.labels), _CHUNK_FRAMES, _STEP_SHAPE, random)


def _batches(
    settings: NetworkSettings, speech: LabelledSpeech, done: int
) -> Iterator[list[tuple[np.ndarray, int]]]:
    """For each step after the first `done`: its batches, as their chunks' starts and a seed."""
    step = 0
    for epoch in range(settings.epochs):
        for starts in _epoch_plan(settings, speech, epoch):
            step += 1
            if step > done:
                # Each step has its own seeds, so that a resumed run draws the same numbers.
                random = np.random.default_rng([settings.seed, epoch, step])
                seeds = random.integers(1 << 62, size=len(starts)).tolist()
                yield list(zip(starts, seeds, strict=True))


def _loss(
    stack: TimeDelayStack,
    settings: NetworkSettings,
    speech: LabelledSpeech,
    scaling: tuple[np.ndarray, np.ndarray],
    batch: tuple[np.ndarray, int],
) -> Tensor:
    """The cross-entropy a frame on one batch, which is its chunks' first frames and a seed."""
    (starts, seed), (mean, deviation), device = batch, scaling, stack.stem.device
    random, noise = np.random.default_rng(seed), torch.Generator().manual_seed(seed)
    observations, labels = _at_random_tempos(speech, starts, settings.tempo_change, random)
    frames = torch.from_numpy((observations - mean) / deviation)
    frames = distorted(frames.mT, len(mean), settings.distortion, noise).mT
    frames = dropped_channels(frames, settings.masking, noise, time=1)
    frames = masked_spans(frames, settings.masking, noise)

    place = int(random.integers(STRIDE))
    targets = torch.from_numpy(labels[:, MARGIN + place : -MARGIN : STRIDE].flatten()).to(device)
    with torch.autocast(device.type, torch.bfloat16, enabled=descent.has_bfloat16(device)):
        logits = stack(frames.to(device), place, noise).flatten(0, 1)
    losses = functional.cross_entropy(logits, targets, ignore_index=UNLABELLED, reduction="none")
    return losses.float().mean()


def _at_random_tempos(
    speech: LabelledSpeech, starts: np.ndarray, change: float, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Chunks and their labels, with frames skipped or repeated to change each one's tempo."""
    tempos = random.uniform(1 - change, 1 + change, (len(starts), 1))
    played = (tempos * np.arange(_CHUNK_FRAMES + 2 * MARGIN)).astype(np.int64)
    observations, labels = speech.chunks(starts, played.max() + 1)
    chunk = np.arange(len(starts))[:, None]
    return observations[chunk, played], labels[chunk, played]
