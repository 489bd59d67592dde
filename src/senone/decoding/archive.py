"""Many lattices as one storable value."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np

from senone.decoding.lattice import Lattice, Weights
from senone.runtime.arrays import offsets_of

_ARC_FIELDS = [field.name for field in fields(Lattice) if field.name != "frame"]


@dataclass(frozen=True)
class LatticeArchive:
    """A set's lattices with their arrays joined, and what it takes to read them.

    Attributes:
        words: The word of each pronunciation.
        lm_weight: The LM weight to read them with.
        penalty: The insertion penalty to read them with.
        ids: The utterances, in order.
        joined: All the lattices' arrays, end to end. Each lattice still counts its nodes from 0.
        node_offsets: [utterances + 1], into the nodes.
        arc_offsets: [utterances + 1], into the arcs.
    """

    words: tuple[str, ...]
    lm_weight: float
    penalty: float
    ids: tuple[str, ...]
    joined: Lattice
    node_offsets: np.ndarray
    arc_offsets: np.ndarray

    @classmethod
    def of(
        cls, lattices: Mapping[str, Lattice], words: tuple[str, ...], weights: Weights
    ) -> "LatticeArchive":
        """Join `lattices`, by utterance id, with their `weights` and the vocabulary's `words`."""
        arrays = {
            name: np.concatenate([getattr(lattice, name) for lattice in lattices.values()])
            for name in ("frame", *_ARC_FIELDS)
        }
        nodes = offsets_of([len(lattice.frame) for lattice in lattices.values()])
        arcs = offsets_of([len(lattice.source) for lattice in lattices.values()])
        return cls(
            words, weights.lm, weights.penalty, tuple(lattices), Lattice(**arrays), nodes, arcs
        )

    @property
    def weights(self) -> Weights:
        """The weights that were stored with the lattices."""
        return Weights(self.lm_weight, self.penalty)

    def lattices(self) -> dict[str, Lattice]:
        """The lattices by utterance id, as views of the joined arrays."""
        lattices = {}
        for i, name in enumerate(self.ids):
            nodes, arcs = slice(*self.node_offsets[i : i + 2]), slice(*self.arc_offsets[i : i + 2])
            arrays = {field: getattr(self.joined, field)[arcs] for field in _ARC_FIELDS}
            lattices[name] = Lattice(self.joined.frame[nodes], **arrays)
        return lattices
