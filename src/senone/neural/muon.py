"""The Muon optimiser (Jordan and others, 2024), which needs far fewer steps than Adam.

The gradient of a weight matrix is dominated by a few directions. Muon takes its running mean
M = U S V', and steps along U V', in which every direction counts alike. A few Newton-Schulz
iterations, which are only matrix products, come near enough to that.
"""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn

from senone.neural.descent import has_bfloat16
from senone.neural.products import product
from senone.runtime.parallel import Map

_MOMENTUM = 0.95
_ITERATIONS = 5
# Each iteration takes a singular value s to a s + b s^3 + c s^5, which lifts small ones quickly.
_A, _B, _C = 3.4445, -4.7750, 2.0315
_STEP_SIZE = 0.2  # the root mean square of a step, over the rate. Adam's is about the same.


class Muon(torch.optim.AdamW):
    """Muon for some of a network's parameters, and AdamW at the same rate for the rest.

    Args:
        network: What is trained.
        matrices: Muon's parameters. One with three axes is a stack of separate matrices.
        weight_decay: Each step shrinks the weights by this times the rate. Biases are spared.
        threads: Maps over the matrices.
    """

    def __init__(
        self,
        network: nn.Module,
        matrices: Sequence[nn.Parameter],
        weight_decay: float,
        threads: Map = map,
    ) -> None:
        groups: list[dict[str, Any]] = [
            {"params": [p for p in network.parameters() if p.ndim > 1]},
            {"params": [p for p in network.parameters() if p.ndim == 1], "weight_decay": 0.0},
        ]
        super().__init__(groups, betas=(0.9, 0.98), weight_decay=weight_decay)
        self._matrices, self._threads = matrices, threads

    def step(self, closure: Any = None) -> Any:
        """Change every parameter by its gradient. A `closure` is not used."""
        rate, decay = self.param_groups[0]["lr"], self.param_groups[0]["weight_decay"]
        directions = self._threads(orthogonalised, [self._smoothed(m) for m in self._matrices])
        for matrix, direction in zip(self._matrices, directions, strict=True):
            size = _STEP_SIZE * max(matrix.shape[-2:]) ** 0.5
            matrix.data.mul_(1 - rate * decay).add_(direction, alpha=-rate * size)
        return super().step()

    def _smoothed(self, matrix: nn.Parameter) -> Tensor:
        """Take the gradient of a `matrix` into its running mean, and return what to step along."""
        gradient, matrix.grad = matrix.grad, None  # AdamW skips what has no gradient
        assert gradient is not None
        mean = self.state[matrix].setdefault("momentum", torch.zeros_like(gradient))
        mean.lerp_(gradient, 1 - _MOMENTUM)
        return gradient.lerp(mean, _MOMENTUM)  # Nesterov's look ahead


def orthogonalised(matrices: Tensor) -> Tensor:
    """`matrices` [..., rows, columns], with every singular value brought to about 1."""
    torch.set_num_threads(1)  # which each thread has to be told
    if matrices.shape[-2] > matrices.shape[-1]:  # so that the square products are the small ones
        return orthogonalised(matrices.mT).mT
    x = matrices / (torch.linalg.matrix_norm(matrices, keepdim=True) + 1e-12)
    x = x.bfloat16() if has_bfloat16(x.device) else x
    for _ in range(_ITERATIONS):
        square = product(x, x.mT)
        x = _A * x + product(_B * square + _C * product(square, square.mT), x)
    return x.float()
