"""Steps of stage 1 for recognising phones or syllables: their lexicons, references and bigrams."""

import logging
from dataclasses import replace

from senone.experiment.step import Job, Stage, Step
from senone.files import storage
from senone.lang.kneser_ney import estimate
from senone.lang.lexicon import Lexicon
from senone.lang.ngram import perplexity
from senone.lang.subwords import phone_task, syllable_task
from senone.scoring.metric import Metric, Transcripts
from senone.scoring.text import Text
from senone.stages.inputs import corpus_of, lexicon_of, text_of
from senone.stages.outputs import save_lexicon

log = logging.getLogger(__name__)


def with_subwords(lang: Stage) -> Stage:
    """The stage `lang`, with the tasks ``phones`` and ``syllables`` for `also_decoding` to name."""
    needs = {"corpus": "data/corpus", "lexicon": "lang/lexicon"}
    phones = Step("phones", prepare_phone_task, needs=needs)
    syllables = Step("syllables", prepare_syllable_task, needs=needs)
    return replace(lang, steps=[*lang.steps, phones, syllables])


def prepare_phone_task(job: Job) -> None:
    """Store the task of recognising phones."""
    lexicon, transcripts = phone_task(corpus_of(job), lexicon_of(job), text_of(job).transcripts)
    save_task(job, lexicon, transcripts, Metric.of("per", transcripts), pause=0.04)


def prepare_syllable_task(job: Job) -> None:
    """Store the task of recognising syllables, and list how each word is parted."""
    lexicon, transcripts, listing = syllable_task(lexicon_of(job), text_of(job).transcripts)
    storage.write_text(job.out / "words-in-syllables.txt", listing)
    save_task(job, lexicon, transcripts, Metric.of("ser", transcripts), pause=0.1)


def save_task(
    job: Job, lexicon: Lexicon, transcripts: Transcripts, metric: Metric, pause: float
) -> None:
    """Store all that a decoding step needs, with a bigram of the training transcripts.

    Args:
        job: The step's job.
        lexicon: The tokens to recognise.
        transcripts: Every set, in those tokens.
        metric: The error rate to report.
        pause: The probability of a pause after a token.
    """
    lm = estimate(transcripts["train"].values(), 2, lexicon.entries)
    if dev := transcripts.get("dev"):
        log.info("%d tokens; dev: %s", len(lexicon.entries), perplexity(lm, dev.values()))
    storage.save(job.out / "lm.npz", lm)
    storage.save(job.out / "text.npz", Text(transcripts, lexicon, lexicon.phones, (metric,), pause))
    save_lexicon(job, lexicon)
