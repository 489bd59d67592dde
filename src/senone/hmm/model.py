"""The acoustic model: units, the trees that tie their states, transitions and emissions."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from senone.files.storage import SINCE_2
from senone.hmm.emissions import Emissions
from senone.hmm.forest import Forest
from senone.hmm.hybrid import Hybrid, HybridScorer
from senone.hmm.schemes import UnitScheme
from senone.hmm.scorer import Scorer
from senone.runtime.arrays import offsets_of, owners


@dataclass(frozen=True)
class AcousticModel:
    """HMMs for every unit of a scheme, made of a shared stock of tied states, or senones.

    Attributes:
        scheme: How pronunciations become units.
        forest: A tree for each state of each of the scheme's roots. The leaves are the senones.
        emissions: Each senone's Gaussian mixtures.
        transitions: [senones, width + 1]: the probability of going from a senone to each state
            of its HMM, and then of leaving it.
        hybrid: A network that scores the senones in the Gaussians' place, if there is one.
    """

    scheme: UnitScheme
    forest: Forest
    emissions: Emissions
    transitions: np.ndarray
    hybrid: Hybrid | None = field(default=None, metadata=SINCE_2)

    @classmethod
    def untrained(cls, scheme: UnitScheme, forest: Forest, emissions: Emissions) -> "AcousticModel":
        """A model of `forest` and `emissions` with the starting transitions of its `scheme`."""
        width = max(len(root.topology) for root in scheme.roots)
        # Shorter HMMs are padded before their last column, which is always the way out.
        rows = [
            np.insert(row, -1, np.zeros(width + 1 - len(row)))
            for root in scheme.roots
            for row in root.topology
        ]
        return cls(scheme, forest, emissions, np.array(rows)[forest.leaf_root])

    @property
    def scorer(self) -> Scorer:
        """What gives the senones' log-likelihoods to alignment, decoding and confidences."""
        return HybridScorer(self.hybrid, self.emissions) if self.hybrid else self.emissions

    @property
    def width(self) -> int:
        """The most states that any unit has."""
        return self.transitions.shape[1] - 1

    @cached_property
    def log_transitions(self) -> np.ndarray:
        """The natural logs of `transitions`, with -inf for a move that is not allowed."""
        with np.errstate(divide="ignore"):
            return np.log(self.transitions)

    @cached_property
    def is_filler(self) -> np.ndarray:
        """Whether each senone belongs to silence or garbage: bool [senones]."""
        fillers = np.array([root.is_filler for root in self.scheme.roots])
        return fillers[owners(tree_offsets(self.scheme))[self.forest.leaf_root]]

    def senones(self, units: np.ndarray) -> np.ndarray:
        """The senones of `units` [N, 1 + attributes]: int32 [N, width], padded with -1."""
        offsets = tree_offsets(self.scheme)
        unit, state = np.nonzero(np.arange(self.width) < np.diff(offsets)[units[:, :1]])
        senones = np.full((len(units), self.width), -1, np.int32)
        senones[unit, state] = self.forest.look_up(offsets[units[unit, 0]] + state, units[unit, 1:])
        return senones


def tree_names(scheme: UnitScheme) -> list[str]:
    """A name for each tree of `scheme`, such as "AA state 2"."""
    return [
        f"{root.name} state {state + 1}"
        for root in scheme.roots
        for state in range(len(root.topology))
    ]


def tree_offsets(scheme: UnitScheme) -> np.ndarray:
    """Offsets [roots + 1] such that state s of root r of `scheme` has tree ``offsets[r] + s``."""
    return offsets_of([len(root.topology) for root in scheme.roots])


def tree_phones(scheme: UnitScheme) -> np.ndarray:
    """The phone of each tree's root in `scheme`: [trees]."""
    return np.array([root.phone for root in scheme.roots])[owners(tree_offsets(scheme))]
