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

    piece_offsets: np.ndarray
    first_phone: np.ndarray
    last_phone: np.ndarray
    head: np.ndarray  # pieces before this one may depend on the word before
    tail: np.ndarray  # pieces from this one on may depend on the word after
    log_prob: np.ndarray
    log_pause: np.ndarray  # that a pause follows; for PAUSE itself, that one opens the utterance
    log_no_pause: np.ndarray


@dataclass(frozen=True)
class Vocabulary:
    """The numbering depends on the lexicon's entries alone, so it holds from stage to stage."""

    words: tuple[str, ...]  # [pronunciations]
    phones: list[list[int]]  # [pronunciations]
    spans: dict[str, tuple[int, int]]  # each word's range of pronunciations
    pieces: np.ndarray  # int32 [all pieces, 1 + attributes]
    table: Pronunciations

    def spans_of(self, words: Sequence[str]) -> np.ndarray:
        """The range of pronunciations for each word of a transcript: [words, 2]."""
        unknown = (UNKNOWN_WORD, UNKNOWN_WORD + 1)
        return np.array([self.spans.get(word, unknown) for word in words], np.int64).reshape(-1, 2)

    def units(self, pronunciations: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """The units [pieces, 1 + attributes] of utterances that start at `offsets`."""
        starts = self.table.piece_offsets[pronunciations]
        sizes = self.table.piece_offsets[pronunciations + 1] - starts
        opens = np.isin(np.arange(len(pronunciations)), offsets)
        left = np.roll(self.table.last_phone[pronunciations], 1)
        right = np.roll(self.table.first_phone[pronunciations], -1)
        left[opens] = right[np.roll(opens, -1)] = SILENCE_ID
        pieces = self.pieces[ranges(starts, sizes)]
        return in_context(pieces, np.repeat(left, sizes), np.repeat(right, sizes))


def compile_vocabulary(lexicon: Lexicon, scheme: UnitScheme, pause: float = 0.5) -> Vocabulary:
    """Number a lexicon. `pause` is the chance of one after a word that does not give its own."""
    words = [SILENCE, UNKNOWN]
    variants = [Pronunciation((SILENCE,)), Pronunciation((GARBAGE,))]
    spans = {}
    for word, own in sorted(lexicon.entries.items()):
        spans[word] = (len(words), len(words) + len(own))
        words += [word] * len(own)
        variants += own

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
    place = ranges(np.zeros_like(sizes), sizes)
    head = np.maximum.reduceat((pieces == LEFT).any(axis=1) * (place + 1), offsets[:-1])
    right = np.where((pieces == RIGHT).any(axis=1), place, np.repeat(sizes, sizes))
    pauses = np.array([pause if v.pause is None else v.pause for v in variants])
    with np.errstate(divide="ignore"):
        table = Pronunciations(
            offsets,
            np.array([sequence[0] for sequence in phones]),
            np.array([sequence[-1] for sequence in phones]),
            head,
            np.minimum.reduceat(right, offsets[:-1]),
            np.log([variant.probability for variant in variants]),
            np.log(pauses),
            np.log1p(-pauses),
        )
    return Vocabulary(tuple(words), phones, spans, pieces, table)
