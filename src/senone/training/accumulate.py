"""From occupancies to statistics that add."""

from dataclasses import dataclass

import numpy as np

from senone.hmm.alignment import Alignment
from senone.hmm.emissions import Emissions
from senone.hmm.graph import StateGraph
from senone.hmm.likelihood import Posteriors, gaussian_posteriors
from senone.hmm.model import AcousticModel
from senone.hmm.moments import sum_moments
from senone.hmm.trellis import Trellis
from senone.hmm.vocabulary import Vocabulary


@dataclass(frozen=True)
class Occupancies:
    """How much of each frame belongs to each senone, as a sparse list."""

    frame: np.ndarray  # int32 [N]
    senone: np.ndarray  # int32 [N]
    occupancy: np.ndarray  # float32 [N]
    transitions: np.ndarray  # counts, shaped like the model's transitions

    @classmethod
    def of_trellis(cls, graph: StateGraph, trellis: Trellis) -> "Occupancies":
        senone = graph.senone[trellis.state]
        return cls(trellis.frame, senone, trellis.occupancy, trellis.transitions)

    @classmethod
    def of_alignment(
        cls, model: AcousticModel, vocabulary: Vocabulary, alignment: Alignment
    ) -> "Occupancies":
        """Carry an alignment over to any model with the same pieces."""
        senone = model.senones(alignment.units(vocabulary))[alignment.piece, alignment.state]
        leaves = np.diff(alignment.piece, append=-1) != 0
        move = np.where(leaves, model.width, np.roll(alignment.state, -1))
        counts = np.bincount(senone * (model.width + 1) + move, minlength=model.transitions.size)
        transitions = counts.reshape(model.transitions.shape).astype(np.float64)
        return cls(alignment.frame, senone, np.ones(len(senone), np.float32), transitions)

    def where(self, chosen: np.ndarray) -> "Occupancies":
        """The entries marked in `chosen`, bool [N]."""
        frame, senone, occupancy = self.frame[chosen], self.senone[chosen], self.occupancy[chosen]
        return Occupancies(frame, senone, occupancy, self.transitions)

    def speech(self, model: AcousticModel) -> "Occupancies":
        """Without silence and garbage."""
        return self.where(~model.is_filler[self.senone])

    def posteriors(
        self, emissions: Emissions, observations: np.ndarray, stream: int = 0
    ) -> Posteriors:
        return gaussian_posteriors(
            emissions, stream, observations, self.frame, self.senone, self.occupancy
        )


@dataclass
class Accumulator:
    """Everything that one update needs."""

    moments: list[np.ndarray]  # for each stream: [G, 1 + 2D]
    weights: list[np.ndarray]  # for each stream: counts, shaped like its weights
    transitions: np.ndarray
    frames: float
    log_likelihood: float  # of the emissions, given the occupancies

    def __iadd__(self, other: "Accumulator") -> "Accumulator":
        for mine, theirs in zip(
            self.moments + self.weights, other.moments + other.weights, strict=True
        ):
            mine += theirs
        self.transitions = self.transitions + other.transitions
        self.frames += other.frames
        self.log_likelihood += other.log_likelihood
        return self


def accumulate(
    emissions: Emissions,
    observations: np.ndarray,
    occupancies: Occupancies,
    moments_of: np.ndarray | None = None,
) -> Accumulator:
    """Gather statistics. `moments_of` [T, D] retrains the model on other features, in one pass."""
    source = observations if moments_of is None else moments_of
    moments, weights, log_likelihood = [], [], 0.0
    for k, stream in enumerate(emissions.streams):
        shares = occupancies.posteriors(emissions, observations, k)
        columns, size = source[:, stream.columns], len(stream.means)
        moments.append(sum_moments(columns, shares.frame, shares.gaussian, shares.posterior, size))
        counts = np.bincount(shares.weight_index, shares.posterior, len(stream.weights))
        weights.append(counts.astype(np.float64))
        log_likelihood += stream.exponent * shares.log_likelihood
    frames = float(occupancies.occupancy.sum(dtype=np.float64))
    return Accumulator(moments, weights, occupancies.transitions, frames, log_likelihood)
