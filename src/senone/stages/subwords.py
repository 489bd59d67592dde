"""Recognising phones or syllables in place of words: their lexicons, references and bigrams."""

import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache
from itertools import chain

from senone.experiment.step import Job, Stage, Step
from senone.files import storage
from senone.lang.kneser_ney import estimate
from senone.lang.letter_to_sound import LetterToSound
from senone.lang.lexicon import Lexicon, Pronunciation
from senone.lang.lexicon_file import write_lexicon
from senone.lang.ngram import UNKNOWN, perplexity
from senone.lang.phones import GARBAGE, SILENCE
from senone.lang.syllables import Syllabifier
from senone.scoring.metric import Metric, Transcripts
from senone.scoring.text import Text
from senone.stages.common import corpus_of, lexicon_of, text_of

log = logging.getLogger(__name__)

_NEEDS = {"corpus": "data/corpus", "lexicon": "lang/lexicon"}
_SILENT = {SILENCE, GARBAGE}


def with_subwords(lang: Stage) -> Stage:
    """Stage 1, with the tasks ``phones`` and ``syllables`` that `also_decoding` can name."""
    steps = Step("phones", _phones, needs=_NEEDS), Step("syllables", _syllables, needs=_NEEDS)
    return replace(lang, steps=[*lang.steps, *steps])


def save_task(
    job: Job, lexicon: Lexicon, transcripts: Transcripts, metric: Metric, pause: float
) -> None:
    """Store what a decoding step needs, with a bigram of the training transcripts."""
    lm = estimate(transcripts["train"].values(), 2, lexicon.entries)
    if dev := transcripts.get("dev"):
        log.info("%d tokens; dev: %s", len(lexicon.entries), perplexity(lm, dev.values()))
    storage.save(job.out / "lm.npz", lm)
    storage.save(job.out / "lexicon.npz", lexicon)
    storage.save(job.out / "text.npz", Text(transcripts, lexicon, lexicon.phones, (metric,), pause))
    write_lexicon(job.out / "lexicon.txt", lexicon)


def _phones(job: Job) -> None:
    """References are the corpus's time labels if they are in the lexicon's phones."""
    phones = set(lexicon_of(job).phones) - _SILENT
    spoken = {
        name: {u.id: tuple(x.name for x in u.phone_labels if x.name not in _SILENT) for u in own}
        for name, own in corpus_of(job).sets.items()
    }
    if not all(own and phones >= set(own) for part in spoken.values() for own in part.values()):
        spoken = _respelt(job, lambda phones: (phone for phone in phones if phone not in _SILENT))
    lexicon = Lexicon({phone: (Pronunciation((phone,)),) for phone in sorted(phones)})
    save_task(job, lexicon, spoken, Metric.of("per", spoken), pause=0.04)


def _syllables(job: Job) -> None:
    words = lexicon_of(job)
    syllabify = Syllabifier.of(words)
    parted = {
        word: [syllabify(variant.phones) for variant in variants]
        for word, variants in sorted(words.entries.items())
    }
    lines = (
        f"{word}\t{' '.join(syllable.name for syllable in form)}\n"
        for word, forms in parted.items()
        for form in forms
    )
    storage.write_text(job.out / "words-in-syllables.txt", "".join(lines))
    inventory = {
        s for forms in parted.values() for form in forms for s in form if s.name not in _SILENT
    }
    lexicon = Lexicon({s.name: (Pronunciation(s.phones),) for s in sorted(inventory)})
    spoken = _respelt(job, lambda own: (s.name for s in syllabify(own) if s.name not in _SILENT))
    save_task(job, lexicon, spoken, Metric.of("ser", spoken), pause=0.1)


def _respelt(job: Job, tokens_of: Callable[[Sequence[str]], Iterable[str]]) -> Transcripts:
    """Each word by its first pronunciation, or by a guess from its letters where it has none."""
    lexicon, transcripts = lexicon_of(job), text_of(job).transcripts
    words = {word for part in transcripts.values() for own in part.values() for word in own}
    missing = words - lexicon.entries.keys()
    guessed = LetterToSound.learn(lexicon).lexicon_of(sorted(missing)).entries if missing else {}

    @cache
    def spelt(word: str) -> tuple[str, ...]:
        variants = lexicon.entries.get(word) or guessed.get(word)
        return tuple(tokens_of(variants[0].phones)) if variants else (UNKNOWN,)

    return {
        name: {u: tuple(chain.from_iterable(map(spelt, own))) for u, own in part.items()}
        for name, part in transcripts.items()
    }
