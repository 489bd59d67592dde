"""Fitting a trained system to new speakers, a new channel or a new language, by fMLLR and MAP.

First one fMLLR transform is estimated for all the new speech, and becomes part of the front end. It
moves every Gaussian, heard or not. Then each Gaussian moves by its own frames, to the maximum a
posteriori (MAP) estimate in which the old value counts for `prior_frames` frames:

    mean = (prior_frames * old mean + sum of the frames) / (prior_frames + number of frames)

Variances and mixture weights follow the same rule. So a state that is never heard stays as it was,
and one that is heard often comes to its maximum-likelihood estimate.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from senone.errors import require
from senone.features.store import FeatureSet
from senone.hmm.alignment import Alignment
from senone.hmm.emissions import Emissions, Stream
from senone.hmm.moments import fit
from senone.hmm.vocabulary import Vocabulary
from senone.runtime.arrays import offsets_of, owners, ranges
from senone.runtime.parallel import Map
from senone.training.accumulate import Accumulator, Occupancies, accumulate
from senone.training.fmllr import Fmllr
from senone.training.loop import TrainingSettings, total
from senone.training.system import System
from senone.training.trainer import Trainer
from senone.training.training_set import TrainingSet
from senone.training.transformed_systems import fmllr_statistics
from senone.training.update import WEIGHT_FLOOR

_BEAMS = TrainingSettings(beam=200, retry_beam=2000)  # wide, as the speech is new to the model
_OWN_GAUSSIANS_FRAMES = 30  # a state that shares its Gaussians needs this many to get copies
_SPEAKER_ROUNDS = 2  # of fMLLR and alignment, before any Gaussian moves


@dataclass(frozen=True)
class MapSettings:
    """How far a model moves towards new speech.

    Attributes:
        prior_frames: The frames that each old Gaussian counts for. Fewer let it move further.
        fmllr: Whether one transform of all the new speech comes first.
        rounds: How many times the speech is aligned and the Gaussians are moved.
    """

    prior_frames: float = 15.0
    fmllr: bool = True
    rounds: int = 1

    def __post_init__(self) -> None:
        require(self.prior_frames > 0, "prior_frames must be positive")
        require(self.rounds > 0, "rounds must be positive")


def aligned_and_adapted(
    trainer: Trainer, system: System, speech: TrainingSet, settings: MapSettings
) -> tuple[System, TrainingSet]:
    """Align new speech with a trained system, and move the system towards it.

    Every round starts again from the trained Gaussians, so that the boundaries stay theirs.

    Args:
        trainer: Where the work is done.
        system: The trained system.
        speech: The new speech, with its words compiled for that system's scheme.
        settings: How far it moves.

    Returns:
        The adapted system, and the alignments that it was fitted to.
    """
    system, speech = aligned_by_speaker(trainer, system, speech)
    for _ in range(settings.rounds - 1):
        moved = map_adapted(system, speech, settings, trainer.parallel)
        speech = trainer.realign(moved, speech, _BEAMS)
    return map_adapted(system, speech, settings, trainer.parallel), speech


def aligned_by_speaker(
    trainer: Trainer, system: System, speech: TrainingSet
) -> tuple[System, TrainingSet]:
    """Have the `trainer` align new `speech` with a trained `system`, whose Gaussians stay.

    A speaker-adaptive system is returned with a transform for each of the new speakers.
    """
    if system.unadapted is None:
        return system, trainer.realign(system, speech, _BEAMS)
    generative = system.generative()
    plain = replace(_with_emissions(generative, system.unadapted), transforms={})
    speech = trainer.realign(plain, speech, _BEAMS)
    for _ in range(_SPEAKER_ROUNDS):
        gather = partial(fmllr_statistics, Fmllr(), generative)
        generative = Fmllr().update(generative, speech.map_aligned(trainer.parallel, gather))
        speech = trainer.realign(generative, speech, _BEAMS)
    return replace(system, transforms=generative.transforms), speech


def map_adapted(
    system: System, speech: TrainingSet, settings: MapSettings, parallel: Map
) -> System:
    """Move a system towards some speech, along alignments that stay as they are.

    Args:
        system: The trained system.
        speech: The new speech, aligned in the pieces of its scheme.
        settings: How far it moves.
        parallel: Maps over the shards.

    Returns:
        The system, with a transform for each of the new speakers if it is speaker-adaptive.
    """
    system = replace(system, transforms={})
    if settings.fmllr and len(system.model.emissions.streams) == 1:
        system = _with_common_transform(system, speech, parallel)
    frames = sum(speech.map_aligned(parallel, partial(_state_frames, system)))

    def moved(start: System) -> Emissions:
        streams = (
            _with_own_gaussians(s, np.asarray(frames)) for s in start.model.emissions.streams
        )
        start = _with_emissions(start, Emissions(tuple(streams)))
        statistics = total(speech.map_aligned(parallel, partial(_statistics, start)))
        return map_update(start.model.emissions, statistics, settings.prior_frames)

    if system.unadapted is None:
        return _with_emissions(system, moved(system))
    by_speaker = speech.map_aligned(parallel, partial(fmllr_statistics, Fmllr(), system))
    adapted, plain = Fmllr().update(system, by_speaker), _with_emissions(system, system.unadapted)
    return replace(_with_emissions(adapted, moved(adapted)), unadapted=moved(plain))


def map_update(emissions: Emissions, statistics: Accumulator, prior_frames: float) -> Emissions:
    """The MAP estimate from `statistics`, where a Gaussian of `emissions` has `prior_frames`."""
    streams = []
    for stream, moments, counts in zip(
        emissions.streams, statistics.moments, statistics.weights, strict=True
    ):
        means = stream.means.astype(np.float64)
        one_frame = np.column_stack((np.ones(len(means)), means, stream.variances + means**2))
        fitted = fit(moments + prior_frames * one_frame)
        # However many frames are alike, as in digital silence, no Gaussian may collapse on them.
        variances = np.maximum(fitted.variance, stream.variances.min(axis=0))
        moved = replace(
            stream, means=fitted.mean.astype(np.float32), variances=variances.astype(np.float32)
        )
        sizes = np.diff(stream.weight_offsets)[owners(stream.weight_offsets)]
        prior_counts = prior_frames * sizes * np.maximum(stream.weights, WEIGHT_FLOOR)
        streams.append(moved.with_weights(counts + prior_counts))
    return Emissions(tuple(streams))


def _with_emissions(system: System, emissions: Emissions) -> System:
    return replace(system, model=replace(system.model, emissions=emissions))


def _with_common_transform(system: System, speech: TrainingSet, parallel: Map) -> System:
    """Fold in the transform (A, b) that best fits all the speech to the unadapted Gaussians."""
    shards = [
        shard._replace(features=replace(shard.features, speakers=("",) * len(shard.features.ids)))
        for shard in speech.shards
    ]
    plain = _with_emissions(system, system.unadapted or system.model.emissions)
    gather = partial(fmllr_statistics, Fmllr(), plain)
    statistics = replace(speech, shards=shards).map_aligned(parallel, gather)
    transform = Fmllr().update(plain, statistics).transforms[""]

    def less_offset(emissions: Emissions) -> Emissions:
        # A front end has no offset. Taking b from the means comes to the same as adding it there.
        (stream,) = emissions.streams
        return Emissions((replace(stream, means=stream.means - transform[:, -1].astype("f4")),))

    model = replace(system.model, emissions=less_offset(system.model.emissions))
    unadapted = system.unadapted and less_offset(system.unadapted)
    return System(system.front_end.then(transform[:, :-1]), model, {}, unadapted)


def _with_own_gaussians(stream: Stream, frames: np.ndarray) -> Stream:
    """Part the states that are copies of one another, where their `frames` [states] allow it.

    Codebooks that no state draws on are dropped. Large codebooks, which are shared by design, stay.
    """
    sizes, states = np.diff(stream.codebook_offsets), np.arange(len(frames))
    is_parted = (frames >= _OWN_GAUSSIANS_FRAMES) & (len(sizes) > len(frames) / 20)
    keys = np.where(is_parted, len(sizes) + states, stream.state_codebook)
    _, first_state, state_codebook = np.unique(keys, return_index=True, return_inverse=True)
    source = stream.state_codebook[first_state]
    gaussians = ranges(stream.codebook_offsets[source], sizes[source])
    return replace(
        stream, means=stream.means[gaussians], variances=stream.variances[gaussians],
        codebook_offsets=offsets_of(sizes[source]), state_codebook=state_codebook,
    )  # fmt: skip


def _state_frames(
    system: System, vocabulary: Vocabulary, features: FeatureSet, alignment: Alignment
) -> np.ndarray:
    return Occupancies.of_alignment(system.model, vocabulary, alignment).transitions.sum(axis=1)


def _statistics(
    system: System, vocabulary: Vocabulary, features: FeatureSet, alignment: Alignment
) -> Accumulator:
    occupancies = Occupancies.of_alignment(system.model, vocabulary, alignment)
    return accumulate(system.model.emissions, system.observe(features), occupancies)
