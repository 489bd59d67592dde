"""Steps for recognising phones or syllables: their lexicons, references and bigrams."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from senone.experiment.step import Job, Stage, Step
from senone.files import storage
from senone.files.text import legacy_encoding
from senone.lang.kneser_ney import estimate
from senone.lang.lexicon import Lexicon
from senone.lang.lm_text import LmText
from senone.lang.ngram import perplexity
from senone.lang.subwords import (
    Pronounced,
    SubwordTask,
    first_pronunciations,
    phone_task,
    sentences_of,
    spelt_out,
    syllable_listing,
    syllable_task,
    with_guesses,
)
from senone.scoring.metric import Metric, Transcripts
from senone.scoring.spoken_references import spoken_pronunciations
from senone.scoring.text import Text
from senone.stages.inputs import (
    corpus_of,
    features_of,
    learnt_lexicon,
    lexicon_of,
    system_of,
    text_of,
)
from senone.stages.lm import held_out_sets, lm_text_file
from senone.stages.outputs import report_skipped, save_lexicon, trainer_of

log = logging.getLogger(__name__)


def with_subwords(lang: Stage) -> Stage:
    """A stage that also prepares the tasks ``phones`` and ``syllables``, for `also_decoding`.

    Their bigrams are estimated from ``lm_text``, as a model of words is.

    Args:
        lang: The stage `lang`, and then each word's first pronunciation is the reference. Or the
            stage of a system such as `mono`, which aligns every set to find the pronunciations
            that were spoken. It should be none of the systems that are compared.
    """
    needs = {"corpus": "data/corpus", "lexicon": "lang/lexicon"}
    steps = list(lang.steps)
    if training := next((step for step in steps if step.name == "train"), None):
        needs["system"] = f"{lang.name}/train"
        aligning = needs | {"features": training.needs["features"]}
        steps.append(Step("spoken", find_spoken_pronunciations, needs=aligning))
        needs["spoken"] = f"{lang.name}/spoken"
    for name, prepare in ("phones", prepare_phone_task), ("syllables", prepare_syllable_task):
        steps.append(Step(name, prepare, {"lm_text": "corpus"}, needs, reads=_text_files))
    return replace(lang, steps=steps)


def find_spoken_pronunciations(job: Job) -> None:
    """Store how each word of every set was pronounced."""
    system, lexicon, words = system_of(job, "system"), lexicon_of(job), text_of(job).transcripts
    evaluated = {name: transcripts for name, transcripts in words.items() if name != "train"}
    guessing = with_guesses(lexicon, sentences_of(evaluated))
    sets, unaligned = {}, dict[str, str]()
    for name, transcripts in words.items():
        # A training word that the lexicon lacks trained the garbage unit, and so no syllable.
        known = lexicon if name == "train" else guessing
        first = {u: first_pronunciations(known, said) for u, said in transcripts.items()}
        features = features_of(job, name)
        spoken = spoken_pronunciations(trainer_of(job), system, known, features, transcripts)
        others = sum(a != b for u in spoken for a, b in zip(first[u], spoken[u], strict=True))
        count = sum(map(len, first.values()))
        log.info("%s: %d of %d words are not spoken as first listed", name, others, count)
        sets[name] = first | spoken
        unaligned |= {u: "could not be aligned" for u in transcripts if u not in spoken}
    report_skipped(job, unaligned, "utterances keep each word's first pronunciation")
    storage.save(job.out / "pronounced.npz", Pronounced(sets))


def pronounced_of(job: Job) -> Pronounced:
    """The pronunciations in the input ``spoken`` of `job` or, without it, each word's first."""
    if "spoken" in job.inputs:
        return storage.load(job.inputs["spoken"] / "pronounced.npz", Pronounced)
    words = text_of(job).transcripts
    lexicon = with_guesses(lexicon_of(job), sentences_of(words))
    return Pronounced(
        {
            name: {u: first_pronunciations(lexicon, said) for u, said in transcripts.items()}
            for name, transcripts in words.items()
        }
    )


def prepare_phone_task(job: Job) -> None:
    """Store the task of recognising phones."""
    task = phone_task(corpus_of(job), lexicon_of(job), pronounced_of(job))
    _save_subword_task(job, task, "per", pause=0.04)


def prepare_syllable_task(job: Job) -> None:
    """Store the task of recognising syllables, and list how each word is parted."""
    lexicon = lexicon_of(job)
    storage.write_text(job.out / "words-in-syllables.txt", syllable_listing(lexicon))
    _save_subword_task(job, syllable_task(lexicon, pronounced_of(job)), "ser", pause=0.1)


def save_task(
    job: Job,
    lexicon: Lexicon,
    transcripts: Transcripts,
    metric: Metric,
    pause: float,
    lm_text: Iterable[Sequence[str]] | None = None,
) -> None:
    """Store all that a decoding step needs, with a bigram.

    Args:
        job: The step's job.
        lexicon: The tokens to recognise.
        transcripts: Every set, in those tokens.
        metric: The error rate to report.
        pause: The probability of a pause after a token.
        lm_text: The bigram's sentences, in those tokens. By default, the training transcripts.
    """
    lm = estimate(transcripts["train"].values() if lm_text is None else lm_text, 2, lexicon.entries)
    if dev := transcripts.get("dev"):
        log.info("%d tokens; dev: %s", len(lexicon.entries), perplexity(lm, dev.values()))
    storage.save(job.out / "lm.npz", lm)
    storage.save(job.out / "text.npz", Text(transcripts, lexicon, lexicon.phones, (metric,), pause))
    save_lexicon(job, lexicon)


def _save_subword_task(job: Job, task: SubwordTask, metric: str, pause: float) -> None:
    corpus, lm_text = corpus_of(job), None
    if path := lm_text_file(job, corpus):
        words = LmText(path, lexicon_of(job), text_of(job).transcripts, held_out_sets(job))
        lm_text = spelt_out(words, _lexicon_for_text(job), task.tokens_of)
    log.info("the bigram's text: %s", path or "the training transcripts")
    scored = Metric.of(metric, task.transcripts)
    with legacy_encoding(corpus.encoding):
        save_task(job, task.lexicon, task.transcripts, scored, pause, lm_text)


def _lexicon_for_text(job: Job) -> Lexicon:
    """Pronounces words as the references do: as often as in training, or always the first way."""
    lexicon = lexicon_of(job)
    if "spoken" in job.inputs:
        return learnt_lexicon(job, "system", lexicon)
    return Lexicon({word: variants[:1] for word, variants in lexicon.entries.items()})


def _text_files(job: Job) -> list[Path]:
    path = lm_text_file(job, corpus_of(job))
    return [path] if path else []
