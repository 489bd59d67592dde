"""Boosted maximum mutual information (Povey and others, "Boosted MMI", 2008).

Maximum likelihood makes the transcript explain the speech well. MMI makes it explain the speech
*better than other words do*. With the acoustic scale k, it raises

    k log p(speech | transcript) - log sum over paths of p(speech | path)^k P(path) exp(b errors)

where the paths are those of a denominator lattice. `errors` counts the frames that a path gives to
the wrong phone, so the *boost* b makes training attend most to the paths that are most wrong.

The slope of that objective in the log-likelihood of a senone on a frame is k times its occupancy
along the transcript, less its occupancy in the lattice. Where both agree they cancel, and the frame
teaches nothing. What is left over on each side is accumulated as usual, for `extended_baum_welch`.

A model hardly errs on the few hours that it was trained on, so they hold little to learn from. The
observations are therefore shifted at random, afresh in each iteration, to make errors of the kind
that a new speaker causes.
"""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from senone.decoding.lattice import forward_backward
from senone.discriminative.denominator import Denominator
from senone.discriminative.extended_baum_welch import update_gaussians, update_weights
from senone.errors import require
from senone.files import storage
from senone.hmm.cells import cell_scores
from senone.hmm.emissions import Emissions
from senone.hmm.model import AcousticModel, tree_phones
from senone.training.accumulate import Accumulator, Occupancies, accumulate

_LEAST_OCCUPANCY = 1e-3  # smaller ones are many, and change nothing
_SHIFT_FRAMES = 20  # A shift lasts about a syllable. One for each frame would average out.


@dataclass(frozen=True)
class MmiSettings:
    """How a system is trained by boosted MMI.

    Attributes:
        iterations: How many times the model is updated. The lattices are made only once.
        boost: What a competing path gains in log score for each frame that it gives to the wrong
            phone. With 0 this is plain MMI.
        acoustic_scale: The factor on acoustic log-likelihoods. A smaller one lets more paths
            compete.
        smoothing: The frames of I-smoothing, which hold each Gaussian near where it was.
        damping: E of extended Baum-Welch. A larger one gives smaller steps.
        noise: The size of the random shifts of the observations, in standard deviations of a
            typical Gaussian.
        update: ``means`` moves only the Gaussians' means. ``all`` changes their variances and
            weights too, which then also learn the noise.
    """

    iterations: int = 6
    boost: float = 0.1
    acoustic_scale: float = 0.07
    smoothing: float = 100.0
    damping: float = 2.0
    noise: float = 0.55
    update: Literal["means", "all"] = "means"

    def __post_init__(self) -> None:
        for name in ("iterations", "damping"):
            require(getattr(self, name) > 0, f"{name} must be positive")
        for name in ("boost", "smoothing", "noise"):
            require(getattr(self, name) >= 0, f"{name} cannot be negative")
        require(0 < self.acoustic_scale <= 1, "acoustic_scale must be above 0 and at most 1")


@dataclass
class MmiStatistics:
    """Everything that one update needs. Those of several shards add with ``+=``.

    Attributes:
        numerator: From the frames that a senone should explain better than it does.
        denominator: From the frames that it should explain worse.
        frames: How many frames the transcripts are aligned with.
        log_likelihood: The objective. It lacks the transcripts' transition and language scores,
            which training does not change.
    """

    numerator: Accumulator
    denominator: Accumulator
    frames: float
    log_likelihood: float

    def __iadd__(self, other: "MmiStatistics") -> "MmiStatistics":
        self.numerator += other.numerator
        self.denominator += other.denominator
        self.frames += other.frames
        self.log_likelihood += other.log_likelihood
        return self


