"""The step that reads or estimates a language model, for the first pass or for rescoring."""

import logging
import re
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path

from senone.corpus.utterance import Corpus
from senone.errors import SenoneError, require
from senone.experiment.step import Job, Step
from senone.files import storage
from senone.files.text import legacy_encoding
from senone.lang.arpa import read_arpa, write_arpa
from senone.lang.kneser_ney import estimate
from senone.lang.lexicon import Lexicon
from senone.lang.lm_text import LmText, commonest_words
from senone.lang.ngram import END, START, UNKNOWN, NgramModel, perplexity
from senone.stages.inputs import corpus_of, lexicon_of, lm_of, text_of

log = logging.getLogger(__name__)

_ORDERS = {"unigram": 1, "bigram": 2, "trigram": 3}
_LARGE_MODEL_NGRAMS = 200_000  # a larger model takes longer to write as ARPA than to estimate


def lm_step(setting: str, default: str, needs: dict[str, str]) -> Step:
    """A step that makes a language model. Caveats about the results go into its ``notes.txt``.

    Args:
        setting: The name of the setting that chooses the model.
        default: Its value: ``corpus``, an order such as ``trigram``, or an ARPA file.
        needs: Inputs besides the corpus and the lexicon. If ``first_lm`` is among them, the new
            model has that model's words.
    """
    sections = {setting: str(default), "lm_text": "corpus", "write_arpa": False}
    needs = {"corpus": "data/corpus", "lexicon": "lang/lexicon"} | needs
    run, reads = partial(prepare_language_model, setting), partial(_lm_files, setting)
    return Step("lm", run, sections, needs, reads=reads)


def prepare_language_model(setting: str, job: Job) -> None:
    """Read or estimate the model that `setting` names."""
    corpus, lexicon, transcripts = corpus_of(job), lexicon_of(job), text_of(job).transcripts
    source, held_out = _lm_source(job.settings(str, setting), corpus), held_out_sets(job)
    with legacy_encoding(corpus.encoding):
        if isinstance(source, Path):
            lm = lexicon.respelt(read_arpa(source))
            notes = _notes_on_given_model(source, held_out)
        elif path := lm_text_file(job, corpus):
            text = LmText(path, lexicon, transcripts, held_out)
            lm = _estimated(job, text, source, lexicon)
            notes = _notes_on_text(path, text, held_out)
        else:
            lm, notes = _estimated(job, transcripts["train"].values(), source, lexicon), []

    log.info("order %d: %d words, %d n-grams", lm.order, len(lm.words), len(lm.word) - 1)
    if unsayable := set(lm.words) - lexicon.entries.keys() - {START, END, UNKNOWN}:
        log.info("%d words of the model have no pronunciation", len(unsayable))
    if dev := transcripts.get("dev"):
        log.info("dev: %s", perplexity(lm, dev.values()))
    for note in notes:
        log.warning("%s", note)
    if notes:
        storage.write_text(job.out / "notes.txt", "".join(f"{note}\n" for note in notes))
    storage.save(job.out / "lm.npz", lm)


def _estimated(
    job: Job, sentences: Iterable[Sequence[str]], order: int, lexicon: Lexicon
) -> NgramModel:
    """Estimate a model from `sentences`, which may be gone through twice."""
    if "first_lm" in job.inputs:
        words = list(lm_of(job, "first_lm").words)
    else:
        size = job.settings(int, "vocabulary")
        require(size > 0, "vocabulary must be positive.")
        words = commonest_words(sentences, lexicon, size)
    lm = estimate(sentences, order, words)
    if len(lm.word) < _LARGE_MODEL_NGRAMS or job.settings(bool, "write_arpa"):
        write_arpa(job.out / "lm.arpa", lm)
    return lm


def held_out_sets(job: Job) -> list[str]:
    """The sets that the corpus step of `job` cut from the training set."""
    path = job.inputs["corpus"] / "held-out.txt"
    return path.read_text("utf-8").split() if path.exists() else []


def _notes_on_given_model(path: Path, held_out: Sequence[str]) -> list[str]:
    if not held_out:
        return []
    return [
        f"The language model {path.name} may have seen the sentences of {' and '.join(held_out)}, "
        "which were cut from the training set, so error rates there may be too low."
    ]


def _notes_on_text(path: Path, text: LmText, held_out: Sequence[str]) -> list[str]:
    if text.left_out:
        log.info(
            "%d sentences of %s are left out, as they were held out from training for %s",
            text.left_out, path, " or ".join(held_out),
        )  # fmt: skip
    return [
        f"The language model's text, {path.name}, holds {count} of the transcripts of {name}, "
        "so error rates there may be too low."
        for name, count in text.overlap().items()
    ]


def _lm_source(name: str, corpus: Corpus) -> Path | int:
    """An ARPA file to read, or the order of a model to estimate."""
    if name == "corpus":
        return corpus.lm or _ORDERS["bigram"]
    if match := re.fullmatch(r"([1-9])-?gram", name):
        return int(match[1])
    if name in _ORDERS:
        return _ORDERS[name]
    if not (path := Path(name).expanduser()).exists():
        raise SenoneError(
            f"The language model {name!r} is not a file. Give an ARPA file's path, or one of "
            "corpus, unigram, bigram, trigram, 4-gram and so on."
        )
    return path


def lm_text_file(job: Job, corpus: Corpus) -> Path | None:
    """The text that `job` estimates from, or None for the training transcripts of `corpus`."""
    name = job.settings(str, "lm_text")
    return {"corpus": corpus.lm_text, "train": None}.get(name, Path(name).expanduser())


def _lm_files(setting: str, job: Job) -> list[Path]:
    corpus = corpus_of(job)
    source = _lm_source(job.settings(str, setting), corpus)
    path = source if isinstance(source, Path) else lm_text_file(job, corpus)
    return [path] if path else []
