"""Adapting a speaker-adaptive system to speakers that it has not met, by fMLLR (Gales, 1998).

A transform is estimated along an alignment. When aligning, the transcript is known. When
recognising, the best path of a quick earlier pass stands in for it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from senone.errors import require
from senone.hmm.vocabulary import Vocabulary
from senone.runtime.parallel import Map
from senone.training.accumulate import Occupancies
from senone.training.fmllr import Fmllr, SpeakerStatistics
from senone.training.system import Shard, System, search

_ALIGNMENT_BEAMS = (150.0, 600.0)


@dataclass(frozen=True)
class AdaptationSettings:
    """Unsupervised fMLLR, while decoding.

    Attributes:
        passes: Searches of each utterance. With 1, nothing is adapted.
        narrowing: A pass before the last searches with its beam times this.
        iterations: Rounds of alignment and estimation, after each pass but the last.
        prior_frames: How many frames' worth of weight keeps a transform near the identity.
    """

    passes: int = 2
    narrowing: float = 0.7
    iterations: int = 3
    prior_frames: float = 200.0

    def __post_init__(self) -> None:
        require(self.passes >= 1, "passes must be at least 1")
        require(self.iterations >= 1, "iterations must be at least 1")
        require(0 < self.narrowing <= 1, "narrowing must be above 0 and at most 1")
        require(self.prior_frames >= 1, "prior_frames must be at least 1")


def unadapted(system: System) -> System:
    """`system` for speakers that it has not met, even if they share a name with some it has."""
    if system.unadapted is None:
        return System(system.front_end, system.model)
    # A network that was trained on adapted frames cannot score any others.
    return System(system.front_end, replace(system.model, emissions=system.unadapted, hybrid=None))


def adapted(
    system: System,
    aligner: System,
    vocabulary: Vocabulary,
    shards: Sequence[Shard],
    fmllr: Fmllr,
    iterations: int,
    parallel: Map = map,
) -> System:
    """A speaker-adaptive system, with a transform for each speaker of some speech.

    Args:
        system: The system as it was trained.
        aligner: The system that aligns the speech in the first round.
        vocabulary: The one that the shards' transcripts are numbered in.
        shards: The speech.
        fmllr: How each transform is estimated.
        iterations: Rounds of alignment and estimation.
        parallel: Maps over the shards.
    """
    target = system.generative()
    for _ in range(iterations):
        gather = partial(_speaker_statistics, fmllr, target, aligner, vocabulary)
        aligner = fmllr.update(target, parallel(gather, shards))
    return replace(system, transforms=aligner.transforms)


def _speaker_statistics(
    fmllr: Fmllr, system: System, aligner: System, vocabulary: Vocabulary, shard: Shard
) -> dict[str, SpeakerStatistics]:
    observations = aligner.observe(shard.features)
    graph, trellis = search(aligner.model, vocabulary, shard, observations, _ALIGNMENT_BEAMS)
    occupancies = Occupancies.of_trellis(graph, trellis)
    return fmllr.accumulate(system, shard.features, observations, occupancies)
