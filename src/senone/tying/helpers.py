"""Helper mixtures: each side of a candidate split as a mixture, fitted by EM on sampled frames."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from senone.hmm.moments import fit
from senone.runtime.arrays import ranges
from senone.tying.grow import Candidates
from senone.tying.mixtures import Mixtures, coefficients, powers

_ITERATIONS = 4
_NODE_SAMPLES = 3  # times the samples of an iteration

Between = Callable[[Mixtures, Mixtures], np.ndarray]


@dataclass(frozen=True)
class Frames:
    """Observations [T, D], of which item i has those at `order[offsets[i] : offsets[i + 1]]`."""

    observations: np.ndarray
    order: np.ndarray
    offsets: np.ndarray


@dataclass(frozen=True)
class Helpers:
    """A `Review` that multiplies each gain by the distance between the sides' mixtures.

    Both sides start from the mixture of the whole node. So the first EM iteration is a matter of
    sums, and serves every question at once. The `shortlist` best then get the other iterations,
    each on a new draw of up to `samples` frames.
    """

    frames: Frames
    attributes: np.ndarray  # of the items
    floor: np.ndarray
    gaussians: int
    samples: int
    shortlist: int | None
    rough: Between
    between: Between

    def __call__(self, candidates: Candidates, gains: np.ndarray) -> np.ndarray:
        members, offsets = candidates.members, self.frames.offsets
        sizes = offsets[members + 1] - offsets[members]
        random = np.random.default_rng([members[0], len(members)])
        drawn = random.permutation(sizes.sum())[: _NODE_SAMPLES * self.samples]
        allowed, reviewed = np.flatnonzero(gains > -np.inf), np.full(len(gains), -np.inf)
        if len(drawn) < 2 or len(allowed) == 0:
            return reviewed
        chosen = self.frames.order[ranges(offsets[members], sizes)[drawn]]
        x = powers(self.frames.observations[chosen])
        values = self.attributes[np.repeat(members, sizes)[drawn]]
        attribute, answers = candidates.attribute[allowed], candidates.answers[allowed]

        whole = self._start(x)
        for iteration in range(_ITERATIONS):
            whole = self._iterate(whole, self._draw(x, iteration), whole)
        shares = _posteriors(self._fit(whole), x)
        yes = _yes_moments(x, shares, values, attribute, answers)
        # One frame of the start keeps a Gaussian that gets no data where it was.
        prior = whole / whole[:, :1]
        sides = yes + prior, shares @ x - yes + prior
        rough = gains[allowed] * self.rough(self._fit(sides[0]), self._fit(sides[1]))

        best = np.argsort(-rough, kind="stable")[: self.shortlist]
        for n in best:
            says_yes = answers[n, values[:, attribute[n]]]
            for side, own in zip(sides, (says_yes, ~says_yes), strict=True):
                rows = np.flatnonzero(own)
                for iteration in range(1, _ITERATIONS):
                    side[n] = self._iterate(side[n], x[self._draw(rows, iteration)], prior)
        final = self.between(self._fit(sides[0][best]), self._fit(sides[1][best]))
        reviewed[allowed[best]] = gains[allowed[best]] * final
        return reviewed

    def _fit(self, moments: np.ndarray) -> Mixtures:
        return fit(moments, self.floor.astype(np.float32))

    def _start(self, x: np.ndarray) -> np.ndarray:
        """Gaussians as broad as all the frames, each centred half-way to a random one."""
        dimension = x.shape[1] // 2
        pooled = self._fit(x.sum(axis=0))
        moments = powers(
            (np.resize(x, (self.gaussians, x.shape[1]))[:, 1:-dimension] + pooled.mean) / 2
        )
        moments[:, -dimension:] += pooled.variance
        return moments

    def _draw(self, shuffled: np.ndarray, iteration: int) -> np.ndarray:
        first = iteration * self.samples % max(len(shuffled) - self.samples + 1, 1)
        return shuffled[first : first + self.samples]

    def _iterate(self, moments: np.ndarray, x: np.ndarray, prior: np.ndarray) -> np.ndarray:
        return _posteriors(self._fit(moments), x) @ x + prior / prior[:, :1]


def _posteriors(mixture: Mixtures, x: np.ndarray) -> np.ndarray:
    """Each Gaussian's share [G, T] of the frames, given as `powers`."""
    shares = coefficients(mixture) @ x.T
    shares -= shares.max(axis=0)
    np.exp(np.maximum(shares, -30, out=shares), out=shares)  # clear of slow denormals
    shares /= shares.sum(axis=0)
    return shares


def _yes_moments(
    x: np.ndarray,
    shares: np.ndarray,
    values: np.ndarray,
    attribute: np.ndarray,
    answers: np.ndarray,
) -> np.ndarray:
    """The moments [N, G, 1 + 2D] of the frames that answer each question with yes."""
    moments = np.empty((len(attribute), len(shares), x.shape[1]), np.float32)
    for asked in np.unique(attribute):
        order = np.argsort(values[:, asked], kind="stable")
        present, starts = np.unique(values[order, asked], return_index=True)
        runs = zip(
            np.split(shares.T[order], starts[1:]), np.split(x[order], starts[1:]), strict=True
        )
        by_value = np.array([weights.T @ frames for weights, frames in runs])
        own = attribute == asked
        moments[own] = np.tensordot(answers[own][:, present].astype(np.float32), by_value, 1)
    return moments
