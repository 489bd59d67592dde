"""The hybrid model's network, in PyTorch. `senone.hmm.hybrid` describes it, and runs it in NumPy.

Every layer is one plain matrix product, which is what a processor does fastest.
"""

from itertools import cycle, islice

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from senone.hmm.hybrid import MARGIN, NORM_FLOOR, STRIDE, Block, Network
from senone.neural.descent import restore_weights, seeded
from senone.neural.layers import dropped_channels
from senone.neural.products import linear
from senone.neural.settings import NetworkSettings

_SPREADS = (1, 1, 2, 3, 1, 2)  # of the blocks in turn, in steps
_BLOCK_WEIGHTS = "inward", "bias", "outward"
_END_WEIGHTS = "stem", "heads", "output", "output_bias"


class _Block(nn.Module):
    def __init__(self, width: int, spread: int) -> None:
        super().__init__()
        self.spread = spread
        self.inward = nn.Parameter(torch.randn(3, width, 2 * width) / (3 * width) ** 0.5)
        self.bias = nn.Parameter(torch.zeros(2 * width))
        # An untrained block adds nothing, so a deep stack starts as easy to train as a shallow one.
        self.outward = nn.Parameter(torch.zeros(2 * width, width))

    def forward(self, hidden: Tensor, dropout: float, noise: torch.Generator | None) -> Tensor:
        now, spread = _normalised(hidden), self.spread
        # Padding by a negative amount crops, so each of these is `now` shifted in time.
        before, after = (functional.pad(now, (0, 0, k, -k)) for k in (spread, -spread))
        heard = torch.cat([before, now, after], 2)
        active = functional.silu(linear(heard, self.inward.flatten(0, 1)) + self.bias)
        return hidden + linear(dropped_channels(active, dropout, noise, time=1), self.outward)


class TimeDelayStack(nn.Module):
    """An untrained network, which starts by answering with the priors.

    Args:
        settings: Its size, and its dropout.
        dimension: D, the size of an observation.
        log_priors: [S]: the log of each senone's share of the frames.
    """

    def __init__(self, settings: NetworkSettings, dimension: int, log_priors: np.ndarray) -> None:
        super().__init__()
        width, inputs = settings.width, (STRIDE + 2 * MARGIN) * dimension
        bottleneck = max(2 * width // 3, 1)
        self.dropout, self.log_priors = settings.dropout, log_priors.astype(np.float32)
        self.stem = nn.Parameter(torch.randn(inputs, width) / inputs**0.5)
        self.blocks = nn.ModuleList(
            _Block(width, spread) for spread in islice(cycle(_SPREADS), settings.layers)
        )
        self.heads = nn.Parameter(torch.randn(STRIDE, width, bottleneck) / width**0.5)
        self.output = nn.Parameter(torch.zeros(bottleneck, len(log_priors)))
        self.output_bias = nn.Parameter(torch.tensor(self.log_priors))

    @classmethod
    def of_network(cls, settings: NetworkSettings, network: Network) -> "TimeDelayStack":
        """The reverse of `exported`, for a `network` that was trained with these `settings`."""
        with seeded(0):  # The first weights are replaced, so they should use no one's numbers.
            stack = cls(settings, len(network.mean), network.log_priors)
        weights = {name: getattr(network, name) for name in _END_WEIGHTS}
        for i, block in enumerate(network.blocks):
            weights |= {f"blocks.{i}.{name}": getattr(block, name) for name in _BLOCK_WEIGHTS}
        restore_weights(stack, weights)
        return stack

    @property
    def hidden_matrices(self) -> list[nn.Parameter]:
        """The weights from one layer of channels to the next: all but the biases and the output."""
        return [p for p in self.parameters() if p.ndim > 1 and p is not self.output]

    def forward(self, frames: Tensor, place: int, noise: torch.Generator | None = None) -> Tensor:
        """The logits [chunks, steps, S] of one frame in each step.

        Args:
            frames: [chunks, STRIDE * steps + 2 * MARGIN, D], of zero mean and unit variance.
            place: Which of a step's frames, below `STRIDE`.
            noise: With it, channels drop out.
        """
        heard = frames.unfold(1, STRIDE + 2 * MARGIN, STRIDE).transpose(2, 3).flatten(2)
        hidden = linear(heard, self.stem)
        for block in self.blocks:
            hidden = block(hidden, self.dropout, noise)
        bottleneck = linear(_normalised(hidden), self.heads[place])
        return linear(bottleneck, self.output) + self.output_bias

    def exported(self, mean: np.ndarray, deviation: np.ndarray) -> Network:
        """The same function as arrays, for observations of this `mean` and `deviation` [D]."""
        weights = {name: value.cpu().numpy().copy() for name, value in self.state_dict().items()}
        blocks = tuple(
            Block(spread, *(weights[f"blocks.{i}.{name}"] for name in _BLOCK_WEIGHTS))
            for i, spread in enumerate(islice(cycle(_SPREADS), len(self.blocks)))
        )
        ends = {name: weights[name] for name in _END_WEIGHTS}
        return Network(mean, deviation, blocks=blocks, log_priors=self.log_priors, **ends)


def _normalised(hidden: Tensor) -> Tensor:
    return functional.layer_norm(hidden, hidden.shape[2:], eps=NORM_FLOOR)
