"""Tied-state systems on transformed features: LDA with MLLT, and speaker-adaptive training.

Both estimate a first transform along the alignments of an earlier system, grow new trees on the
transformed observations, and go on re-estimating a transform as the new model trains. The
estimators themselves are in `senone.training.lda` and `senone.training.fmllr`.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from senone.errors import SenoneError
from senone.features.front_end import FrontEnd
from senone.features.store import FeatureSet
from senone.hmm.alignment import Alignment
from senone.hmm.vocabulary import Vocabulary
from senone.training.accumulate import Accumulator, Occupancies, accumulate
from senone.training.fmllr import Fmllr, SpeakerStatistics
from senone.training.lda import LdaSettings, Mllt, estimate_lda, lda_statistics
from senone.training.loop import total
from senone.training.system import System
from senone.training.tied_states import TiedStatePlan, tie_and_train
from senone.training.trainer import Trainer
from senone.training.training_set import TrainingSet
from senone.training.update import update


def lda_mllt_system(
    trainer: Trainer,
    plan: TiedStatePlan,
    settings: LdaSettings,
    previous: System,
    speech: TrainingSet,
) -> tuple[System, TrainingSet]:
    """Train on spliced frames, projected by LDA and rotated by MLLT.

    Args:
        trainer: Runs the iterations.
        plan: The settings of the new trees and model.
        settings: The splicing, and the dimension to project to.
        previous: The earlier system, whose tied states are the classes that LDA separates.
        speech: The training set, as `previous` aligned it.

    Returns:
        The system, and the training set as that system aligns it.
    """
    _require_one_stream(_streams_of(plan))
    splicing = FrontEnd.splicing(speech.shards[0].features.dimension, settings.context)
    gather = partial(_lda_statistics, System(splicing, previous.model))
    statistics = speech.map_aligned(trainer.parallel, gather)
    start = System(estimate_lda(splicing, statistics, settings.dimension), previous.model)
    mllt = Mllt(settings.mllt_iterations)
    return tie_and_train(trainer, plan, start, previous.model.scheme, speech, mllt)


def speaker_adaptive_system(
    trainer: Trainer, plan: TiedStatePlan, fmllr: Fmllr, previous: System, speech: TrainingSet
) -> tuple[System, TrainingSet]:
    """Train on observations that each speaker's own affine transform has normalised.

    Args:
        trainer: Runs the iterations.
        plan: The settings of the new trees and model.
        fmllr: Estimates the speakers' transforms.
        previous: The earlier system, under which the first transforms are estimated.
        speech: The training set, as `previous` aligned it.

    Returns:
        The system, and the training set as that system aligns it.
    """
    _require_one_stream(max(_streams_of(plan), len(previous.model.emissions.streams)))
    by_speaker = speech.map_aligned(trainer.parallel, partial(fmllr_statistics, fmllr, previous))
    start = fmllr.update(previous, by_speaker)
    system, speech = tie_and_train(trainer, plan, start, previous.model.scheme, speech, fmllr)

    # The first pass of decoding has no transform yet, so it needs the model on plain observations.
    statistics = total(speech.map_aligned(trainer.parallel, partial(_unadapted_statistics, system)))
    unadapted = update(system.model, statistics, plan.training)
    return replace(system, unadapted=unadapted.emissions), speech


def _streams_of(plan: TiedStatePlan) -> int:
    return len(plan.emissions.stream_widths) or plan.emissions.streams


def _require_one_stream(streams: int) -> None:
    if streams > 1:
        raise SenoneError(
            "MLLT and fMLLR mix all the columns, so they need a single stream. "
            "Stop before this stage, or change one stage alone, as in tri.emissions.streams=3."
        )


def _lda_statistics(
    system: System, vocabulary: Vocabulary, features: FeatureSet, alignment: Alignment
) -> tuple[np.ndarray, np.ndarray]:
    model = system.model
    occupancies = Occupancies.of_alignment(model, vocabulary, alignment)
    spliced = system.observe(features)
    return lda_statistics(spliced, occupancies.speech(model), model.emissions.states)


def fmllr_statistics(
    fmllr: Fmllr, system: System, vocabulary: Vocabulary, features: FeatureSet, alignment: Alignment
) -> dict[str, SpeakerStatistics]:
    """What `fmllr` needs to fit each speaker of some `features` to `system`.

    The frames take their states from `alignment`, whose words are numbered as in `vocabulary`.
    """
    occupancies = Occupancies.of_alignment(system.model, vocabulary, alignment)
    return fmllr.accumulate(system, features, system.observe(features), occupancies)


def _unadapted_statistics(
    system: System, vocabulary: Vocabulary, features: FeatureSet, alignment: Alignment
) -> Accumulator:
    """Share frames among Gaussians by the adapted observations, but sum the plain ones."""
    occupancies = Occupancies.of_alignment(system.model, vocabulary, alignment)
    adapted, plain = system.observe(features), system.front_end.observe(features)
    return accumulate(system.model.emissions, adapted, occupancies, plain)
