"""Stage 1: the lexicon, the transcripts in its spelling, and the language model."""

import logging
from dataclasses import replace
from itertools import chain
from pathlib import Path

from senone.corpus.utterance import Corpus
from senone.experiment.settings import Choice
from senone.experiment.step import Job, Stage, Step
from senone.files import storage
from senone.files.notes import noting_together
from senone.files.text import legacy_encoding
from senone.inference.english import rules_for
from senone.lang.choice import choose_lexicon, lexicon_source
from senone.lang.lexicon import Lexicon
from senone.lang.text_notes import note_readings
from senone.lang.unknown_words import find_unknown_words
from senone.runtime.progress import progress
from senone.scoring.metric import Metric, Transcripts
from senone.scoring.text import Labels, Text
from senone.stages.inputs import corpus_of
from senone.stages.lm import lm_step
from senone.stages.outputs import save_lexicon

log = logging.getLogger(__name__)


def lang(
    lexicon: str = "corpus",
    lm: str = "corpus",
    vocabulary: int = 20_000,
    unknown_words: str = "garbage",
    stress: bool = False,
    language: str = "",
) -> Stage:
    """The stage that prepares the lexicon and the language model.

    Args:
        lexicon: A file; or ``cmudict``; or ``letters``, which spells each word by its letters; or
            ``mandarin`` or ``cantonese``; or ``corpus``, which is the corpus's own, or else
            whichever of those suits the text.
        lm: An ARPA file; or the order of a model to estimate, such as ``trigram`` or ``4-gram``;
            or ``corpus``, which is the corpus's own model, or else a bigram.
        vocabulary: The most words that an estimated model keeps. The commonest stay.
        unknown_words: Training words that the lexicon lacks train the ``garbage`` unit, or get a
            ``guess`` from their letters.
        stress: Whether ARPAbet vowels keep their stress digits, so that AH0 is not AH1.
        language: The one that numbers are read in, such as ``en``. By default the lexicon tells it.
    """
    sections = {
        "lexicon": str(lexicon),
        "unknown_words": Choice(unknown_words, ("garbage", "guess")),
        "stress": stress,
        "language": language,
    }
    needs = {"corpus": "data/corpus"}
    words = Step("lexicon", prepare_lexicon, sections, needs, reads=lexicon_files)
    model = lm_step("lm", lm, {})
    model = replace(model, settings={**model.settings, "vocabulary": vocabulary})
    return Stage("lang", [words, model])


def prepare_lexicon(job: Job) -> None:
    """Choose the lexicon, and spell the transcripts as it does."""
    corpus = corpus_of(job)
    wanted = lexicon_source(job.settings(str, "lexicon"), corpus.lexicon)
    sentences = [utterance.words for utterance in corpus.sets["train"]]
    with legacy_encoding(corpus.encoding), noting_together():
        lexicon, source = choose_lexicon(
            wanted, sentences, job.settings(bool, "stress"), job.settings(str, "language")
        )
        note_readings(lexicon, sentences)
    if source != str(wanted):
        progress.info("pronunciations: %s", source)
    transcripts = normalised_transcripts(corpus, lexicon)
    save_words(job, lexicon, transcripts, (Metric.of("wer", transcripts),), source)


def normalised_transcripts(corpus: Corpus, lexicon: Lexicon) -> Transcripts:
    """The transcripts of `corpus`, in the spelling of `lexicon`."""
    return {
        name: {utterance.id: lexicon.normalise(utterance.words) for utterance in utterances}
        for name, utterances in corpus.sets.items()
    }


def lexicon_file(job: Job, corpus: Corpus) -> Path | None:
    """The file that the setting ``lexicon`` of `job` means for `corpus`, if it means one."""
    source = lexicon_source(job.settings(str, "lexicon"), corpus.lexicon)
    return source if isinstance(source, Path) else None


def save_words(
    job: Job,
    lexicon: Lexicon,
    transcripts: Transcripts,
    metrics: tuple[Metric, ...],
    source: str,
    as_spoken: Labels | None = None,
) -> None:
    """Store what systems train on and are scored by, and list the words that the lexicon lacks.

    Args:
        job: The job of a ``lexicon`` step.
        lexicon: The whole lexicon.
        transcripts: Every set's words, in its spelling.
        metrics: The error rates to report.
        source: Where the lexicon came from, for messages.
        as_spoken: What the training speakers really said, if models are to train on that.
    """
    log.info("%s: %d words, %d phones", source, len(lexicon.entries), len(lexicon.phones))
    sentences = transcripts["train"].values()
    guess = job.settings(str, "unknown_words") == "guess"
    unknown = find_unknown_words(lexicon, source, sentences, rules_for if guess else None)
    if unknown.counts:
        lexicon = replace(lexicon, entries=lexicon.entries | unknown.guessed.entries)
        storage.write_text(job.out / "unknown-words.txt", unknown.listing())
        missing, guessed = len(unknown.counts), len(unknown.guessed.entries)
        log.warning(
            "%d training words (%.1f%% of the text) are not in the lexicon: %d are guessed from "
            "their letters, and %d train the garbage unit (see unknown-words.txt)",
            missing, 100 * unknown.share, guessed, missing - guessed,
        )  # fmt: skip
    training = lexicon.restricted(set(chain.from_iterable(sentences)))
    if unseen := sorted(set(lexicon.phones) - set(training.phones)):
        log.warning(
            "no training word has these phones, so they stay untrained: %s", " ".join(unseen)
        )
    phones = lexicon.phones
    if as_spoken:
        phones += tuple(phone for phone in as_spoken.lexicon.phones if phone not in phones)
    text = Text(transcripts, training, phones, metrics, as_spoken=as_spoken)
    storage.save(job.out / "text.npz", text)
    save_lexicon(job, lexicon)


def lexicon_files(job: Job) -> list[Path]:
    """The `lexicon_file` of `job`, as a list for its step's ``reads``."""
    path = lexicon_file(job, corpus_of(job))
    return [path] if path else []
