"""Stage 1 for Cantonese: Initials and Finals, scored by character, word and syllable."""

from dataclasses import replace

from senone.experiment.step import Job, Stage
from senone.files.text import legacy_encoding
from senone.lang.cantonese import in_initials_and_finals
from senone.lang.lexicon_file import read_lexicon
from senone.scoring.cantonese_task import cantonese_task
from senone.stages.inputs import corpus_of
from senone.stages.lang import lang, lexicon_file, save_words


def cantonese_lang(lexicon: str = "corpus", lm: str = "corpus") -> Stage:
    """The stage that takes the place of `lang` for a Cantonese corpus.

    Args:
        lexicon: A file that gives each word in Jyutping, or ``corpus`` for the corpus's own.
            Without one, pycantonese reads the characters.
        lm: The language model, as for `lang`.
    """
    words, model = lang(lexicon, lm).steps
    return Stage("lang", [replace(words, run=prepare_cantonese_lexicon), model])


def prepare_cantonese_lexicon(job: Job) -> None:
    """Part the transcripts into words, and spell those in Initials and Finals."""
    corpus = corpus_of(job)
    path = lexicon_file(job, corpus)
    with legacy_encoding(corpus.encoding or "big5hkscs"):
        given = in_initials_and_finals(read_lexicon(path, keep_stress=True)) if path else None
    lexicon, transcripts, metrics = cantonese_task(corpus, given)
    save_words(job, lexicon, transcripts, metrics, str(path or "pycantonese"))
