"""What each baseform phone is spoken as: a confusion matrix, or a tree over its neighbours.

The baseforms of the training speech are aligned, by edit distance, with the phones that were
recognised in it. P(surface | baseform phone, context) is then a relative frequency. The matrix
ignores the context. The trees split it wherever that lowers the entropy of the surface form most
(Kam, 2003, chapter 4).
"""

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
"""Surface forms, each with its probability."""
Kind = Literal["matrix", "cddt", "pcdt", "lcddt", "lpcdt"]
"""A context-dependent decision tree (cddt) asks which phone each neighbour is, and a phonetic-class
one (pcdt) also asks about its class. With an l in front, it asks about the left neighbour alone."""

_MIN_LEAF_TOKENS = 30
_MIN_GAIN = 8.0  # bits; chance alone gains about one for each outcome
_LONGEST_SURFACE = 2  # phones, which allows one insertion


class Event(NamedTuple):
    """One baseform phone between its baseform neighbours, and the phones heard in its place."""

    left: str
    base: str
    right: str
    surface: Phones


class Predictor(Protocol):
    """A variation model with its threshold applied."""

    def __call__(self, left: str, base: str, right: str, /) -> Variants:
        """The surface forms of the phone `base` between `left` and `right`, itself first."""


@dataclass(frozen=True)
class Threshold:
    """Which of a phone's variants to keep. The baseform always stays.

    Attributes:
        probability: the share of the phone's tokens, in its context, that a variant needs.
        count: the number of tokens that it needs.
        gaps: keep deletions and insertions, as well as substitutions.
    """

    probability: float = 0.05
    count: int = 3
    gaps: bool = False

    def __post_init__(self) -> None:
        require(0 <= self.probability <= 1, "probability must be from 0 to 1")


def realisations(base: Sequence[str], surface: Sequence[str]) -> list[Phones]:
    """For each phone of `base`, the phones of `surface` that are aligned with it.

    A deleted phone has none. An inserted one goes with the phone before it, or else with the first.
    """
    if not base:
        return []
    realised: list[Phones] = [() for _ in base]
    place, heard = -1, iter(surface)
    for edit in edits(base, surface):
        if edit != INSERTION:
            place += 1
        if edit != DELETION:
            realised[max(place, 0)] += (next(heard),)
    return realised


def events_in(base: Sequence[str], surface: Sequence[str]) -> Iterator[Event]:
    """The events of one utterance, without any that touch garbage.

    Args:
        base: the baseform phones of its words. Pauses among them count only as context.
        surface: the phones that were recognised.
    """
    padded = (SILENCE, *base, SILENCE)
    places = [i for i, phone in enumerate(base) if phone != SILENCE]
    heard = [phone for phone in surface if phone != SILENCE]
    for i, realised in zip(places, realisations([base[i] for i in places], heard), strict=True):
        left, phone, right = padded[i : i + 3]
        if GARBAGE not in (left, phone, right, *realised):
            yield Event(left, phone, right, realised)


