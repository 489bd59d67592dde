"""Unit schemes: how a pronunciation becomes a row of HMM pieces.

A piece is a row of integers: its root, which fixes its topology and its trees, and then its
context attributes. Where an attribute is the neighbouring word's phone it holds `LEFT` or `RIGHT`,
which training and decoding both fill in. A *unit* is a piece with those filled in.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from senone.hmm import topology
from senone.lang.jyutping import is_final
from senone.lang.phones import GARBAGE, SILENCE

LEFT = -1  # the last phone of the word before
RIGHT = -2  # the first phone of the word after

BEYOND = "#"  # the context past what a scheme can see
POSITIONS = ("begin", "inside", "end", "alone")
FILLERS = (SILENCE, GARBAGE)
SILENCE_ID = FILLERS.index(SILENCE)


@dataclass(frozen=True)
class Attribute:
    """Something that a tree may ask about a unit."""

    name: str
    kind: Literal["phone", "cluster", "category"]  # a cluster is phones with spaces between
    values: tuple[str, ...]


@dataclass(frozen=True)
class Root:
    """What pieces are variants of: a phone, or a part of one."""

    name: str
    phone: int
    topology: np.ndarray

    @property
    def is_filler(self) -> bool:
        """Fillers ignore context, and are left out when transforms are estimated."""
        return self.phone < len(FILLERS)


@dataclass(frozen=True)
class PhoneScheme:
    """One piece a phone, which sees `left` and `right` phones: none for monophones.

    With `halves`, a phone is two demiphones, which share its states and each see one side.
    """

    phones: tuple[str, ...]  # the fillers come first
    left: int = 0
    right: int = 0
    word_position: bool = False
    cross_word: bool = True
    states: int = 3
    skips: bool = False
    silence_states: int = 5
    halves: bool = False
    final_states: int | None = None  # for the Finals of an Initial/Final phone set

    @cached_property
    def roots(self) -> tuple[Root, ...]:
        def shape(phone: str) -> np.ndarray:
            if phone in FILLERS:
                return topology.silence(self.silence_states)
            states = (is_final(phone) and self.final_states) or self.states
            return topology.left_to_right(-(-states // 2) if self.halves else states, self.skips)

        return tuple(
            Root(name + part, phone, shape(name))
            for phone, name in enumerate(self.phones)
            for part in ((":left", ":right") if self.halves and name not in FILLERS else ("",))
        )

    @cached_property
    def _offsets(self) -> tuple[int, ...]:
        return (*range(-self.left, 0), *range(1, self.right + 1))

    @cached_property
    def attributes(self) -> tuple[Attribute, ...]:
        contexts = [Attribute(f"{n:+d}", "phone", (*self.phones, BEYOND)) for n in self._offsets]
        return (*contexts, *[Attribute("position", "category", POSITIONS)] * self.word_position)

    def pieces(self, phones: Sequence[int]) -> list[tuple[int, ...]]:
        """The pieces of one pronunciation."""
        beyond, last = len(self.phones), len(phones) - 1
        sight = dict(enumerate(phones))
        if self.cross_word:
            sight |= {-1: LEFT, last + 1: RIGHT}
        pieces = []
        for i, phone in enumerate(phones):
            if phone < len(FILLERS):
                context, position = [beyond] * len(self._offsets), "alone"
            else:
                context = [sight.get(i + offset, beyond) for offset in self._offsets]
                position = position_in_word(i, len(phones))
            place = [POSITIONS.index(position)] * self.word_position
            if self.halves and phone >= len(FILLERS):
                root = 2 * phone - len(FILLERS)
                pieces.append((root, *context[: self.left], *[beyond] * self.right, *place))
                pieces.append((root + 1, *[beyond] * self.left, *context[self.left :], *place))
            else:
                pieces.append((phone, *context, *place))
        return pieces

    def extents(self, phones: Sequence[int]) -> list[float]:
        """How many phones each of those pieces covers."""
        parts = (2 if self.halves and phone >= len(FILLERS) else 1 for phone in phones)
        return [1 / count for count in parts for _ in range(count)]


def position_in_word(index: int, length: int) -> str:
    """Which of `POSITIONS` the phone at `index` has, in a word of `length` phones."""
    return (("inside", "end"), ("begin", "alone"))[index == 0][index == length - 1]


def phone_set(phones: Sequence[str]) -> tuple[str, ...]:
    """A model's phones in their fixed order: the fillers, then the rest sorted."""
    return (*FILLERS, *sorted(set(phones) - set(FILLERS)))


def in_context(pieces: np.ndarray, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Units from pieces [N, 1 + attributes] and the phones [N] on each side of their words."""
    filled = np.where(pieces == LEFT, left[:, None], pieces)
    return np.where(pieces == RIGHT, right[:, None], filled).astype(np.int32)
