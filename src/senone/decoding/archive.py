"""Many lattices as one storable value."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np

from senone.decoding.lattice import Lattice, Weights
from senone.runtime.arrays import offsets_of

_ARC_FIELDS = [field.name for field in fields(Lattice) if field.name != "frame"]


@dataclass(frozen=True)
class LatticeArchive:
    """A set's lattices with their arrays joined, and what it takes to read them."""

    words: tuple[str, ...]  # of each pronunciation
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
        parts = list(lattices.values())
        arrays = {
            name: np.concatenate([getattr(part, name) for part in parts])
            for name in ("frame", *_ARC_FIELDS)
        }
        nodes = offsets_of([len(part.frame) for part in parts])
        arcs = offsets_of([len(part.source) for part in parts])
        return cls(
            words, weights.lm, weights.penalty, tuple(lattices), Lattice(**arrays), nodes, arcs
        )

    @property
    def weights(self) -> Weights:
        return Weights(self.lm_weight, self.penalty)

    def lattices(self) -> dict[str, Lattice]:
        found = {}
        for i, name in enumerate(self.ids):
            nodes, arcs = slice(*self.node_offsets[i : i + 2]), slice(*self.arc_offsets[i : i + 2])
            arrays = {field: getattr(self.joined, field)[arcs] for field in _ARC_FIELDS}
            found[name] = Lattice(self.joined.frame[nodes], **arrays)
        return found
