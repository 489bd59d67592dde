"""From a set's lattices to its files: hypotheses, errors, its row of the table, and exports."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from senone.decoding.archive import LatticeArchive
from senone.decoding.hypotheses import slf, spell
from senone.decoding.lattice import Lattice, Weights
from senone.decoding.listings import best_path_lines, n_best_lines
from senone.errors import require
from senone.experiment.rows import Row
from senone.experiment.step import Job, Step
from senone.files import storage
from senone.scoring.error_rate import error_report
from senone.scoring.metric import Metric
from senone.scoring.summary import error_summary
from senone.scoring.trn import write_trn
from senone.stages.inputs import analysis_of

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Export:
    """What to write beside each set's CTM file.

    Attributes:
        n_best: How many of each utterance's best word sequences to list.
        slf: Whether to write each lattice in HTK's Standard Lattice Format.
    """

    n_best: int = 0
    slf: bool = False

    def __post_init__(self) -> None:
        require(self.n_best >= 0, "n_best cannot be negative")


def score_set(
    job: Job,
    name: str,
    lattices: Mapping[str, Lattice],
    words: tuple[str, ...],
    metrics: Sequence[Metric],
    weights: Weights,
) -> list[Row]:
    """Write a set's lattices, hypotheses and errors, and return a row for each metric.

    Args:
        job: That of the decoding step.
        name: The set's name.
        lattices: By utterance. One that has none counts as all errors.
        words: The word of each pronunciation.
        metrics: The error rates to give. The files of all but the first carry its name.
        weights: Those that pick the best path.
    """
    recognised = {
        utterance: spell(lattice.pronunciation[lattice.best_path(weights)], words)
        for utterance, lattice in lattices.items()
    }
    if lattices:
        storage.save(job.out / f"{name}.lattices.npz", LatticeArchive.of(lattices, words, weights))
    tuned = {"lm_weight": weights.lm, "insertion_penalty": weights.penalty}
    stems = [name, *(f"{name}.{metric.name}" for metric in metrics[1:])]
    return [
        _score(job.out, stem, name, metric, recognised) | tuned
        for stem, metric in zip(stems, metrics, strict=True)
    ]


def _score(
    folder: Path, stem: str, name: str, metric: Metric, recognised: Mapping[str, Sequence[str]]
) -> Row:
    references = metric.references[name]
    hypotheses = {u: metric.spell(recognised.get(u, ())) for u in references}
    files = {"ref": f"{stem}.ref.trn", "hyp": f"{stem}.hyp.trn"}
    write_trn(folder / files["ref"], references)
    write_trn(folder / files["hyp"], hypotheses)
    in_training = Counter(chain.from_iterable(metric.references["train"].values()))
    report = error_report(references, hypotheses, in_training)
    storage.write_text(folder / f"{stem}.errors.txt", report)
    row = {"set": name, "metric": metric.name} | error_summary(references, hypotheses) | files
    log.info("%s: %.2f%% errors, %d in %d", stem, row["error_rate"], row["errors"], row["tokens"])
    return row


def archives_of(job: Job, role: str = "decoded") -> dict[str, LatticeArchive]:
    """The lattices of the input `role` of `job`, by set."""
    paths = sorted(job.inputs[role].glob("*.lattices.npz"))
    return {p.name.removesuffix(".lattices.npz"): storage.load(p, LatticeArchive) for p in paths}


def export_step(decoded: str) -> Step:
    """A step that writes out the lattices of the step `decoded`, such as ``tri/decode``."""
    needs = {"decoded": decoded, "features": "features/mfcc"}
    return Step("export", export_lattices, {"export": Export()}, needs)


def export_lattices(job: Job) -> None:
    """Write each set's CTM file, and whatever else the settings of `job` ask for."""
    settings, clock = job.settings(Export), analysis_of(job).clock
    for name, archive in archives_of(job).items():
        storage.write_text(job.out / f"{name}.ctm", "".join(best_path_lines(archive, clock)))
        if settings.n_best:
            lines = n_best_lines(archive, settings.n_best)
            storage.write_text(job.out / f"{name}.nbest.txt", "".join(lines))
        if settings.slf:
            (job.out / name).mkdir()
            for utterance, lattice in archive.lattices().items():
                text = slf(utterance, lattice, archive.weights, archive.words, clock.shift)
                storage.write_text(job.out / name / f"{utterance.replace('/', '_')}.slf", text)
