"""Matrix products, which are nearly all the work of training a network on a processor.

PyTorch's library for them, MKL, is slow on processors that Intel did not make. NumPy's is about as
fast on any, so float32 products on the processor go to NumPy.
"""

from typing import Any

import torch
from torch import Tensor


def product(left: Tensor, right: Tensor) -> Tensor:
    """``left @ right``, with no gradient. Either may be a stack of matrices."""
    if not _suits_numpy(left):
        return left @ right
    return torch.from_numpy(left.detach().numpy() @ right.detach().numpy())


def linear(rows: Tensor, weights: Tensor) -> Tensor:
    """``rows @ weights`` for `rows` [..., N] and `weights` [N, M], with the gradients of both."""
    if not _suits_numpy(rows):
        return rows @ weights
    return _Linear.apply(rows.flatten(0, -2), weights).unflatten(0, rows.shape[:-1])


def _suits_numpy(tensor: Tensor) -> bool:
    return tensor.is_cpu and tensor.dtype == torch.float32 and not torch.is_autocast_enabled("cpu")


class _Linear(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, rows: Tensor, weights: Tensor) -> Tensor:
        context.save_for_backward(rows, weights)
        return product(rows, weights)

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[Tensor, Tensor]:
        (gradient,), (rows, weights) = gradients, context.saved_tensors
        return product(gradient, weights.T), product(rows.T, gradient)
