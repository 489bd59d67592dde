"""Stage 1: the lexicon and the language model."""

import logging
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import chain
from pathlib import Path

from senone.corpus.utterance import Corpus
from senone.errors import SenoneError, require
from senone.experiment.settings import Choice
from senone.experiment.step import Job, Stage, Step
from senone.files import storage
from senone.files.outputs import file_digest
from senone.files.text import legacy_encoding
from senone.lang.arpa import read_arpa, write_arpa
from senone.lang.cantonese import CantoneseWords
from senone.lang.choice import choose_lexicon, lexicon_source
from senone.lang.jyutping import is_final
from senone.lang.kneser_ney import estimate, read_sentences
from senone.lang.letter_to_sound import LetterToSound
from senone.lang.lexicon import Lexicon
from senone.lang.lexicon_file import write_lexicon
from senone.lang.ngram import END, START, UNKNOWN, NgramModel, perplexity
from senone.lang.phones import GARBAGE
from senone.runtime.progress import progress
from senone.scoring.metric import Metric, Transcripts
from senone.scoring.text import Text
from senone.stages.common import corpus_of, lexicon_of, text_of

log = logging.getLogger(__name__)

_ORDERS = {"unigram": 1, "bigram": 2, "trigram": 3}
_NEEDS = {"corpus": "data/corpus", "lexicon": "lang/lexicon"}


def lang(
    lexicon: str = "corpus",
    lm: str = "corpus",
    vocabulary: int = 20_000,
    unknown_words: str = "garbage",
) -> Stage:
    """`lexicon` is ``corpus``, ``cmudict``, ``letters`` or a file.

    `lm` is ``corpus``, an order or a file; an estimated one keeps the commonest `vocabulary` words.
    Training words that the lexicon lacks are ``garbage``, or get a ``guess`` from their letters.
    """
    words = Step(
        "lexicon",
        _prepare_lexicon,
        {"lexicon": lexicon, "unknown_words": Choice(unknown_words, ("garbage", "guess"))},
        {"corpus": "data/corpus"},
        lambda job: file_digest(lexicon_file(job, corpus_of(job))),
    )
    model = lm_step("lm", lm, _NEEDS)
    return Stage(
        "lang", [words, replace(model, settings={**model.settings, "vocabulary": vocabulary})]
    )


def lm_step(setting: str, default: str, needs: dict[str, str]) -> Step:
    """A step that makes the model named by `setting`, over the words of any input ``first_lm``."""

    def sources(job: Job) -> object:
        corpus = corpus_of(job)
        source = _lm_source(job.sections[setting], corpus)
        return file_digest(source if isinstance(source, Path) else _text_file(job, corpus))

    def run(job: Job) -> None:
        with legacy_encoding(corpus_of(job).encoding):
            _prepare_lm(job, job.sections[setting])

    sections = {setting: default, "lm_text": "corpus", "write_arpa": False}
    return Step("lm", run, sections, _NEEDS | needs, sources)


def lm_of(job: Job, role: str = "lm") -> NgramModel:
    return storage.load(job.inputs[role] / "lm.npz", NgramModel)


def lexicon_file(job: Job, corpus: Corpus) -> Path | None:
    source = lexicon_source(job.sections["lexicon"], corpus.lexicon)
    return source if isinstance(source, Path) else None


def _prepare_lexicon(job: Job) -> None:
    corpus = corpus_of(job)
    wanted = lexicon_source(job.sections["lexicon"], corpus.lexicon)
    with legacy_encoding(corpus.encoding):
        lexicon, source = choose_lexicon(
            wanted, [utterance.words for utterance in corpus.sets["train"]]
        )
    if source != str(wanted):
        progress.info("pronunciations: %s", source)
    transcripts = {
        name: {utterance.id: lexicon.normalise(utterance.words) for utterance in utterances}
        for name, utterances in corpus.sets.items()
    }
    save_lexicon(job, lexicon, transcripts, (Metric.of("wer", transcripts),), source)


