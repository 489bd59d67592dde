"""A neural network as the scorer of an HMM's tied states, in NumPy alone.

The network gives the posterior P(s | x) of each senone s. Dividing by the senone's prior leaves
p(x | s) / p(x), which serves as a likelihood since p(x) is the same for every path. That is the
hybrid of Bourlard and Morgan (1994). The Gaussians make other mistakes than the network, so a
share w of their score is mixed in:

    score(s) = (1 - w) (log P(s | x) - prior_scale log P(s)) + w log p_Gaussians(x | s)

The network is a time-delay network (Waibel and others, 1989) that takes one step for every three
frames. It is trained in `senone.neural`, whose `TimeDelayStack` computes the same function.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from senone.errors import require
from senone.hmm.emissions import Emissions

STRIDE = 3  # frames to a step of the network
MARGIN = 1  # a step hears its own frames, and this many more at each side
NORM_FLOOR = 1e-5  # added to a variance before dividing by its root

_CHUNK_FRAMES = 256  # of the table of scores, which is too large to make whole


@dataclass(frozen=True)
class Block:
    """One residual layer, on a sequence h of W channels. It has H hidden units.

        h[t] += silu(concatenate(n[t - spread], n[t], n[t + spread]) @ inward + bias) @ outward

    where n is h with each step normalised, and is zero beyond the ends.

    Attributes:
        spread: How many steps away the two neighbours are.
        inward: float32 [3, W, H].
        bias: float32 [H].
        outward: float32 [H, W].
    """

    spread: int
    inward: np.ndarray
    bias: np.ndarray
    outward: np.ndarray

    def residual(self, hidden: np.ndarray) -> np.ndarray:
        """What the block adds to `hidden` [steps, W]."""
        steps, spread = len(hidden), self.spread
        padded = np.pad(_normalised(hidden), ((spread, spread), (0, 0)))
        heard = np.hstack([padded[k * spread :][:steps] for k in range(3)])
        return _silu(heard @ self.inward.reshape(-1, len(self.bias)) + self.bias) @ self.outward


@dataclass(frozen=True)
class Network:
    """The weights of a trained network, all float32, from observations of size D to S senones.

    Attributes:
        mean: [D], taken off each observation.
        deviation: [D], by which each is then divided.
        stem: [(STRIDE + 2 * MARGIN) * D, W]: from the frames that a step hears to its channels.
        blocks: The residual layers, in order.
        heads: [STRIDE, W, B]: from a step's channels to the bottleneck of each of its frames.
        output: [B, S]: from a bottleneck to the senones' logits.
        output_bias: [S].
        log_priors: [S]: the log of each senone's share of the training frames.
    """

    mean: np.ndarray
    deviation: np.ndarray
    stem: np.ndarray
    blocks: tuple[Block, ...]
    heads: np.ndarray
    output: np.ndarray
    output_bias: np.ndarray
    log_priors: np.ndarray

    @property
    def parameters(self) -> int:
        """The number of weights that were trained."""
        in_blocks = sum(b.inward.size + b.bias.size + b.outward.size for b in self.blocks)
        ends = self.stem, self.heads, self.output, self.output_bias
        return in_blocks + sum(weights.size for weights in ends)

    def bottleneck(self, observations: np.ndarray, lead: int = 0) -> np.ndarray:
        """Run all the layers but the last.

        Args:
            observations: One utterance, [T, D].
            lead: The first step starts so many frames before the utterance, below `STRIDE`.

        Returns:
            float32 [T, B].
        """
        frames = len(observations)
        starts = np.arange(-lead, frames, STRIDE)
        heard = np.clip(starts[:, None] + np.arange(-MARGIN, STRIDE + MARGIN), 0, frames - 1)
        scaled = ((observations - self.mean) / self.deviation).astype(np.float32)
        hidden = scaled[heard].reshape(len(starts), -1) @ self.stem
        for block in self.blocks:
            hidden += block.residual(hidden)
        by_step = (_normalised(hidden) @ self.heads).transpose(1, 0, 2)
        return by_step.reshape(len(starts) * STRIDE, -1)[lead:][:frames]

    def log_posteriors(self, observations: np.ndarray) -> Iterator[np.ndarray]:
        """Yield log P(s | x) for one utterance's `observations` [T, D], as chunks [frames, S].

        The frames can be grouped into steps in three ways, and the logits are the mean of all.
        """
        if len(observations) == 0:
            return
        bottleneck = np.mean([self.bottleneck(observations, lead) for lead in range(STRIDE)], 0)
        for first in range(0, len(observations), _CHUNK_FRAMES):
            logits = bottleneck[first : first + _CHUNK_FRAMES] @ self.output
            logits += self.output_bias
            logits -= logits.max(axis=1, keepdims=True)
            logits -= np.log(np.exp(logits).sum(axis=1, keepdims=True))
            yield logits


@dataclass(frozen=True)
class HybridSettings:
    """How a network's posteriors become the scores of states.

    Attributes:
        prior_scale: The power of the prior that divides each posterior. Bayes's rule has 1.
        gaussian_share: The Gaussians' share of each score. With 0, the network scores alone.
    """

    prior_scale: float = 1.0
    gaussian_share: float = 0.25

    def __post_init__(self) -> None:
        require(0 <= self.prior_scale <= 2, "prior_scale must be from 0 to 2")
        require(0 <= self.gaussian_share < 1, "gaussian_share must be at least 0 and below 1")


@dataclass(frozen=True)
class Hybrid:
    """What a hybrid model has beside its Gaussians: a `network`, and the `settings` of its use."""

    network: Network
    settings: HybridSettings


@dataclass(frozen=True)
class HybridScorer:
    """The `Scorer` of a model that has a `hybrid` part beside its `gaussians`."""

    hybrid: Hybrid
    gaussians: Emissions

    @property
    def states(self) -> int:
        """The number of tied states, or senones."""
        return len(self.hybrid.network.log_priors)

    def log_likelihoods(self, observations: np.ndarray) -> np.ndarray:
        """Every state's score for one utterance's `observations` [T, D]: float32 [T, states]."""
        return np.concatenate([np.empty((0, self.states), np.float32), *self.chunks(observations)])

    def chunks(self, observations: np.ndarray) -> Iterator[np.ndarray]:
        """The rows of `log_likelihoods` for the same `observations`, a few at a time."""
        network, settings, first = self.hybrid.network, self.hybrid.settings, 0
        for scores in network.log_posteriors(observations):
            scores -= settings.prior_scale * network.log_priors
            if share := settings.gaussian_share:
                frames = observations[first : first + len(scores)]
                scores *= 1 - share
                scores += share * self.gaussians.log_likelihoods(frames)
            first += len(scores)
            yield scores


def _normalised(hidden: np.ndarray) -> np.ndarray:
    """Layer normalisation: each row with zero mean and unit variance."""
    centred = hidden - hidden.mean(axis=1, keepdims=True)
    return centred / np.sqrt(np.square(centred).mean(axis=1, keepdims=True) + NORM_FLOOR)


def _silu(x: np.ndarray) -> np.ndarray:
    """x times the logistic function of x, written with tanh so that it cannot overflow."""
    half = x / 2
    return half * (1 + np.tanh(half))
