"""The steps that follow training in every system's stage, and the stage that rescores one."""

import logging
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from senone.decoding.cross_word import CrossWord
from senone.decoding.decoder import Beams, Decoder
from senone.decoding.lattice import Lattice, Weights
from senone.decoding.recognise import AdaptationSettings, recognise
from senone.errors import SenoneError, require
from senone.experiment.rows import load_rows, save_rows
from senone.experiment.settings import Sections, unknown
from senone.experiment.stamp import read_stamp
from senone.experiment.step import Job, Stage, Step
from senone.files import storage
from senone.hmm.vocabulary import Vocabulary, compile_vocabulary
from senone.lang.ngram import UNKNOWN, NgramModel
from senone.stages.evaluation import archives_of, export_step, score_set, tune
from senone.stages.inputs import (
    PREPARED,
    corpus_of,
    features_of,
    learnt_lexicon,
    lexicon_of,
    lm_of,
    system_of,
    text_of,
)
from senone.stages.lm import lm_step
from senone.training.system import System

log = logging.getLogger(__name__)

_FAR = 1.3  # lattices made with an LM weight this many times off are made again


@dataclass(frozen=True)
class DecodingSettings(Beams):
    """The search, and the weights that tuning on dev starts from."""

    lm_weight: float = 14.0
    insertion_penalty: float = 0.0  # in natural-log LM probability, so it scales with the weight
    tune: bool = True
    learnt_probabilities: bool = True  # of pronunciations and pauses
    sets: str = "all"  # or "dev", or "none"; or names joined by commas

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.lm_weight >= 0.1, "lm_weight must be at least 0.1")


def system_stage(
    name: str,
    train: Callable[[Job], None],
    sections: Sections,
    decoding: DecodingSettings | None,
    after: str | None = None,
    adaptation: AdaptationSettings | None = None,
    fingerprint: Callable[[Job], object] | None = None,
    reads: Callable[[Job], Iterable[Path]] | None = None,
) -> Stage:
    """A stage that trains a system, on the alignments of the stage `after`, and then scores it."""
    previous = {"previous": f"{after}/train"} if after else {}
    searching: dict[str, object] = {"decoding": decoding or DecodingSettings()}
    if adaptation:
        searching["adaptation"] = adaptation
    needs = PREPARED | {"lm": "lang/lm", "system": f"{name}/train"}
    return Stage(
        name,
        [
            Step("train", train, sections, PREPARED | previous, fingerprint, reads=reads),
            Step("decode", partial(_decode, name, "decoding"), searching, needs),
            export_step(f"{name}/decode"),
        ],
    )


def also_decoding(stage: Stage, **tasks: DecodingSettings) -> Stage:
    """A system's stage that also decodes other tasks of stage 1, such as ``phones``.

    Each has its own settings, such as ``phones.beam``.
    """
    (first,) = (step for step in stage.steps if step.name == "decode")
    shared = {name: own for name, own in first.settings.items() if name != "decoding"}
    steps = [
        Step(
            f"decode-{task}",
            partial(_decode, stage.name, task),
            shared | {task: replace(settings, learnt_probabilities=False)},
            {**first.needs, "lexicon": f"lang/{task}", "lm": f"lang/{task}"},
        )
        for task, settings in tasks.items()
    ]
    return replace(stage, steps=[*stage.steps, *steps])


def on_features(stage: Stage, features: str) -> Stage:
    """A system's stage on the ``mfcc`` or on the outputs of the ``detectors``."""
    sources = {"mfcc": "features/mfcc", "detectors": "detectors/features"}
    if features not in sources:
        raise unknown("features", features, sources)
    steps = [replace(s, needs={**s.needs, "features": sources[features]}) for s in stage.steps]
    return replace(stage, steps=steps)


def rescore(name: str, after: str, lm: str = "trigram") -> Stage:
    """The lattices of the stage `after` under another model: an order, or an ARPA file."""
    needs = {"lexicon": "lang/lexicon", "lm": f"{name}/lm", "decoded": f"{after}/decode"}
    return Stage(
        name,
        [
            lm_step("rescoring_lm", lm, {"first_lm": "lang/lm"}),
            Step("decode", partial(_rescore, name), {}, needs),
            export_step(f"{name}/decode"),
        ],
    )


def decoding_vocabulary(job: Job, system: System, lm: NgramModel, learnt: bool) -> Vocabulary:
    """The words of the language model, with the probabilities that the system learnt for them."""
    lexicon, pause = lexicon_of(job), text_of(job).pause
    lexicon = lexicon.restricted(lm.index)
    if learnt and pause > 0:
        lexicon = learnt_lexicon(job, "system", lexicon)
    return compile_vocabulary(lexicon, system.model.scheme, pause)


