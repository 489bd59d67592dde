"""Stage 1: the lexicon and the language model."""

import logging
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import chain
from pathlib import Path

from senone import storage
from senone.corpus.utterance import Corpus
from senone.errors import SenoneError, require
from senone.lang.arpa import read_arpa, write_arpa
from senone.lang.kneser_ney import estimate, read_sentences
from senone.lang.lexicon import Lexicon
from senone.lang.lexicon_file import cmudict_lexicon, read_lexicon, write_lexicon
from senone.lang.ngram import END, START, UNKNOWN, NgramModel, perplexity
from senone.pipeline.recipe import Job, Stage, Step
from senone.pipeline.stages.common import Metric, Text, corpus_of, file_digest, lexicon_of, text_of

log = logging.getLogger(__name__)

_ORDERS = {"unigram": 1, "bigram": 2, "trigram": 3}
_NEEDS = {"corpus": "data/corpus", "lexicon": "lang/lexicon"}


def lang(lexicon: str = "corpus", lm: str = "corpus", vocabulary: int = 20_000) -> Stage:
    """`lexicon` is ``corpus``, ``cmudict`` or a file; `lm` is ``corpus``, an order or an ARPA file.

    ``corpus`` falls back on CMUdict and on a bigram. An estimated model keeps at most `vocabulary`
    words, the commonest first.
    """
    words = Step(
        "lexicon",
        _prepare_lexicon,
        {"lexicon": lexicon},
        {"corpus": "data/corpus"},
        lambda job: file_digest(_lexicon_file(job, corpus_of(job))),
    )
    model = lm_step("lm", lm, _NEEDS)
    return Stage(
        "lang", [words, replace(model, settings={**model.settings, "vocabulary": vocabulary})]
    )


def lm_step(setting: str, default: str, needs: dict[str, str]) -> Step:
    """A step that makes the model named by `setting`, over the words of any input ``first_lm``."""

    def sources(job: Job) -> object:
        corpus = corpus_of(job)
        source = _lm_source(job.settings[setting], corpus)
        return file_digest(source if isinstance(source, Path) else _text_file(job, corpus))

    def run(job: Job) -> None:
        _prepare_lm(job, job.settings[setting])

    return Step("lm", run, {setting: default, "lm_text": "corpus"}, _NEEDS | needs, sources)


def lm_of(job: Job, role: str = "lm") -> NgramModel:
    return storage.load(job.inputs[role] / "lm.npz", NgramModel)


def _lexicon_file(job: Job, corpus: Corpus) -> Path | None:
    name = job.settings["lexicon"]
    return {"corpus": corpus.lexicon, "cmudict": None}.get(name, Path(name).expanduser())


def _prepare_lexicon(job: Job) -> None:
    corpus = corpus_of(job)
    path = _lexicon_file(job, corpus)
    lexicon = read_lexicon(path) if path else cmudict_lexicon()
    log.info(
        "%s: %d words, %d phones", path or "CMUdict", len(lexicon.entries), len(lexicon.phones)
    )
    transcripts = {
        name: {utterance.id: lexicon.normalise(utterance.words) for utterance in utterances}
        for name, utterances in corpus.sets.items()
    }
    counts = Counter(chain.from_iterable(transcripts["train"].values()))
    training = lexicon.restricted(counts.keys() & lexicon.entries.keys())
    if not training.entries:
        raise SenoneError(
            f"No training word is in {path or 'CMUdict'}. Give a lexicon for them as lexicon=FILE."
        )
    unknown = Counter({word: n for word, n in counts.items() if word not in lexicon.entries})
    if unknown:
        listing = "".join(f"{word}\t{count}\n" for word, count in unknown.most_common())
        storage.write_text(job.out / "unknown-words.txt", listing)
        log.warning(
            "%d training words (%.1f%% of the tokens) are not in the lexicon, and train the "
            "garbage unit (see the step's unknown-words.txt)",
            len(unknown), 100 * unknown.total() / counts.total(),
        )  # fmt: skip
    if unseen := sorted(set(lexicon.phones) - set(training.phones)):
        log.warning(
            "no training word has these phones, so they stay untrained: %s", " ".join(unseen)
        )
    storage.save(job.out / "lexicon.npz", lexicon)
    storage.save(job.out / "text.npz", Text(transcripts, training, lexicon.phones, (Metric.of("wer", transcripts),)))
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
    name = job.settings["lm_text"]
    return {"corpus": corpus.lm_text, "train": None}.get(name, Path(name).expanduser())


def _prepare_lm(job: Job, name: str) -> None:
    corpus, lexicon, text = corpus_of(job), lexicon_of(job), text_of(job)
    source = _lm_source(name, corpus)
    if isinstance(source, Path):
        lm = _respelt(read_arpa(source), lexicon)
    else:
        path = _text_file(job, corpus)

        def sentences() -> Iterable[Sequence[str]]:
            return _spelt(path, lexicon) if path else text.transcripts["train"].values()

        if "first_lm" in job.inputs:
            words = list(lm_of(job, "first_lm").words)
        else:
            require(job.settings["vocabulary"] > 0, "vocabulary must be positive.")
            words = _commonest(sentences(), lexicon, job.settings["vocabulary"])
        lm = estimate(sentences(), source, words)
        if len(lm.word) < 200_000:  # a large one would take longer to write than to estimate
            write_arpa(job.out / "lm.arpa", lm)
    log.info("order %d: %d words, %d n-grams", lm.order, len(lm.words), len(lm.word) - 1)
    if unsayable := set(lm.words) - lexicon.entries.keys() - {START, END, UNKNOWN}:
        log.info("%d words of the model have no pronunciation", len(unsayable))
    if dev := text.transcripts.get("dev"):
        log.info("dev: %s", perplexity(lm, dev.values()))
    storage.save(job.out / "lm.npz", lm)


def _spelt(path: Path, lexicon: Lexicon) -> Iterator[Sequence[str]]:
    entries, spell = lexicon.entries.keys(), cache(lambda token: lexicon.normalise([token]))
    for sentence in read_sentences(path):
        yield sentence if entries >= set(sentence) else [*chain.from_iterable(map(spell, sentence))]


def _commonest(sentences: Iterable[Sequence[str]], lexicon: Lexicon, size: int) -> list[str]:
    """The words of the lexicon to keep: all if they fit, and otherwise those in the text."""
    if len(lexicon.entries) <= size:
        return list(lexicon.entries)
    counts = Counter(chain.from_iterable(sentences))
    return sorted(counts.keys() & lexicon.entries.keys(), key=lambda w: (-counts[w], w))[:size]


def _respelt(lm: NgramModel, lexicon: Lexicon) -> NgramModel:
    """The model in the lexicon's letter case. A word whose spelling is taken keeps its own."""
    taken, words = set(lm.words), []
    for word in lm.words:
        spelling = None if word in (START, END, UNKNOWN) else lexicon.spelling(word)
        words.append(word if spelling is None or spelling in taken else spelling)
        taken.add(words[-1])
    return replace(lm, words=tuple(words))
