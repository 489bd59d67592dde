"""Phones and syllables as the tokens of a recognition task: their lexicons, transcripts and text.

Words become tokens in two moves: each word gets a pronunciation, and its phones are parted into
tokens. Transcripts and the language model's text go the same way, so they use the same tokens.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain, cycle, repeat
from typing import NamedTuple

from senone.corpus.utterance import Corpus
from senone.lang.letter_to_sound import LetterToSound
from senone.lang.lexicon import Lexicon, Pronunciation
from senone.lang.ngram import UNKNOWN
from senone.lang.phones import GARBAGE, SILENCE
from senone.lang.syllables import Syllabifier

_NOT_SPEECH = {SILENCE, GARBAGE}
_TURNS = 100  # a word's pronunciations share this many of its occurrences, and then start again

Phones = tuple[str, ...]
_Transcripts = dict[str, dict[str, tuple[str, ...]]]  # tokens by set and utterance


@dataclass(frozen=True)
class Pronounced:
    """The phones of each word of each utterance, by set and id. An unsayable word has none."""

    sets: dict[str, dict[str, tuple[Phones, ...]]]


class SubwordTask(NamedTuple):
    """What it takes to recognise phones or syllables.

    Attributes:
        lexicon: The tokens, with their phones.
        transcripts: Every set in those tokens.
        tokens_of: Parts one word's phones into tokens.
    """

    lexicon: Lexicon
    transcripts: _Transcripts
    tokens_of: Callable[[Phones], tuple[str, ...]]


def with_guesses(lexicon: Lexicon, sentences: Iterable[Sequence[str]]) -> Lexicon:
    """The `lexicon`, with a guess from the letters of each word of `sentences` that it lacks."""
    missing = set(chain.from_iterable(sentences)) - lexicon.entries.keys()
    if not missing:
        return lexicon
    guessed = LetterToSound.learn(lexicon).lexicon_of(sorted(missing))
    return Lexicon(lexicon.entries | guessed.entries)


def first_pronunciations(lexicon: Lexicon, words: Sequence[str]) -> tuple[Phones, ...]:
    """The phones that `lexicon` lists first for each of the `words`, or none if it lacks one."""
    entries = lexicon.entries
    return tuple(entries[word][0].phones if word in entries else () for word in words)


def phone_lexicon(phones: Iterable[str]) -> Lexicon:
    """A lexicon in which each of the `phones` is a word, pronounced as itself."""
    return Lexicon({phone: (Pronunciation((phone,)),) for phone in phones})


def phone_task(corpus: Corpus, lexicon: Lexicon, pronounced: Pronounced) -> SubwordTask:
    """The task of recognising phones.

    Args:
        corpus: Its time labels are the transcripts, if every utterance has them and they are in
            the lexicon's phones.
        lexicon: Gives the phones.
        pronounced: Gives the transcripts otherwise.
    """
    phones = set(lexicon.phones) - _NOT_SPEECH
    transcripts = {
        name: {
            utterance.id: _speech(label.name for label in utterance.phone_labels)
            for utterance in utterances
        }
        for name, utterances in corpus.sets.items()
    }
    if not all(labels and phones.issuperset(labels) for labels in sentences_of(transcripts)):
        transcripts = _in_tokens(pronounced, _speech)
    return SubwordTask(phone_lexicon(sorted(phones)), transcripts, _speech)


def syllable_task(lexicon: Lexicon, pronounced: Pronounced) -> SubwordTask:
    """The task of recognising the syllables of `lexicon`, in the words as they are `pronounced`."""
    syllabify = Syllabifier.of(lexicon)

    @cache
    def syllables_of(phones: Phones) -> tuple[str, ...]:
        return _speech(syllable.name for syllable in syllabify(phones))

    inventory = {
        syllable
        for variants in lexicon.entries.values()
        for variant in variants
        for syllable in syllabify(variant.phones)
    }
    entries: dict[str, tuple[Pronunciation, ...]] = {
        syllable.name: (Pronunciation(syllable.phones),)
        for syllable in sorted(inventory)
        if syllable.name not in _NOT_SPEECH
    }
    return SubwordTask(Lexicon(entries), _in_tokens(pronounced, syllables_of), syllables_of)


def syllable_listing(lexicon: Lexicon) -> str:
    """A line for each pronunciation in `lexicon`, with its word and its syllables."""
    syllabify = Syllabifier.of(lexicon)
    return "".join(
        f"{word}\t{' '.join(syllable.name for syllable in syllabify(variant.phones))}\n"
        for word, variants in sorted(lexicon.entries.items())
        for variant in variants
    )


def spelt_out(
    sentences: Iterable[Sequence[str]], lexicon: Lexicon, tokens_of: Callable[[Phones], Phones]
) -> Iterator[list[str]]:
    """Rewrite a text of words as phones or syllables, for a language model to be estimated from.

    Args:
        sentences: The words of each.
        lexicon: A word's pronunciations take turns, in proportion to their probabilities. A word
            that it lacks becomes `UNKNOWN`, as it does for a model of words.
        tokens_of: Parts a pronunciation into tokens.
    """
    unknown = repeat((UNKNOWN,))
    spellings: dict[str, Iterator[Phones]] = {
        word: cycle([tokens_of(phones) for phones in _in_turn(variants)])
        for word, variants in lexicon.entries.items()
    }
    for sentence in sentences:
        yield [token for word in sentence for token in next(spellings.get(word, unknown))]


def sentences_of(transcripts: Mapping[str, Mapping[str, Sequence[str]]]) -> list[Sequence[str]]:
    """The tokens of every utterance of every set of `transcripts`."""
    return [tokens for utterances in transcripts.values() for tokens in utterances.values()]


def _in_turn(variants: Sequence[Pronunciation]) -> list[Phones]:
    """Turns for the pronunciations, such that any first few are shared out in proportion.

    A pronunciation of probability p takes its turns at the times 0.5 / p, 1.5 / p and so on.
    """
    if len(variants) == 1:
        return [variants[0].phones]
    times = sorted(
        ((turn + 0.5) / variant.probability, number)
        for number, variant in enumerate(variants)
        for turn in range(_TURNS)
    )
    return [variants[number].phones for _, number in times[:_TURNS]]


def _speech(tokens: Iterable[str]) -> tuple[str, ...]:
    return tuple(token for token in tokens if token not in _NOT_SPEECH)


def _in_tokens(pronounced: Pronounced, tokens_of: Callable[[Phones], Phones]) -> _Transcripts:
    return {
        name: {
            utterance: tuple(
                token for phones in words for token in (tokens_of(phones) if phones else [UNKNOWN])
            )
            for utterance, words in utterances.items()
        }
        for name, utterances in pronounced.sets.items()
    }
