"""The one emission model: for each stream, a state is a codebook and a weight vector over it.

    log b(x) = sum over streams of exponent * log sum over g in the codebook of w(g) N(x; g)

A *stream* is a range of an observation's columns, and a *codebook* is a set of diagonal Gaussians.
A codebook for each state makes a continuous system, one for all a semi-continuous one.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from senone.hmm import likelihood
from senone.hmm.likelihood import Packed
from senone.runtime.arrays import offsets_of, owners, ranges

_CHUNK_FRAMES = 128  # few enough that their scores stay in cache


@dataclass(frozen=True)
class Stream:
    """Diagonal Gaussian mixtures over D of the observations' columns.

    Attributes:
        means: float32 [Gaussians, D], one codebook after another.
        variances: float32 [Gaussians, D].
        codebook_offsets: [codebooks + 1], into the Gaussians.
        state_codebook: [states]: the codebook that each state draws on.
        weights: float32: the states' weight vectors, joined. Each is as long as its codebook.
        first_column: The first of the D columns.
        exponent: The stream's weight in the log-likelihood.
        discrete: Whether only the best Gaussian of a codebook counts.
    """

    means: np.ndarray
    variances: np.ndarray
    codebook_offsets: np.ndarray
    state_codebook: np.ndarray
    weights: np.ndarray
    first_column: int = 0
    exponent: float = 1.0
    discrete: bool = False

    @classmethod
    def of_single_gaussians(cls, means: np.ndarray, variances: np.ndarray) -> "Stream":
        """One Gaussian a state, from `means` and `variances` [states, D]."""
        states = len(means)
        return cls(
            means.astype(np.float32),
            variances.astype(np.float32),
            np.arange(states + 1),
            np.arange(states),
            np.ones(states, np.float32),
        )

    @property
    def dimension(self) -> int:
        """The number of columns, D."""
        return self.means.shape[1]

    @property
    def columns(self) -> slice:
        """The columns of the observations that the stream models."""
        return slice(self.first_column, self.first_column + self.dimension)

    @cached_property
    def weight_offsets(self) -> np.ndarray:
        """Where each state's weights start in `weights`: [states + 1]."""
        return offsets_of(np.diff(self.codebook_offsets)[self.state_codebook])

    @cached_property
    def weight_gaussian(self) -> np.ndarray:
        """The Gaussian that each weight belongs to."""
        return ranges(self.codebook_offsets[self.state_codebook], np.diff(self.weight_offsets))

    def with_weights(self, counts: np.ndarray) -> "Stream":
        """The same Gaussians, weighted by positive `counts`, which are laid out as `weights` is."""
        state = owners(self.weight_offsets)
        weights = counts / np.bincount(state, counts)[state]
        return replace(self, weights=weights.astype(np.float32))

    def take(self, gaussians: np.ndarray) -> "Stream":
        """Keep the `gaussians` listed, in ascending order. Repeats share their source's weight."""
        taken = replace(
            self,
            means=self.means[gaussians],
            variances=self.variances[gaussians],
            codebook_offsets=np.searchsorted(gaussians, self.codebook_offsets),
        )
        state, source = owners(taken.weight_offsets), gaussians[taken.weight_gaussian]
        place = source - self.codebook_offsets[self.state_codebook[state]]
        copies = np.bincount(gaussians)[source]
        return taken.with_weights(self.weights[self.weight_offsets[state] + place] / copies)


@dataclass(frozen=True)
class Emissions:
    """The output distributions of all the states, which are also their `Scorer`.

    Attributes:
        streams: One or more, each with a mixture for every state.
    """

    streams: tuple[Stream, ...]

    @property
    def states(self) -> int:
        """The number of tied states, or senones."""
        return len(self.streams[0].state_codebook)

    @property
    def gaussians(self) -> int:
        """The number of Gaussians in all the streams."""
        return sum(len(stream.means) for stream in self.streams)

    @property
    def dimension(self) -> int:
        """The number of columns that observations must have."""
        return max(stream.columns.stop for stream in self.streams)

    @property
    def is_continuous(self) -> bool:
        """Whether there is one stream, in which every state has Gaussians of its own."""
        stream, *others = self.streams
        return not (others or stream.discrete) and len(stream.weights) == len(stream.means)

    def log_likelihoods(self, observations: np.ndarray) -> np.ndarray:
        """Every state's log-likelihood for `observations` [T, D]: float32 [T, states]."""
        return likelihood.log_likelihoods(self, observations)

    def chunks(self, observations: np.ndarray) -> Iterator[np.ndarray]:
        """The log-likelihoods of `observations` [T, D], a few frames at a time."""
        for first in range(0, len(observations), _CHUNK_FRAMES):
            yield self.log_likelihoods(observations[first : first + _CHUNK_FRAMES])

    @cached_property
    def packed(self) -> Packed:
        """The streams as the scoring kernels read them."""
        gaussians = [_pack_gaussians(stream) for stream in self.streams]
        first_value = offsets_of([table.size for table in gaussians])
        first_weight = offsets_of([len(stream.weights) for stream in self.streams])
        first_codebook = offsets_of([len(stream.codebook_offsets) - 1 for stream in self.streams])
        mixtures = np.empty((self.states, len(self.streams), 2), np.int64)
        codebooks = np.empty((first_codebook[-1], 3), np.int64)
        for k, stream in enumerate(self.streams):
            mixtures[:, k, 0] = first_codebook[k] + stream.state_codebook
            mixtures[:, k, 1] = first_weight[k] + stream.weight_offsets[:-1]
            in_stream = codebooks[first_codebook[k] : first_codebook[k + 1]]
            in_stream[:, 0] = first_value[k] + stream.codebook_offsets[:-1] * gaussians[k].shape[1]
            in_stream[:, 1] = np.diff(stream.codebook_offsets)
        # Shared codebooks keep their densities. The rest take turns in row 0, which stays cached.
        shared = np.bincount(mixtures[..., 0].ravel(), minlength=len(codebooks)) > 1
        rows = codebooks[:, 1] + 1  # the peak, then a row for each Gaussian
        kept_at = rows.max() + offsets_of(np.where(shared, rows, 0))[:-1]
        codebooks[:, 2] = np.where(shared, kept_at, 0)
        return Packed(
            np.concatenate([table.ravel() for table in gaussians]),
            np.concatenate([stream.weights for stream in self.streams], dtype=np.float32),
            np.array([(s.first_column, s.dimension, s.discrete) for s in self.streams]),
            np.array([stream.exponent for stream in self.streams], np.float32),
            codebooks,
            mixtures,
        )


def _pack_gaussians(stream: Stream) -> np.ndarray:
    """Rows that give a log density as ``normaliser - sum((x * scale + shift) ** 2)``.

    Expanding the square instead would subtract large numbers, for which float32 is too coarse.
    """
    table = np.empty((len(stream.means), 2 * stream.dimension + 1), np.float32)
    scale = 1 / np.sqrt(2 * stream.variances)
    table[:, 0:-1:2] = scale
    table[:, 1:-1:2] = -stream.means * scale
    table[:, -1] = np.log(scale).sum(axis=1) - 0.5 * np.log(np.pi) * stream.dimension
    return table
