"""From lattices to the table: tune the weights on dev, then score and write out each set."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from senone.decoding.archive import LatticeArchive
from senone.decoding.hypotheses import slf, spell, timed_words, word_numbers
from senone.decoding.lattice import Lattice, Weights
from senone.decoding.tuning import best_weights, candidates, errors_by_weights
from senone.errors import require
from senone.experiment.rows import Row
from senone.experiment.step import Job, Step
from senone.files import storage
from senone.scoring.error_rate import ErrorCounts, count_errors, error_report, score
from senone.scoring.metric import Metric
from senone.scoring.significance import bootstrap_interval
from senone.scoring.trn import write_trn
from senone.stages.inputs import analysis_of

log = logging.getLogger(__name__)

References = Mapping[str, Sequence[str]]


@dataclass(frozen=True)
class Export:
    """What to write beside each set's CTM file: lists of the `n_best` paths, and SLF lattices."""

    n_best: int = 0
    slf: bool = False

    def __post_init__(self) -> None:
        require(self.n_best >= 0, "n_best cannot be negative")


def tune(
    lattices: Mapping[str, Lattice], words: Sequence[str], metric: Metric, centre: Weights
) -> tuple[Weights, float]:
    """The weights near `centre` with which the lattices of dev make fewest errors, and those."""

    def errors_of(name: str, path: tuple[int, ...]) -> int:
        return count_errors(metric.references["dev"][name], metric.spell(spell(path, words))).errors

    grid = candidates(centre)
    errors = np.zeros(len(grid))
    for name, lattice in lattices.items():
        errors += errors_by_weights(lattice, grid, partial(errors_of, name))
    best = best_weights(grid, errors)
    log.info("dev prefers LM weight %g and insertion penalty %g", *best)
    return best, float(errors[grid.index(best)])


def score_set(
    job: Job,
    name: str,
    lattices: Mapping[str, Lattice],
    words: tuple[str, ...],
    metrics: Sequence[Metric],
    weights: Weights,
) -> list[Row]:
    """Write a set's lattices, hypotheses and errors. An utterance with no lattice is all errors."""
    heard = {
        u: spell(one.pronunciation[one.best_path(weights)], words) for u, one in lattices.items()
    }
    if lattices:
        storage.save(job.out / f"{name}.lattices.npz", LatticeArchive.of(lattices, words, weights))
    tuned = {"lm_weight": weights.lm, "insertion_penalty": weights.penalty}
    return [
        _score(
            job.out, name if metric is metrics[0] else f"{name}.{metric.name}", name, metric, heard
        )
        | tuned
        for metric in metrics
    ]


def _score(folder: Path, stem: str, name: str, metric: Metric, heard: References) -> Row:
    references = metric.references[name]
    hypotheses = {utterance: metric.spell(heard.get(utterance, ())) for utterance in references}
    write_trn(folder / f"{stem}.ref.trn", references)
    write_trn(folder / f"{stem}.hyp.trn", hypotheses)
    seen = Counter(chain.from_iterable(metric.references["train"].values()))
    storage.write_text(folder / f"{stem}.errors.txt", error_report(references, hypotheses, seen))
    counts = list(score(references, hypotheses).values())
    total = sum(counts, ErrorCounts(0, 0, 0, 0))
    log.info("%s: %.2f%% errors, %d in %d", stem, total.rate, total.errors, total.tokens)
    return {
        "set": name,
        "metric": metric.name,
        "error_rate": round(total.rate, 4),
        "errors": total.errors,
        **asdict(total),
        "interval": [round(bound, 4) for bound in bootstrap_interval(counts)],
        "sentences_correct": round(100 * np.mean([count.errors == 0 for count in counts]), 4),
        "ref": f"{stem}.ref.trn",
        "hyp": f"{stem}.hyp.trn",
    }


def archives_of(job: Job, role: str = "decoded") -> dict[str, LatticeArchive]:
    """The lattices of an input, by set."""
    paths = sorted(job.inputs[role].glob("*.lattices.npz"))
    return {p.name.removesuffix(".lattices.npz"): storage.load(p, LatticeArchive) for p in paths}


def export_step(decoded: str) -> Step:
    """A step that writes the lattices of another for people and for other tools."""
    needs = {"decoded": decoded, "features": "features/mfcc"}
    return Step("export", _export, {"export": Export()}, needs)


def _export(job: Job) -> None:
    settings, clock = job.sections["export"], analysis_of(job).clock
    for name, archive in archives_of(job).items():
        words, weights, word_of = archive.words, archive.weights, word_numbers(archive.words)
        ctm, n_best = [], []
        for utterance, lattice in archive.lattices().items():
            for text, start, end, confidence in timed_words(lattice, weights, words, word_of):
                times = (
                    f"{clock.boundary(start):.3f} {clock.boundary(end) - clock.boundary(start):.3f}"
                )
                ctm.append(f"{utterance} 1 {times} {text} {confidence:.3f}\n")
            for rank, (total, path) in enumerate(
                lattice.n_best(weights, settings.n_best, word_of), 1
            ):
                spoken = " ".join(spell(lattice.pronunciation[path], words))
                n_best.append(f"{utterance} {rank} {total:.2f} {spoken}\n")
            if settings.slf:
                target = job.out / name / f"{utterance.replace('/', '_')}.slf"
                target.parent.mkdir(exist_ok=True)
                storage.write_text(target, slf(utterance, lattice, weights, words, clock.shift))
        storage.write_text(job.out / f"{name}.ctm", "".join(ctm))
        if settings.n_best:
            storage.write_text(job.out / f"{name}.nbest.txt", "".join(n_best))
