"""Syllables as rows of constituents: an onset, a nucleus and a coda, each a piece.

STRIP is three pieces, for S T R, IH and P. States are tied among constituents of one kind, by
questions about their own first and last phones and those on each side. This follows the syllable
models of Stephenson's thesis (1998).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

from senone.errors import require
from senone.hmm import topology
from senone.hmm.units import BEYOND, FILLERS, LEFT, RIGHT, Attribute, Root
from senone.lang.lexicon import Lexicon
from senone.lang.syllables import Syllabifier

_OTHER = "other"  # a cluster that the training lexicon lacks


@dataclass(frozen=True)
class SyllableSettings:
    """The HMMs of a syllable's constituents. Each number of states is from 1 to 12.

    Attributes:
        states: The number of HMM states in a constituent that is not given a number below.
        onset_states: The number in an onset.
        nucleus_states: The number in a nucleus.
        coda_states: The number in a coda.
        cluster_states: The number in an onset or coda of several phones, before all the above.
        cross_syllable: Whether trees may ask about the phone across a syllable's edge.
    """

    states: int = 3
    onset_states: int | None = None
    nucleus_states: int | None = None
    coda_states: int | None = None
    cluster_states: int | None = None
    cross_syllable: bool = True

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name.endswith("states") and value is not None:
                require(1 <= value <= 12, f"{name} must be from 1 to 12")

    def states_of(self, part: str, is_cluster: bool) -> int:
        """The states of the `part` of a syllable, which `is_cluster` if it has several phones."""
        if is_cluster and self.cluster_states:
            return self.cluster_states
        return getattr(self, f"{part}_states") or self.states


class _Constituent(NamedTuple):
    kind: str  # "onset", "nucleus" or "coda"
    phones: tuple[str, ...]
    shape: str  # of its syllable, such as ONSET_AA_CODA
    opens_syllable: bool
    closes_syllable: bool


@dataclass(frozen=True)
class SyllableScheme:
    """Any onset may be tied with any other, and so may codas. Each vowel has its own nucleus trees.

    Attributes:
        phones: The names of the phones, the fillers first.
        syllabifier: Cuts a pronunciation into syllables.
        clusters: The training lexicon's onsets and codas, with spaces between their phones.
        settings: The numbers of states, and how far context reaches.
        silence_states: The number of HMM states in silence and in garbage.
        simplified: Whether pieces know only their syllable's nucleus, and whether it has an onset
            and a coda. Such pieces have no attributes.
    """

    phones: tuple[str, ...]
    syllabifier: Syllabifier
    clusters: tuple[str, ...]
    settings: SyllableSettings
    silence_states: int = 5
    simplified: bool = False

    @classmethod
    def of(
        cls, phones: tuple[str, ...], lexicon: Lexicon, settings: SyllableSettings, silence: int
    ) -> "SyllableScheme":
        """The scheme for the syllables of a lexicon.

        Args:
            phones: From `phone_set`.
            lexicon: Gives the syllabifier its onsets, and the scheme its clusters.
            settings: The numbers of states, and how far context reaches.
            silence: The number of HMM states in silence and in garbage.
        """
        syllabify = Syllabifier.of(lexicon)
        spellings = {variant.phones for word in lexicon.entries.values() for variant in word}
        syllables = [syllable for spelling in spellings for syllable in syllabify(spelling)]
        margins = {margin for s in syllables for margin in (s.onset, s.coda) if margin}
        return cls(phones, syllabify, tuple(sorted(map(" ".join, margins))), settings, silence)

    @cached_property
    def roots(self) -> tuple[Root, ...]:
        """The fillers, then every root that a constituent may have."""
        silence = topology.silence(self.silence_states)
        roots = {name: Root(name, phone, silence) for phone, name in enumerate(FILLERS)}
        for constituent in self._sample_constituents():
            if constituent.kind == "nucleus":
                phone = self.phones.index(constituent.phones[0])
            else:  # onsets and codas belong to no one phone, and are numbered after them all
                phone = len(self.phones) if constituent.kind == "onset" else len(self.phones) + 1
            states = self.settings.states_of(constituent.kind, len(constituent.phones) > 1)
            name = self._root_name(constituent)
            roots.setdefault(name, Root(name, phone, topology.left_to_right(states)))
        return tuple(roots.values())

    def _sample_constituents(self) -> Iterator[_Constituent]:
        """Those of a syllable of each shape: each vowel, with 0, 1 or 2 phones on each side."""
        margins = (), ("",), ("", "")
        for vowel, onset, coda in product(self.syllabifier.vowels, margins, margins):
            yield from _constituents_of(onset, (vowel,), coda)
        for onset in margins:  # a word with no vowel is all onset
            yield from _constituents_of(onset, (), ())

    @cached_property
    def attributes(self) -> tuple[Attribute, ...]:
        """The phones before and after a constituent, its first and last, and which it is."""
        if self.simplified:
            return ()
        phones = (
            Attribute(n, "phone", (*self.phones, BEYOND)) for n in ("-1", "+1", "first", "last")
        )
        return (*phones, Attribute("constituent", "cluster", (*self.clusters, _OTHER)))

    def pieces(self, phones: Sequence[int]) -> list[tuple[int, ...]]:
        """The pieces of one pronunciation, whose `phones` are given by number."""
        beyond, across = len(self.phones), self.settings.cross_syllable
        visible, start, pieces = [LEFT, *phones, RIGHT], 0, []
        for constituent in self._constituents(phones):
            end = start + len(constituent.phones)
            left = visible[start] if across or not constituent.opens_syllable else beyond
            right = visible[end + 1] if across or not constituent.closes_syllable else beyond
            cluster = self._cluster_numbers.get(" ".join(constituent.phones), len(self.clusters))
            context = left, right, phones[start], phones[end - 1], cluster
            if phones[start] < len(FILLERS):
                root, context = phones[start], (beyond, beyond, beyond, beyond, cluster)
            else:
                root = self._root_numbers[self._root_name(constituent)]
            pieces.append((root, *context[: len(self.attributes)]))
            start = end
        return pieces

    def extents(self, phones: Sequence[int]) -> list[float]:
        """How many of the `phones` each of their pieces covers."""
        return [len(constituent.phones) for constituent in self._constituents(phones)]

    def _constituents(self, phones: Sequence[int]) -> Iterator[_Constituent]:
        for syllable in self.syllabifier([self.phones[phone] for phone in phones]):
            yield from _constituents_of(*syllable)

    def _root_name(self, constituent: _Constituent) -> str:
        # A cluster with more states than a single phone needs trees of its constituent.
        has_own_trees = len(constituent.phones) > 1 and self.settings.cluster_states is not None
        kind = f"{constituent.kind} cluster" if has_own_trees else constituent.kind
        if self.simplified:
            return f"{kind} of {constituent.shape}"
        return f"nucleus {constituent.phones[0]}" if kind == "nucleus" else kind

    @cached_property
    def _root_numbers(self) -> dict[str, int]:
        return {root.name: number for number, root in enumerate(self.roots)}

    @cached_property
    def _cluster_numbers(self) -> dict[str, int]:
        return {cluster: number for number, cluster in enumerate(self.clusters)}


def _constituents_of(
    onset: tuple[str, ...], nucleus: tuple[str, ...], coda: tuple[str, ...]
) -> list[_Constituent]:
    """The constituents that one syllable has."""
    shape = "_".join(filter(None, ("ONSET" if onset else "", *nucleus, "CODA" if coda else "")))
    kinds = {"onset": onset, "nucleus": nucleus, "coda": coda}
    present = [(kind, phones) for kind, phones in kinds.items() if phones]
    return [
        _Constituent(kind, phones, shape, i == 0, i == len(present) - 1)
        for i, (kind, phones) in enumerate(present)
    ]
