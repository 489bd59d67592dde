"""A Chinese corpus as a task: its words, their Initials and Finals, and its error rates."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain

from senone.corpus.utterance import Corpus
from senone.lang.chinese import ChineseWords, characters_of, has_characters
from senone.lang.lexicon import Lexicon
from senone.lang.tones import tone_of, toneless
from senone.scoring.metric import Metric, Transcripts


@dataclass(frozen=True)
class ChineseTask:
    """What is said in a corpus, and what can be recognised.

    Attributes:
        transcripts: Every set's words.
        lexicon: The words to recognise with. One that only dev or test holds is not among them.
        metrics: The error rates that the text allows, by name. They count characters (``cer``),
            words (``wer``), syllables with their tones (``tser``) and without (``ser``), and
            toneless Initials and Finals (``per``).
    """

    transcripts: Transcripts
    lexicon: Lexicon
    metrics: dict[str, Metric]


def chinese_task(
    corpus: Corpus,
    words_in: ChineseWords,
    min_count: int = 1,
    more_text: Iterable[Sequence[str]] = (),
) -> ChineseTask:
    """Part the transcripts into words, and find how each is read.

    Args:
        corpus: Its transcripts are in characters or in romanised syllables.
        words_in: Parts and reads them. Every word that it was given can be recognised.
        min_count: Any other word that is rarer than this in the training text is spelt by its
            characters. The language model then learns how characters follow one another, which it
            needs for the many words that it has never seen.
        more_text: The tokens of further sentences, whose words count as training text does.
            Sentences of dev and test are passed over.
    """
    given = set(words_in.entries)
    transcripts = {
        name: {utterance.id: words_in(utterance.words) for utterance in utterances}
        for name, utterances in corpus.sets.items()
    }
    counts = Counter(chain.from_iterable(transcripts["train"].values()))
    evaluated = {
        "".join(words)
        for name, sentences in transcripts.items()
        for words in sentences.values()
        if name != "train"
    }
    for words in map(words_in, more_text):
        if "".join(words) not in evaluated:
            counts.update(words)

    rare = [word for word in words_in.entries if counts[word] < min_count and word not in given]
    pieces = _spelt_by_characters(rare, words_in) if min_count > 1 else {}
    transcripts = Metric.of("", transcripts, pieces).references
    recognisable = given.union(*(pieces.get(word, (word,)) for word in counts))
    readings = Lexicon(dict(sorted(words_in.entries.items())))
    metrics = _metrics(transcripts, readings, words_in)
    return ChineseTask(transcripts, readings.restricted(recognisable), metrics)


def _spelt_by_characters(words: list[str], words_in: ChineseWords) -> dict[str, tuple[str, ...]]:
    """The characters of each word, unless they would be read otherwise when they stand alone."""
    pieces = {}
    for word in filter(has_characters, words):
        characters = words_in(characters_of(word))
        alone = [
            words_in.entries[each][0].phones for each in characters if each in words_in.entries
        ]
        if tuple(chain.from_iterable(alone)) == words_in.entries[word][0].phones:
            pieces[word] = characters
    return pieces


def _metrics(
    transcripts: Transcripts, readings: Lexicon, words_in: ChineseWords
) -> dict[str, Metric]:
    phones = {word: variants[0].phones for word, variants in readings.entries.items()}
    syllables = {word: words_in.romanisation.syllables_of(phones[word]) for word in phones}
    sentences = (words for utterances in transcripts.values() for words in utterances.values())
    words = set(chain.from_iterable(sentences))

    spellings: dict[str, dict[str, tuple[str, ...]]] = {}
    if 2 * sum(map(has_characters, words)) >= len(words):
        spellings["cer"] = {word: characters_of(word) for word in sorted(words | phones.keys())}
        spellings["wer"] = {}
    if any(map(tone_of, readings.phones)):
        spellings["tser"] = syllables
    for name, toned in (("ser", syllables), ("per", phones)):
        spellings[name] = {word: tuple(map(toneless, units)) for word, units in toned.items()}
    return {name: Metric.of(name, transcripts, spelling) for name, spelling in spellings.items()}
