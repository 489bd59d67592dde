"""The steps that follow training in every system's stage, and the stage that rescores one."""

import logging
import time
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path

from senone.decoding.adaptation import AdaptationSettings
from senone.decoding.recogniser import Recogniser, rescored
from senone.errors import SenoneError, require
from senone.experiment.decoding import DecodingSettings, save_search_weights, stored_task
from senone.experiment.rows import Row, load_rows, save_rows
from senone.experiment.settings import Sections, describe, unknown
from senone.experiment.stamp import read_stamp
from senone.experiment.step import Job, Stage, Step
from senone.scoring.dev_tuning import tune, tune_search
from senone.stages.evaluation import archives_of, export_step, score_set
from senone.stages.inputs import (
    PREPARED,
    corpus_of,
    features_of,
    lexicon_of,
    lm_of,
    system_of,
    text_of,
)
from senone.stages.lm import lm_step
from senone.stages.sizes import shrunk_sizes, with_adjustable_sizes
from senone.stages.tying import fitted_min_count

log = logging.getLogger(__name__)

_FEATURES = {"mfcc": "features/mfcc", "detectors": "detectors/features"}
_OWN_TASK = "decoding"  # the section for the tokens that a system trained on
_PARTS_OF_TRAINING = "/lattices", "/network", "/sequence"  # steps before the one named train


@dataclass(frozen=True)
class _OtherTokens(DecodingSettings):
    """The settings for decoding tokens that a system did not train on, such as its phones."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            not self.learnt_probabilities,
            "learnt_probabilities must be no, as a system learns them only for the tokens that it "
            "trains on. Those have the key decoding.learnt_probabilities",
        )


def system_stage(
    name: str,
    train: Callable[[Job], None],
    sections: Sections,
    decoding: DecodingSettings | None,
    after: str | None = None,
    adaptation: AdaptationSettings | None = None,
    reads: Callable[[Job], Iterable[Path]] | None = None,
) -> Stage:
    """A stage that trains a system, decodes with it, and exports the lattices.

    Args:
        name: That of the stage, and of its rows.
        train: The function of the training step.
        sections: The settings of that step.
        decoding: Those of the decoding step.
        after: The stage whose system and alignments training starts from, if any.
        adaptation: How a speaker-adaptive system decodes.
        reads: As for the training `Step`.
    """
    previous = {"previous": f"{after}/train"} if after else {}
    search: dict[str, object] = {_OWN_TASK: decoding or DecodingSettings()}
    if adaptation:
        search["adaptation"] = adaptation
    needs = PREPARED | {"lm": "lang/lm", "system": f"{name}/train"}
    stage = Stage(
        name,
        [
            Step("train", train, sections, PREPARED | previous, adjustments, reads=reads),
            Step("decode", partial(decode_sets, name, _OWN_TASK), search, needs),
            export_step(f"{name}/decode"),
        ],
    )
    return with_adjustable_sizes(stage, only_defaults=True)


def adjustments(job: Job) -> str | None:
    """What the training step of `job` fits to its corpus, in words, if anything."""
    return describe(shrunk_sizes(job) | fitted_min_count(job)) or None


def also_decoding(stage: Stage, prepared_in: str = "lang", **tasks: DecodingSettings) -> Stage:
    """A system's `stage` that also decodes other `tasks`, such as ``phones``.

    Each task is a step of the stage named `prepared_in`, and has its own settings, such as
    ``phones.beam``.
    """
    (first,) = (step for step in stage.steps if step.name == "decode")
    shared = {name: section for name, section in first.settings.items() if name != _OWN_TASK}
    steps = [
        Step(
            f"decode-{task}",
            partial(decode_sets, stage.name, task),
            shared | {task: _OtherTokens(**asdict(replace(settings, learnt_probabilities=False)))},
            {**first.needs, "lexicon": f"{prepared_in}/{task}", "lm": f"{prepared_in}/{task}"},
        )
        for task, settings in tasks.items()
    ]
    return replace(stage, steps=[*stage.steps, *steps])


def on_features(stage: Stage, features: str) -> Stage:
    """A system's `stage` on other `features`: ``mfcc``, or the outputs of the ``detectors``."""
    if features not in _FEATURES:
        raise unknown("features", features, _FEATURES)
    source = {"features": _FEATURES[features]}
    return replace(stage, steps=[replace(s, needs={**s.needs, **source}) for s in stage.steps])


def rescore(name: str, after: str, lm: str = "trigram") -> Stage:
    """A stage that reads the lattices of another under a new language model.

    Args:
        name: That of the new stage.
        after: The stage whose lattices it reads.
        lm: An order, such as ``trigram``, or an ARPA file.
    """
    needs = {"lexicon": "lang/lexicon", "lm": f"{name}/lm", "decoded": f"{after}/decode"}
    return Stage(
        name,
        [
            lm_step("rescoring_lm", lm, {"first_lm": "lang/lm"}),
            Step("decode", partial(rescore_sets, name), {}, needs),
            export_step(f"{name}/decode"),
        ],
    )


