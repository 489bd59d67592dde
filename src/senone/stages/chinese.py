"""Stage 1 for Cantonese and Mandarin: Initials and Finals, with or without their tones."""

import logging
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from senone.corpus.layouts.cusent import AS_SPOKEN
from senone.corpus.utterance import Corpus
from senone.errors import InputError, SenoneError, require
from senone.experiment.settings import Choice
from senone.experiment.step import Job, Stage
from senone.files import storage
from senone.files.text import legacy_encoding
from senone.lang.cantonese import CantoneseWords
from senone.lang.chinese import ChineseWords, in_initials_and_finals
from senone.lang.kneser_ney import read_sentences
from senone.lang.lexicon_file import read_lexicon
from senone.lang.mandarin import MandarinWords
from senone.lang.tones import without_tones
from senone.scoring.as_spoken import read_as_spoken
from senone.scoring.chinese_task import ChineseTask, chinese_task
from senone.scoring.text import Labels
from senone.stages.inputs import corpus_of
from senone.stages.lang import lang, lexicon_file, save_words
from senone.stages.lm import lm_text_file

log = logging.getLogger(__name__)

_TONES = ("ignored", "scored", "modelled")


def cantonese_lang(
    lexicon: str = "corpus", lm: str = "corpus", tones: str = "ignored", labels: str = "baseform"
) -> Stage:
    """The stage that takes the place of `lang` for a Cantonese corpus.

    Args:
        lexicon: A file that gives each word in Jyutping, or ``corpus`` for the corpus's own.
            Without one, pycantonese reads the characters.
        lm: The language model, as for `lang`.
        tones: They are ``ignored``; or ``scored``, though the acoustic model knows nothing of
            them; or ``modelled`` as well, so that each Final has its tone in its name.
        labels: Acoustic models train on each word's ``baseform``; or on the syllables that were
            really said, from a file of ``ID SYLLABLE...`` lines. ``as-spoken`` means the file
            ``as-spoken.txt`` beside the corpus's lexicon. References stay in baseforms.
    """
    sections = {"tones": Choice(tones, _TONES), "labels": str(labels)}
    return _stage(lang(lexicon, lm), prepare_cantonese_lexicon, sections)


def mandarin_lang(
    lexicon: str = "corpus", lm: str = "corpus", tones: str = "modelled", min_word_count: int = 3
) -> Stage:
    """The stage that takes the place of `lang` for a Mandarin corpus.

    Args:
        lexicon: A file that gives each word in pinyin, or ``corpus`` for the corpus's own.
            Without one, jieba parts the characters into words and pypinyin reads them.
        lm: The language model, as for `lang`.
        tones: As for `cantonese_lang`.
        min_word_count: Without a lexicon, a word that is rarer than this in the training
            transcripts and the LM text is spelt by its characters.
    """
    sections = {
        "tones": Choice(tones, _TONES),
        "min_word_count": min_word_count,
        "lm_text": "corpus",
        "labels": "baseform",
    }
    return _stage(lang(lexicon, lm), prepare_mandarin_lexicon, sections)


def _stage(plain: Stage, prepare: Callable[[Job], None], sections: dict[str, object]) -> Stage:
    words, model = plain.steps
    # Finals keep their tones by the setting `tones`, and have no stress.
    unused = ("stress", "language")
    settings = {name: section for name, section in words.settings.items() if name not in unused}
    words = replace(words, run=prepare, settings=settings | sections, reads=_sources_of_words)
    return Stage("lang", [words, model])


def prepare_cantonese_lexicon(job: Job) -> None:
    """Part the transcripts into words, and spell those in Initials and Finals."""
    corpus = corpus_of(job)
    with legacy_encoding(corpus.encoding or "big5hkscs"):
        words_in = _words(job, corpus, CantoneseWords)
    task = chinese_task(corpus, words_in)
    # Each Jyutping syllable is a word, so only characters leave Initials and Finals unscored.
    _save(job, corpus, task, words_in, unscored="per" if "cer" in task.metrics else "")


def prepare_mandarin_lexicon(job: Job) -> None:
    """Part the transcripts and any LM text into words, and spell those in Initials and Finals."""
    corpus, min_count = corpus_of(job), job.settings(int, "min_word_count")
    require(min_count > 0, "min_word_count must be positive.")
    text = None if lexicon_file(job, corpus) else lm_text_file(job, corpus)
    with legacy_encoding(corpus.encoding):
        words_in = _words(job, corpus, MandarinWords)
        task = chinese_task(corpus, words_in, min_count, read_sentences(text) if text else ())
    # What counts as a word depends on the training text, so word error would compare nothing.
    _save(job, corpus, task, words_in, unscored="wer")


def _words(job: Job, corpus: Corpus, language: type[ChineseWords]) -> ChineseWords:
    """What parts and reads the text of a `language`, by the user's lexicon if there is one."""
    path, tones = lexicon_file(job, corpus), job.settings(str, "tones") != "ignored"
    if path is None:
        return language(None, tones)
    given = in_initials_and_finals(read_lexicon(path, keep_stress=True), language.romanisation)
    if not given.entries:
        remedy = "Give each word its syllables, or use a recipe with `lang` for other phones"
        raise InputError(path, f"has no pronunciation in {language.romanisation.name}", remedy)
    return language(given if tones else without_tones(given), tones)


def _save(
    job: Job, corpus: Corpus, task: ChineseTask, words_in: ChineseWords, unscored: str
) -> None:
    tones, source = job.settings(str, "tones"), lexicon_file(job, corpus) or words_in.libraries
    require(
        tones == "ignored" or "tser" in task.metrics or not task.lexicon.entries,
        "No syllable of the lexicon or the transcripts has a tone. Set tones=ignored.",
    )
    lexicon = without_tones(task.lexicon) if tones == "scored" else task.lexicon
    metrics = tuple(metric for name, metric in task.metrics.items() if name != unscored)
    as_spoken = None
    if path := _labels_file(job, corpus):
        baseforms = Labels(task.transcripts["train"], lexicon)
        as_spoken = read_as_spoken(path, words_in.romanisation, baseforms, tones == "modelled")
    elif job.settings(str, "labels") != "baseform":
        note = f"The corpus has no {AS_SPOKEN} beside a lexicon, so models train on baseforms."
        log.warning("%s", note)
        storage.write_text(job.out / "notes.txt", f"{note}\n")
    save_words(job, lexicon, task.transcripts, metrics, str(source), as_spoken)


def _labels_file(job: Job, corpus: Corpus) -> Path | None:
    name = job.settings(str, "labels")
    if name == "as-spoken":
        path = corpus.lexicon.with_name(AS_SPOKEN) if corpus.lexicon else None
        return path if path and path.is_file() else None
    if name != "baseform" and not Path(name).expanduser().is_file():
        raise SenoneError(f"labels must be baseform, as-spoken or a file, and {name!r} is none.")
    return None if name == "baseform" else Path(name).expanduser()


def _sources_of_words(job: Job) -> list[Path]:
    corpus = corpus_of(job)
    text = lm_text_file(job, corpus) if "lm_text" in job.sections else None
    return list(filter(None, [lexicon_file(job, corpus) or text, _labels_file(job, corpus)]))
