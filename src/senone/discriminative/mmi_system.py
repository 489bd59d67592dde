"""Training a finished system further by boosted MMI: lattices first, then the training loop."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from senone.decoding.decoder import Beams, Decoder
from senone.discriminative.denominator import Denominator, denominator
from senone.discriminative.mmi import BoostedMmi, MmiSettings
from senone.errors import InputError
from senone.features.store import FeatureSet
from senone.files import storage
from senone.lang.kneser_ney import estimate
from senone.training.loop import TrainingSettings
from senone.training.system import System
from senone.training.trainer import Trainer
from senone.training.training_set import TrainingSet

log = logging.getLogger(__name__)

_MAX_ACTIVE = 3000


def mmi_system(
    trainer: Trainer,
    settings: MmiSettings,
    previous: System,
    speech: TrainingSet,
    transcripts: Iterable[Sequence[str]],
) -> System:
    """Give a system Gaussians and weights that tell the transcripts from their competitors.

    Args:
        trainer: Runs the iterations. The lattices are kept among its checkpoints.
        settings: The lattices' beams, the objective and the steps.
        previous: Trained by maximum likelihood. Its trees, transitions and transforms are kept.
        speech: The training set, as `previous` aligned it.
        transcripts: The words of that set, whose unigram is the weak language model.
    """
    decoder = Decoder(previous.model, speech.vocabulary, estimate(transcripts, order=1))
    trainer.checkpoints.mkdir(parents=True, exist_ok=True)
    files = tuple(trainer.checkpoints / f"lattices-{n}.npz" for n in range(len(speech.shards)))
    shards = list(zip(files, (shard.features for shard in speech.shards), strict=True))
    depths = list(trainer.parallel(partial(_keep_lattices, previous, decoder, settings), shards))
    log.info("lattices with %.1f senones a frame", sum(depths) / len(depths))

    # The transcripts keep the alignments of `previous`, as the arcs do.
    schedule = TrainingSettings(iterations=settings.iterations, realign_every=settings.iterations)
    criterion = BoostedMmi(settings, files)
    system = trainer.train(previous, speech, schedule, phase="mmi", criterion=criterion)
    if previous.unadapted is None:
        return system
    return replace(system, for_transforms=previous.for_transforms or previous.model.emissions)


def _keep_lattices(
    system: System, decoder: Decoder, settings: MmiSettings, shard: tuple[Path, FeatureSet]
) -> float:
    """Make a shard's lattices, unless an interrupted run left them. Returns their cells a frame."""
    file, features = shard
    try:
        lattices = storage.load(file, Denominator)
    except InputError:
        beams = Beams(settings.beam, _MAX_ACTIVE, settings.lattice_beam)
        lm_weight, observations = 1 / settings.acoustic_scale, system.observe(features)
        lattices = denominator(
            system.model, decoder, lm_weight, beams, observations, features.offsets
        )
        storage.save(file, lattices)
    return len(lattices.cell_frame) / features.offsets[-1]
