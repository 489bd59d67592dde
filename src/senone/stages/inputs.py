"""Opening what earlier steps stored. A `role` is the name of an input in the step's ``needs``."""

import logging

from senone.corpus.utterance import Corpus, Utterance
from senone.experiment.step import Job
from senone.features.analysis import Analysis
from senone.features.store import FeatureSet, read_features
from senone.files import storage
from senone.hmm.schemes import UnitScheme
from senone.hmm.vocabulary import compile_vocabulary
from senone.lang.learnt_probabilities import with_learnt_probabilities
from senone.lang.lexicon import Lexicon
from senone.lang.ngram import NgramModel
from senone.pronunciation.spoken import Spoken
from senone.scoring.reference_labels import labelled_by_alignment
from senone.scoring.text import Labels, Text
from senone.training.loop import TrainingSettings
from senone.training.stored_alignments import StoredAlignments
from senone.training.system import System
from senone.training.trainer import Trainer
from senone.training.training_set import TrainingSet

log = logging.getLogger(__name__)

PREPARED = {"corpus": "data/corpus", "lexicon": "lang/lexicon", "features": "features/mfcc"}
"""The inputs that every system has."""


def corpus_of(job: Job) -> Corpus:
    """The utterances of every set, from the input ``corpus`` of `job`."""
    return storage.load(job.inputs["corpus"] / "corpus.npz", Corpus)


def lexicon_of(job: Job, role: str = "lexicon") -> Lexicon:
    """The lexicon of the input `role` of `job`: the whole one, or what a system learnt."""
    return storage.load(job.inputs[role] / "lexicon.npz", Lexicon)


def learnt_lexicon(job: Job, role: str, lexicon: Lexicon) -> Lexicon:
    """The `lexicon`, with the probabilities that the system in the input `role` of `job` learnt."""
    return with_learnt_probabilities(lexicon, lexicon_of(job, role))


def text_of(job: Job) -> Text:
    """The transcripts and the metrics, from the input ``lexicon`` of `job`."""
    return storage.load(job.inputs["lexicon"] / "text.npz", Text)


def lm_of(job: Job, role: str = "lm") -> NgramModel:
    """The language model of the input `role` of `job`."""
    return storage.load(job.inputs[role] / "lm.npz", NgramModel)


def analysis_of(job: Job) -> Analysis:
    """How the input ``features`` of `job` was made from audio."""
    return storage.load(job.inputs["features"] / "analysis.npz", Analysis)


def features_of(job: Job, name: str, role: str = "features") -> FeatureSet:
    """The stored features of the set `name`, from the input `role` of `job`."""
    return read_features(job.inputs[role] / f"{name}.f32")


def system_of(job: Job, role: str) -> System:
    """The trained system of the input `role` of `job`."""
    return storage.load(job.inputs[role] / "system.npz", System)


def spoken_of(job: Job, role: str = "variation") -> Spoken:
    """How the training words were heard, from the input `role` of `job`."""
    return storage.load(job.inputs[role] / "spoken.npz", Spoken)


def training_set_of(
    job: Job, scheme: UnitScheme, features: FeatureSet | None = None, labels: Labels | None = None
) -> TrainingSet:
    """The training set, with the alignments of the input ``previous`` if there is one.

    Args:
        job: The step's job.
        scheme: The units that the transcripts are to be spelt in.
        features: Some of the training utterances, in place of them all.
        labels: In place of those that systems train on. The set is then not aligned.
    """
    text = text_of(job)
    chosen = labels or text.as_spoken or text.baseforms
    vocabulary = compile_vocabulary(chosen.lexicon, scheme, text.pause)
    features = features or features_of(job, "train")
    speech = TrainingSet.of_transcripts(vocabulary, features, chosen.transcripts)
    if labels or "previous" not in job.inputs:
        return speech
    path = job.inputs["previous"] / "alignments.npz"
    return speech.with_alignments(StoredAlignments.in_file(path, len(speech.shards)))


def baseform_set_of(job: Job, system: System) -> TrainingSet:
    """The training set of `job` in the lexicon's pronunciations, as `system` before it aligns."""
    text, scheme = text_of(job), system.model.scheme
    if text.as_spoken is None:
        return training_set_of(job, scheme)
    speech = training_set_of(job, scheme, labels=text.baseforms)
    return Trainer(job.scratch, job.parallel).realign(system, speech, TrainingSettings())


def labelled_utterances(job: Job, name: str) -> dict[str, Utterance]:
    """The utterances of the set `name` by their stored ids, all with time labels.

    Unless the corpus has labels for them all, the system in the input ``previous`` of `job` aligns
    them.
    """
    features = features_of(job, name)
    utterances = {utterance.id: utterance for utterance in corpus_of(job).sets[name]}
    if all(stored in utterances and utterances[stored].phone_labels for stored in features.ids):
        log.info("%s: the corpus's own time labels", name)
        return {stored: utterances[stored] for stored in features.ids}

    log.info("%s: time labels from a forced alignment", name)
    system = system_of(job, "previous")
    scheme = system.model.scheme
    if name == "train":
        speech = baseform_set_of(job, system)
    else:
        vocabulary = compile_vocabulary(lexicon_of(job), scheme)
        speech = TrainingSet.of_transcripts(vocabulary, features, text_of(job).transcripts[name])
        speech = Trainer(job.scratch, job.parallel).realign(system, speech, TrainingSettings())
    return labelled_by_alignment(utterances, scheme, speech, analysis_of(job).clock)
