"""What steps hand to each other, and how they open it."""

import logging
from collections.abc import Mapping
from pathlib import Path

from senone.corpus.utterance import Corpus
from senone.experiment.step import Job
from senone.features.analysis import Analysis
from senone.features.store import FeatureSet, read_features
from senone.files import storage
from senone.lang.lexicon import Lexicon
from senone.scoring.text import Text

log = logging.getLogger(__name__)

PREPARED = {"corpus": "data/corpus", "lexicon": "lang/lexicon", "features": "features/mfcc"}
"""The inputs that every system has."""


def corpus_of(job: Job) -> Corpus:
    return storage.load(job.inputs["corpus"] / "corpus.npz", Corpus)


def lexicon_of(job: Job) -> Lexicon:
    return storage.load(job.inputs["lexicon"] / "lexicon.npz", Lexicon)


def text_of(job: Job) -> Text:
    return storage.load(job.inputs["lexicon"] / "text.npz", Text)


def analysis_of(job: Job) -> Analysis:
    return storage.load(job.inputs["features"] / "analysis.npz", Analysis)


def features_of(job: Job, name: str) -> FeatureSet:
    """The cepstra of one set."""
    return read_features(job.inputs["features"] / f"{name}.f32")


def file_state(path: Path) -> tuple[int, int] | None:
    """Size and time of change, which stand in for the contents of a large corpus."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def report_skipped(
    job: Job, reasons: Mapping[str, str], what: str, file: str = "skipped.txt"
) -> None:
    """List in a file what a step went on without, and say so once."""
    if reasons:
        lines = [f"{name}\t{reason}\n" for name, reason in reasons.items()]
        storage.write_text(job.out / file, "".join(lines))
        first = " ".join(lines[0].split())
        log.warning("%d %s (see %s), such as %s", len(lines), what, file, first)
