"""The largest model that a corpus can train.

The frames of one spoken phone are much alike, so data is counted in phones spoken and not in
frames. Slow speech and long pauses then do not pass for more data than they are.
"""

from collections.abc import Iterable, Sequence

from senone.lang.lexicon import Lexicon

CONTEXT_FREE_STATES = 100  # about what a language needs before any context
PHONES_A_STATE = 25  # for each state beyond those
PHONES_A_GAUSSIAN = 6


def phones_spoken(transcripts: Iterable[Sequence[str]], lexicon: Lexicon) -> int:
    """The phones in `transcripts`, by each word's first pronunciation in `lexicon`."""
    lengths = {word: len(variants[0].phones) for word, variants in lexicon.entries.items()}
    return sum(lengths.get(word, 0) for words in transcripts for word in words)


def largest_sizes(phones: int) -> tuple[int, int]:
    """The most tied states, and the most Gaussians, for speech of that many `phones`."""
    return CONTEXT_FREE_STATES + phones // PHONES_A_STATE, max(phones // PHONES_A_GAUSSIAN, 1)
