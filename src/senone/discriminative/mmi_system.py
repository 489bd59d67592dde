"""Training a finished system further by boosted MMI: lattices first, then the training loop."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from senone.decoding.decoder import Beams, Decoder
from senone.discriminative.denominator import Denominator, denominator
from senone.discriminative.mmi import BoostedMmi, MmiSettings
from senone.errors import InputError, require
from senone.features.store import FeatureSet
from senone.files import storage
from senone.lang.kneser_ney import estimate
from senone.runtime.parallel import Map
from senone.training.loop import TrainingSettings
from senone.training.system import System
from senone.training.trainer import Trainer
from senone.training.training_set import TrainingSet

log = logging.getLogger(__name__)

_LM_WEIGHT = 10.0
_MAX_ACTIVE = 1500


@dataclass(frozen=True)
class LatticeSettings:
    """The search that finds the competitors of the training transcripts.

    Attributes:
        beam: Paths this far below the best are dropped, in natural-log likelihood.
        lattice_beam: Paths this near the best stay in the lattices, in the same units.
    """

    beam: float = 140.0
    lattice_beam: float = 110.0

    def __post_init__(self) -> None:
        require(self.beam > 0 and self.lattice_beam > 0, "beam and lattice_beam must be positive")


def lattice_files(folder: Path, speech: TrainingSet) -> tuple[Path, ...]:
    """The file in `folder` for the lattices of each shard of `speech`."""
    return tuple(folder / f"shard-{number}.npz" for number in range(len(speech.shards)))


def make_lattices(
    settings: LatticeSettings,
    system: System,
    speech: TrainingSet,
    transcripts: Iterable[Sequence[str]],
    folder: Path,
    parallel: Map = map,
) -> None:
    """Recognise the training set, and store its `lattice_files`.

    Args:
        settings: The beams.
        system: Trained by maximum likelihood.
        speech: The training set.
        transcripts: Its words, whose unigram is the weak language model.
        folder: Where the files go. Those that an interrupted run left there are kept.
        parallel: Maps over the shards.
    """
    require(system.model.hybrid is None, "MMI trains Gaussians. Give it another stage as `after`.")
    decoder = Decoder(system.model, speech.vocabulary, estimate(transcripts, order=1))
    features = (shard.features for shard in speech.shards)
    shards = list(zip(lattice_files(folder, speech), features, strict=True))
    depths = list(parallel(partial(_keep_lattices, system, decoder, settings), shards))
    log.info("lattices with %.1f senones a frame", sum(depths) / len(depths))


def mmi_system(
    trainer: Trainer, settings: MmiSettings, previous: System, speech: TrainingSet, lattices: Path
) -> System:
    """Give a system Gaussians that tell the transcripts from their competitors.

    Args:
        trainer: Runs the iterations.
        settings: The objective and the steps.
        previous: Trained by maximum likelihood. Its trees, transitions and transforms are kept.
        speech: The training set, as `previous` aligned it.
        lattices: The folder that `make_lattices` filled.
    """
    # The transcripts keep the alignments of `previous`, as the arcs do.
    schedule = TrainingSettings(iterations=settings.iterations, realign_every=settings.iterations)
    criterion = BoostedMmi(settings, lattice_files(lattices, speech))
    system = trainer.train(previous, speech, schedule, phase="mmi", criterion=criterion)
    if previous.unadapted is None:
        return system
    return replace(system, for_transforms=previous.generative().model.emissions)


def _keep_lattices(
    system: System, decoder: Decoder, settings: LatticeSettings, shard: tuple[Path, FeatureSet]
) -> float:
    """Make a shard's lattices, unless an interrupted run left them. Returns their cells a frame."""
    file, features = shard
    try:
        lattices = storage.load(file, Denominator)
    except InputError:
        beams = Beams(settings.beam, _MAX_ACTIVE, settings.lattice_beam)
        observations = system.observe(features)
        lattices = denominator(
            system.model, decoder, _LM_WEIGHT, beams, observations, features.offsets
        )
        storage.save(file, lattices)
    return len(lattices.cell_frame) / features.offsets[-1]
