"""Stage 0: find the corpus, and list its utterances."""

import logging
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, cast

from senone.corpus.layouts import Reading, read_corpus
from senone.corpus.split import hold_out
from senone.corpus.utterance import Corpus
from senone.errors import SenoneError
from senone.experiment.step import Job, Stage, Step
from senone.files import storage
from senone.stages.inputs import file_state
from senone.stages.outputs import report_skipped
from senone.synthesis import SyntheticSettings, make_synthetic
from senone.synthesis.build import LANGUAGES, make_timit_disc
from senone.synthesis.cantonese import CantoneseSettings, make_cantonese

log = logging.getLogger(__name__)

Source = Callable[[Path], Path] | SyntheticSettings | CantoneseSettings | str


@dataclass(frozen=True)
class HoldOut:
    """The share of training speech, in whole speakers, that becomes dev, and test, if missing."""

    fraction: float = 0.1
    seed: int = 0


def data(
    source: Source,
    dev: HoldOut | None = None,
    *,
    reading: Reading | None = None,
    prepare: Callable[[Corpus], Corpus] | None = None,
) -> Stage:
    """The corpus given by ``--corpus``, or else `source`.

    That is the settings of a synthetic corpus, a folder's name under ``SENONE_CORPORA``, or a
    function that is given the data folder and returns the corpus's. `prepare` may then change it.
    """
    sections: dict[str, object] = {"dev": dev or HoldOut(), "reading": reading or Reading()}
    if isinstance(source, SyntheticSettings | CantoneseSettings):
        sections["synthetic"] = source
    step = Step(
        "corpus", partial(_run, source, prepare), sections, fingerprint=partial(_contents, source)
    )
    return Stage("data", [step])


def _read(source: Source, job: Job) -> Corpus:
    reading, settings = job.sections["reading"], job.sections.get("synthetic")
    if job.corpus is not None:
        kind = str(job.corpus).removeprefix("synthetic-")
        if job.corpus.exists() or kind not in (*LANGUAGES, "timit") or kind == str(job.corpus):
            return read_corpus(job.corpus, reading)
        settings = settings if isinstance(settings, SyntheticSettings) else SyntheticSettings()
        if kind == "timit":
            return make_timit_disc(job.data, settings)
        settings = replace(settings, language=cast(Any, kind))
    if isinstance(settings, SyntheticSettings):
        return make_synthetic(job.data, settings)
    if isinstance(settings, CantoneseSettings):
        return make_cantonese(job.data, settings)
    if callable(source):
        return read_corpus(source(job.data), reading)
    shelf = os.environ.get("SENONE_CORPORA")
    if not shelf or not Path(shelf, str(source)).is_dir():
        raise SenoneError(
            "This recipe needs a corpus. Give its folder as corpus=DIR (to make) or --corpus DIR, "
            f"or set SENONE_CORPORA to a folder that holds {source}."
        )
    return read_corpus(Path(shelf, str(source)), reading)


def _contents(source: Source, job: Job) -> object:
    corpus = _read(source, job)
    audio = [file_state(u.audio) for utterances in corpus.sets.values() for u in utterances]
    return repr(corpus), audio


def _run(source: Source, prepare: Callable[[Corpus], Corpus] | None, job: Job) -> None:
    dev, corpus = job.sections["dev"], _read(source, job)
    corpus = hold_out(prepare(corpus) if prepare else corpus, dev.fraction, dev.seed)
    for name, utterances in corpus.sets.items():
        speakers = len({utterance.speaker for utterance in utterances})
        log.info("%s: %d utterances by %d speakers", name, len(utterances), speakers)
    report_skipped(job, corpus.skipped, "entries of the corpus were left out")
    storage.save(job.out / "corpus.npz", corpus)
