"""Stage 0: find the corpus, and list its utterances."""

import logging
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, cast

from senone.corpus.layouts import Reading, read_corpus
from senone.corpus.split import hold_out, with_more_training
from senone.corpus.utterance import Corpus
from senone.errors import SenoneError
from senone.experiment.step import Job, Stage, Step
from senone.files import storage
from senone.files.notes import noting
from senone.stages.outputs import report_skipped
from senone.synthesis import SyntheticSettings, make_synthetic
from senone.synthesis.build import LANGUAGES, make_timit_disc
from senone.synthesis.cantonese import CantoneseSettings, make_cantonese

log = logging.getLogger(__name__)

HELD_OUT = "held-out.txt"
"""Names the sets that were cut from the training set, one a line, if any were."""

Source = Callable[[Path], Path] | SyntheticSettings | CantoneseSettings | str
Preparation = Callable[[Corpus], Corpus] | None

_MORE_TRAINING = "more_training"
_SYNTHETIC_NAMES = {f"synthetic-{kind}": kind for kind in (*LANGUAGES, "timit")}


@dataclass(frozen=True)
class HoldOut:
    """How a corpus that has no dev set, or no test set, gets one.

    Attributes:
        fraction: The share of the training utterances that becomes each missing set, in whole
            speakers if there are four or more.
        seed: Decides which speakers those are.
    """

    fraction: float = 0.1
    seed: int = 0


def data(
    source: Source,
    dev: HoldOut | None = None,
    *,
    reading: Reading | None = None,
    prepare: Preparation = None,
    more_training: Sequence[str] = (),
) -> Stage:
    """The stage that lists the corpus given by ``--corpus``, or else the recipe's own.

    Args:
        source: The settings of a synthetic corpus, a folder's name under ``SENONE_CORPORA``, or a
            function that is given the data folder and returns the corpus's folder.
        dev: How missing sets are cut from the training set.
        reading: What the corpus's files do not say of themselves.
        prepare: Is given the corpus as it was read, and returns the one to use.
        more_training: Other corpora, whose training sets join this one's. Each is a path, or a
            folder's name under ``SENONE_CORPORA``.
    """
    sections: dict[str, object] = {"dev": dev or HoldOut(), "reading": reading or Reading()}
    if isinstance(source, SyntheticSettings | CantoneseSettings):
        sections["synthetic"] = source
    if more_training:
        sections[_MORE_TRAINING] = tuple(more_training)
    run, fingerprint = partial(list_corpus, source, prepare), partial(_read_quietly, source)
    return Stage("data", [Step("corpus", run, sections, fingerprint=fingerprint)])


def list_corpus(source: Source, prepare: Preparation, job: Job) -> None:
    """Store the corpus with its sets. `source` and `prepare` are those of `data`, for `job`."""
    corpus, held_out = corpus_with_sets(source, prepare, job)
    for name, utterances in corpus.sets.items():
        speakers = len({utterance.speaker for utterance in utterances})
        log.info("%s: %d utterances by %d speakers", name, len(utterances), speakers)
    report_skipped(job, corpus.skipped, "entries of the corpus were left out")
    storage.save(job.out / "corpus.npz", corpus)
    if held_out:
        storage.write_text(job.out / HELD_OUT, held_out)


def corpus_with_sets(source: Source, prepare: Preparation, job: Job) -> tuple[Corpus, str]:
    """The corpus of `source` for `job`, after `prepare`; and the text of its `HELD_OUT` file."""
    settings, corpus = job.settings(HoldOut), read_source(source, job)
    given = prepare(corpus) if prepare else corpus
    if not isinstance(given, Corpus):
        raise SenoneError("The function given as `prepare` must return the corpus.")
    divided = hold_out(given, settings.fraction, settings.seed)
    cut = [name for name, members in divided.sets.items() if members and not given.sets.get(name)]
    return divided, "".join(f"{name}\n" for name in cut)


def read_source(source: Source, job: Job) -> Corpus:
    """The corpus that `job` names, or else that of `source`, as its files have it."""
    corpus = _main_corpus(source, job)
    for name in job.sections.get(_MORE_TRAINING, ()):
        folder = Path(name) if Path(name).exists() else _named_folder(name)
        if folder is None:
            raise SenoneError(
                f"This recipe also trains on {name}. Give its folder as more_training=DIR, or set "
                "SENONE_CORPORA to a folder that holds it."
            )
        corpus = with_more_training(corpus, read_corpus(folder))
    sets = {
        name: tuple(replace(u, origin=None) if u.origin else u for u in utterances)
        for name, utterances in corpus.sets.items()
    }
    return replace(corpus, sets=sets)


def _read_quietly(source: Source, job: Job) -> Corpus:
    """The reader's notes are left for the step itself to give."""
    with noting():
        return read_source(source, job)


def _named_folder(name: str) -> Path | None:
    corpora = os.environ.get("SENONE_CORPORA")
    return Path(corpora, name) if corpora and Path(corpora, name).is_dir() else None


def _main_corpus(source: Source, job: Job) -> Corpus:
    reading = job.settings(Reading)
    if job.corpus is not None:
        if job.corpus.exists() or str(job.corpus) not in _SYNTHETIC_NAMES:
            return read_corpus(job.corpus, reading)
        is_synthetic = isinstance(source, SyntheticSettings)
        settings = job.settings(SyntheticSettings) if is_synthetic else SyntheticSettings()
        kind = _SYNTHETIC_NAMES[str(job.corpus)]
        if kind == "timit":
            return make_timit_disc(job.data, settings)
        return make_synthetic(job.data, replace(settings, language=cast(Any, kind)))
    if isinstance(source, SyntheticSettings):
        return make_synthetic(job.data, job.settings(SyntheticSettings))
    if isinstance(source, CantoneseSettings):
        return make_cantonese(job.data, job.settings(CantoneseSettings))
    if callable(source):
        return read_corpus(source(job.data), reading)
    if (folder := _named_folder(source)) is None:
        raise SenoneError(
            "This recipe needs a corpus. Give its folder as corpus=DIR (to make) or --corpus DIR, "
            f"or set SENONE_CORPORA to a folder that holds {source}."
        )
    return read_corpus(folder, reading)
