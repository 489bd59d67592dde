"""Phones and syllables as the tokens of a recognition task: their lexicons and transcripts."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from itertools import chain

from senone.corpus.utterance import Corpus
from senone.lang.letter_to_sound import LetterToSound
from senone.lang.lexicon import Lexicon, Pronunciation
from senone.lang.ngram import UNKNOWN
from senone.lang.phones import GARBAGE, SILENCE
from senone.lang.syllables import Syllabifier

_NOT_SPEECH = {SILENCE, GARBAGE}

_Transcripts = dict[str, dict[str, tuple[str, ...]]]  # tokens by set and utterance


def phone_lexicon(phones: Iterable[str]) -> Lexicon:
    """A lexicon in which each of the `phones` is a word, pronounced as itself."""
    return Lexicon({phone: (Pronunciation((phone,)),) for phone in phones})


def phone_task(
    corpus: Corpus, lexicon: Lexicon, words: _Transcripts
) -> tuple[Lexicon, _Transcripts]:
    """The lexicon and the transcripts for recognising phones.

    Args:
        corpus: Its time labels are the transcripts, if every utterance has them and they are in
            the lexicon's phones.
        lexicon: Gives the phones, and otherwise the transcripts too.
        words: The word transcripts, by set and utterance.
    """
    phones = set(lexicon.phones) - _NOT_SPEECH
    transcripts = {
        name: {
            utterance.id: _speech(label.name for label in utterance.phone_labels)
            for utterance in utterances
        }
        for name, utterances in corpus.sets.items()
    }
    if not all(labels and phones.issuperset(labels) for labels in _sentences(transcripts)):
        transcripts = _respelt(lexicon, words, _speech)
    return phone_lexicon(sorted(phones)), transcripts


def syllable_task(lexicon: Lexicon, words: _Transcripts) -> tuple[Lexicon, _Transcripts, str]:
    """Part the pronunciations of `lexicon`, and the word transcripts `words`, into syllables.

    Returns:
        The lexicon of syllables, the transcripts in them, and a listing that has a line for each
        pronunciation with its word and its syllables.
    """
    syllabify = Syllabifier.of(lexicon)
    parted = [
        (word, syllabify(variant.phones))
        for word, variants in sorted(lexicon.entries.items())
        for variant in variants
    ]
    listing = "".join(
        f"{word}\t{' '.join(syllable.name for syllable in syllables)}\n"
        for word, syllables in parted
    )
    inventory = {syllable for _, syllables in parted for syllable in syllables}
    entries: dict[str, tuple[Pronunciation, ...]] = {
        syllable.name: (Pronunciation(syllable.phones),)
        for syllable in sorted(inventory)
        if syllable.name not in _NOT_SPEECH
    }

    def syllables_of(phones: Sequence[str]) -> tuple[str, ...]:
        return _speech(syllable.name for syllable in syllabify(phones))

    return Lexicon(entries), _respelt(lexicon, words, syllables_of), listing


def _speech(tokens: Iterable[str]) -> tuple[str, ...]:
    return tuple(token for token in tokens if token not in _NOT_SPEECH)


def _sentences(transcripts: Mapping[str, Mapping[str, tuple[str, ...]]]) -> list[tuple[str, ...]]:
    return [tokens for utterances in transcripts.values() for tokens in utterances.values()]


def _respelt(
    lexicon: Lexicon, words: _Transcripts, tokens_of: Callable[[Sequence[str]], tuple[str, ...]]
) -> _Transcripts:
    """Rewrite each word by its first pronunciation, or by a guess where it has none."""
    missing = set(chain.from_iterable(_sentences(words))) - lexicon.entries.keys()
    guessed = LetterToSound.learn(lexicon).lexicon_of(sorted(missing)).entries if missing else {}

    @cache
    def respell(word: str) -> tuple[str, ...]:
        variants = lexicon.entries.get(word) or guessed.get(word)
        return tokens_of(variants[0].phones) if variants else (UNKNOWN,)

    return {
        name: {
            utterance: tuple(chain.from_iterable(map(respell, sentence)))
            for utterance, sentence in utterances.items()
        }
        for name, utterances in words.items()
    }
