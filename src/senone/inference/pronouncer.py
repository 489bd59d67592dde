"""The words of some transcripts, with every way in which an aligner may hear each.

A number may be spoken as several runs of words, and round brackets may hold a noise or speech. Each
such token enters the vocabulary as one long word, with a pronunciation for each reading. So the
audio picks the reading, and the long word is then parted again.
"""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from senone.corpus.utterance import Corpus
from senone.files.notes import note, noting_together
from senone.files.text import legacy_encoding
from senone.inference.bundle import Bundle
from senone.lang.lexicon import Lexicon, Pronunciation
from senone.lang.lexicon_file import cmudict_lexicon, read_lexicon
from senone.lang.noises import is_noise
from senone.lang.normaliser import Word
from senone.lang.numbers import check_language
from senone.lang.phones import GARBAGE
from senone.lang.text_notes import note_readings
from senone.lang.tones import tone_of, toneless

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Pronouncer:
    """What an aligner knows of its transcripts' words.

    Attributes:
        lexicon: The model's, with any words that the user added.
        guessed: The words that this lacks, pronounced by their letters.
        words: Every word of the transcripts, by its text.
        stressed: If phones are to be shown with their stress digits, a lexicon that has them.
    """

    lexicon: Lexicon
    guessed: Lexicon
    words: dict[str, Word]
    stressed: Lexicon | None = None

    @classmethod
    def of(
        cls,
        bundle: Bundle,
        transcripts: Sequence[Sequence[str]],
        extra: Lexicon | None = None,
        guess: bool = True,
        language: str = "",
    ) -> "Pronouncer":
        """For the words of some transcripts.

        Args:
            bundle: The model.
            transcripts: The tokens of each, as they were typed.
            extra: Words to add to the model's lexicon, or to replace in it.
            guess: Whether unknown words get pronunciations from their letters, or are garbage.
            language: The one that numbers are read in, if it is not the model's.
        """
        tokens = sorted({token for transcript in transcripts for token in transcript})
        lexicon = bundle.lexicon.extended(extra) if extra else bundle.lexicon_for(tokens)
        lexicon = replace(lexicon, language=language) if language else lexicon
        words = {w.text: w for said in transcripts for w in lexicon.normaliser.words(said)}
        unknown = _texts(words.values()) - lexicon.entries.keys()
        return cls(lexicon, bundle.guesses(unknown if guess else ()), words)

    @cached_property
    def entries(self) -> Lexicon:
        """Those of the words that can be pronounced, and of the tokens with several readings."""
        known = self.lexicon.restricted(_texts(self.words.values())).entries | self.guessed.entries
        readings = {
            word.text: tuple(
                Pronunciation(tuple(phone for text in reading for phone in self._phones(text)))
                for reading in word.readings
            )
            for word in self.words.values()
            if word.readings
        }
        return Lexicon(known | readings)

    def parts(self, word: Word, variant: int, phones: int) -> list[tuple[str, int]]:
        """The words in `word` as its `variant` of so many `phones`, each with its share of them."""
        if not word.readings:
            return [(word.text, phones)]
        return [(text, len(self._phones(text))) for text in word.readings[variant]]

    def is_unknown(self, text: str) -> bool:
        """Whether the word `text` is one that the user might add to the lexicon."""
        return text not in self.lexicon.entries and not is_noise(text)

    def shown(self, text: str, phones: list[str]) -> list[str]:
        """The `phones` of the word `text`, with their stress digits if those are wanted."""
        if self.stressed is None or phones == [GARBAGE]:
            return phones
        for variant in self.stressed.entries.get(self.stressed.spelling(text) or text, ()):
            if list(map(toneless, variant.phones)) == list(map(toneless, phones)):
                return list(variant.phones)
        return phones

    def with_stress(self, stressed: Lexicon) -> "Pronouncer":
        """The same, but showing the stress digits that `stressed` has."""
        spoken = sorted(text for text in _texts(self.words.values()) if not is_noise(text))
        if lacking := [text for text in spoken if not stressed.spelling(text)]:
            note("Gave no stress to words that neither CMUdict nor --lexicon has", *lacking)
        return replace(self, stressed=stressed)

    def _phones(self, text: str) -> tuple[str, ...]:
        variants = self.lexicon.entries.get(text) or self.guessed.entries.get(text)
        return max(variants, key=lambda v: v.probability).phones if variants else (GARBAGE,)


def pronouncer_for_corpus(
    bundle: Bundle,
    corpus: Corpus,
    more_words: Path | None = None,
    guess: bool = True,
    language: str = "",
    stress: bool = False,
) -> Pronouncer:
    """A pronouncer for all of a corpus, which notes what it guesses of the text.

    Args:
        bundle: The model.
        corpus: All its sets count.
        more_words: A lexicon in the model's phones.
        guess, language: As for `Pronouncer.of`.
        stress: Whether phones are shown with the stress digits of that lexicon, or of CMUdict.
    """
    text = [utterance.words for members in corpus.sets.values() for utterance in members]
    phones = bundle.system.model.scheme.phones
    has_stress = any(map(tone_of, phones))
    with legacy_encoding(corpus.encoding), noting_together():
        extra = read_lexicon(more_words, has_stress, phones) if more_words else None
        pronouncer = Pronouncer.of(
            bundle, text, extra, guess, language and check_language(language)
        )
        note_readings(pronouncer.lexicon, text)
        if stress and not has_stress:
            stressed = cmudict_lexicon(keep_stress=True)
            if more_words:
                stressed = stressed.extended(read_lexicon(more_words, keep_stress=True))
            pronouncer = pronouncer.with_stress(stressed)
    said = [word for tokens in text for word in pronouncer.lexicon.normalise(tokens)]
    lacking = sum(
        pronouncer.is_unknown(word) and word not in pronouncer.guessed.entries for word in said
    )
    if 2 * lacking > len(said):
        log.warning(
            "the model can pronounce %.0f%% of the words, and aligns the rest as garbage. Use a "
            "model of this language, or add the words with --lexicon",
            100 * (1 - lacking / len(said)),
        )
    elif 2 * sum(map(pronouncer.is_unknown, said)) > len(said):
        log.warning(
            "most of the words are not in the model's lexicon, and are guessed. For another "
            "language, make a model with `senone train`"
        )
    return pronouncer


def _texts(words: Iterable[Word]) -> set[str]:
    return {
        text for word in words for reading in word.readings or [[word.text]] for text in reading
    }
