"""Systems that use a variation model: in the lexicon, in the acoustic model, or in the search."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from senone.errors import require
from senone.experiment.settings import Sections
from senone.experiment.step import Job, Stage, Step
from senone.files import storage
from senone.files.outputs import file_digest
from senone.hmm.model import AcousticModel
from senone.lang.lexicon import Lexicon
from senone.lang.lexicon_file import write_lexicon
from senone.lang.phones import SILENCE
from senone.pronunciation import dictionary
from senone.pronunciation.expansion import expand_search
from senone.pronunciation.refinement import (
    RefinementSettings,
    counterparts,
    distances_by_variation,
    loans,
    mix_states,
    refine,
)
from senone.pronunciation.rules import read_rules, rule_choices
from senone.pronunciation.variation import Phones, Threshold, Variants
from senone.stages.common import PREPARED, lexicon_of, text_of
from senone.stages.language import lm_of
from senone.stages.pronunciation_report import write_effects, write_histograms
from senone.stages.recognition import DecodingSettings, system_stage
from senone.stages.trainer import (
    alignments_of,
    learnt_lexicon,
    run_training,
    system_of,
    training_material,
)
from senone.stages.variation import spoken_of
from senone.training.loop import TrainingSettings
from senone.training.system import System

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class DictionarySettings:
    """Variants come from the confusion ``matrix``, how ``words`` were heard, or `rules`."""

    source: Literal["matrix", "words"] = "matrix"
    rules: str | None = None  # a file, in place of `source`
    by_unigram: bool = False  # give rare words fewer variants
    relative: bool = True  # each word's best variant costs nothing
    retrain: int = 0  # iterations, in which the training speech chooses among the variants

    def __post_init__(self) -> None:
        require(self.retrain >= 0, "retrain cannot be negative")


@dataclass(frozen=True)
class ContextSettings:
    """The tree that predicts a phone from the one before: by that phone, or by its class."""

    tree: Literal["lcddt", "lpcdt"] = "lpcdt"


def pronunciation_systems(decoding: DecodingSettings | None = None) -> list[Stage]:
    """Each use of the ``variation`` stage on ``tri``, their controls, and the levels together."""
    return [
        pron_lexicon(decoding=decoding),
        pron_model(RefinementSettings("sharing", retrain=2), decoding=decoding),
        pron_model(RefinementSettings("adaptation"), decoding=decoding),
        pron_model(RefinementSettings("combined", retrain=2), decoding=decoding),
        same_size("tri-as-sharing", "pron-sharing", decoding),
        same_size("tri-as-combined", "pron-combined", decoding),
        pron_search(decoding=decoding),
        pron_state(Threshold(0.2), decoding=decoding),
        pron_search(decoding=decoding, name="pron-all", after="pron-sharing"),
    ]


def pron_lexicon(
    threshold: Threshold | None = None,
    settings: DictionarySettings | None = None,
    decoding: DecodingSettings | None = None,
    *,
    name: str = "pron-lexicon",
    after: str = "tri",
) -> Stage:
    """The system `after`, with a variation dictionary."""

    def rules(job: Job) -> object:
        path = job.sections["dictionary"].rules
        return path and file_digest(Path(path).expanduser())

    sections = {
        "threshold": threshold or Threshold(),
        "dictionary": settings or DictionarySettings(),
    }
    stage = _stage(name, _lexicon, sections, decoding, after, lm="lang/lm")
    needs = {"system": f"{name}/train", "decoded": f"{name}/decode", "baseline": f"{after}/decode"}
    analysis = Step(
        "analysis", write_effects, needs=PREPARED | needs | {"variation": "variation/refine"}
    )
    return Stage(name, [replace(stage.steps[0], fingerprint=rules), *stage.steps[1:], analysis])


def pron_model(
    settings: RefinementSettings,
    threshold: Threshold | None = None,
    decoding: DecodingSettings | None = None,
    *,
    after: str = "tri",
) -> Stage:
    """The system `after` with refined states, named for the method, such as ``pron-sharing``."""
    sections = {"threshold": threshold or Threshold(), "refinement": settings}
    return _stage(f"pron-{settings.method}", _model, sections, decoding, after)


def same_size(
    name: str, like: str, decoding: DecodingSettings | None = None, *, after: str = "tri"
) -> Stage:
    """A control: the system `after`, mixed up to as many Gaussians as the system `like`."""
    return _stage(name, _control, {}, decoding, after, like=f"{like}/train")


def pron_search(
    threshold: Threshold | None = None,
    context: ContextSettings | None = None,
    decoding: DecodingSettings | None = None,
    *,
    name: str = "pron-search",
    after: str = "tri",
) -> Stage:
    """The system `after`, searching the surface forms that the left context predicts."""
    sections = {"threshold": threshold or Threshold(), "context": context or ContextSettings()}
    return _stage(name, _search, sections, decoding, after)


def pron_state(
    threshold: Threshold | None = None,
    context: ContextSettings | None = None,
    decoding: DecodingSettings | None = None,
    *,
    name: str = "pron-state",
    after: str = "tri",
) -> Stage:
    """The system `after`, with each state's score mixed with those of its likely surface forms."""
    sections = {"threshold": threshold or Threshold(), "context": context or ContextSettings()}
    return _stage(name, _state, sections, decoding, after)


