"""Training words that the lexicon lacks. Each trains the garbage unit, or gets a guess."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain

from senone.errors import SenoneError
from senone.lang.letter_to_sound import LetterToSound
from senone.lang.lexicon import Lexicon
from senone.lang.noises import is_noise
from senone.lang.phones import GARBAGE


@dataclass(frozen=True)
class UnknownWords:
    """What a lexicon lacks of a text.

    Attributes:
        counts: How often each unknown word is said.
        share: Their share of the running words, from 0 to 1.
        guessed: Pronunciations for those whose letters allowed a guess, if guesses were wanted.
    """

    counts: Counter[str]
    share: float
    guessed: Lexicon

    def listing(self) -> str:
        """A line for each word, commonest first: the word, its count and the phones it trains."""
        lines = []
        for word, count in self.counts.most_common():
            guess = self.guessed.entries.get(word)
            lines.append(f"{word}\t{count}\t{' '.join(guess[0].phones) if guess else GARBAGE}\n")
        return "".join(lines)


def find_unknown_words(
    lexicon: Lexicon,
    source: str,
    sentences: Iterable[Sequence[str]],
    rules_for: Callable[[Lexicon], LetterToSound] | None,
) -> UnknownWords:
    """Count the training words that have no pronunciation.

    Args:
        lexicon: The known words.
        source: Where it came from, for the error that it has no training word at all.
        sentences: The training transcripts, in the lexicon's spelling.
        rules_for: Gives the lexicon's letter-to-sound rules, if pronunciations are to be guessed.
    """
    counts = Counter(chain.from_iterable(sentences))
    unknown = Counter(
        {
            word: n
            for word, n in counts.items()
            if word not in lexicon.entries and not is_noise(word)
        }
    )
    if not counts.keys() & lexicon.entries.keys():
        raise SenoneError(f"No training word is in {source}. Give a lexicon that has them.")
    guessed = rules_for(lexicon).lexicon_of(unknown) if rules_for and unknown else Lexicon({})
    return UnknownWords(unknown, unknown.total() / counts.total(), guessed)
