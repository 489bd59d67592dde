"""A first model on a forest's leaves, with its Gaussians shared as widely as asked.

A codebook is a set of Gaussians, and a state is a vector of weights over one codebook. So the
difference between continuous, tied-mixture and semi-continuous HMMs is only in which states share
a codebook. The Gaussians start from the tree statistics, without another pass over the data.
"""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from senone.errors import require
from senone.hmm.emissions import Emissions, Stream
from senone.hmm.forest import Forest
from senone.hmm.model import AcousticModel, tree_phones
from senone.hmm.moments import Gaussians, fit, variance_floor
from senone.hmm.schemes import UnitScheme
from senone.runtime.arrays import offsets_of
from senone.tying.bottom_up import agglomerate, labels_after
from senone.tying.distances import likelihood_gain
from senone.tying.grow import Items
from senone.tying.tie import VARIANCE_FLOOR


@dataclass(frozen=True)
class EmissionSettings:
    """Which states share Gaussians, and how the observations are parted into streams.

    Attributes:
        codebooks: one for each ``state`` (a continuous system), ``tree`` or ``phone``; one
            ``shared`` by all (a semi-continuous system); or a number, for that many clusters of
            similar states.
        discrete: count only the nearest Gaussian of a codebook, as vector quantisation does.
        streams: part the observation's columns into this many streams of equal width. Each has
            its own codebooks and weights.
        stream_widths: the columns in each stream, in place of `streams`.
        stream_weights: what each stream's log-likelihood is multiplied by; 1 if none are given.
    """

    codebooks: str = "state"
    discrete: bool = False
    streams: int = 1
    stream_widths: tuple[int, ...] = ()
    stream_weights: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        require(
            self.codebooks in ("state", "tree", "phone", "shared")
            or (self.codebooks.isdecimal() and int(self.codebooks) > 0),
            "codebooks must be state, tree, phone, shared or a number",
        )
        require(min((self.streams, *self.stream_widths)) > 0, "streams and widths must be positive")
        require(
            len(self.stream_weights) in (0, len(self.stream_widths) or self.streams),
            "stream_weights needs one weight for each stream",
        )
        require(min(self.stream_weights, default=0) >= 0, "stream_weights cannot be negative")

    def columns(self, dimension: int) -> list[slice]:
        """Each stream's columns, in observations that have `dimension` of them."""
        widths = self.stream_widths or (dimension // self.streams,) * self.streams
        require(
            sum(widths) == dimension,
            f"The streams must share out all {dimension} columns. Set emissions.stream_widths.",
        )
        return [slice(first, end) for first, end in pairwise(offsets_of(widths).tolist())]


def model_on_leaves(
    scheme: UnitScheme,
    forest: Forest,
    items: Items,
    dimension: int,
    settings: EmissionSettings | None = None,
    gaussians: int = 0,
) -> AcousticModel:
    """Fit a Gaussian to each leaf, and start each codebook with those of some of its leaves.

    Args:
        scheme: the units that the forest ties.
        forest: the trees, whose leaves become the model's states.
        items: the tree statistics, whose rows start with moments [1 + 2D].
        dimension: D, the length of an observation.
        settings: the codebooks and streams; by default, a continuous system with one stream.
        gaussians: the total that training will mix up to. Shared codebooks start with up to half.

    Returns:
        A model with equal mixture weights and untrained transitions.
    """
    settings = settings or EmissionSettings()
    by_leaf = items.pooled(forest.look_up(items.root, items.attributes), forest.leaves)
    moments = by_leaf[:, : 1 + 2 * dimension]
    floor, total = variance_floor(moments, VARIANCE_FLOOR), moments.sum(axis=0)
    # One average frame each makes a state that has little or no data broad rather than broken.
    moments = moments + total / total[0]

    codebook = _codebook_of_leaves(scheme, forest, moments, floor, settings.codebooks)
    stream_columns = settings.columns(dimension)
    exponents = settings.stream_weights or [1.0] * len(stream_columns)
    size = max(gaussians // (2 * len(stream_columns) * (codebook.max() + 1)), 1)
    streams = tuple(
        _stream(fit(moments, floor), codebook, size, columns, exponent, settings.discrete)
        for columns, exponent in zip(stream_columns, exponents, strict=True)
    )
    return AcousticModel.untrained(scheme, forest, Emissions(streams))


def _codebook_of_leaves(
    scheme: UnitScheme, forest: Forest, moments: np.ndarray, floor: np.ndarray, kind: str
) -> np.ndarray:
    """Each leaf's codebook, numbered from 0, for a `kind` of `EmissionSettings.codebooks`."""
    if kind.isdecimal():
        mergers = agglomerate(moments, partial(likelihood_gain, floor))
        return labels_after(mergers[: max(len(moments) - int(kind), 0)], len(moments))
    owner = {
        "state": np.arange(forest.leaves),
        "tree": forest.leaf_root,
        "phone": tree_phones(scheme)[forest.leaf_root],
        "shared": np.zeros(forest.leaves),
    }
    return np.unique(owner[kind], return_inverse=True)[1]


def _stream(
    leaf_gaussians: Gaussians,
    codebook: np.ndarray,
    size: int,
    columns: slice,
    exponent: float,
    discrete: bool,
) -> Stream:
    """A stream whose codebooks each take the Gaussians of up to `size` evenly spaced leaves."""
    picked = []
    for number in range(codebook.max() + 1):
        leaves = np.flatnonzero(codebook == number)
        picked.append(leaves[np.linspace(0, len(leaves) - 1, min(size, len(leaves))).astype(int)])
    gaussians = leaf_gaussians[np.concatenate(picked)]
    stream = Stream(
        means=gaussians.mean[:, columns].astype(np.float32),
        variances=gaussians.variance[:, columns].astype(np.float32),
        codebook_offsets=offsets_of([len(leaves) for leaves in picked]),
        state_codebook=codebook,
        weights=np.empty(0, np.float32),
        first_column=columns.start,
        exponent=exponent,
        discrete=discrete,
    )
    return stream.with_weights(np.ones(stream.weight_offsets[-1]))
