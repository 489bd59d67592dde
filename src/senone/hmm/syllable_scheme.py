"""Syllables as rows of constituents: an onset, a nucleus and a coda, each a piece."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from senone.errors import require
from senone.hmm import topology
from senone.hmm.units import BEYOND, FILLERS, LEFT, RIGHT, Attribute, Root
from senone.lang.lexicon import Lexicon
from senone.lang.syllables import Syllabifier

_OTHER = "other"  # a cluster that the training lexicon lacks


@dataclass(frozen=True)
class SyllableSettings:
    """`states` is for every constituent that is not given a number of its own."""

    states: int = 3
    onset_states: int | None = None
    nucleus_states: int | None = None
    coda_states: int | None = None
    cluster_states: int | None = None  # an onset or coda of several phones
    cross_syllable: bool = True  # whether trees may ask about the phone across a boundary

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name.endswith("states") and value is not None:
                require(1 <= value <= 12, f"{name} must be from 1 to 12")

    def states_of(self, part: str, is_cluster: bool) -> int:
        return (is_cluster and self.cluster_states) or vars(self)[f"{part}_states"] or self.states


class _Constituent(NamedTuple):
    part: str
    phones: tuple[str, ...]
    shape: str  # of its syllable, such as ONSET_AA_CODA
    opens: bool  # its syllable
    closes: bool


@dataclass(frozen=True)
class SyllableScheme:
    """Any onset may be tied with any other, and so may codas. Each vowel has its own nucleus trees.

    `simplified` models know only a syllable's nucleus, and whether it has an onset and a coda.
    """

    phones: tuple[str, ...]  # the fillers come first
    syllabifier: Syllabifier
    clusters: tuple[str, ...]  # onsets and codas, with spaces between their phones
    settings: SyllableSettings
    silence_states: int = 5
    simplified: bool = False

    @classmethod
    def of(
        cls, phones: tuple[str, ...], lexicon: Lexicon, settings: SyllableSettings, silence: int
    ) -> "SyllableScheme":
        syllabify = Syllabifier.of(lexicon)
        variants = {variant.phones for own in lexicon.entries.values() for variant in own}
        margins = {m for own in variants for s in syllabify(own) for m in (s.onset, s.coda) if m}
        return cls(phones, syllabify, tuple(sorted(map(" ".join, margins))), settings, silence)

    @cached_property
    def roots(self) -> tuple[Root, ...]:
        silence = topology.silence(self.silence_states)
        roots = {name: Root(name, phone, silence) for phone, name in enumerate(FILLERS)}
        for nucleus in (*((vowel,) for vowel in self.syllabifier.vowels), ()):
            for onset, coda in ((a, b) for a in range(3) for b in range(3 if nucleus else 1)):
                for own in _parts(("",) * onset, nucleus, ("",) * coda):
                    states = self.settings.states_of(own.part, len(own.phones) > 1)
                    # Onsets and codas belong to no one phone.
                    phone = len(self.phones) + (own.part == "coda")
                    phone = self.phones.index(nucleus[0]) if own.part == "nucleus" else phone
                    name = self._root_name(own)
                    roots.setdefault(name, Root(name, phone, topology.left_to_right(states)))
        return tuple(roots.values())

    @cached_property
    def attributes(self) -> tuple[Attribute, ...]:
        if self.simplified:
            return ()
        phones = (
            Attribute(n, "phone", (*self.phones, BEYOND)) for n in ("-1", "+1", "first", "last")
        )
        return (*phones, Attribute("constituent", "cluster", (*self.clusters, _OTHER)))

    def pieces(self, phones: Sequence[int]) -> list[tuple[int, ...]]:
        beyond, across = len(self.phones), self.settings.cross_syllable
        sight, start, pieces = [LEFT, *phones, RIGHT], 0, []
        for own in self._constituents(phones):
            end = start + len(own.phones)
            left = sight[start] if across or not own.opens else beyond
            right = sight[end + 1] if across or not own.closes else beyond
            cluster = self._cluster_numbers.get(" ".join(own.phones), len(self.clusters))
            context = left, right, phones[start], phones[end - 1], cluster
            if phones[start] < len(FILLERS):
                root, context = phones[start], (beyond, beyond, beyond, beyond, cluster)
            else:
                root = self._root_numbers[self._root_name(own)]
            pieces.append((root, *context[: len(self.attributes)]))
            start = end
        return pieces

    def extents(self, phones: Sequence[int]) -> list[float]:
        return [len(own.phones) for own in self._constituents(phones)]

    def _constituents(self, phones: Sequence[int]) -> Iterator[_Constituent]:
        for syllable in self.syllabifier([self.phones[phone] for phone in phones]):
            yield from _parts(*syllable)

    def _root_name(self, own: _Constituent) -> str:
        # A cluster with more states than a single phone needs trees of its own.
        apart = len(own.phones) > 1 and self.settings.cluster_states is not None
        part = f"{own.part} cluster" if apart else own.part
        if self.simplified:
            return f"{part} of {own.shape}"
        return f"nucleus {own.phones[0]}" if part == "nucleus" else part

    @cached_property
    def _root_numbers(self) -> dict[str, int]:
        return {root.name: number for number, root in enumerate(self.roots)}

    @cached_property
    def _cluster_numbers(self) -> dict[str, int]:
        return {cluster: number for number, cluster in enumerate(self.clusters)}


def _parts(
    onset: tuple[str, ...], nucleus: tuple[str, ...], coda: tuple[str, ...]
) -> list[_Constituent]:
    shape = "_".join(["ONSET"] * bool(onset) + list(nucleus) + ["CODA"] * bool(coda))
    present = [pair for pair in (("onset", onset), ("nucleus", nucleus), ("coda", coda)) if pair[1]]
    return [
        _Constituent(part, phones, shape, i == 0, i == len(present) - 1)
        for i, (part, phones) in enumerate(present)
    ]
