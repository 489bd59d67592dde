"""A Cantonese corpus as a task: its words, their Initials and Finals, and its error rates."""

from itertools import chain

from senone.corpus.utterance import Corpus
from senone.lang.cantonese import CantoneseWords, characters_of, has_characters
from senone.lang.jyutping import syllables_of
from senone.lang.lexicon import Lexicon
from senone.scoring.metric import Metric, Transcripts


def cantonese_task(
    corpus: Corpus, given: Lexicon | None
) -> tuple[Lexicon, Transcripts, tuple[Metric, ...]]:
    """Part the transcripts into words, and find how each is read.

    Args:
        corpus: Its transcripts are in characters or in Jyutping.
        given: The user's lexicon in Initials and Finals. Without one, pycantonese reads the text.

    Returns:
        The lexicon to recognise with, the transcripts in its words, and the metrics. Characters
        are scored by character, word and syllable, and Jyutping by syllable and phone.
    """
    words_in = CantoneseWords(given)
    transcripts = {
        name: {utterance.id: words_in(utterance.words) for utterance in utterances}
        for name, utterances in corpus.sets.items()
    }
    readings = Lexicon(dict(sorted(words_in.entries.items())))
    # A word that only dev or test holds has a reading to be scored by, but cannot be recognised.
    recognisable = set(chain.from_iterable(transcripts["train"].values()))
    if given is not None:
        recognisable.update(given.entries)
    return readings.restricted(recognisable), transcripts, _metrics(transcripts, readings)


def _metrics(transcripts: Transcripts, readings: Lexicon) -> tuple[Metric, ...]:
    phones = {word: variants[0].phones for word, variants in readings.entries.items()}
    syllables = {word: syllables_of(reading) for word, reading in phones.items()}
    by_syllable = Metric.of("ser", transcripts, syllables)
    sentences = (words for utterances in transcripts.values() for words in utterances.values())
    words = set(chain.from_iterable(sentences))
    is_mostly_jyutping = 2 * sum(map(has_characters, words)) < len(words)
    if is_mostly_jyutping:
        return by_syllable, Metric.of("per", transcripts, phones)
    characters = {word: characters_of(word) for word in sorted(words | phones.keys())}
    return Metric.of("cer", transcripts, characters), Metric.of("wer", transcripts), by_syllable
