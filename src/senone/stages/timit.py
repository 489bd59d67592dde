"""Stages 0 and 1 for TIMIT, whose systems train on the labelled phones and not on words."""

import shutil
from itertools import chain
from pathlib import Path

from senone.corpus.layouts.timit_sets import standard_sets
from senone.corpus.utterance import Corpus
from senone.experiment.step import Job, Stage, Step
from senone.lang.lexicon_file import cmudict_lexicon, read_lexicon
from senone.lang.subwords import phone_lexicon
from senone.lang.timit_labels import in_48_phones
from senone.lang.timit_phones import PHONES_48, TO_39, in_timit_phones
from senone.scoring.metric import Metric
from senone.stages.data import data
from senone.stages.inputs import corpus_of
from senone.stages.lang import normalised_transcripts
from senone.stages.subwords import save_task


def timit_data() -> Stage:
    """The stage that takes the disc's standard sets, and maps its 61 labels to 48."""
    return data("timit", prepare=prepare_timit_disc)


def timit_lang() -> Stage:
    """The stage that prepares phone recognition under a bigram, scored as 39 phones.

    It also prepares the task ``words``, from the disc's dictionary, for `also_decoding` to name.
    """
    needs = {"corpus": "data/corpus"}
    steps = [
        Step("lexicon", prepare_timit_phones, needs=needs),
        Step("lm", copy_timit_phone_bigram, needs={"lexicon": "lang/lexicon"}),
        Step("words", prepare_timit_words, {"lexicon": "corpus"}, needs, reads=_dictionary_files),
    ]
    return Stage("lang", steps)


def prepare_timit_disc(disc: Corpus) -> Corpus:
    """The standard sets of the whole `disc`, labelled in the 48 phones."""
    return in_48_phones(standard_sets(disc))


def prepare_timit_phones(job: Job) -> None:
    """Store the task of recognising the labelled phones."""
    transcripts = {
        name: {
            utterance.id: tuple(label.name for label in utterance.phone_labels)
            for utterance in utterances
        }
        for name, utterances in corpus_of(job).sets.items()
    }
    metric = Metric.of("per", transcripts, {phone: (scored,) for phone, scored in TO_39.items()})
    # Silence is a token like any other, and is scored, so no pause is optional.
    save_task(job, phone_lexicon(PHONES_48), transcripts, metric, pause=0.0)


def copy_timit_phone_bigram(job: Job) -> None:
    """Put the phone bigram where every system looks for its language model."""
    shutil.copyfile(job.inputs["lexicon"] / "lm.npz", job.out / "lm.npz")


def prepare_timit_words(job: Job) -> None:
    """Store the task of recognising words with the models of the labelled phones."""
    corpus = corpus_of(job)
    path = _dictionary_file(job, corpus)
    dictionary = read_lexicon(path) if path else cmudict_lexicon()
    transcripts = normalised_transcripts(corpus, dictionary)
    if not path:  # all of CMUdict would swamp so small a text
        dictionary = dictionary.restricted(set(chain.from_iterable(transcripts["train"].values())))
    save_task(
        job, in_timit_phones(dictionary), transcripts, Metric.of("wer", transcripts), pause=0.1
    )


def _dictionary_file(job: Job, corpus: Corpus) -> Path | None:
    """The file that the setting ``lexicon`` means, or None for CMUdict."""
    name = job.settings(str, "lexicon")
    return {"corpus": corpus.lexicon, "cmudict": None}.get(name, Path(name).expanduser())


def _dictionary_files(job: Job) -> list[Path]:
    path = _dictionary_file(job, corpus_of(job))
    return [path] if path else []
