"""What every training step does around its own idea: open the data, run the loop, save."""

import json
import logging
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np
from tqdm import tqdm

from senone.experiment.step import Job
from senone.features.store import FeatureSet
from senone.files import storage
from senone.hmm.alignment import Alignment, recut
from senone.hmm.emissions import Emissions
from senone.hmm.schemes import UnitScheme
from senone.hmm.vocabulary import Vocabulary, compile_vocabulary
from senone.lang.learnt_probabilities import with_learnt_probabilities
from senone.lang.lexicon import Lexicon
from senone.lang.lexicon_file import write_lexicon
from senone.runtime.parallel import Map
from senone.stages.common import features_of, report_skipped, text_of
from senone.stages.extraction import original_id
from senone.training.accumulate import Occupancies
from senone.training.loop import TrainingSettings, Transform, train
from senone.training.pronunciations import learn_probabilities
from senone.training.system import Shard, System, force_align, transcribed
from senone.tying.grow import Items
from senone.tying.statistics import context_statistics, merge

log = logging.getLogger(__name__)

_SHARD_FRAMES = 120_000  # twenty minutes: large beside the model's statistics, small in memory
_FEWEST_SHARDS = 4

Result = TypeVar("Result")


@dataclass(frozen=True)
class Alignments:
    """One for each shard of the training set."""

    shards: tuple[Alignment, ...]


def shards_of(features: FeatureSet) -> list[FeatureSet]:
    return features.shards(_SHARD_FRAMES, _FEWEST_SHARDS)


def system_of(job: Job, role: str) -> System:
    return storage.load(job.inputs[role] / "system.npz", System)


def learnt_lexicon(job: Job, role: str, lexicon: Lexicon) -> Lexicon:
    """`lexicon` with a system's probabilities. A word it never heard gets the median pause."""
    return with_learnt_probabilities(
        lexicon, storage.load(job.inputs[role] / "lexicon.npz", Lexicon)
    )


def alignments_of(job: Job, role: str) -> tuple[Alignment, ...]:
    return storage.load(job.inputs[role] / "alignments.npz", Alignments).shards


@dataclass(frozen=True)
class Material:
    """Shards to train on, their vocabulary, and maybe alignments to start from."""

    vocabulary: Vocabulary
    shards: Sequence[Shard]
    alignments: Sequence[Alignment] | None = None

    def over_aligned(self, parallel: Map, function: Callable[..., Result]) -> Iterator[Result]:
        """Map ``function(vocabulary, features, alignment)`` over the shards."""
        assert self.alignments is not None
        pairs = [(s.features, a) for s, a in zip(self.shards, self.alignments, strict=True)]
        return parallel(partial(_spread, partial(function, self.vocabulary)), pairs)

    def recut(self, old: UnitScheme, new: UnitScheme) -> "Material":
        """With alignments made in the pieces of `old` carried over to those of `new`."""
        cut = [recut(old, new, self.vocabulary, alignment) for alignment in self.alignments or ()]
        return replace(self, alignments=cut)


def _spread(function: Callable[..., Result], arguments: tuple[object, ...]) -> Result:
    return function(*arguments)


def training_material(
    job: Job, scheme: UnitScheme, features: FeatureSet | None = None, lexicon: Lexicon | None = None
) -> Material:
    """The training set, or `features` of it, with the alignments of any input ``previous``."""
    text = text_of(job)
    vocabulary = compile_vocabulary(lexicon or text.training_lexicon, scheme, text.pause)
    features = features or features_of(job, "train")
    words = (text.transcripts["train"][original_id(name)] for name in features.ids)
    shards = transcribed(shards_of(features), vocabulary, words)
    previous = alignments_of(job, "previous") if "previous" in job.inputs else None
    return Material(vocabulary, shards, previous)


def aligned_frames(
    system: System, vocabulary: Vocabulary, features: FeatureSet, alignment: Alignment
) -> tuple[np.ndarray, Occupancies]:
    """A shard's observations, and the system's senones along an alignment of it."""
    return system.observe(features), Occupancies.of_alignment(system.model, vocabulary, alignment)


def tree_statistics(
    job: Job,
    scheme: UnitScheme,
    observe: Callable[[FeatureSet], np.ndarray],
    material: Material,
    held_out: Collection[str] | None = None,
    codebooks: Emissions | None = None,
) -> Items:
    """The `context_statistics` of every shard, in the observations that `observe` makes."""
    gather = partial(_context_statistics, scheme, observe, held_out, codebooks)
    return merge(material.over_aligned(job.parallel, gather))


def _context_statistics(
    scheme: UnitScheme,
    observe: Callable[[FeatureSet], np.ndarray],
    held_out: Collection[str] | None,
    codebooks: Emissions | None,
    vocabulary: Vocabulary,
    features: FeatureSet,
    alignment: Alignment,
) -> Items:
    marked = None
    if held_out is not None:
        marked = np.repeat([name in held_out for name in features.ids], features.lengths)
    return context_statistics(scheme, vocabulary, alignment, observe(features), marked, codebooks)


def run_training(
    job: Job,
    system: System,
    material: Material,
    settings: TrainingSettings,
    transform: Transform | None = None,
    phase: str = "embedded",
) -> System:
    """Run the loop under a progress bar, and keep its learning curve."""
    vocabulary, shards, start = material.vocabulary, material.shards, material.alignments
    loop = train(
        system, vocabulary, shards, start, settings, job.scratch / phase, job.parallel, transform
    )
    log.info("%s %s training of %d states", phase, settings.method, system.model.emissions.states)
    with tqdm(total=settings.iterations, desc=phase, disable=None, leave=False) as bar:
        for progress in loop:
            bar.set_postfix_str(f"log-likelihood {progress.log_likelihoods[-1]:.2f}", refresh=False)
            bar.update(len(progress.log_likelihoods) - bar.n)
    curve = {"format_version": storage.FORMAT_VERSION, "log_likelihoods": progress.log_likelihoods}
    storage.write_text(job.out / f"curve-{phase}.json", json.dumps(curve) + "\n")
    return progress.system


def realigned(job: Job, system: System, material: Material) -> Material:
    """The material under the system's own best paths."""
    align = partial(force_align, system, material.vocabulary, job.sections["training"].beams)
    return Material(
        material.vocabulary, material.shards, tuple(job.parallel(align, material.shards))
    )


def save_system(job: Job, system: System, aligned: Material) -> None:
    """Store the system, its alignments, and the pronunciation probabilities that they show."""
    assert aligned.alignments is not None
    failed = {
        shard.features.ids[u]: f"does not fit its transcript in {shard.features.lengths[u]} frames"
        for shard, alignment in zip(aligned.shards, aligned.alignments, strict=True)
        for u in np.flatnonzero(np.diff(alignment.offsets) == 0)
    }
    report_skipped(job, failed, "training utterances could not be aligned")
    learnt = learn_probabilities(
        text_of(job).training_lexicon, aligned.vocabulary, aligned.alignments
    )
    storage.save(job.out / "system.npz", system)
    storage.save(job.out / "alignments.npz", Alignments(tuple(aligned.alignments)))
    storage.save(job.out / "lexicon.npz", learnt)
    write_lexicon(job.out / "lexicon.txt", learnt)
