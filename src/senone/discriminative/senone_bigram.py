"""An HMM with one state for each senone, and the forward-backward algorithm on it.

Its transitions are how often one senone follows another in the training alignments. So it accepts
any speech, as a recogniser of words does, yet is small enough to be summed over without pruning.

The recursions are Rabiner's scaled ones. With the likelihoods b, and the transitions a:

    alpha(t, s) = b(t, s) sum_r a(r, s) alpha(t - 1, r) / c(t - 1)      c(t) = sum_s alpha(t, s)
    beta(t - 1, r) = sum_s a(r, s) b(t, s) beta(t, s) / c(t)

Every a(r, s) also has a small *leak*, in proportion to how common s is. Without it, a pair of
senones that training never saw would be impossible.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array

from senone.runtime.jit import bare, inline
from senone.runtime.simd import LANES, Lanes, fma, load, load_one, splat, store

LEAK = 1e-4

_COUNTING_FRAMES = 1_000_000  # labels in memory at a time


class _Arcs(NamedTuple):
    """Sparse rows: senone s has the entries ``offsets[s] : offsets[s + 1]`` of the other two."""

    offsets: np.ndarray
    other_end: np.ndarray
    probability: np.ndarray

    @classmethod
    def of_rows(cls, matrix: csr_array) -> "_Arcs":
        ends = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)
        return cls(*ends, matrix.data.astype(np.float32))


@dataclass(frozen=True)
class SenoneBigram:
    """The HMM, for S senones.

    Attributes:
        start: float32 [S]: each senone's share of the frames. A path may end anywhere.
        arriving: The transitions into each senone.
        leaving: The same transitions, by the senone that they leave.
    """

    start: np.ndarray
    arriving: _Arcs
    leaving: _Arcs

    @classmethod
    def of_labels(cls, labels: np.ndarray, senones: int, stride: int) -> "SenoneBigram":
        """Count the transitions of an alignment.

        Args:
            labels: int [T]: the senone of each frame, or a negative number if it has none.
            senones: S.
            stride: The frames from one step of the HMM to the next.
        """
        counts = csr_array((senones, senones))
        for first in range(0, len(labels), _COUNTING_FRAMES):
            run = labels[first : first + _COUNTING_FRAMES + stride]
            pairs = np.stack((run[:-stride], run[stride:]))
            pairs = pairs[:, (pairs >= 0).all(axis=0)]
            counts += csr_array((np.ones(pairs.shape[1]), tuple(pairs)), counts.shape)
        frames = np.maximum(counts.sum(axis=1), 1)  # so that every senone is possible
        transitions = csr_array(diags_array(1 / frames) @ counts)
        start = (frames / frames.sum()).astype(np.float32)
        return cls(start, _Arcs.of_rows(csr_array(transitions.T)), _Arcs.of_rows(transitions))

    def occupancies(
        self, likelihoods: np.ndarray, is_possible: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Run forward-backward on `LANES` chunks of T steps, side by side.

        Args:
            likelihoods: float32 [T, S, LANES], not as logarithms.
            is_possible: bool [T, S]. Elsewhere the likelihoods count as 0, and cost no time.

        Returns:
            Each senone's posterior on each step, float32 [T, S, LANES], and the log of each
            chunk's likelihood summed over all paths, [LANES].
        """
        steps, senones = is_possible.shape
        assert likelihoods.shape == (steps, senones, LANES)
        assert senones == len(self.start)
        alpha, c = np.zeros_like(likelihoods), np.empty((steps, LANES), np.float32)
        _forward(self.arriving, self.start, likelihoods, is_possible, alpha, c)
        ahead = np.zeros((2, senones, LANES), np.float32)
        _backward(self.leaving, self.start, likelihoods, is_possible, c, ahead, alpha)
        return alpha, np.log(c).sum(axis=0, dtype=np.float64)


@inline
def _over_arcs(arcs: _Arcs, senone: int, values: np.ndarray) -> Lanes:
    """The sum of the `values` [S, LANES] at the other ends of a senone's arcs, by their weights."""
    total = splat(0.0)
    for arc in range(arcs.offsets[senone], arcs.offsets[senone + 1]):
        value = load(values, LANES * arcs.other_end[arc])
        total = fma(load_one(arcs.probability, arc), value, total)
    return total


@bare
def _forward(
    arriving: _Arcs,
    start: np.ndarray,
    likelihoods: np.ndarray,
    is_possible: np.ndarray,
    alpha: np.ndarray,
    c: np.ndarray,
) -> None:
    """Fill `alpha`, which starts as zeros, and `c`."""
    for t in range(len(alpha)):
        total = splat(0.0)
        for s in range(len(start)):
            if is_possible[t, s]:
                reached = load_one(start, s)
                if t > 0:
                    along_arcs = _over_arcs(arriving, s, alpha[t - 1]) / load(c[t - 1], 0)
                    reached = fma(reached, splat(LEAK), along_arcs)
                value = reached * load(likelihoods[t], LANES * s)
                store(alpha[t], LANES * s, value)
                total = total + value
        store(c[t], 0, total)


@bare
def _backward(
    leaving: _Arcs,
    start: np.ndarray,
    likelihoods: np.ndarray,
    is_possible: np.ndarray,
    c: np.ndarray,
    ahead: np.ndarray,
    alpha: np.ndarray,
) -> None:
    """Turn `alpha` into posteriors. `ahead` [2, S, LANES] holds b beta / c for two steps."""
    leaked = splat(1.0)  # which makes beta 1 on the last step, where nothing lies ahead
    for t in range(len(alpha) - 1, -1, -1):
        now, after = ahead[t % 2], ahead[1 - t % 2]
        scale, total = splat(1.0) / load(c[t], 0), splat(0.0)
        for s in range(len(start)):
            value = splat(0.0)
            if is_possible[t, s]:
                scaled_beta = (_over_arcs(leaving, s, after) + leaked) * scale
                store(alpha[t], LANES * s, load(alpha[t], LANES * s) * scaled_beta)
                value = scaled_beta * load(likelihoods[t], LANES * s)
                total = fma(value, load_one(start, s), total)
            store(now, LANES * s, value)
        leaked = total * splat(LEAK)
