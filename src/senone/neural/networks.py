"""The detectors' networks, from observations [batch, D, T] to logits [batch, outputs, T].

The recurrent architecture is that of Stephenson (1998): a sparsely connected time-delay network for
each of eight phonetic features. The convolutional one is a single residual network for all eight.

The first 36 outputs are the values of the features. Any more are a guess at the phone, which is
trained beside them and never used.
"""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from senone.lang.phonetic_features import FEATURES, PHONES
from senone.neural.descent import seeded
from senone.neural.layers import dropped_channels
from senone.neural.settings import DetectorSettings

WIDTHS = [len(values) for values in FEATURES.values()]  # the outputs of each feature
_HIDDEN_UNITS = (100, 150, 200, 200, 150, 300, 100, 200)  # of each feature's recurrent network
_CONNECTIVITY = 0.25  # the share of input and output connections that exist
_LOOP_REACH = 25.0  # hidden units this far apart are connected with probability 1/e
_DELAYS = 3  # the past frames of its hidden layer that a recurrent network hears
_DROPOUT = 0.1


def build_network(settings: DetectorSettings, dimension: int) -> nn.Module:
    """An untrained network as the `settings` ask, for observations of this `dimension`."""
    with seeded(settings.seed):
        if settings.architecture == "recurrent":
            return _Recurrent(dimension)
        return _Convolutional(dimension, settings.width)


class _Sparse(nn.Module):
    """Weights that each exist with a given chance, drawn once. Calling it gives the weights."""

    mask: Tensor

    def __init__(self, chance: Tensor) -> None:
        super().__init__()
        self.register_buffer("mask", (torch.rand(chance.shape) < chance).float())
        fan_in = self.mask.sum() / len(self.mask)
        self.weight = nn.Parameter(0.5 * torch.randn(chance.shape) / fan_in.sqrt())

    def forward(self) -> Tensor:
        return self.weight * self.mask


class _Recurrence(torch.autograd.Function):
    """The hidden states h [T, batch, H], from their input `drive` and the weights `loop` [H, 3H]:

        h[t] = tanh(drive[t] + loop @ concatenate(h[t - 3], h[t - 2], h[t - 1]))

    The backward pass is written out, because autograd would form a gradient of `loop` at every
    frame, where one product does for all of them.
    """

    @staticmethod
    def forward(context: Any, drive: Tensor, loop: Tensor) -> Tensor:
        # Each frame's drive is turned into its state in place, where the next windows will see it.
        states = _after_zeros(drive)
        frames, weights = states[:, _DELAYS:], loop.T.contiguous()
        for now, past in zip(frames.unbind(1), _past_windows(states).unbind(1), strict=True):
            now.addmm_(past, weights).tanh_()
        context.save_for_backward(states, loop)
        return frames.transpose(0, 1)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, Tensor]:
        states, loop = context.saved_tensors
        slopes = 1 - states[:, _DELAYS:] ** 2  # of tanh
        # From the last frame back, each error passes through tanh, and on to the frames before.
        errors = _after_zeros(gradient)
        frames, windows = errors[:, _DELAYS:], _past_windows(errors)
        steps = zip(frames.unbind(1), slopes.unbind(1), windows.unbind(1), strict=True)
        for now, slope, past in reversed(list(steps)):
            past.addmm_(now.mul_(slope), loop)
        loop_gradient = frames.flatten(0, 1).T @ _past_windows(states).flatten(0, 1)
        return frames.transpose(0, 1), loop_gradient


def _after_zeros(sequence: Tensor) -> Tensor:
    """A copy of [T, batch, H] as [batch, 3 + T, H], with zeros for the frames before the first."""
    return functional.pad(sequence.transpose(0, 1), (0, 0, _DELAYS, 0)).contiguous()


def _past_windows(padded: Tensor) -> Tensor:
    """A view [batch, T, 3H] of the three frames before each frame of [batch, 3 + T, H]."""
    size = padded.shape[2]
    return padded.flatten(1).unfold(1, _DELAYS * size, size)[:, :-1]


class _TimeDelay(nn.Module):
    """One feature's network.

    Its hidden layer hears the observations from 5 frames before to 1 after, and itself over the 3
    before. Its outputs hear the hidden layer from 1 frame before to 1 after.
    """

    def __init__(self, dimension: int, hidden: int, outputs: int) -> None:
        super().__init__()
        apart = (torch.arange(hidden)[:, None] - torch.arange(hidden)).abs()
        self.inward = _Sparse(torch.full((hidden, dimension, 7), _CONNECTIVITY))
        self.loop = _Sparse(torch.exp(-apart / _LOOP_REACH).repeat(1, _DELAYS))
        self.outward = _Sparse(torch.full((outputs, hidden, 3), _CONNECTIVITY))
        self.hidden_bias = nn.Parameter(torch.zeros(hidden))
        self.bias = nn.Parameter(torch.zeros(outputs))

    def forward(self, x: Tensor) -> Tensor:
        drive = functional.conv1d(functional.pad(x, (5, 1)), self.inward(), self.hidden_bias)
        states = _Recurrence.apply(drive.permute(2, 0, 1), self.loop())
        return functional.conv1d(states.permute(1, 2, 0), self.outward(), self.bias, padding=1)


class _Recurrent(nn.Module):
    """The eight features' networks side by side. They have no dropout, and so use no `noise`."""

    def __init__(self, dimension: int) -> None:
        super().__init__()
        self.networks = nn.ModuleList(
            _TimeDelay(dimension, hidden, outputs)
            for hidden, outputs in zip(_HIDDEN_UNITS, WIDTHS, strict=True)
        )

    def forward(self, x: Tensor, noise: torch.Generator | None = None) -> Tensor:
        return torch.cat([network(x) for network in self.networks], 1)


class _Convolutional(nn.Module):
    """Dilated residual layers at half the frame rate, which hear 0.3 s each way.

    Their output is brought back to the full rate and added to the first layer's, for the detail.
    """

    def __init__(self, dimension: int, width: int) -> None:
        super().__init__()
        fine_width = max(width // 2, 1)
        self.stem = nn.Conv1d(dimension, fine_width, 5, padding=2)
        self.down = nn.Conv1d(fine_width, width, 3, stride=2, padding=1)
        self.layers = nn.ModuleList(
            nn.Conv1d(width, width, 3, padding=step, dilation=step) for step in (1, 2, 3, 1, 4, 2)
        )
        self.up = nn.Conv1d(width, 2 * fine_width, 1)
        self.detail = nn.Conv1d(fine_width, width, 1)
        self.heads = nn.Conv1d(width, sum(WIDTHS) + len(PHONES), 1)

    def forward(self, x: Tensor, noise: torch.Generator | None = None) -> Tensor:
        """With `noise`, channels drop out. Threads cannot share PyTorch's own random numbers."""
        fine = functional.relu(self.stem(x))
        coarse = self.down(fine)
        for layer in self.layers:
            active = dropped_channels(functional.relu(coarse), _DROPOUT, noise, time=2)
            coarse = coarse + layer(active)
        # Each coarse frame gives the channels of two fine frames, which are then interleaved.
        frame_pairs = self.up(functional.relu(coarse)).unflatten(1, (-1, 2))
        upsampled = frame_pairs.transpose(2, 3).flatten(2)[..., : x.shape[2]]
        return self.heads(functional.relu(self.detail(fine + upsampled)))