def save_lexicon(
    job: Job, lexicon: Lexicon, transcripts: Transcripts, metrics: tuple[Metric, ...], source: str
) -> None:
    """Store what systems train on and are scored by, and list what the lexicon lacks."""
    log.info("%s: %d words, %d phones", source, len(lexicon.entries), len(lexicon.phones))
    counts = Counter(chain.from_iterable(transcripts["train"].values()))
    unknown = Counter({word: n for word, n in counts.items() if word not in lexicon.entries})
    if len(unknown) == len(counts):
        raise SenoneError(f"No training word is in {source}. Give a lexicon that has them.")
    if unknown:
        guessed = {}
        if job.sections["unknown_words"] == "guess":
            guessed = LetterToSound.learn(lexicon).lexicon_of(unknown).entries
        lexicon = Lexicon(lexicon.entries | guessed)
        spelt = {word: " ".join(own[0].phones) for word, own in guessed.items()}
        lines = (
            f"{word}\t{count}\t{spelt.get(word, GARBAGE)}\n"
            for word, count in unknown.most_common()
        )
        storage.write_text(job.out / "unknown-words.txt", "".join(lines))
        log.warning(
            "%d training words (%.1f%% of the text) are not in the lexicon: %d are guessed from "
            "their letters, and %d train the garbage unit (see unknown-words.txt)",
            len(unknown), 100 * unknown.total() / counts.total(), len(guessed),
            len(unknown) - len(guessed),
        )  # fmt: skip
    training = lexicon.restricted(counts)
    if unseen := sorted(set(lexicon.phones) - set(training.phones)):
        log.warning(
            "no training word has these phones, so they stay untrained: %s", " ".join(unseen)
        )
    storage.save(job.out / "lexicon.npz", lexicon)
    storage.save(job.out / "text.npz", Text(transcripts, training, lexicon.phones, metrics))
    write_lexicon(job.out / "lexicon.txt", lexicon)


def _lm_source(name: str, corpus: Corpus) -> Path | int:
    """An ARPA file to read, or the order of a model to estimate."""
    if name == "corpus":
        return corpus.lm or 2
    if match := re.fullmatch(r"([1-9])-?gram", name):
        return int(match[1])
    if name not in _ORDERS and not Path(name).expanduser().exists():
        raise SenoneError(
            f"The language model {name!r} is not a file. Give an ARPA file's path, or one of "
            "corpus, unigram, bigram, trigram, 4-gram and so on."
        )
    return _ORDERS.get(name) or Path(name).expanduser()


def _text_file(job: Job, corpus: Corpus) -> Path | None:
    name = job.sections["lm_text"]
    return {"corpus": corpus.lm_text, "train": None}.get(name, Path(name).expanduser())


def _prepare_lm(job: Job, name: str) -> None:
    corpus, lexicon, text = corpus_of(job), lexicon_of(job), text_of(job)
    source = _lm_source(name, corpus)
    if isinstance(source, Path):
        lm = lexicon.respelt(read_arpa(source))
    else:
        path = _text_file(job, corpus)

        def sentences() -> Iterable[Sequence[str]]:
            return _spelt(path, lexicon) if path else text.transcripts["train"].values()

        if "first_lm" in job.inputs:
            words = list(lm_of(job, "first_lm").words)
        else:
            require(job.sections["vocabulary"] > 0, "vocabulary must be positive.")
            words = _commonest(sentences(), lexicon, job.sections["vocabulary"])
        lm = estimate(sentences(), source, words)
        # A large one takes longer to write than to estimate.
        if len(lm.word) < 200_000 or job.sections["write_arpa"]:
            write_arpa(job.out / "lm.arpa", lm)
    log.info("order %d: %d words, %d n-grams", lm.order, len(lm.words), len(lm.word) - 1)
    if unsayable := set(lm.words) - lexicon.entries.keys() - {START, END, UNKNOWN}:
        log.info("%d words of the model have no pronunciation", len(unsayable))
    if dev := text.transcripts.get("dev"):
        log.info("dev: %s", perplexity(lm, dev.values()))
    storage.save(job.out / "lm.npz", lm)


def _spelt(path: Path, lexicon: Lexicon) -> Iterator[Sequence[str]]:
    normalise = CantoneseWords(lexicon) if any(map(is_final, lexicon.phones)) else lexicon.normalise
    entries, spell = frozenset(lexicon.entries), cache(lambda token: normalise([token]))
    for sentence in read_sentences(path):
        known = entries.issuperset(sentence)
        yield sentence if known else [*chain.from_iterable(map(spell, sentence))]


def _commonest(sentences: Iterable[Sequence[str]], lexicon: Lexicon, size: int) -> list[str]:
    """The words of the lexicon to keep: all if they fit, and otherwise those in the text."""
    if len(lexicon.entries) <= size:
        return list(lexicon.entries)
    counts = Counter(chain.from_iterable(sentences))
    return sorted(counts.keys() & lexicon.entries.keys(), key=lambda w: (-counts[w], w))[:size]
