"""Helper mixtures: each side of a candidate split as a mixture, fitted by EM on sampled frames.

The idea is from a study of polyphone clustering at the Karlsruhe Institute of Technology (2012).
A mixture cannot be had from summed statistics, and EM for both sides of every question would be
far too slow. So each node goes in three steps:

1. Fit one mixture to a sample of the node's frames.
2. Start both sides of every question from that mixture. Their first EM iteration then shares one
   E step, and is only a matter of sums. A rough distance between the results ranks the questions.
3. Give the best few the remaining iterations, and measure the real distance.

Frames are held as `powers`, and a mixture as the moments [G, 1 + 2D] of its Gaussians, so that the
E step and the M step are each one matrix product.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from senone.hmm.moments import fit
from senone.runtime.arrays import ranges
from senone.tying.grow import Candidates
from senone.tying.mixtures import Mixtures, coefficients, powers

_EM_ITERATIONS = 4
_DRAWS_PER_NODE = 3  # a node samples this many times the frames that one iteration uses

MixtureDistance = Callable[[Mixtures, Mixtures], np.ndarray]


@dataclass(frozen=True)
class Frames:
    """Observations [T, D], of which item i has those at `order[offsets[i] : offsets[i + 1]]`."""

    observations: np.ndarray
    order: np.ndarray
    offsets: np.ndarray


@dataclass(frozen=True)
class Helpers:
    """A `Review` that multiplies each gain by the distance between the sides' mixtures.

    Attributes:
        frames: the observations of each item.
        attributes: the items' attributes [N, A].
        floor: the least variance [D].
        gaussians: the size of each mixture.
        samples: the most frames that one EM iteration uses.
        shortlist: how many questions are fitted in full, or None for all. The rest get -inf.
        rough: the distance that draws up the shortlist.
        between: the distance that decides.
    """

    frames: Frames
    attributes: np.ndarray
    floor: np.ndarray
    gaussians: int
    samples: int
    shortlist: int | None
    rough: MixtureDistance
    between: MixtureDistance

    def __call__(self, candidates: Candidates, gains: np.ndarray) -> np.ndarray:
        """The `gains` [N] of one node's `candidates`, times their distances."""
        reviewed = np.full(len(gains), -np.inf)
        allowed = np.flatnonzero(gains > -np.inf)
        frames, contexts = self._sample(candidates.members)
        if len(frames) < 2 or len(allowed) == 0:
            return reviewed
        attribute, answers = candidates.attribute[allowed], candidates.answers[allowed]

        node = self._node_mixture(frames)
        posteriors = _posteriors(self._fit(node), frames)
        yes_sums = _yes_moments(frames, posteriors, contexts, attribute, answers)
        prior = _one_frame_each(node)
        yes, no = yes_sums + prior, posteriors @ frames - yes_sums + prior
        rough = gains[allowed] * self.rough(self._fit(yes), self._fit(no))

        best = np.argsort(-rough, kind="stable")[: self.shortlist]
        for question in best:
            says_yes = answers[question, contexts[:, attribute[question]]]
            for side, on_side in ((yes, says_yes), (no, ~says_yes)):
                rows = np.flatnonzero(on_side)
                for iteration in range(1, _EM_ITERATIONS):
                    drawn = frames[self._draw(rows, iteration)]
                    side[question] = self._em_step(side[question], drawn, prior)
        distances = self.between(self._fit(yes[best]), self._fit(no[best]))
        reviewed[allowed[best]] = gains[allowed[best]] * distances
        return reviewed

    def _sample(self, members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Some of these items' frames in random order, as `powers`, with their attributes."""
        offsets = self.frames.offsets
        sizes = offsets[members + 1] - offsets[members]
        # The seed comes from the node, so that the order in which threads work changes nothing.
        random = np.random.default_rng([members[0], len(members)])
        drawn = random.permutation(sizes.sum())[: _DRAWS_PER_NODE * self.samples]
        rows = self.frames.order[ranges(offsets[members], sizes)[drawn]]
        items = np.repeat(members, sizes)[drawn]
        return powers(self.frames.observations[rows]), self.attributes[items]

    def _node_mixture(self, frames: np.ndarray) -> np.ndarray:
        """Fit a mixture, from Gaussians as broad as all the frames and half-way to random ones."""
        dimension = frames.shape[1] // 2
        pooled = self._fit(frames.sum(axis=0))
        seeds = np.resize(frames, (self.gaussians, frames.shape[1]))[:, 1:-dimension]
        moments = powers((seeds + pooled.mean) / 2)
        moments[:, -dimension:] += pooled.variance
        for iteration in range(_EM_ITERATIONS):
            moments = self._em_step(moments, self._draw(frames, iteration), moments)
        return moments

    def _fit(self, moments: np.ndarray) -> Mixtures:
        return fit(moments, self.floor.astype(np.float32))

    def _draw(self, shuffled: np.ndarray, iteration: int) -> np.ndarray:
        """A run of up to `samples` rows, which moves along with each iteration."""
        first = iteration * self.samples % max(len(shuffled) - self.samples + 1, 1)
        return shuffled[first : first + self.samples]

    def _em_step(self, moments: np.ndarray, frames: np.ndarray, prior: np.ndarray) -> np.ndarray:
        """New moments. One frame of the `prior` keeps a Gaussian that gets no data in its place."""
        return _posteriors(self._fit(moments), frames) @ frames + _one_frame_each(prior)


def _one_frame_each(moments: np.ndarray) -> np.ndarray:
    """The same Gaussians [G, 1 + 2D], with counts of 1."""
    return moments / moments[:, :1]


def _posteriors(mixture: Mixtures, frames: np.ndarray) -> np.ndarray:
    """Each Gaussian's share [G, T] of the frames, which are given as `powers`."""
    shares = coefficients(mixture) @ frames.T
    shares -= shares.max(axis=0)
    np.exp(np.maximum(shares, -30, out=shares), out=shares)  # clear of slow denormals
    shares /= shares.sum(axis=0)
    return shares


def _yes_moments(
    frames: np.ndarray,
    posteriors: np.ndarray,
    contexts: np.ndarray,
    attribute: np.ndarray,
    answers: np.ndarray,
) -> np.ndarray:
    """The moments [N, G, 1 + 2D] of the frames that answer each of N questions with yes.

    As in the grower, frames are summed once for each value of an attribute, and not each question.
    """
    moments = np.empty((len(attribute), len(posteriors), frames.shape[1]), np.float32)
    for asked in np.unique(attribute):
        order = np.argsort(contexts[:, asked], kind="stable")
        values, starts = np.unique(contexts[order, asked], return_index=True)
        posterior_runs = np.split(posteriors.T[order], starts[1:])
        frame_runs = np.split(frames[order], starts[1:])
        by_value = np.array(
            [shares.T @ run for shares, run in zip(posterior_runs, frame_runs, strict=True)]
        )
        asks_this = attribute == asked
        says_yes = answers[asks_this][:, values].astype(np.float32)
        moments[asks_this] = np.tensordot(says_yes, by_value, 1)
    return moments