def _stage(
    name: str,
    train: Callable[[Job], None],
    sections: Sections,
    decoding: DecodingSettings | None,
    after: str,
    **needs: str,
) -> Stage:
    first, *rest = system_stage(name, train, sections, decoding, after).steps
    wider = {**first.needs, "variation": "variation/refine", **needs}
    return Stage(name, [replace(first, needs=wider), *rest])


def _baseforms(job: Job) -> Lexicon:
    return learnt_lexicon(job, "previous", lexicon_of(job))


def _save(job: Job, system: System, lexicon: Lexicon) -> None:
    """The alignments stay those of the baseforms, for any stage that builds on this one."""
    storage.save(job.out / "system.npz", system)
    storage.save(job.out / "lexicon.npz", lexicon)
    write_lexicon(job.out / "lexicon.txt", lexicon)
    (job.out / "alignments.npz").write_bytes(
        (job.inputs["previous"] / "alignments.npz").read_bytes()
    )


def _retrained(
    job: Job, system: System, iterations: int, lexicon: Lexicon | None = None, gaussians: int = 1
) -> System:
    if not iterations:
        return system
    material = replace(
        training_material(job, system.model.scheme, lexicon=lexicon), alignments=None
    )
    schedule = TrainingSettings(
        iterations=iterations,
        realign_every=1,
        gaussians=gaussians,
        mix_up_share=0.5,
        frames_per_gaussian=5,
    )
    return run_training(job, system, material, schedule)


def _lexicon(job: Job) -> None:
    settings, threshold = job.sections["dictionary"], job.sections["threshold"]
    spoken, baseforms, lm = spoken_of(job), _baseforms(job), lm_of(job)
    predict = spoken.model("matrix").predictor(threshold)
    rules = read_rules(Path(settings.rules).expanduser(), spoken.phones) if settings.rules else []

    def by_phone(word: str, base: Phones) -> Variants:
        choices = rule_choices(rules, base) if rules else dictionary.choices_for(predict, base)
        return dictionary.combinations(choices, dictionary.MOST_VARIANTS) or [(base, 1.0)]

    forms_of: Callable[[str, Phones], Variants] = by_phone
    if settings.source == "words" and not rules:
        forms_of = dictionary.learnt_forms(spoken.by_word(), threshold.count, threshold.probability)
    unigrams = {
        w: math.exp(lm.log_prob[1 + lm.index[w]]) if w in lm.index else 0.0
        for w in baseforms.entries
    }
    limits = {word: dictionary.limit_by_unigram(p) for word, p in unigrams.items()}
    lexicon = dictionary.expanded(baseforms, forms_of, limits if settings.by_unigram else None)
    log.info(
        "%d phone variants; %d pronunciations of %d words",
        sum(len(predict(SILENCE, phone, SILENCE)) for phone in baseforms.phones),
        sum(map(len, lexicon.entries.values())), len(lexicon.entries),
    )  # fmt: skip
    plain = {w: tuple(replace(v, pause=None) for v in own) for w, own in lexicon.entries.items()}
    write_lexicon(job.out / "lexiconp.txt", Lexicon(plain))
    if settings.relative:
        lexicon = dictionary.relative_to_best(lexicon, baseforms)
    heard = lexicon.restricted(text_of(job).training_lexicon.entries)
    _save(job, _retrained(job, system_of(job, "previous"), settings.retrain, heard), lexicon)


def _counterparts(job: Job, model: AcousticModel) -> np.ndarray:
    vocabulary = training_material(job, model.scheme).vocabulary
    units = [alignment.units(vocabulary) for alignment in alignments_of(job, "previous")]
    return counterparts(model, np.concatenate(units))


def _model(job: Job) -> None:
    system, settings = system_of(job, "previous"), job.sections["refinement"]
    predict = spoken_of(job).model("matrix").predictor(job.sections["threshold"])
    table = _counterparts(job, system.model)
    borrowed = loans(system.model, table, lambda phone: predict(SILENCE, phone, SILENCE))
    write_histograms(job.out / "distances.png", distances_by_variation(borrowed), settings)
    system = replace(system, model=refine(system.model, borrowed, settings))
    _save(job, _retrained(job, system, settings.retrain), _baseforms(job))


def _control(job: Job) -> None:
    size = system_of(job, "like").model.emissions.gaussians
    _save(job, _retrained(job, system_of(job, "previous"), 6, gaussians=size), _baseforms(job))


def _search(job: Job) -> None:
    spoken = spoken_of(job)
    predict = spoken.model(job.sections["context"].tree).predictor(job.sections["threshold"])
    lexicon, cross_word = expand_search(_baseforms(job), spoken.phones, predict)
    storage.save(job.out / "cross-word.npz", cross_word)
    _save(job, system_of(job, "previous"), lexicon)


def _state(job: Job) -> None:
    system, trees = system_of(job, "previous"), spoken_of(job).model(job.sections["context"].tree)
    model = mix_states(
        system.model, _counterparts(job, system.model), trees, job.sections["threshold"]
    )
    _save(job, replace(system, model=model), _baseforms(job))
