"""The part of a tied-state stage that gathers what its distance and questions need, and ties."""

import logging
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from senone.errors import SenoneError
from senone.experiment.settings import unknown
from senone.experiment.step import Job
from senone.features.front_end import FrontEnd
from senone.features.store import FeatureSet
from senone.files.outputs import file_digest
from senone.hmm.alignment import Alignment
from senone.hmm.forest import Forest, Question
from senone.hmm.model import AcousticModel
from senone.hmm.schemes import UnitScheme
from senone.hmm.vocabulary import Vocabulary
from senone.lang.phones import phonetic_classes
from senone.lang.phonetic_features import feature_classes
from senone.stages.common import analysis_of
from senone.stages.extraction import original_id
from senone.stages.trainer import Material, realigned, run_training, tree_statistics
from senone.training.loop import TrainingSettings
from senone.training.system import System
from senone.tying.codebooks import EmissionSettings, model_on_leaves
from senone.tying.distances import DISTANCES
from senone.tying.grow import Items
from senone.tying.learnt_classes import clustered_classes, codebook_classes
from senone.tying.qs_file import read_questions
from senone.tying.questions import compound_classes, distinct, questions_about, random_classes
from senone.tying.statistics import Columns, context_frames, frames_by_item
from senone.tying.tie import TyingSettings, tie_states

log = logging.getLogger(__name__)

QUESTION_SETS = ("phonetic", "compound", "clustered", "codebook", "features", "random")
_HELPER_FRAMES = 3_000_000  # held in memory; a larger corpus is sampled
_CLONE_FRAMES = 50  # a rarer context could not estimate a variance, and shares with its nearest
_LOCAL_CODEBOOK = 256  # Gaussians


def outside_inputs(job: Job) -> object:
    """The user's question files, and the file that defines their distance."""
    files = [Path(name).expanduser() for name in job.sections["tying"].questions]
    files = [path for path in files if str(path) not in QUESTION_SETS]
    for path in files:
        if not path.is_file():
            raise SenoneError(
                f"{unknown('question set', str(path), QUESTION_SETS)} Or name a file."
            )
    return [file_digest(path) for path in (*files, job.sections["distance"].chosen.source)]


