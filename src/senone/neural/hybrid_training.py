"""Training the hybrid model's network: first frame by frame, and then on whole sequences.

The cross-entropy teaches it to name the senone that each frame is aligned with. But a decoder does
not care about each frame. It cares whether a wrong *path* outscores the right one, which is what
sequence training then teaches, by `senone.discriminative.lattice_free`.
"""

from functools import partial
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from senone.discriminative.lattice_free import lattice_free_surplus
from senone.discriminative.senone_bigram import SenoneBigram
from senone.hmm.hybrid import STRIDE, Network
from senone.neural import descent
from senone.neural.chunks import UNLABELLED, LabelledSpeech
from senone.neural.epochs import Schedule, run_epochs
from senone.neural.noisy_speech import CHUNK_FRAMES, Heard, NoisySpeech
from senone.neural.settings import NetworkSettings, SequenceSettings
from senone.neural.time_delay import TimeDelayStack
from senone.runtime.parallel import Map
from senone.runtime.simd import LANES

_CHUNKS_PER_BATCH = 12
_SCALING_CHUNKS = 500  # give the observations' mean and deviation
_LEAST_DEVIATION = 1e-3  # so that a constant column is not scaled without bound
_COUNTING_FRAMES = 1_000_000  # labels in memory at a time


def train_network(
    settings: NetworkSettings, speech: LabelledSpeech, states: int, folder: Path, threads: Map = map
) -> tuple[Network, list[float]]:
    """Train a new network by the cross-entropy.

    Args:
        settings: Its size, its schedule and its noise.
        speech: The observations, labelled with senones.
        states: The number of senones.
        folder: Where the checkpoint goes. A second call carries on from it, to the same result.
        threads: A map over threads.

    Returns:
        The network, and the mean cross-entropy of each epoch in nats a frame.
    """
    noisy = NoisySpeech(speech, settings, *_mean_and_deviation(speech))
    with descent.seeded(settings.seed):
        stack = TimeDelayStack(settings, speech.front_end.dimension, _log_priors(speech, states))
    schedule = Schedule(
        "network", settings.epochs, settings.learning_rate, _CHUNKS_PER_BATCH, settings.seed
    )
    losses = run_epochs(stack, noisy, cross_entropy, schedule, folder, threads)
    return stack.exported(noisy.mean, noisy.deviation), losses


def train_on_sequences(
    sequence: SequenceSettings,
    settings: NetworkSettings,
    network: Network,
    speech: LabelledSpeech,
    folder: Path,
    threads: Map = map,
) -> tuple[Network, list[float]]:
    """Train a network further, by lattice-free MMI.

    Args:
        sequence: The objective and the schedule.
        settings: Those that the network was trained with. Their noise is kept.
        network: What `train_network` gave.
        speech: As for that function.
        folder: Likewise.
        threads: Likewise.

    Returns:
        The new network, and the mean loss of each epoch in nats a frame.
    """
    noisy = NoisySpeech(speech, settings, network.mean, network.deviation)
    stack = TimeDelayStack.of_network(settings, network)
    bigram = SenoneBigram.of_labels(speech.labels, len(network.log_priors), STRIDE)
    loss = partial(sequence_loss, sequence, bigram, network.log_priors)
    # Another seed, or the chunks would come in the order that the network has just heard.
    seed = settings.seed + 1
    schedule = Schedule("sequence", sequence.epochs, sequence.learning_rate, LANES, seed)
    losses = run_epochs(stack, noisy, loss, schedule, folder, threads)
    return stack.exported(noisy.mean, noisy.deviation), losses


def cross_entropy(heard: Heard) -> Tensor:
    """Minus the log posterior of the aligned senone, averaged over the frames that were `heard`."""
    logits = heard.logits.flatten(0, 1)
    targets = torch.from_numpy(heard.labels[:, heard.frames].flatten()).to(logits.device)
    losses = functional.cross_entropy(logits, targets, ignore_index=UNLABELLED, reduction="none")
    return losses.float().mean()


def sequence_loss(
    settings: SequenceSettings, bigram: SenoneBigram, log_priors: np.ndarray, heard: Heard
) -> Tensor:
    """Minus the MMI objective a frame, with a share of the cross-entropy.

    Args:
        settings: The acoustic scale, and that share.
        bigram: The competing paths.
        log_priors: [S], which turn posteriors into likelihoods.
        heard: The network's output on `LANES` chunks.
    """
    # The softmax would only add a constant to each step's scores, which MMI does not notice.
    logits, scale = heard.logits.float(), settings.acoustic_scale
    scores = scale * (logits.detach().cpu().numpy() - log_priors)
    surplus, objective = lattice_free_surplus(bigram, scores, heard.labels, heard.frames)
    # PyTorch did not see the objective being computed. This has its value, and also its slope.
    slope = scale * torch.dot(logits.flatten(), torch.from_numpy(surplus).to(logits).flatten())
    mmi = (objective + (slope - slope.detach())) / logits.shape[:2].numel()
    return settings.cross_entropy * cross_entropy(heard) - mmi


def _mean_and_deviation(speech: LabelledSpeech) -> tuple[np.ndarray, np.ndarray]:
    """Those of the observations, each float32 [D], from chunks spread evenly over the speech."""
    starts = np.linspace(0, len(speech.labels), _SCALING_CHUNKS, endpoint=False).astype(np.int64)
    sample, _ = speech.chunks(starts, CHUNK_FRAMES)
    return sample.mean((0, 1)), np.maximum(sample.std((0, 1)), _LEAST_DEVIATION)


def _log_priors(speech: LabelledSpeech, states: int) -> np.ndarray:
    counts = np.ones(states)  # so that a senone with no frames still has a prior
    for first in range(0, len(speech.labels), _COUNTING_FRAMES):
        labels = speech.labels[first : first + _COUNTING_FRAMES]
        counts += np.bincount(labels[labels != UNLABELLED], minlength=states)
    return np.log(counts / counts.sum())
