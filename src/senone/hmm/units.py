"""Unit schemes: how a pronunciation becomes a row of HMM pieces.

A piece is a row of integers: its root, which fixes its topology and its trees, and then its
context attributes. Where an attribute is the neighbouring word's phone it holds `LEFT` or `RIGHT`,
which training and decoding both fill in. A *unit* is a piece with those filled in.

With triphones, CAT has the pieces (K, LEFT, AE), (AE, K, T) and (T, AE, RIGHT), each phone standing
for its number. After a pause, the first is the unit (K, SIL, AE).

Where tones share, AE1 has the root AE, and its tone is one more attribute: (AE, K, T, 1). A tree
then parts the tones of a state only where they sound different, and the rest pool their frames.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from senone.files.storage import SINCE_2
from senone.hmm import topology
from senone.lang.initials_finals import is_final
from senone.lang.phones import GARBAGE, SILENCE
from senone.lang.tones import tone_of, toneless

LEFT = -1  # the last phone of the word before
RIGHT = -2  # the first phone of the word after

BEYOND = "#"  # the context past what a scheme can see
NO_TONE = "none"
POSITIONS = ("begin", "inside", "end", "alone")
FILLERS = (SILENCE, GARBAGE)
SILENCE_ID = FILLERS.index(SILENCE)


@dataclass(frozen=True)
class Attribute:
    """Something that a tree may ask about a unit.

    Attributes:
        name: Such as "-1" for the phone before, or "position".
        kind: What the values are. A cluster is phones with spaces between.
        values: The names of the numbers that a unit may hold for it.
    """

    name: str
    kind: Literal["phone", "cluster", "category"]
    values: tuple[str, ...]


@dataclass(frozen=True)
class Root:
    """What pieces are variants of: a phone, or a part of one.

    Attributes:
        name: What is shown for it.
        phone: The number of its phone, or of the first where tones share it. It is past the last
            phone for a root that belongs to none.
        topology: [states, states + 1]: its starting transition probabilities.
    """

    name: str
    phone: int
    topology: np.ndarray

    @property
    def is_filler(self) -> bool:
        """Fillers ignore context, and are left out when transforms are estimated."""
        return self.phone < len(FILLERS)


@dataclass(frozen=True)
class PhoneScheme:
    """One piece a phone, which may depend on the phones around it.

    Attributes:
        phones: The names of the phones, the fillers first.
        left: How many phones before it a piece sees: 0 for monophones, 1 for triphones.
        right: How many phones after it a piece sees.
        word_position: Whether a piece also knows where in its word it is.
        cross_word: Whether a piece sees one phone into the words on each side.
        states: The number of HMM states in a phone.
        skips: Whether a state may be jumped over.
        silence_states: The number of HMM states in silence and in garbage.
        halves: Whether a phone is two demiphones, which share its states and each see one side.
        final_states: The number of states in the Finals of an Initial/Final phone set, if other.
        share_tones: Whether phones that differ only in tone or stress have one root, and a piece
            knows its tone. A neighbour is still seen with its tone.
    """

    phones: tuple[str, ...]
    left: int = 0
    right: int = 0
    word_position: bool = False
    cross_word: bool = True
    states: int = 3
    skips: bool = False
    silence_states: int = 5
    halves: bool = False
    final_states: int | None = None
    share_tones: bool = field(default=False, metadata=SINCE_2)

    @cached_property
    def families(self) -> dict[str, tuple[int, ...]]:
        """The numbers of the phones that share each HMM: one phone, or all its tones."""
        families: dict[str, tuple[int, ...]] = {}
        for phone, name in enumerate(self.phones):
            family = toneless(name) if self.share_tones else name
            families[family] = (*families.get(family, ()), phone)
        return families

    @cached_property
    def roots(self) -> tuple[Root, ...]:
        """One for each of the `families`, or with `halves` two for each that is speech."""

        def topology_of(phone: str) -> np.ndarray:
            if phone in FILLERS:
                return topology.silence(self.silence_states)
            states = self.final_states if self.final_states and is_final(phone) else self.states
            if self.halves:
                states = (states + 1) // 2
            return topology.left_to_right(states, self.skips)

        return tuple(
            Root(name + half, members[0], topology_of(name))
            for name, members in self.families.items()
            for half in ((":left", ":right") if self.halves and name not in FILLERS else ("",))
        )

    @cached_property
    def _family_of(self) -> dict[int, int]:
        return {phone: i for i, members in enumerate(self.families.values()) for phone in members}

    @cached_property
    def _tones(self) -> tuple[str, ...]:
        return (NO_TONE, *sorted(set(map(tone_of, self.phones)) - {""}))

    @cached_property
    def _context_offsets(self) -> tuple[int, ...]:
        return (*range(-self.left, 0), *range(1, self.right + 1))

    @cached_property
    def attributes(self) -> tuple[Attribute, ...]:
        """What a piece's columns after its root stand for."""
        attributes = [
            Attribute(f"{n:+d}", "phone", (*self.phones, BEYOND)) for n in self._context_offsets
        ]
        if self.word_position:
            attributes.append(Attribute("position", "category", POSITIONS))
        if self.share_tones:
            attributes.append(Attribute("tone", "category", self._tones))
        return tuple(attributes)

    def pieces(self, phones: Sequence[int]) -> list[tuple[int, ...]]:
        """The pieces of one pronunciation, whose `phones` are given by number."""
        beyond, last = len(self.phones), len(phones) - 1
        visible = dict(enumerate(phones))
        if self.cross_word:
            visible |= {-1: LEFT, last + 1: RIGHT}
        pieces = []
        for i, phone in enumerate(phones):
            if phone < len(FILLERS):
                context, position = [beyond] * len(self._context_offsets), "alone"
            else:
                context = [visible.get(i + offset, beyond) for offset in self._context_offsets]
                position = position_in_word(i, len(phones))
            categories = [POSITIONS.index(position)] if self.word_position else []
            if self.share_tones:
                categories.append(self._tones.index(tone_of(self.phones[phone]) or NO_TONE))
            root = self._family_of[phone]
            if self.halves and phone >= len(FILLERS):
                root = 2 * root - len(FILLERS)  # each filler has one root, and the rest two
                pieces.append((root, *context[: self.left], *[beyond] * self.right, *categories))
                pieces.append((root + 1, *[beyond] * self.left, *context[self.left :], *categories))
            else:
                pieces.append((root, *context, *categories))
        return pieces

    def extents(self, phones: Sequence[int]) -> list[float]:
        """How many of the `phones` each of their pieces covers: 1, or 0.5 for a demiphone."""
        piece_counts = (2 if self.halves and phone >= len(FILLERS) else 1 for phone in phones)
        return [1 / count for count in piece_counts for _ in range(count)]


def position_in_word(index: int, length: int) -> str:
    """Which of `POSITIONS` the phone at `index` has, in a word of `length` phones."""
    if index == 0:
        return "alone" if length == 1 else "begin"
    return "end" if index == length - 1 else "inside"


def phone_set(phones: Sequence[str]) -> tuple[str, ...]:
    """A model's `phones` in their fixed order: the fillers, then the rest sorted."""
    return (*FILLERS, *sorted(set(phones) - set(FILLERS)))


def in_context(pieces: np.ndarray, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Units from `pieces` [N, 1 + attributes] and the phones [N] `left` and `right` of the word."""
    filled = np.where(pieces == LEFT, left[:, None], pieces)
    return np.where(pieces == RIGHT, right[:, None], filled).astype(np.int32)