def tied_model(job: Job, start: System, scheme: UnitScheme, material: Material) -> AcousticModel:
    """An untrained model whose states are tied on the observations of `start`."""
    settings, distance = job.sections["tying"], job.sections["distance"].chosen
    columns = Columns(start.front_end.dimension, settings.cross_validate)
    codebooks = frames = None
    if distance.of == "weights":
        shape = EmissionSettings("tree")
        model = _semi_continuous(job, start, scheme, material, shape, settings.codebook_size)
        codebooks = model.emissions
    held_out = _half_of(material) if settings.cross_validate else None
    items = tree_statistics(job, scheme, start.observe, material, held_out, codebooks)
    questions = _questions(job, start, scheme, material, items, columns)
    if settings.needs_helpers(distance):
        every = -(-int(items.statistics[:, 0].sum()) // _HELPER_FRAMES)
        gathered = material.over_aligned(job.parallel, partial(_frames, start, scheme, every))
        frames = frames_by_item(list(gathered))

    started = time.perf_counter()
    forest = tie_states(scheme, items, columns, questions, settings, distance, frames, job.threads)
    log.info(
        "%d states in context tied into %d by %d questions in %.1f s",
        len(items.root), forest.leaves, len(questions), time.perf_counter() - started,
    )  # fmt: skip
    shape, gaussians = job.sections["emissions"], job.sections["training"].gaussians
    return model_on_leaves(scheme, forest, items, columns.dimension, shape, gaussians)


def cloned(job: Job, start: System, scheme: UnitScheme, material: Material) -> Material:
    """The material realigned by models in which every context that has some data stands alone."""
    items = tree_statistics(job, scheme, start.observe, material)
    columns = Columns(start.front_end.dimension)
    questions = questions_about(scheme.attributes, {})
    untied = TyingSettings(leaves=len(items.root) + items.roots, min_count=_CLONE_FRAMES)
    forest = tie_states(scheme, items, columns, questions, untied, DISTANCES["likelihood"])
    system = System(
        start.front_end, model_on_leaves(scheme, forest, items, columns.dimension), start.transforms
    )
    schedule = replace(
        job.sections["training"], iterations=job.sections["tying"].cloned_iterations,
        realign_every=1, gaussians=1, transitions="tied",
    )  # fmt: skip
    system = run_training(job, system, replace(material, alignments=None), schedule, phase="cloned")
    return realigned(job, system, material)


def context_free(
    job: Job,
    front_end: FrontEnd,
    transforms: dict[str, np.ndarray],
    scheme: UnitScheme,
    material: Material,
    shape: EmissionSettings | None = None,
    gaussians: int = 0,
) -> System:
    """An untrained system that has one state for each tree."""
    items = tree_statistics(
        job, scheme, partial(front_end.observe, transforms=transforms), material
    )
    stumps = Forest.of_stumps(items.roots)
    model = model_on_leaves(scheme, stumps, items, front_end.dimension, shape, gaussians)
    return System(front_end, model, transforms)


def _semi_continuous(
    job: Job,
    start: System,
    scheme: UnitScheme,
    material: Material,
    shape: EmissionSettings,
    size: int,
) -> AcousticModel:
    """Codebooks of up to `size` Gaussians, fitted along the alignments as they are."""
    system = context_free(job, start.front_end, start.transforms, scheme, material, shape, size)
    (stream,) = system.model.emissions.streams
    codebooks = len(stream.codebook_offsets) - 1
    iterations = 4 + int(np.ceil(np.log2(size * codebooks / len(stream.means))))
    schedule = TrainingSettings(
        iterations=iterations, realign_every=iterations, gaussians=size * codebooks, mix_up_power=0
    )
    return run_training(job, system, material, schedule, phase=f"{shape.codebooks}-codebook").model


def _half_of(material: Material) -> frozenset[str]:
    """The utterances of every other speaker, or every other utterance of a lone speaker."""
    ids = [name for shard in material.shards for name in shard.features.ids]
    speakers = [original_id(name) for shard in material.shards for name in shard.features.speakers]
    number = np.unique(speakers, return_inverse=True)[1]
    number = number if number.any() else np.arange(len(ids))
    return frozenset(name for name, own in zip(ids, number, strict=True) if own % 2)


def _frames(
    system: System,
    scheme: UnitScheme,
    every: int,
    vocabulary: Vocabulary,
    features: FeatureSet,
    alignment: Alignment,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return context_frames(scheme, vocabulary, alignment, system.observe(features), every)


def _questions(
    job: Job, start: System, scheme: UnitScheme, material: Material, items: Items, columns: Columns
) -> list[Question]:
    def classes(name: str) -> dict[str, tuple[str, ...]]:
        if name == "random":
            return random_classes(scheme.phones)
        if name == "features":
            return feature_classes(scheme.phones)
        if name == "codebook":
            # The static cepstra come first, and the features are defined on those alone.
            static = np.eye(analysis_of(job).mfcc.cepstra, columns.dimension)
            narrow = System(start.front_end.then(static), start.model)
            shape = EmissionSettings("shared")
            return codebook_classes(
                _semi_continuous(job, narrow, scheme, material, shape, _LOCAL_CODEBOOK)
            )
        found = {} if name == "clustered" else phonetic_classes(scheme.phones)
        if not found:
            log.info("questions from clustering the phones")
            moments = items.pooled(items.root, items.roots)[:, columns.moments]
            found = clustered_classes(scheme, moments)
        return compound_classes(found) if name == "compound" else found

    def asked(name: str) -> Sequence[Question]:
        if name in QUESTION_SETS:
            return questions_about(scheme.attributes, classes(name))
        return read_questions(Path(name).expanduser(), scheme.attributes)

    return distinct(q for name in job.sections["tying"].questions for q in asked(name))