@dataclass(frozen=True)
class VariationModel:
    """How often each phone, in each class of contexts, was heard as each surface form.

    Attributes:
        phones: the baseform phones.
        forest: a tree for each, whose attributes are its left and right neighbours. The trees of
            a confusion matrix ask nothing.
        outcomes: the surface forms. They begin with the single phones, in the order of `phones`.
        counts: the tokens of each outcome at each leaf [leaves, outcomes].
    """

    phones: tuple[str, ...]
    forest: Forest
    outcomes: tuple[Phones, ...]
    counts: np.ndarray

    @classmethod
    def learn(
        cls, phones: tuple[str, ...], events: Iterable[Event], kind: Kind
    ) -> "VariationModel":
        """Count the `events`, which are over these `phones`, in a model of this `kind`."""
        index = {phone: i for i, phone in enumerate(phones)}
        outcomes: dict[Phones, int] = {(phone,): i for phone, i in index.items()}
        numbered = []
        for event in events:
            number = outcomes.setdefault(event.surface[:_LONGEST_SURFACE], len(outcomes))
            numbered.append((index[event.base], index[event.left], index[event.right], number))
        rows = np.array(numbered).reshape(-1, 4)
        base, neighbours, outcome = rows[:, 0], rows[:, 1:3], rows[:, 3]

        if kind == "matrix":
            forest = Forest.of_stumps(len(phones))
        else:
            forest = _grow_trees(phones, base, neighbours, outcome, kind)
        counts = np.zeros((forest.leaves, len(outcomes)))
        np.add.at(counts, (forest.look_up(base, neighbours), outcome), 1)
        return cls(phones, forest, tuple(outcomes), counts)

    @cached_property
    def _leaf_table(self) -> np.ndarray:
        """The leaf of every context: [base, left, right]."""
        shape = (len(self.phones),) * 3
        base, *neighbours = np.indices(shape).reshape(3, -1)
        return self.forest.look_up(base, np.column_stack(neighbours)).reshape(shape)

    def leaf(self, left: str, base: str, right: str) -> int:
        """The leaf that the phone `base` reaches between `left` and `right`."""
        index = self.phones.index
        return int(self._leaf_table[index(base), index(left), index(right)])

    def variants_at(self, leaf: int, threshold: Threshold) -> Variants:
        """The baseform of a `leaf`, then its variants that pass the `threshold`, likeliest first.

        Their probabilities sum to one. The baseform counts as heard at least once.
        """
        base, counts = self.forest.leaf_root[leaf], self.counts[leaf].copy()
        if not threshold.gaps:
            counts[len(self.phones) :] = 0
        is_variant = counts >= max(threshold.probability * counts.sum(), threshold.count, 1)
        is_variant[base] = False
        counts[base] = max(counts[base], 1)
        kept = [base, *sorted(np.flatnonzero(is_variant), key=lambda outcome: -counts[outcome])]
        total = counts[kept].sum()
        return [(self.outcomes[outcome], float(counts[outcome] / total)) for outcome in kept]

    def predictor(self, threshold: Threshold) -> Predictor:
        """A function that gives the variants that pass the `threshold`, and remembers them."""
        variants_at = cache(lambda leaf: self.variants_at(leaf, threshold))
        return cache(lambda left, base, right: variants_at(self.leaf(left, base, right)))


def _grow_trees(
    phones: tuple[str, ...],
    base: np.ndarray,
    neighbours: np.ndarray,
    outcome: np.ndarray,
    kind: Kind,
) -> Forest:
    """A tree for each phone, from each event's phone [N], neighbours [N, 2] and outcome [N]."""
    # Outcomes are numbered afresh for each phone, which keeps the rows of counts short.
    pairs, pair = distinct_rows(np.column_stack((base, outcome)))
    local_outcome = pair - np.searchsorted(pairs[:, 0], base)
    contexts, item = distinct_rows(np.column_stack((base, neighbours)))
    counts = np.zeros((len(contexts), 2 + local_outcome.max(initial=0)))
    np.add.at(counts, (item, 1 + local_outcome), 1)
    counts[:, 0] = counts.sum(axis=1)
    items = Items(len(phones), contexts[:, 0], contexts[:, 1:].astype(np.int32), counts)

    sides = ("-1",) if kind in ("lcddt", "lpcdt") else ("-1", "+1")
    classes = phonetic_classes(phones) if kind in ("pcdt", "lpcdt") else {}
    questions = questions_about([Attribute(side, "phone", phones) for side in sides], classes)

    def gain(yes: np.ndarray, no: np.ndarray) -> np.ndarray:
        return entropy(yes[:, 1:], no[:, 1:])

    no_limit = len(contexts) + len(phones)
    return grow(items, questions, gain, no_limit, _MIN_LEAF_TOKENS, _MIN_GAIN)
