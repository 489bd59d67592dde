"""The text that a language model is estimated from: its spelling, its words, what it must not see.

A model that has seen the dev or test sentences predicts them too well, and makes error rates look
lower than they would be on new speech.
"""

from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import chain
from pathlib import Path

from senone.lang.kneser_ney import read_sentences
from senone.lang.lexicon import Lexicon
from senone.lang.mandarin import words_of_lexicon

Sentence = Sequence[str]


class LmText:
    """A file of sentences in a lexicon's spelling, less those held out. It can be read many times.

    Attributes:
        left_out: How many sentences the last reading dropped.
    """

    def __init__(
        self,
        path: Path,
        lexicon: Lexicon,
        transcripts: Mapping[str, Mapping[str, Sentence]],
        held_out: Collection[str] = (),
    ) -> None:
        """Prepare to read a text.

        Args:
            path: The text, with a sentence a line.
            lexicon: Gives the spelling.
            transcripts: The corpus's sentences in that spelling, by set and utterance.
            held_out: The sets that were cut from the training set. A text that was made from the
                training transcripts holds their sentences, so those are dropped. A sentence that
                is still in the training set stays, as many times as it is said there.
        """
        self._path, self._lexicon = path, lexicon
        self._chinese_words = words_of_lexicon(lexicon)
        # The same characters may be parted into words differently in a text and a transcript.
        self._key: Callable[[Sentence], Hashable] = "".join if self._chinese_words else tuple
        self._sets = {
            name: Counter(self._key(sentence) for sentence in sentences.values() if sentence)
            for name, sentences in transcripts.items()
        }
        self._train = self._sets.pop("train")
        self._held_out = {key for name in held_out for key in self._sets.get(name, ())}
        self._own_sets = [name for name in self._sets if name not in held_out]
        self._met: Counter[Hashable] = Counter()
        self.left_out = 0

    def __iter__(self) -> Iterator[Sentence]:
        self._met, self.left_out = Counter(), 0
        evaluated = set().union(*self._sets.values())
        for sentence in self._spelt():
            key = self._key(sentence)
            if key in evaluated:
                if key in self._held_out and self._met[key] >= self._train[key]:
                    self.left_out += 1
                    continue
                self._met[key] += 1
            yield sentence

    def overlap(self) -> dict[str, int]:
        """For each set that came with the corpus, how many transcripts the last reading held."""
        counts = {
            name: sum(count for key, count in self._sets[name].items() if key in self._met)
            for name in self._own_sets
        }
        return {name: count for name, count in counts.items() if count}

    def _spelt(self) -> Iterator[Sentence]:
        lexicon = self._lexicon
        normalise = self._chinese_words or lexicon.normalise
        words_in = cache(lambda token: normalise([token]))
        entries = frozenset(lexicon.entries)
        for tokens in read_sentences(self._path):
            if entries.issuperset(tokens):  # most sentences need no work
                yield tokens
            else:
                yield list(chain.from_iterable(map(words_in, tokens)))


def commonest_words(sentences: Iterable[Sentence], lexicon: Lexicon, size: int) -> list[str]:
    """Choose a model's vocabulary of at most `size` words.

    That is all of `lexicon` if it fits, and otherwise its words that `sentences` use most.
    """
    if len(lexicon.entries) <= size:
        return list(lexicon.entries)
    counts = Counter(chain.from_iterable(sentences))
    pronounceable = counts.keys() & lexicon.entries.keys()
    return sorted(pronounceable, key=lambda word: (-counts[word], word))[:size]