@dataclass(frozen=True)
class BoostedMmi:
    """The `Criterion` that the training loop follows in place of maximum likelihood.

    Attributes:
        settings: The boost, the scale and the size of the steps.
        lattices: The file of each shard's `Denominator`.
    """

    settings: MmiSettings
    lattices: tuple[Path, ...]

    def accumulate(
        self,
        model: AcousticModel,
        iteration: int,
        shard: int,
        observations: np.ndarray,
        occupancies: Occupancies,
    ) -> MmiStatistics:
        """Gather one shard's statistics.

        Args:
            model: The present one.
            iteration: How many updates it has had.
            shard: The shard's number.
            observations: Its frames [T, D].
            occupancies: The senone of each frame along the transcripts.
        """
        lattice = storage.load(self.lattices[shard], Denominator)
        random = np.random.default_rng([iteration, shard])  # so that a resumed run draws the same
        observations = shifted(observations, model.emissions, self.settings.noise, random)
        surplus, objective = occupancy_surplus(
            model, self.settings, lattice, observations, occupancies
        )
        shortfall = replace(surplus, occupancy=-surplus.occupancy)
        numerator, denominator = (
            accumulate(model.emissions, observations, side.where(side.occupancy > _LEAST_OCCUPANCY))
            for side in (surplus, shortfall)
        )
        return MmiStatistics(numerator, denominator, len(occupancies.frame), objective)

    def update(self, model: AcousticModel, statistics: MmiStatistics) -> AcousticModel:
        """The `model` with new Gaussians, from the `statistics` of all the shards."""
        numerator, denominator = statistics.numerator, statistics.denominator
        smoothing, damping = self.settings.smoothing, self.settings.damping
        streams = []
        for k, stream in enumerate(model.emissions.streams):
            moments = numerator.moments[k], denominator.moments[k]
            moved = update_gaussians(stream, *moments, smoothing, damping)
            if self.settings.update == "means":
                streams.append(replace(stream, means=moved.means))
            else:
                streams.append(update_weights(moved, numerator.weights[k], denominator.weights[k]))
        return replace(model, emissions=Emissions(tuple(streams)))


def shifted(
    observations: np.ndarray, emissions: Emissions, noise: float, random: np.random.Generator
) -> np.ndarray:
    """The `observations` [T, D], with a random vector added to each short run of frames.

    Args:
        observations: They are left as they are.
        emissions: Their Gaussians' median standard deviation is the unit of each dimension.
        noise: The standard deviation of the vectors, in those units.
        random: Draws the vectors, and where the runs start.
    """
    frames, dimension = observations.shape
    unit = np.zeros(dimension, np.float32)
    for stream in emissions.streams:
        unit[stream.columns] = np.sqrt(np.median(stream.variances, axis=0))
    run = (np.arange(frames) + random.integers(_SHIFT_FRAMES)) // _SHIFT_FRAMES
    shifts = random.standard_normal((frames // _SHIFT_FRAMES + 2, dimension), np.float32)
    return observations + (noise * unit * shifts)[run]


def occupancy_surplus(
    model: AcousticModel,
    settings: MmiSettings,
    lattice: Denominator,
    observations: np.ndarray,
    transcript: Occupancies,
) -> tuple[Occupancies, float]:
    """Each cell's occupancy along the transcript less that in the lattice, and the objective.

    A frame on which no arc has the transcript's senone is left out of the occupancies. Its word is
    missing from the lexicon or is mistranscribed, and no step could ever satisfy it.

    Args:
        model: Scores the cells.
        settings: The boost and the acoustic scale.
        lattice: The competing paths.
        observations: [T, D].
        transcript: One senone for each frame that could be aligned, by ascending frame.
    """
    frame, senone, scale = lattice.cell_frame, lattice.cell_senone, settings.acoustic_scale
    right_senone = np.full(len(observations), -1)
    right_senone[transcript.frame] = transcript.senone
    phone = tree_phones(model.scheme)[model.forest.leaf_root]
    # Silence is no error, as it inserts no word.
    is_error = (phone[senone] != phone[right_senone[frame]]) & ~model.is_filler[senone]

    scores = scale * cell_scores(model.emissions, observations, frame, senone).astype(np.float64)
    passes_through = lattice.passes_through()
    arc_scores = lattice.fixed_score + passes_through @ (scores + settings.boost * is_error)
    arc_posteriors, log_total = forward_backward(lattice.source, lattice.target, arc_scores)

    is_right = senone == right_senone[frame]
    surplus = (is_right - passes_through.T @ arc_posteriors).astype(np.float32)
    can_be_right = np.bincount(frame[is_right], minlength=len(observations)) > 0
    occupancies = Occupancies(frame, senone, surplus, np.zeros_like(transcript.transitions))

    right_scores = cell_scores(model.emissions, observations, transcript.frame, transcript.senone)
    objective = scale * right_scores.sum(dtype=np.float64) - log_total
    return occupancies.where(can_be_right[frame]), float(objective)
