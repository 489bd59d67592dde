"""Syllable models: simplified ones first, then real ones tied constituent by constituent."""

from dataclasses import replace

from senone.corpus.utterance import Label
from senone.errors import SenoneError
from senone.experiment.step import Job, Stage
from senone.files import storage
from senone.hmm.syllable_scheme import SyllableScheme, SyllableSettings
from senone.lang.lexicon import Lexicon
from senone.scoring.syllable_labels import UnmatchedError, syllable_labels
from senone.stages.common import features_of, lexicon_of, report_skipped
from senone.stages.labels import labelled_utterances
from senone.stages.monophones import labelled_material, train_isolated
from senone.stages.recognition import DecodingSettings, on_features, system_stage
from senone.stages.tied import starting_point, tie_and_train, tying_sections
from senone.stages.trainer import realigned, run_training, save_system, training_material
from senone.stages.tree import outside_inputs
from senone.training.loop import TrainingSettings
from senone.tying.codebooks import EmissionSettings
from senone.tying.tie import TyingSettings

_ISOLATED_ITERATIONS = 2
_EMBEDDED = TrainingSettings("baum-welch", iterations=5, realign_every=1, gaussians=1)


def syllable(
    tying: TyingSettings | None = None,
    training: TrainingSettings | None = None,
    decoding: DecodingSettings | None = None,
    *,
    syllables: SyllableSettings | None = None,
    emissions: EmissionSettings | None = None,
    distance: str = "likelihood",
    features: str = "mfcc",
    name: str = "syllable",
    after: str = "tri",
) -> Stage:
    """On ``mfcc`` or ``detectors``. Where the corpus has no time labels, `after` supplies them."""
    sections = tying_sections(tying, training, emissions, distance)
    sections["syllable_models"] = syllables or SyllableSettings()
    stage = system_stage(name, _train, sections, decoding, after, fingerprint=outside_inputs)
    return on_features(stage, features)


def _train(job: Job) -> None:
    start, lexicon = starting_point(job), lexicon_of(job)
    old = start.model.scheme
    scheme = SyllableScheme.of(
        old.phones, lexicon, job.sections["syllable_models"], old.silence_states
    )
    simplified = replace(scheme, simplified=True)
    labels = _labels(job, lexicon, scheme)
    sounds = {
        x.name: tuple(x.name.split("_")) for own in labels.values() for x in own if x.name[0] != "<"
    }
    labelled = labelled_material(job, simplified, features_of(job, "train"), labels, sounds)
    system = train_isolated(job, start.front_end, simplified, labelled, _ISOLATED_ITERATIONS)

    material = replace(training_material(job, simplified), alignments=None)
    system = run_training(job, system, material, _EMBEDDED, phase="simplified")
    # Both schemes have the same pieces, so these alignments hold for the real syllables.
    alignments = realigned(job, system, material).alignments
    material = replace(training_material(job, scheme), alignments=alignments)
    save_system(job, *tie_and_train(job, start, scheme, material))


def _labels(job: Job, lexicon: Lexicon, scheme: SyllableScheme) -> dict[str, list[Label]]:
    labels, unmatched = {}, {}
    for name, own in labelled_utterances(job, "train").items():
        try:
            labels[name] = syllable_labels(
                own.word_labels, own.phone_labels, lexicon, scheme.syllabifier
            )
        except UnmatchedError as error:
            unmatched[name] = str(error)
    if not labels:
        raise SenoneError(
            f"No utterance matches the lexicon's syllables: {next(iter(unmatched.values()))}. "
            "Check that the time labels are in the lexicon's phones."
        )
    report_skipped(job, unmatched, "utterances get no syllable labels", "unmatched.txt")
    lines = (
        f"{name} 1 {x.start:.3f} {x.end - x.start:.3f} {x.name}\n"
        for name, own in labels.items()
        for x in own
    )
    storage.write_text(job.out / "syllables.ctm", "".join(lines))
    return labels