def _chosen_sets(available: list[str], settings: DecodingSettings) -> list[str]:
    """The sets to decode, with dev first if it is needed for tuning."""
    wanted = {"all": available, "none": []}.get(settings.sets, settings.sets.split(","))
    if not set(wanted) <= set(available):
        raise SenoneError(f"decoding.sets must be all, none, or among {', '.join(available)}.")
    tuning = ["dev"] if wanted and settings.tune and "dev" in available else []
    return list(dict.fromkeys(tuning + wanted))


def _decode(system_name: str, section: str, job: Job) -> None:
    settings, metrics = job.sections[section], text_of(job).metrics
    sets = _chosen_sets([name for name in metrics[0].references if name != "train"], settings)
    if not sets:
        return
    system, lm = system_of(job, "system"), lm_of(job)
    started = time.perf_counter()
    vocabulary = decoding_vocabulary(job, system, lm, settings.learnt_probabilities)
    path = job.inputs["system"] / "cross-word.npz"
    cross_word = (
        storage.load(path, CrossWord) if settings.learnt_probabilities and path.exists() else None
    )
    decoder, words = Decoder(system.model, vocabulary, lm, cross_word), vocabulary.words
    trained = read_stamp(job.inputs["system"])
    about = {
        "system": system_name,
        "states": system.model.emissions.states,
        "gaussians": system.model.emissions.gaussians,
        "pronunciations": len(words) - 2,  # less the pause and the garbage
        "train_seconds": trained.seconds if trained else 0.0,
        "network_seconds": round(time.perf_counter() - started, 2),
        "notes": _notes(job, tuned=settings.tune and "dev" in sets),
    }
    log.info(
        "a network of %d nodes in %.1f s", len(decoder.network.nodes), about["network_seconds"]
    )

    def lattices_of(name: str, weights: Weights) -> Mapping[str, Lattice]:
        adaptation = job.sections.get("adaptation", AdaptationSettings())
        features = features_of(job, name)
        found = recognise(system, decoder, features, weights, settings, adaptation, job.parallel)
        return _rescored(job, found, words, lm) if lm.order > 2 else found

    # Every set is searched as dev was, so that the tuned weights meet lattices of the same kind.
    searched = weights = Weights(settings.lm_weight, settings.insertion_penalty)
    rows = []
    for name in sets:
        started = time.perf_counter()
        lattices = lattices_of(name, searched)
        if name == "dev" and settings.tune:
            weights, errors = tune(lattices, words, metrics[0], searched)
            if not 1 / _FAR < weights.lm / searched.lm < _FAR:
                again = lattices_of(name, weights)
                retuned, fewer = tune(again, words, metrics[0], weights)
                if fewer <= errors:  # heavy weights can crowd the right words out of the beam
                    searched, weights, lattices = weights, retuned, again
        timing = {"decode_seconds": round(time.perf_counter() - started, 2)}
        scored = score_set(job, name, lattices, words, metrics, weights)
        rows += [about | row | timing for row in scored]
    save_rows(job.out, rows)


def _notes(job: Job, tuned: bool) -> list[str]:
    corpus = corpus_of(job)
    notes = {
        "The speech is synthetic, so the figures say little about real speech.": corpus.synthetic,
        corpus.credit: bool(corpus.credit),
        **dict.fromkeys(corpus.notes, True),
        "The LM weight and insertion penalty are tuned on dev alone.": tuned,
    }
    return [note for note, applies in notes.items() if applies]


def _rescored(
    job: Job, lattices: Mapping[str, Lattice], words: tuple[str, ...], lm: NgramModel
) -> dict[str, Lattice]:
    numbers = np.array([lm.index.get(word, lm.index.get(UNKNOWN, -1)) for word in words])
    if (numbers[2:] < 0).any():
        missing = words[2 + int(np.argmin(numbers[2:]))]
        raise SenoneError(
            f"The rescoring model lacks {missing!r} and has no {UNKNOWN} to stand for it. "
            "Give one that covers the words of the first model."
        )
    rescore_one = partial(Lattice.rescored, lm=lm, lm_word=numbers)
    return dict(zip(lattices, job.parallel(rescore_one, list(lattices.values())), strict=True))


def _rescore(system_name: str, job: Job) -> None:
    archives, metrics, lm = archives_of(job), text_of(job).metrics, lm_of(job)
    decoded = read_stamp(job.inputs["decoded"])
    if not archives or decoded is None:
        return
    rows, weights = [], next(iter(archives.values())).weights
    words = next(iter(archives.values())).words
    by_set = {row["set"]: row for row in load_rows(job.inputs["decoded"])}
    for name, row in by_set.items():  # dev comes first
        started = time.perf_counter()
        lattices = _rescored(job, archives[name].lattices() if name in archives else {}, words, lm)
        if name == "dev" and decoded.settings.get("decoding.tune", True):
            weights, _ = tune(lattices, words, metrics[0], weights)
        seconds = round(row["decode_seconds"] + time.perf_counter() - started, 2)
        scored = score_set(job, name, lattices, words, metrics, weights)
        rows += [row | own | {"system": system_name, "decode_seconds": seconds} for own in scored]
    save_rows(job.out, rows)
