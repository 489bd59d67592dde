"""The chunks that the hybrid network is trained on, which it never sees the same way twice.

A few hours of speech are soon learnt by heart. So each chunk is played at a random tempo, mixed by
a random transform, and partly hidden.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from senone.hmm.hybrid import MARGIN, STRIDE
from senone.neural.chunks import LabelledSpeech
from senone.neural.layers import distorted, dropped_channels, masked_spans
from senone.neural.settings import NetworkSettings
from senone.neural.time_delay import TimeDelayStack

CHUNK_FRAMES = 64 * STRIDE


class Batch(NamedTuple):
    """The first frame of each chunk, int [chunks], and the seed of all their noise."""

    starts: np.ndarray
    seed: int


class Heard(NamedTuple):
    """What a network made of a batch. It scores one frame in each of its steps.

    Attributes:
        logits: [chunks, steps, S], with their gradient.
        labels: int [chunks, CHUNK_FRAMES]: the senone of every frame, as the chunk was played.
        frames: int [steps]: the frame that each step scored.
    """

    logits: Tensor
    labels: np.ndarray
    frames: np.ndarray


@dataclass(frozen=True)
class NoisySpeech:
    """Labelled `speech` under the noise of some `settings`.

    Its observations are first scaled by their `mean` and `deviation`, each float32 [D].
    """

    speech: LabelledSpeech
    settings: NetworkSettings
    mean: np.ndarray
    deviation: np.ndarray

    def heard_by(self, stack: TimeDelayStack, batch: Batch) -> Heard:
        """Play a `batch` to a network, `stack`."""
        random, noise = np.random.default_rng(batch.seed), torch.Generator().manual_seed(batch.seed)
        observations, labels = self._at_random_tempos(batch.starts, random)
        frames = torch.from_numpy((observations - self.mean) / self.deviation)
        frames = distorted(frames.mT, len(self.mean), self.settings.distortion, noise).mT
        frames = dropped_channels(frames, self.settings.masking, noise, time=1)
        frames = masked_spans(frames, self.settings.masking, noise)

        # The output layer is the dearest, and neighbouring frames teach much the same.
        place = int(random.integers(STRIDE))
        logits = stack(frames.to(stack.stem.device), place, noise)
        return Heard(logits, labels[:, MARGIN:-MARGIN], np.arange(place, CHUNK_FRAMES, STRIDE))

    def _at_random_tempos(
        self, starts: np.ndarray, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Chunks and their labels, with frames skipped or repeated to change each one's tempo."""
        change = self.settings.tempo_change
        tempos = random.uniform(1 - change, 1 + change, (len(starts), 1))
        played = (tempos * np.arange(CHUNK_FRAMES + 2 * MARGIN)).astype(np.int64)
        observations, labels = self.speech.chunks(starts, played.max() + 1)
        chunk = np.arange(len(starts))[:, None]
        return observations[chunk, played], labels[chunk, played]
