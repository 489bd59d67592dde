"""The kinds of noise that every network is trained with.

Each takes its own generator, since threads cannot share PyTorch's. The numbers are drawn on the
processor, so they are the same on any device.
"""

import torch
from torch import Tensor

_LONGEST_MASK = 12  # frames: about one phone


def dropped_channels(x: Tensor, share: float, noise: torch.Generator | None, time: int) -> Tensor:
    """Dropout that silences a channel for a whole chunk, as the next frame would give it away.

    Args:
        x: Three axes, of which the first is the chunk.
        share: The chance that a channel is silenced. The others grow to make up for it.
        noise: Without it, nothing is dropped.
        time: Which axis is time.
    """
    if noise is None or share == 0:
        return x
    shape = [1 if axis == time else size for axis, size in enumerate(x.shape)]
    kept = torch.rand(shape, generator=noise) >= share
    return x * (kept / (1 - share)).to(x)


def distorted(observations: Tensor, size: int, distortion: float, noise: torch.Generator) -> Tensor:
    """Apply a random affine transform to each chunk, as another speaker might.

    Args:
        observations: [chunks, D, T], of unit variance.
        size: The first so many dimensions are mixed. Any others are their derivatives.
        distortion: The standard deviation of the mixing matrix about the identity.
        noise: Draws the transforms.
    """
    by_order, chunks = observations.unflatten(1, (-1, size)), len(observations)
    mixing = torch.eye(size) + distortion * torch.randn(chunks, 1, size, size, generator=noise)
    by_order = mixing @ by_order
    # A constant shift has no derivative.
    by_order[:, 0] += 2 * distortion * torch.randn(chunks, size, 1, generator=noise)
    return by_order.flatten(1, 2)


def masked_spans(observations: Tensor, share: float, noise: torch.Generator) -> Tensor:
    """Zero short runs of frames, as SpecAugment does (Park and others, 2019).

    Args:
        observations: [chunks, T, D], of zero mean.
        share: About this share of the frames is hidden.
        noise: Draws the runs.
    """
    chunks, frames, _ = observations.shape
    runs = round(share * frames / (_LONGEST_MASK / 2))
    starts = torch.randint(frames, (chunks, 1, runs), generator=noise)
    ends = starts + torch.randint(_LONGEST_MASK + 1, (chunks, 1, runs), generator=noise)
    time = torch.arange(frames)[:, None]
    return observations * ((time < starts) | (time >= ends)).all(2, keepdim=True)
