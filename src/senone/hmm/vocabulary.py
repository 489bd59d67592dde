"""A lexicon compiled for a unit scheme: numbered pronunciations, each a row of pieces."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from senone.errors import SenoneError
from senone.hmm.schemes import UnitScheme
from senone.hmm.units import LEFT, RIGHT, SILENCE_ID, in_context
from senone.lang.lexicon import Lexicon, Pronunciation
from senone.lang.ngram import UNKNOWN
from senone.lang.phones import GARBAGE, SILENCE
from senone.runtime.arrays import offsets_of, ranges

PAUSE = 0  # the pronunciation of the optional silence between words
UNKNOWN_WORD = 1  # the pronunciation of any word that the lexicon lacks


class Pronunciations(NamedTuple):
    """Arrays over pronunciations, as kernels read them. Scores are natural logs."""

    piece_offsets: np.ndarray  # [pronunciations + 1], into the vocabulary's pieces
    first_phone: np.ndarray
    last_phone: np.ndarray
    head: np.ndarray  # pieces before this one may depend on the word before
    tail: np.ndarray  # pieces from this one on may depend on the word after
    log_prob: np.ndarray  # of this pronunciation, given its word
    log_pause: np.ndarray  # that a pause follows; for PAUSE itself, that one opens the utterance
    log_no_pause: np.ndarray


@dataclass(frozen=True)
class Vocabulary:
    """Numbered pronunciations: `PAUSE`, `UNKNOWN_WORD`, and then those of the words in order.

    The numbering depends on the lexicon's entries alone, so it holds from stage to stage.

    Attributes:
        words: Each pronunciation's word.
        phones: Each pronunciation's phones, as the scheme numbers them.
        spans: Each word's range of pronunciations.
        pieces: int32 [pieces, 1 + attributes]: those of all the pronunciations, joined.
        table: What the kernels need to know of each pronunciation.
    """

    words: tuple[str, ...]
    phones: list[list[int]]
    spans: dict[str, tuple[int, int]]
    pieces: np.ndarray
    table: Pronunciations

    def spans_of(self, words: Sequence[str]) -> np.ndarray:
        """The range of pronunciations [words, 2] for each of `words`, which may be unknown."""
        unknown = (UNKNOWN_WORD, UNKNOWN_WORD + 1)
        return np.array([self.spans.get(word, unknown) for word in words], np.int64).reshape(-1, 2)

    def units(self, pronunciations: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """The units of what was said, each in the context of its neighbours.

        Args:
            pronunciations: The words and pauses of some utterances, joined.
            offsets: [utterances + 1], into those. Silence is the context at an utterance's ends.

        Returns:
            int32 [pieces, 1 + attributes].
        """
        starts = self.table.piece_offsets[pronunciations]
        sizes = self.table.piece_offsets[pronunciations + 1] - starts
        starts_utterance = np.isin(np.arange(len(pronunciations)), offsets)
        left = np.roll(self.table.last_phone[pronunciations], 1)
        right = np.roll(self.table.first_phone[pronunciations], -1)
        left[starts_utterance] = right[np.roll(starts_utterance, -1)] = SILENCE_ID
        pieces = self.pieces[ranges(starts, sizes)]
        return in_context(pieces, np.repeat(left, sizes), np.repeat(right, sizes))


def compile_vocabulary(lexicon: Lexicon, scheme: UnitScheme, pause: float = 0.5) -> Vocabulary:
    """Number a lexicon's pronunciations, and cut each into pieces.

    Args:
        lexicon: The words.
        scheme: Gives the phones their numbers, and makes the pieces.
        pause: The probability of a pause after a pronunciation that does not give its own.

    Raises:
        SenoneError: If the lexicon has a phone that the scheme lacks.
    """
    words = [SILENCE, UNKNOWN]
    variants = [Pronunciation((SILENCE,)), Pronunciation((GARBAGE,))]
    spans = {}
    for word, word_variants in sorted(lexicon.entries.items()):
        spans[word] = (len(words), len(words) + len(word_variants))
        words += [word] * len(word_variants)
        variants += word_variants

    index = {phone: i for i, phone in enumerate(scheme.phones)}
    phones = []
    for word, variant in zip(words, variants, strict=True):
        try:
            phones.append([index[phone] for phone in variant.phones])
        except KeyError as missing:
            raise SenoneError(
                f"The lexicon spells {word!r} with the phone {missing}, which the model lacks. "
                "Respell the word, or train with this lexicon."
            ) from None
    rows = [scheme.pieces(sequence) for sequence in phones]
    sizes = np.array([len(row) for row in rows])
    offsets = offsets_of(sizes)
    pieces = np.array([piece for row in rows for piece in row], np.int32)
    # A word's head ends with its last piece to see left, and its tail starts with the first to see
    # right. A word with no such piece has an empty head or tail.
    place = ranges(np.zeros_like(sizes), sizes)
    head_end = np.where((pieces == LEFT).any(axis=1), place + 1, 0)
    tail_start = np.where((pieces == RIGHT).any(axis=1), place, np.repeat(sizes, sizes))
    pauses = np.array([pause if v.pause is None else v.pause for v in variants])
    with np.errstate(divide="ignore"):
        table = Pronunciations(
            piece_offsets=offsets,
            first_phone=np.array([sequence[0] for sequence in phones]),
            last_phone=np.array([sequence[-1] for sequence in phones]),
            head=np.maximum.reduceat(head_end, offsets[:-1]),
            tail=np.minimum.reduceat(tail_start, offsets[:-1]),
            log_prob=np.log([variant.probability for variant in variants]),
            log_pause=np.log(pauses),
            log_no_pause=np.log1p(-pauses),
        )
    return Vocabulary(tuple(words), phones, spans, pieces, table)
