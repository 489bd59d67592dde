"""When each phone and word is spoken: by the corpus's own labels, or else by forced alignment."""

import logging
from dataclasses import replace
from functools import partial

from senone.corpus.utterance import Utterance
from senone.decoding.intervals import spoken_words, time_labels
from senone.experiment.step import Job
from senone.hmm.vocabulary import compile_vocabulary
from senone.stages.common import analysis_of, corpus_of, features_of, lexicon_of, text_of
from senone.stages.extraction import original_id
from senone.stages.trainer import shards_of, system_of, training_material
from senone.training.loop import TrainingSettings
from senone.training.system import force_align, transcribed

log = logging.getLogger(__name__)


def labelled_utterances(job: Job, name: str) -> dict[str, Utterance]:
    """A set's utterances by their stored ids. The input ``previous`` is the system that aligns."""
    features, clock = features_of(job, name), analysis_of(job).clock
    utterances = {utterance.id: utterance for utterance in corpus_of(job).sets[name]}
    if all(u in utterances and utterances[u].phone_labels for u in features.ids):
        log.info("%s: the corpus's own time labels", name)
        return {u: utterances[u] for u in features.ids}

    log.info("%s: time labels from a forced alignment", name)
    system = system_of(job, "previous")
    scheme = system.model.scheme
    if name == "train":
        material = training_material(job, scheme)
        vocabulary, alignments = material.vocabulary, material.alignments or ()
    else:
        vocabulary = compile_vocabulary(lexicon_of(job), scheme)
        words = text_of(job).transcripts[name]
        shards = transcribed(shards_of(features), vocabulary, (words[u] for u in features.ids))
        align = partial(force_align, system, vocabulary, TrainingSettings().beams)
        alignments = list(job.parallel(align, shards))
    spoken = (own for part in alignments for own in spoken_words(scheme, vocabulary, part))
    labelled = {}
    for u, own in zip(features.ids, spoken, strict=True):
        phones, named = time_labels(scheme, vocabulary, own, clock)
        labelled[u] = replace(utterances[original_id(u)], phone_labels=phones, word_labels=named)
    return labelled
