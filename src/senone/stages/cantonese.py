"""Stage 1 for Cantonese: Initials and Finals, scored by character, word and syllable."""

from dataclasses import replace
from itertools import chain

from senone.corpus.utterance import Corpus
from senone.experiment.step import Job, Stage
from senone.files.text import legacy_encoding
from senone.lang.cantonese import (
    CantoneseWords,
    characters_of,
    has_characters,
    in_initials_and_finals,
)
from senone.lang.jyutping import syllables_of
from senone.lang.lexicon import Lexicon
from senone.lang.lexicon_file import read_lexicon
from senone.scoring.metric import Metric, Transcripts
from senone.stages.common import corpus_of
from senone.stages.language import lang, lexicon_file, save_lexicon


def cantonese_lang(lexicon: str = "corpus", lm: str = "corpus") -> Stage:
    """A lexicon gives each word in Jyutping. Without one, pycantonese reads the characters."""
    words, model = lang(lexicon, lm).steps
    return Stage("lang", [replace(words, run=_prepare), model])


def _prepare(job: Job) -> None:
    corpus = corpus_of(job)
    path = lexicon_file(job, corpus)
    with legacy_encoding(corpus.encoding or "big5hkscs"):
        given = in_initials_and_finals(read_lexicon(path, keep_stress=True)) if path else None
    part = CantoneseWords(given)
    transcripts = _parted(corpus, part)
    lexicon = Lexicon(dict(sorted(part.entries.items())))
    if given is None:
        # A word that only dev or test holds has a reading to be scored by, and no more.
        known = lexicon.restricted(set(chain.from_iterable(transcripts["train"].values())))
    else:
        known = lexicon.restricted(
            given.entries.keys() | set(chain.from_iterable(transcripts["train"].values()))
        )
    save_lexicon(
        job, known, transcripts, _metrics(transcripts, lexicon), str(path or "pycantonese")
    )


def _parted(corpus: Corpus, part: CantoneseWords) -> Transcripts:
    return {name: {u.id: part(u.words) for u in own} for name, own in corpus.sets.items()}


def _metrics(transcripts: Transcripts, lexicon: Lexicon) -> tuple[Metric, ...]:
    phones = {word: variants[0].phones for word, variants in lexicon.entries.items()}
    syllables = Metric.of(
        "ser", transcripts, {word: syllables_of(own) for word, own in phones.items()}
    )
    words = {word for own in transcripts.values() for one in own.values() for word in one}
    if 2 * sum(map(has_characters, words)) < len(words):
        return syllables, Metric.of("per", transcripts, phones)
    characters = {word: characters_of(word) for word in sorted(words | phones.keys())}
    return Metric.of("cer", transcripts, characters), Metric.of("wer", transcripts), syllables
