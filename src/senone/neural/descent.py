"""What the training of every network shares: its device, its steps and its checkpoints.

A step averages the gradients of a fixed number of mini-batches, each computed on one thread and
added in a fixed order, so that the result does not depend on the job count.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TypeVar

import numpy as np
import torch
from torch import Tensor, nn

from senone.runtime.parallel import Map

BATCHES_PER_STEP = 4
WARM_UP_STEPS = 100

_LONGEST_WARM_UP = 0.1  # of a linear schedule's steps, so that a short one still reaches its rate
_MAX_GRADIENT_NORM = 5.0

Arrays = dict[str, np.ndarray]
Batch = TypeVar("Batch")


def best_device() -> torch.device:
    """A CUDA device if PyTorch finds one, and otherwise the processor."""
    return torch.device("cuda" if torch.cuda.is_available() else "cpu")


def has_bfloat16(device: torch.device) -> bool:
    """Whether a `device` has instructions for bfloat16. Without them, float32 is far faster."""
    if device.type == "cuda":
        return torch.cuda.get_device_capability(device)[0] >= 8
    return bool(getattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)())


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Draw PyTorch's random numbers from `seed`, and leave the caller's as they were."""
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        yield


def linear_share(step: int, steps: int) -> float:
    """The share of the highest learning rate at a `step` from 1 to `steps`: up, then down to 0."""
    warm_up = min(WARM_UP_STEPS, _LONGEST_WARM_UP * steps)
    return min(step / warm_up, 1) * (1 - (step - 1) / steps)


def descend(
    network: nn.Module,
    optimiser: torch.optim.Optimizer,
    loss_of: Callable[[Batch], Tensor],
    batches: Sequence[Batch],
    rate: float,
    threads: Map,
) -> float:
    """Take one step of training, and return the mean loss before it.

    Args:
        network: Its parameters are changed.
        optimiser: Turns the gradients into the change.
        loss_of: Runs the network on a mini-batch.
        batches: What `loss_of` is given for each mini-batch.
        rate: The learning rate.
        threads: Maps over the mini-batches, within this process.
    """
    parameters = list(network.parameters())
    losses, by_batch = zip(*threads(partial(_gradients, parameters, loss_of), batches), strict=True)
    for parameter, *gradients in zip(parameters, *by_batch, strict=True):
        parameter.grad = torch.stack(gradients).mean(0)
    nn.utils.clip_grad_norm_(parameters, _MAX_GRADIENT_NORM)
    for group in optimiser.param_groups:
        group["lr"] = rate
    optimiser.step()
    return float(np.mean(losses))


def _gradients(
    parameters: list[nn.Parameter], loss_of: Callable[[Batch], Tensor], batch: Batch
) -> tuple[float, tuple[Tensor, ...]]:
    torch.set_num_threads(1)
    loss = loss_of(batch)
    return loss.item(), torch.autograd.grad(loss, parameters)


def snapshot(
    network: nn.Module, optimiser: torch.optim.Optimizer
) -> tuple[Arrays, tuple[Arrays, ...]]:
    """The weights of a `network`, and the state of its `optimiser` for each parameter."""
    states = tuple(_arrays(optimiser.state[parameter]) for parameter in network.parameters())
    return _arrays(network.state_dict()), states


def restore_weights(network: nn.Module, weights: Arrays) -> None:
    """Give a `network` the `weights` of a `snapshot`. If there are none, it keeps its own."""
    if weights:
        network.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})


def restore_optimiser(
    network: nn.Module, optimiser: torch.optim.Optimizer, states: Sequence[Arrays]
) -> None:
    """Give the `optimiser` of a `network` the `states` of a `snapshot`, if there are any."""
    for parameter, state in zip(network.parameters(), states, strict=False):
        # Adam keeps its count of steps on the processor, wherever the parameter is.
        optimiser.state[parameter] = {
            name: torch.tensor(array, device=parameter.device if array.ndim else "cpu")
            for name, array in state.items()
        }


def _arrays(tensors: Mapping[str, Tensor]) -> Arrays:
    return {name: tensor.cpu().numpy().copy() for name, tensor in tensors.items()}