def decode_sets(system_name: str, section: str, job: Job) -> None:
    """Decode and score the sets of `job`, by its settings `section`, as the rows `system_name`."""
    settings, text = job.settings(DecodingSettings, section), text_of(job)
    sets = _chosen_sets([name for name in text.metrics[0].references if name != "train"], settings)
    if not sets:
        return
    system, lm = system_of(job, "system"), lm_of(job)
    started = time.perf_counter()
    is_adaptive = "adaptation" in job.sections
    adaptation = job.settings(AdaptationSettings) if is_adaptive else AdaptationSettings()
    learnt = job.inputs["system"] if section == _OWN_TASK else None
    task = stored_task(learnt, lexicon_of(job), lm, text.pause, settings, adaptation)
    recogniser = Recogniser(system, task)
    about = _about(job, system_name, recogniser, started, settings.tune and "dev" in sets)

    # Every set is searched as dev was, so that the tuned weights meet lattices of the same kind.
    searched = weights = settings.weights
    rows = []
    for name in sets:
        started = time.perf_counter()
        search = partial(recogniser.lattices, features_of(job, name), parallel=job.parallel)
        if name == "dev" and settings.tune:
            lattices, searched, weights = tune_search(
                search, recogniser.words, text.metrics[0], searched
            )
        else:
            lattices = search(searched)
        timing = {"decode_seconds": _seconds_since(started)}
        scored = score_set(job, name, lattices, recogniser.words, text.metrics, weights)
        rows += [about | row | timing for row in scored]
    save_rows(job.out, rows)
    save_search_weights(job.out, searched)


def rescore_sets(system_name: str, job: Job) -> None:
    """Rescore and score the lattices that `job` is given, as the rows `system_name`."""
    archives, metrics, lm = archives_of(job), text_of(job).metrics, lm_of(job)
    decoded = read_stamp(job.inputs["decoded"])
    if not archives or decoded is None:
        return
    first = next(iter(archives.values()))
    rows, weights, words = [], first.weights, first.words
    first_pass = {row["set"]: row for row in load_rows(job.inputs["decoded"])}
    for name, old in first_pass.items():  # dev comes first
        started = time.perf_counter()
        lattices = archives[name].lattices() if name in archives else {}
        lattices = rescored(lattices, words, lm, job.parallel)
        if name == "dev" and decoded.settings.get("decoding.tune", True):
            weights, _ = tune(lattices, words, metrics[0], weights)
        renewed = {
            "system": system_name,
            "decode_seconds": round(old["decode_seconds"] + _seconds_since(started), 2),
            "notes": list(dict.fromkeys([*old["notes"], *_input_notes(job)])),
        }
        scored = score_set(job, name, lattices, words, metrics, weights)
        rows += [old | row | renewed for row in scored]
    save_rows(job.out, rows)


def _chosen_sets(available: list[str], settings: DecodingSettings) -> list[str]:
    """The sets to decode, with dev first if it is needed for tuning."""
    wanted = {"all": available, "none": []}.get(settings.sets, settings.sets.split(","))
    if not set(wanted) <= set(available):
        raise SenoneError(f"decoding.sets must be all, none, or among {', '.join(available)}.")
    tuning = ["dev"] if wanted and settings.tune and "dev" in available else []
    return list(dict.fromkeys(tuning + wanted))


def _about(job: Job, name: str, recogniser: Recogniser, started: float, is_tuned: bool) -> Row:
    """What all the rows of a system share. The building of its network began at `started`."""
    seconds, emissions = _seconds_since(started), recogniser.system.model.emissions
    log.info("a network of %d nodes in %.1f s", len(recogniser.decoder.network.nodes), seconds)
    corpus = corpus_of(job)
    notes = {
        "The speech is synthetic, so the figures say little about real speech.": corpus.synthetic,
        corpus.credit: bool(corpus.credit),
        **dict.fromkeys([*corpus.notes, *_input_notes(job)], True),
        "The LM weight and insertion penalty are tuned on dev alone.": is_tuned,
    }
    return {
        "system": name,
        "states": emissions.states,
        "gaussians": emissions.gaussians,
        "pronunciations": len(recogniser.words) - 2,  # less the pause and the garbage
        "train_seconds": _training_seconds(job.inputs["system"]),
        "network_seconds": seconds,
        "notes": [note for note, applies in notes.items() if applies],
    }


def _training_seconds(training: Path) -> float:
    """Those of a `training` step's folder, and of any lattices or network that were made for it."""
    if (stamp := read_stamp(training)) is None:
        return 0.0
    before = [title for title in stamp.inputs if title.endswith(_PARTS_OF_TRAINING)]
    stamps = [stamp, *(read_stamp(training.parents[1] / title) for title in before)]
    return round(sum(each.seconds for each in stamps if each), 2)


def _input_notes(job: Job) -> list[str]:
    """What the steps that it needs left to be said beneath the table."""
    paths = [folder / "notes.txt" for folder in job.inputs.values()]
    return [
        note for path in paths if path.exists() for note in path.read_text("utf-8").splitlines()
    ]


def _seconds_since(started: float) -> float:
    return round(time.perf_counter() - started, 2)
