"""What each baseform phone is spoken as: a confusion matrix, or a tree over its neighbours."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Literal, NamedTuple, Protocol

import numpy as np

from senone.errors import require
from senone.hmm.forest import Forest
from senone.hmm.units import Attribute
from senone.lang.phones import GARBAGE, SILENCE, phonetic_classes
from senone.runtime.arrays import distinct_rows
from senone.scoring.alignment import DELETION, INSERTION, edits
from senone.tying.distances import entropy
from senone.tying.grow import Items, grow
from senone.tying.questions import questions_about

Phones = tuple[str, ...]
Variants = list[tuple[Phones, float]]
Kind = Literal["matrix", "cddt", "pcdt", "lcddt", "lpcdt"]
"""Trees ask about both neighbours or the left alone, and about phones or their classes."""

_LEAF_COUNT = 30  # tokens
_LEAST_GAIN = 8.0  # bits; chance alone gains about one for each outcome


class Event(NamedTuple):
    """One baseform phone between its baseform neighbours, and the phones heard in its place."""

    left: str
    base: str
    right: str
    surface: Phones


@dataclass(frozen=True)
class Threshold:
    """Which variants to keep. The baseform always stays."""

    probability: float = 0.05
    count: int = 3
    gaps: bool = False  # deletions and insertions, as well as substitutions

    def __post_init__(self) -> None:
        require(0 <= self.probability <= 1, "probability must be from 0 to 1")


def realisations(base: Sequence[str], surface: Sequence[str]) -> list[Phones]:
    """The surface phones of each baseform phone. An insertion goes with the phone before it."""
    parts: list[Phones] = [() for _ in base]
    place, heard = -1, iter(surface)
    for edit in edits(base, surface) if base else ():
        place += edit != INSERTION
        if edit != DELETION:
            parts[max(place, 0)] += (next(heard),)
    return parts


def events_in(base: Sequence[str], surface: Sequence[str]) -> Iterator[Event]:
    """Of one utterance. The baseforms may hold pauses, which count as context alone."""
    padded = (SILENCE, *base, SILENCE)
    places = [i for i, phone in enumerate(base) if phone != SILENCE]
    heard = realisations(
        [base[i] for i in places], [phone for phone in surface if phone != SILENCE]
    )
    for i, own in zip(places, heard, strict=True):
        if GARBAGE not in (*padded[i : i + 3], *own):
            yield Event(padded[i], padded[i + 1], padded[i + 2], own)


@dataclass(frozen=True)
class VariationModel:
    """Each phone has a tree, whose attributes are its left and right neighbours."""

    phones: tuple[str, ...]
    forest: Forest
    outcomes: tuple[Phones, ...]
    counts: np.ndarray  # [leaves, outcomes]

    @classmethod
    def learn(
        cls, phones: tuple[str, ...], events: Iterable[Event], kind: Kind
    ) -> "VariationModel":
        index = {phone: i for i, phone in enumerate(phones)}
        numbers: dict[Phones, int] = {(phone,): i for phone, i in index.items()}
        numbered = [
            (index[base], index[left], index[right], numbers.setdefault(surface[:2], len(numbers)))
            for left, base, right, surface in events
        ]
        rows = np.array(numbered).reshape(-1, 4)
        forest = Forest.of_stumps(len(phones)) if kind == "matrix" else _trees(phones, rows, kind)
        counts = np.zeros((forest.leaves, len(numbers)))
        np.add.at(counts, (forest.look_up(rows[:, 0], rows[:, 1:3]), rows[:, 3]), 1)
        return cls(phones, forest, tuple(numbers), counts)

    @cached_property
    def _leaves(self) -> np.ndarray:
        base, *context = np.indices((len(self.phones),) * 3).reshape(3, -1)
        return self.forest.look_up(base, np.column_stack(context)).reshape((len(self.phones),) * 3)

    def leaf(self, left: str, base: str, right: str) -> int:
        return int(self._leaves[tuple(map(self.phones.index, (base, left, right)))])

    def variants_at(self, leaf: int, threshold: Threshold) -> Variants:
        """The baseform, then the others by probability. The kept probabilities sum to one."""
        base, counts = self.forest.leaf_root[leaf], self.counts[leaf].copy()
        counts[len(self.phones) :] *= threshold.gaps  # the single phones come first
        kept = counts >= max(threshold.probability * counts.sum(), threshold.count, 1)
        kept[base], counts[base] = False, max(counts[base], 1)
        chosen = [base, *sorted(np.flatnonzero(kept), key=lambda k: -counts[k])]
        return [(self.outcomes[k], float(counts[k] / counts[chosen].sum())) for k in chosen]

    def predictor(self, threshold: Threshold) -> "Predictor":
        at = cache(lambda leaf: self.variants_at(leaf, threshold))
        return cache(lambda left, base, right: at(self.leaf(left, base, right)))


class Predictor(Protocol):
    def __call__(self, left: str, base: str, right: str, /) -> Variants: ...


def _trees(phones: tuple[str, ...], rows: np.ndarray, kind: Kind) -> Forest:
    """Each split lowers the conditional entropy of the surface form most."""
    # Outcomes are numbered afresh for each phone, which keeps the rows short.
    pairs, pair = distinct_rows(rows[:, [0, 3]])
    outcome = pair - np.searchsorted(pairs[:, 0], rows[:, 0])
    keys, item = distinct_rows(rows[:, :3])
    counts = np.zeros((len(keys), 2 + outcome.max(initial=0)))
    np.add.at(counts, (item, 1 + outcome), 1)
    counts[:, 0] = counts.sum(axis=1)
    sides = ("-1",) if kind.startswith("l") else ("-1", "+1")
    classes = phonetic_classes(phones) if "p" in kind else {}
    questions = questions_about([Attribute(side, "phone", phones) for side in sides], classes)
    items = Items(len(phones), keys[:, 0], keys[:, 1:].astype(np.int32), counts)
    return grow(
        items, questions, lambda yes, no: entropy(yes[:, 1:], no[:, 1:]), len(keys) + len(phones),
        _LEAF_COUNT, _LEAST_GAIN,
    )  # fmt: skip
