"""The stage of syllable models: simplified ones first, then real ones tied by constituent."""

from dataclasses import replace

from senone.corpus.ctm import ctm_line
from senone.corpus.utterance import Label
from senone.experiment.decoding import DecodingSettings
from senone.experiment.distances import OwnDistance
from senone.experiment.step import Job, Stage
from senone.files import storage
from senone.hmm.syllable_scheme import SyllableScheme, SyllableSettings
from senone.lang.lexicon import Lexicon
from senone.scoring.reference_labels import label_syllables
from senone.stages.inputs import (
    analysis_of,
    features_of,
    labelled_utterances,
    lexicon_of,
    training_set_of,
)
from senone.stages.outputs import report_skipped, save_system, trainer_of
from senone.stages.recognition import on_features, system_stage
from senone.stages.tying import plan_of, question_files_of, starting_point, tying_sections
from senone.training.loop import TrainingSettings
from senone.training.syllable_start import phones_of_syllables, simplified_syllable_system
from senone.training.tied_states import tie_and_train
from senone.training.training_set import TrainingSet
from senone.tying.codebooks import EmissionSettings
from senone.tying.tie import TyingSettings


def syllable(
    tying: TyingSettings | None = None,
    training: TrainingSettings | None = None,
    decoding: DecodingSettings | None = None,
    *,
    syllables: SyllableSettings | None = None,
    emissions: EmissionSettings | None = None,
    distance: str | OwnDistance = "likelihood",
    features: str = "mfcc",
    name: str = "syllable",
    after: str = "tri",
) -> Stage:
    """The stage that trains and scores models of whole syllables.

    Args:
        tying: How the trees are grown.
        training: The schedule that follows tying.
        decoding: The search.
        syllables: The shape of the models. Its keys begin with ``syllable_models.``.
        emissions: How the tied states share Gaussians. By default each has its own.
        distance: What ranks the splits of a tree: the name of a built-in distance or of one given
            to `Recipe.with_distances`, or a function of two sides, or a `Distance`.
        features: Train on the ``mfcc``, or on the outputs of the ``detectors``.
        name: The stage's name.
        after: The stage whose alignments supply time labels, if the corpus has none.
    """
    sections = tying_sections(tying, training, emissions, distance)
    sections["syllable_models"] = syllables or SyllableSettings()
    stage = system_stage(name, train_syllables, sections, decoding, after, reads=question_files_of)
    return on_features(stage, features)


def train_syllables(job: Job) -> None:
    """Train simplified syllables from time labels, then tie and train the real ones."""
    trainer, plan, start = trainer_of(job), plan_of(job), starting_point(job)
    earlier, lexicon, shape = start.model.scheme, lexicon_of(job), job.settings(SyllableSettings)
    scheme = SyllableScheme.of(earlier.phones, lexicon, shape, earlier.silence_states)
    simplified = replace(scheme, simplified=True)
    labels = _saved_labels(job, lexicon, scheme)
    features, clock = features_of(job, "train"), analysis_of(job).clock
    labelled = TrainingSet.of_labels(
        simplified, features, labels, phones_of_syllables(labels), clock
    )

    speech = training_set_of(job, simplified)
    system = simplified_syllable_system(trainer, start.front_end, simplified, labelled, speech)
    # Both schemes have the same pieces, so these alignments hold for the real syllables.
    alignments = trainer.realign(system, speech, plan.training).alignments
    speech = training_set_of(job, scheme).with_alignments(alignments)
    system, speech = tie_and_train(trainer, plan, start, scheme, speech)
    save_system(job, system, speech)


def _saved_labels(job: Job, lexicon: Lexicon, scheme: SyllableScheme) -> dict[str, list[Label]]:
    """The syllable labels of the training set, which are also written out for people."""
    utterances = labelled_utterances(job, "train")
    labels, unmatched = label_syllables(utterances, lexicon, scheme.syllabifier)
    report_skipped(job, unmatched, "utterances get no syllable labels", "unmatched.txt")
    lines = (ctm_line(name, label) for name, syllables in labels.items() for label in syllables)
    storage.write_text(job.out / "syllables.ctm", "".join(lines))
    return labels
