"""Systems that use a variation model: in the lexicon, in the acoustic model, or in the search."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from senone.experiment.decoding import DecodingSettings
from senone.experiment.settings import Sections
from senone.experiment.step import Job, Stage, Step
from senone.files import storage
from senone.lang.lexicon import Lexicon
from senone.lang.lexicon_file import write_lexicon
from senone.lang.phones import SILENCE
from senone.pronunciation.dictionary import relative_to_best
from senone.pronunciation.expansion import expand_search
from senone.pronunciation.refinement import (
    RefinementSettings,
    distances_by_variation,
    mix_states,
    refine,
    surface_mixtures,
)
from senone.pronunciation.report import effects_table, write_histograms
from senone.pronunciation.retraining import aligned_counterparts, retrain
from senone.pronunciation.variation import Threshold
from senone.pronunciation.variation_lexicon import (
    DictionarySettings,
    variation_lexicon,
    without_pauses,
)
from senone.stages.evaluation import archives_of
from senone.stages.inputs import (
    PREPARED,
    baseform_set_of,
    learnt_lexicon,
    lexicon_of,
    lm_of,
    spoken_of,
    system_of,
    text_of,
    training_set_of,
)
from senone.stages.outputs import save_lexicon, trainer_of
from senone.stages.recognition import system_stage
from senone.training.system import System

_CONTROL_ITERATIONS = 6


@dataclass(frozen=True)
class ContextSettings:
    """How a phone's surface form is predicted from the phone before it.

    Attributes:
        tree: The tree asks about that phone itself (``lcddt``), or about its class (``lpcdt``).
    """

    tree: Literal["lcddt", "lpcdt"] = "lpcdt"


def pronunciation_systems(decoding: DecodingSettings | None = None) -> list[Stage]:
    """Each use of the ``variation`` stage on ``tri``, their controls, and the levels together.

    All are searched with the settings `decoding`.
    """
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
    """A stage that gives a system a variation dictionary, and tabulates each variation's effect.

    Args:
        threshold: Which variants are likely enough to keep.
        settings: Where they come from. Its keys begin with ``dictionary.``.
        decoding: The search.
        name: The stage's name.
        after: The stage whose system is used, and compared with.
    """
    sections = {
        "threshold": threshold or Threshold(),
        "dictionary": settings or DictionarySettings(),
    }
    stage = _stage(name, add_variants_to_lexicon, sections, decoding, after, lm="lang/lm")
    training, *scoring = stage.steps
    compared = {
        "system": f"{name}/train",
        "decoded": f"{name}/decode",
        "baseline": f"{after}/decode",
        "variation": "variation/refine",
    }
    analysis = Step("analysis", tabulate_variant_effects, needs=PREPARED | compared, version=2)
    return Stage(name, [replace(training, reads=_rules_files), *scoring, analysis])


def pron_model(
    settings: RefinementSettings,
    threshold: Threshold | None = None,
    decoding: DecodingSettings | None = None,
    *,
    after: str = "tri",
) -> Stage:
    """A stage that refines a system's states with the Gaussians of their surface forms.

    Args:
        settings: The method, which also names the stage, as in ``pron-sharing``.
        threshold: Which variants are likely enough to lend their Gaussians.
        decoding: The search.
        after: The stage whose system is refined.
    """
    sections = {"threshold": threshold or Threshold(), "refinement": settings}
    return _stage(f"pron-{settings.method}", add_variants_to_model, sections, decoding, after)


def same_size(
    name: str, like: str, decoding: DecodingSettings | None = None, *, after: str = "tri"
) -> Stage:
    """A control, which shows how much of a refined system's gain is due to its size alone.

    Args:
        name: The stage's name.
        like: The stage whose number of Gaussians is to be matched.
        decoding: The search.
        after: The stage whose system is mixed up to that number.
    """
    return _stage(name, mix_up_to_same_size, {}, decoding, after, like=f"{like}/train")


def pron_search(
    threshold: Threshold | None = None,
    context: ContextSettings | None = None,
    decoding: DecodingSettings | None = None,
    *,
    name: str = "pron-search",
    after: str = "tri",
) -> Stage:
    """A stage whose search also tries the surface forms that the left context predicts.

    Args:
        threshold: Which variants are likely enough to try.
        context: The tree that predicts them.
        decoding: The search.
        name: The stage's name.
        after: The stage whose system is used.
    """
    sections = {"threshold": threshold or Threshold(), "context": context or ContextSettings()}
    return _stage(name, add_variants_to_search, sections, decoding, after)


def pron_state(
    threshold: Threshold | None = None,
    context: ContextSettings | None = None,
    decoding: DecodingSettings | None = None,
    *,
    name: str = "pron-state",
    after: str = "tri",
) -> Stage:
    """A stage that mixes each state's score with those of its likely surface forms.

    Args:
        threshold: Which variants are likely enough to mix in.
        context: The tree that predicts them.
        decoding: The search.
        name: The stage's name.
        after: The stage whose system is used.
    """
    sections = {"threshold": threshold or Threshold(), "context": context or ContextSettings()}
    return _stage(name, add_variants_to_states, sections, decoding, after)


def add_variants_to_lexicon(job: Job) -> None:
    """Store the system before with a variation dictionary, and retrain with that if asked."""
    settings, threshold = job.settings(DictionarySettings), job.settings(Threshold)
    baseforms = _baseforms(job)
    lexicon = variation_lexicon(settings, threshold, baseforms, spoken_of(job), lm_of(job))
    write_lexicon(job.out / "lexiconp.txt", without_pauses(lexicon))
    if settings.relative:
        lexicon = relative_to_best(lexicon, baseforms)
    system = system_of(job, "previous")
    if settings.retrain:
        words = text_of(job).baseforms
        words = replace(words, lexicon=lexicon.restricted(words.lexicon.entries))
        speech = training_set_of(job, system.model.scheme, labels=words)
        system = retrain(trainer_of(job), system, speech, settings.retrain)
    _save(job, system, lexicon)


def tabulate_variant_effects(job: Job) -> None:
    """Write ``SET.md``: each variation of the dictionary, against the system without it."""
    baseforms, expanded = lexicon_of(job), lexicon_of(job, "system")
    matrix, transcripts = spoken_of(job).model("matrix"), text_of(job).transcripts
    baselines = archives_of(job, "baseline")
    for name, decoded in archives_of(job).items():
        if name in baselines:
            said, baseline = transcripts[name], baselines[name]
            table = effects_table(baseforms, expanded, matrix, said, baseline, decoded)
            storage.write_text(job.out / f"{name}.md", table + "\n")


def add_variants_to_model(job: Job) -> None:
    """Store the system before with refined states, and plot the distances that decided them."""
    system, settings = system_of(job, "previous"), job.settings(RefinementSettings)
    predict = spoken_of(job).model("matrix").predictor(job.settings(Threshold))
    speech = baseform_set_of(job, system)
    counterparts = aligned_counterparts(system.model, speech)
    borrowed = surface_mixtures(
        system.model, counterparts, lambda phone: predict(SILENCE, phone, SILENCE)
    )
    write_histograms(job.out / "distances.png", distances_by_variation(borrowed), settings)
    system = replace(system, model=refine(system.model, borrowed, settings))
    if settings.retrain:
        system = retrain(trainer_of(job), system, speech, settings.retrain)
    _save(job, system, _baseforms(job))


def mix_up_to_same_size(job: Job) -> None:
    """Store the system before, grown to as many Gaussians as the input ``like`` has."""
    system, gaussians = system_of(job, "previous"), system_of(job, "like").model.emissions.gaussians
    speech = training_set_of(job, system.model.scheme)
    system = retrain(trainer_of(job), system, speech, _CONTROL_ITERATIONS, gaussians)
    _save(job, system, _baseforms(job))


def add_variants_to_search(job: Job) -> None:
    """Store the system before, with variants and the weights that they take across words."""
    spoken = spoken_of(job)
    predict = spoken.model(job.settings(ContextSettings).tree).predictor(job.settings(Threshold))
    lexicon, cross_word = expand_search(_baseforms(job), spoken.phones, predict)
    storage.save(job.out / "cross-word.npz", cross_word)
    _save(job, system_of(job, "previous"), lexicon)


def add_variants_to_states(job: Job) -> None:
    """Store the system before, with each state a mixture of itself and its surface forms."""
    system = system_of(job, "previous")
    trees = spoken_of(job).model(job.settings(ContextSettings).tree)
    counterparts = aligned_counterparts(system.model, baseform_set_of(job, system))
    model = mix_states(system.model, counterparts, trees, job.settings(Threshold))
    _save(job, replace(system, model=model), _baseforms(job))


def _stage(
    name: str,
    train: Callable[[Job], None],
    sections: Sections,
    decoding: DecodingSettings | None,
    after: str,
    **needs: str,
) -> Stage:
    """A system's stage whose training also needs the ``variation`` stage, and any other `needs`."""
    training, *scoring = system_stage(name, train, sections, decoding, after).steps
    needs = {**training.needs, "variation": "variation/refine", **needs}
    return Stage(name, [replace(training, needs=needs), *scoring])


def _rules_files(job: Job) -> list[Path]:
    path = job.settings(DictionarySettings).rules_file
    return [path] if path else []


def _baseforms(job: Job) -> Lexicon:
    return learnt_lexicon(job, "previous", lexicon_of(job))


def _save(job: Job, system: System, lexicon: Lexicon) -> None:
    storage.save(job.out / "system.npz", system)
    save_lexicon(job, lexicon)
    # The alignments stay those of the system before, for any stage that builds on this one.
    shutil.copyfile(job.inputs["previous"] / "alignments.npz", job.out / "alignments.npz")
