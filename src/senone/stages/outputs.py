"""Storing a step's results in the files that later steps, and people, expect."""

import json
import logging
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from senone.experiment.step import Job
from senone.files import storage
from senone.lang.lexicon import Lexicon
from senone.lang.lexicon_file import write_lexicon
from senone.stages.inputs import baseform_set_of, text_of
from senone.training.pronunciations import learn_probabilities
from senone.training.stored_alignments import Alignments
from senone.training.system import System
from senone.training.trainer import Trainer
from senone.training.training_set import TrainingSet

log = logging.getLogger(__name__)


def trainer_of(job: Job) -> Trainer:
    """A trainer that uses the workers and checkpoints of `job`, and stores its learning curves."""
    return Trainer(job.scratch, job.parallel, job.threads, partial(save_curve, job.out))


def save_lexicon(job: Job, lexicon: Lexicon) -> None:
    """Store `lexicon` among the results of `job`, for later steps and as text."""
    storage.save(job.out / "lexicon.npz", lexicon)
    write_lexicon(job.out / "lexicon.txt", lexicon)


def save_system(job: Job, system: System, speech: TrainingSet) -> None:
    """Store a trained `system` as the result of `job`.

    The alignments of `speech` go with it, and so do the pronunciation probabilities that they show.
    """
    assert speech.alignments is not None
    failed = {
        utterance: f"does not fit its transcript in {frames} frames"
        for utterance, frames in speech.unaligned_utterances().items()
    }
    report_skipped(job, failed, "training utterances could not be aligned")
    storage.save(job.out / "system.npz", system)
    storage.save(job.out / "alignments.npz", Alignments(speech.alignments))
    text = text_of(job)
    words = baseform_set_of(job, system) if text.as_spoken else speech
    learnt = learn_probabilities(text.training_lexicon, words.vocabulary, words.alignments or ())
    save_lexicon(job, learnt)


def report_skipped(
    job: Job, reasons: Mapping[str, str], what: str, file: str = "skipped.txt"
) -> None:
    """List what a step went on without, and warn of it once.

    Args:
        job: The step's job.
        reasons: Why each thing was left out, by its name. If there are none, nothing happens.
        what: Follows their number in the warning, as in "recordings cannot be used".
        file: The list's name in the step's folder.
    """
    if reasons:
        lines = [f"{name}\t{reason}\n" for name, reason in reasons.items()]
        storage.write_text(job.out / file, "".join(lines))
        example = " ".join(lines[0].split())
        log.warning("%d %s (see %s), such as %s", len(lines), what, file, example)


def save_curve(folder: Path, phase: str, log_likelihoods: Sequence[float]) -> None:
    """Store in `folder` the learning curve of a `phase`: its `log_likelihoods` a frame."""
    curve = {"format_version": storage.FORMAT_VERSION, "log_likelihoods": log_likelihoods}
    storage.write_text(folder / f"curve-{phase}.json", json.dumps(curve) + "\n")
