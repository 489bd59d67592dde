"""Networks from observations [batch, D, T] to logits [batch, outputs, T].

The first 36 outputs are the values of the eight features. Any more are a guess at the phone, which
is trained beside them and never used.
"""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from senone.lang.phonetic_features import FEATURES, PHONES
from senone.neural.settings import DetectorSettings

WIDTHS = [len(values) for values in FEATURES.values()]
_HIDDEN_UNITS = (100, 150, 200, 200, 150, 300, 100, 200)
_CONNECTIVITY, _SPREAD = 0.25, 25.0
_DROPOUT = 0.1


def build_network(settings: DetectorSettings, dimension: int) -> nn.Module:
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(settings.seed)
        if settings.architecture == "recurrent":
            return _Recurrent(dimension)
        return _Convolutional(dimension, settings.width)


class _Sparse(nn.Module):
    """Weights of which a random, fixed part exists."""

    mask: Tensor

    def __init__(self, chance: Tensor) -> None:
        super().__init__()
        self.register_buffer("mask", (torch.rand(chance.shape) < chance).float())
        fan_in = self.mask.sum() / len(self.mask)
        self.weight = nn.Parameter(0.5 * torch.randn(chance.shape) / fan_in.sqrt())

    def forward(self) -> Tensor:
        return self.weight * self.mask


class _Recurrence(torch.autograd.Function):
    """States [T, batch, H]: the tanh of the drive plus the three before times `loop` [H, 3H].

    Autograd would form the gradient of `loop` again at every frame. Here it is one product.
    """

    @staticmethod
    def forward(context: Any, drive: Tensor, loop: Tensor) -> Tensor:
        size = drive.shape[2]
        states = functional.pad(drive.transpose(0, 1), (0, 0, 3, 0)).contiguous()
        before, weights = states.flatten(1).unfold(1, 3 * size, size), loop.T.contiguous()
        for now, past in zip(states[:, 3:].unbind(1), before.unbind(1), strict=False):
            now.addmm_(past, weights).tanh_()
        context.save_for_backward(states, loop)
        return states[:, 3:].transpose(0, 1)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, Tensor]:
        (states, loop), size = context.saved_tensors, gradient.shape[2]
        errors = functional.pad(gradient.transpose(0, 1), (0, 0, 3, 0)).contiguous()
        slopes, before = 1 - states[:, 3:] ** 2, errors.flatten(1).unfold(1, 3 * size, size)
        steps = zip(errors[:, 3:].unbind(1), slopes.unbind(1), before.unbind(1), strict=False)
        for now, slope, past in reversed(list(steps)):
            past.addmm_(now.mul_(slope), loop)
        inputs = states.flatten(1).unfold(1, 3 * size, size)[:, :-1]
        return errors[:, 3:].transpose(0, 1), errors[:, 3:].flatten(0, 1).T @ inputs.flatten(0, 1)


class _TimeDelay(nn.Module):
    """One feature's network. It hears frames -5 to +1, and itself at -1 to -3; outputs see ±1."""

    def __init__(self, dimension: int, hidden: int, outputs: int) -> None:
        super().__init__()
        apart = (torch.arange(hidden)[:, None] - torch.arange(hidden)).abs()
        self.inward = _Sparse(torch.full((hidden, dimension, 7), _CONNECTIVITY))
        self.loop = _Sparse(torch.exp(-apart / _SPREAD).repeat(1, 3))  # near units connect most
        self.outward = _Sparse(torch.full((outputs, hidden, 3), _CONNECTIVITY))
        self.hidden_bias, self.bias = (nn.Parameter(torch.zeros(n)) for n in (hidden, outputs))

    def forward(self, x: Tensor) -> Tensor:
        drive = functional.conv1d(functional.pad(x, (5, 1)), self.inward(), self.hidden_bias)
        states = _Recurrence.apply(drive.permute(2, 0, 1), self.loop())
        return functional.conv1d(states.permute(1, 2, 0), self.outward(), self.bias, padding=1)


class _Recurrent(nn.Module):
    def __init__(self, dimension: int) -> None:
        super().__init__()
        sizes = zip(_HIDDEN_UNITS, WIDTHS, strict=True)
        self.networks = nn.ModuleList(_TimeDelay(dimension, *size) for size in sizes)

    def forward(self, x: Tensor, noise: torch.Generator | None = None) -> Tensor:
        return torch.cat([network(x) for network in self.networks], 1)


class _Convolutional(nn.Module):
    """Residual layers at half the frame rate hear 0.3 s each way; a last restores the detail."""

    def __init__(self, dimension: int, width: int) -> None:
        super().__init__()
        fine = max(width // 2, 1)
        self.stem = nn.Conv1d(dimension, fine, 5, padding=2)
        self.down = nn.Conv1d(fine, width, 3, stride=2, padding=1)
        self.layers = nn.ModuleList(
            nn.Conv1d(width, width, 3, padding=step, dilation=step) for step in (1, 2, 3, 1, 4, 2)
        )
        self.up = nn.Conv1d(width, 2 * fine, 1)
        self.detail = nn.Conv1d(fine, width, 1)
        self.heads = nn.Conv1d(width, sum(WIDTHS) + len(PHONES), 1)

    def forward(self, x: Tensor, noise: torch.Generator | None = None) -> Tensor:
        """With `noise`, channels drop out. Threads cannot share PyTorch's own random numbers."""
        fine = functional.relu(self.stem(x))
        coarse = self.down(fine)
        for layer in self.layers:
            active = functional.relu(coarse)
            if noise is not None:
                kept = torch.rand(*active.shape[:2], 1, generator=noise) >= _DROPOUT
                active = active * (kept / (1 - _DROPOUT))
            coarse = coarse + layer(active)
        both = self.up(functional.relu(coarse)).unflatten(1, (-1, 2)).transpose(2, 3).flatten(2)
        return self.heads(functional.relu(self.detail(fine + both[..., : x.shape[2]])))
