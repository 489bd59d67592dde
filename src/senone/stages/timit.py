"""Stages 0 and 1 for TIMIT, whose systems train on the labelled phones and not on words."""

from dataclasses import replace
from pathlib import Path

from senone.corpus.layouts.timit_sets import standard_sets
from senone.corpus.utterance import Corpus, Utterance
from senone.errors import InputError
from senone.experiment.step import Job, Stage, Step
from senone.files.outputs import file_digest
from senone.lang.lexicon import Lexicon, Pronunciation
from senone.lang.lexicon_file import cmudict_lexicon, read_lexicon
from senone.lang.timit_phones import PHONES_48, TO_39, TO_48, as_labelled
from senone.scoring.metric import Metric
from senone.stages.common import corpus_of
from senone.stages.preparation import data
from senone.stages.subwords import save_task


def timit_data() -> Stage:
    """The standard sets of the disc, with its 61 labels mapped to 48."""
    return data("timit", prepare=_prepare)


def timit_lang() -> Stage:
    """Phones under a phone bigram, scored as 39; and the task ``words``, from the dictionary."""
    needs = {"corpus": "data/corpus"}
    steps = [
        Step("lexicon", _phones, needs=needs),
        Step("lm", _phone_bigram, needs={"lexicon": "lang/lexicon"}),
        Step("words", _words, {"lexicon": "corpus"}, needs, lambda j: file_digest(_dictionary(j))),
    ]
    return Stage("lang", steps)


def _prepare(disc: Corpus) -> Corpus:
    corpus = standard_sets(disc)
    return replace(
        corpus, sets={name: tuple(map(_in_48, own)) for name, own in corpus.sets.items()}
    )


def _in_48(utterance: Utterance) -> Utterance:
    labels = utterance.phone_labels
    strange = sorted({label.name for label in labels if label.name.lower() not in TO_48})
    if strange or not labels:
        fault = (
            f"has the label {strange[0]!r}, not one of TIMIT's 61," if labels else "has no labels"
        )
        remedy = "Give the disc as it was published, or use another recipe"
        raise InputError(utterance.audio, f"{fault} in its .PHN file", remedy)
    mapped = ((label, TO_48[label.name.lower()]) for label in labels)
    return replace(utterance, phone_labels=tuple(replace(x, name=n) for x, n in mapped if n))


def _phones(job: Job) -> None:
    """Silence is a token like any other, and is scored, so no pause is optional."""
    spoken = {
        name: {u.id: tuple(label.name for label in u.phone_labels) for u in own}
        for name, own in corpus_of(job).sets.items()
    }
    lexicon = Lexicon({phone: (Pronunciation((phone,)),) for phone in PHONES_48})
    metric = Metric.of("per", spoken, {phone: (scored,) for phone, scored in TO_39.items()})
    save_task(job, lexicon, spoken, metric, pause=0.0)


def _phone_bigram(job: Job) -> None:
    (job.out / "lm.npz").write_bytes((job.inputs["lexicon"] / "lm.npz").read_bytes())


def _dictionary(job: Job) -> Path | None:
    name = job.sections["lexicon"]
    return {"corpus": corpus_of(job).lexicon, "cmudict": None}.get(name, Path(name).expanduser())


def _words(job: Job) -> None:
    path, sets = _dictionary(job), corpus_of(job).sets
    dictionary = read_lexicon(path) if path else cmudict_lexicon()
    spoken = {
        name: {u.id: dictionary.normalise(u.words) for u in own} for name, own in sets.items()
    }
    if not path:  # all of CMUdict would swamp so small a text
        dictionary = dictionary.restricted(
            {word for own in spoken["train"].values() for word in own}
        )
    save_task(job, as_labelled(dictionary), spoken, Metric.of("wer", spoken), pause=0.1)
