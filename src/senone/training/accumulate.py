"""The E step of training: from the occupancies of states to statistics that add over shards.

Let gamma(t, s) be the share of frame t that belongs to the tied state, or senone, s. It is 0 or 1
in Viterbi training, and a posterior in Baum-Welch. Each Gaussian g of the state takes a part of it,

    gamma(t, s, g) = gamma(t, s) w(s, g) N(x_t; g) / sum_h w(s, h) N(x_t; h)

and gathers the sums of 1, x_t and x_t² under that weight. `update` turns those into a model.
"""

from dataclasses import dataclass

import numpy as np

from senone.hmm.alignment import Alignment
from senone.hmm.emissions import Emissions
from senone.hmm.graph import StateGraph
from senone.hmm.model import AcousticModel
from senone.hmm.posteriors import Posteriors, gaussian_posteriors, posterior_moments
from senone.hmm.trellis import Trellis
from senone.hmm.vocabulary import Vocabulary


@dataclass(frozen=True)
class Occupancies:
    """How much of each frame belongs to each senone, as a sparse list of N entries.

    Attributes:
        frame: int32 [N], into the shard's joined observations.
        senone: int32 [N].
        occupancy: float32 [N], the share of that frame that belongs to that senone.
        transitions: the expected count of each transition, shaped like the model's.
    """

    frame: np.ndarray
    senone: np.ndarray
    occupancy: np.ndarray
    transitions: np.ndarray

    @classmethod
    def of_trellis(cls, graph: StateGraph, trellis: Trellis) -> "Occupancies":
        """The occupancies in a `trellis`, moved from the states of its `graph` to their senones."""
        senone = graph.senone[trellis.state]
        return cls(trellis.frame, senone, trellis.occupancy, trellis.transitions)

    @classmethod
    def of_alignment(
        cls, model: AcousticModel, vocabulary: Vocabulary, alignment: Alignment
    ) -> "Occupancies":
        """Give each aligned frame wholly to one senone.

        Args:
            model: whose senones are wanted. It may tie its states otherwise than the model that
                made the alignment, so long as it has the same pieces.
            vocabulary: the pronunciations, compiled for that model's scheme.
            alignment: the piece and state of each frame.
        """
        senone = model.senones(alignment.units(vocabulary))[alignment.piece, alignment.state]
        # A senone has a column for each state that it may go to, and a last one for leaving.
        leaves_piece = np.diff(alignment.piece, append=-1) != 0
        column = np.where(leaves_piece, model.width, np.roll(alignment.state, -1))
        counts = np.bincount(senone * (model.width + 1) + column, minlength=model.transitions.size)
        transitions = counts.reshape(model.transitions.shape).astype(np.float64)
        return cls(alignment.frame, senone, np.ones(len(senone), np.float32), transitions)

    def where(self, chosen: np.ndarray) -> "Occupancies":
        """Only the entries marked in `chosen`, bool [N]. The transitions stay as they are."""
        frame, senone, occupancy = self.frame[chosen], self.senone[chosen], self.occupancy[chosen]
        return Occupancies(frame, senone, occupancy, self.transitions)

    def speech(self, model: AcousticModel) -> "Occupancies":
        """Only the entries whose senones are not the `model`'s silence or garbage."""
        return self.where(~model.is_filler[self.senone])

    def posteriors(
        self, emissions: Emissions, observations: np.ndarray, stream: int = 0
    ) -> Posteriors:
        """Share each occupancy among the Gaussians of its senone.

        Args:
            emissions: the senones' mixtures.
            observations: the shard's frames [T, D].
            stream: which stream's Gaussians are meant.
        """
        return gaussian_posteriors(
            emissions, stream, observations, self.frame, self.senone, self.occupancy
        )


@dataclass
class Accumulator:
    """Everything that one update needs. Those of several shards add with ``+=``.

    Attributes:
        moments: for each stream, each Gaussian's count, sum and sum of squares [G, 1 + 2D].
        weights: for each stream, the count behind each of its mixture weights.
        transitions: the count of each transition, shaped like the model's.
        frames: the total occupancy.
        log_likelihood: the natural log-likelihood of the emissions, given the occupancies.
    """

    moments: list[np.ndarray]
    weights: list[np.ndarray]
    transitions: np.ndarray
    frames: float
    log_likelihood: float

    def __iadd__(self, other: "Accumulator") -> "Accumulator":
        totals, additions = self.moments + self.weights, other.moments + other.weights
        for total, addition in zip(totals, additions, strict=True):
            total += addition
        # Not in place, since this array still belongs to the occupancies that it came from.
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
    """Gather the statistics of one shard.

    Args:
        emissions: the present mixtures, which share each frame among their Gaussians.
        observations: the shard's frames [T, D].
        occupancies: the senones of those frames.
        moments_of: other features of the same frames [T, D], to be summed in their place. An update
            then moves the model to those features, which is known as single-pass retraining.
    """
    summed = observations if moments_of is None else moments_of
    moments, weights, log_likelihood = [], [], 0.0
    entries = occupancies.frame, occupancies.senone, occupancies.occupancy
    for index, stream in enumerate(emissions.streams):
        columns = summed[:, stream.columns]
        sums, counts, score = posterior_moments(emissions, index, observations, *entries, columns)
        moments.append(sums)
        weights.append(counts)
        log_likelihood += stream.exponent * score
    frames = float(occupancies.occupancy.sum(dtype=np.float64))
    return Accumulator(moments, weights, occupancies.transitions, frames, log_likelihood)
