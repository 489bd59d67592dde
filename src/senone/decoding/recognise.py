"""Recognising a set of utterances, after adapting to its speakers if the system can."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from senone.decoding.decoder import Beams, Decoder
from senone.decoding.lattice import Lattice, Weights
from senone.errors import require
from senone.features.store import FeatureSet
from senone.hmm.vocabulary import Vocabulary
from senone.runtime.parallel import Map
from senone.training.accumulate import Occupancies
from senone.training.fmllr import Fmllr, SpeakerStatistics
from senone.training.system import Shard, System, search

_SHARD_FRAMES = 8_000  # small, so that workers finish together
_ALIGNMENT_BEAMS = (150.0, 600.0)


@dataclass(frozen=True)
class AdaptationSettings:
    """Unsupervised fMLLR. A pass before the last searches with its beams times `narrowing`."""

    passes: int = 2
    narrowing: float = 0.7
    iterations: int = 3  # of alignment and estimation, after each such pass
    prior_frames: float = 200.0

    def __post_init__(self) -> None:
        require(self.passes >= 1, "passes must be at least 1")
        require(self.iterations >= 1, "iterations must be at least 1")
        require(0 < self.narrowing <= 1, "narrowing must be above 0 and at most 1")
        require(self.prior_frames >= 1, "prior_frames must be at least 1")


def recognise(
    system: System,
    decoder: Decoder,
    features: FeatureSet,
    weights: Weights,
    beams: Beams,
    adaptation: AdaptationSettings,
    parallel: Map = map,
) -> dict[str, Lattice]:
    """A lattice for each utterance."""
    shards = features.shards(_SHARD_FRAMES)
    current = unadapted(system)
    if system.unadapted is not None:
        active = max(int(beams.max_active * adaptation.narrowing**3), 1)
        quick = Beams(beams.beam * adaptation.narrowing, active, 0.0, beams.word_beam)
        fmllr = Fmllr(prior_frames=adaptation.prior_frames)
        for _ in range(adaptation.passes - 1):
            guessed = list(parallel(partial(_guess, current, decoder, weights, quick), shards))
            current = adapted(
                system, current, decoder.vocabulary, guessed, fmllr, adaptation.iterations, parallel
            )
    found = parallel(partial(_decode, current, decoder, weights, beams), shards)
    return dict(zip(features.ids, (lattice for part in found for lattice in part), strict=True))


def unadapted(system: System) -> System:
    """The system for speakers that it has not met, even if they share a name with some it has."""
    emissions = system.unadapted or system.model.emissions
    return System(system.front_end, replace(system.model, emissions=emissions))


def adapted(
    system: System,
    aligner: System,
    vocabulary: Vocabulary,
    shards: Sequence[Shard],
    fmllr: Fmllr,
    iterations: int,
    parallel: Map = map,
) -> System:
    """An adaptive `system` with the shards' speakers' transforms. `aligner` aligns them first."""
    for _ in range(iterations):
        gather = partial(_speaker_statistics, fmllr, system, aligner, vocabulary)
        aligner = fmllr.update(system, parallel(gather, shards))
    return aligner


def _decode(
    system: System, decoder: Decoder, weights: Weights, beams: Beams, features: FeatureSet
) -> list[Lattice]:
    utterances = np.split(system.observe(features), features.offsets[1:-1])
    return list(decoder.decode(system.model.emissions, utterances, weights, beams))


def best_pronunciations(
    system: System, decoder: Decoder, weights: Weights, beams: Beams, features: FeatureSet
) -> list[np.ndarray]:
    """The words of each utterance's best path, in one pass."""
    lattices = _decode(system, decoder, weights, beams, features)
    return [
        own.pronunciation[own.words(own.best_path(weights))].astype(np.int64) for own in lattices
    ]


def _guess(
    system: System, decoder: Decoder, weights: Weights, beams: Beams, features: FeatureSet
) -> Shard:
    """The shard, with the best paths as its transcripts."""
    paths = best_pronunciations(system, decoder, weights, beams, features)
    return Shard(features, [np.column_stack((spoken, spoken + 1)) for spoken in paths])


def _speaker_statistics(
    fmllr: Fmllr, system: System, aligner: System, vocabulary: Vocabulary, shard: Shard
) -> dict[str, SpeakerStatistics]:
    observations = aligner.observe(shard.features)
    found = search(aligner.model, vocabulary, shard, observations, _ALIGNMENT_BEAMS)
    return fmllr.accumulate(system, shard.features, observations, Occupancies.of_trellis(*found))
