"""A first model on a forest's leaves, with its Gaussians shared as widely as asked."""

from dataclasses import dataclass
from functools import partial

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

    There is a codebook for each ``state`` (a continuous system), ``tree`` or ``phone``, one
    ``shared`` by all (a semi-continuous system), or any number of them over clustered states.
    """

    codebooks: str = "state"
    discrete: bool = False  # only the nearest Gaussian of a codebook counts
    streams: int = 1  # of equal width
    stream_widths: tuple[int, ...] = ()  # in place of `streams`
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
        widths = self.stream_widths or (dimension // self.streams,) * self.streams
        require(
            sum(widths) == dimension,
            f"The streams must share out all {dimension} columns. Set emissions.stream_widths.",
        )
        edges = offsets_of(widths).tolist()
        return list(map(slice, edges, edges[1:]))


def model_on_leaves(
    scheme: UnitScheme,
    forest: Forest,
    items: Items,
    dimension: int,
    settings: EmissionSettings | None = None,
    gaussians: int = 0,
) -> AcousticModel:
    """Fit a Gaussian to each leaf. A shared codebook starts with those of several of its leaves."""
    settings = settings or EmissionSettings()
    pooled = items.pooled(forest.look_up(items.root, items.attributes), forest.leaves)
    moments = pooled[:, : 1 + 2 * dimension]
    floor, total = variance_floor(moments, VARIANCE_FLOOR), moments.sum(axis=0)
    # One average frame each makes a state that has little or no data broad rather than broken.
    moments = moments + total / total[0]
    codebook = _codebook_of_leaves(scheme, forest, moments, floor, settings.codebooks)
    columns = settings.columns(dimension)
    # Half of the Gaussians are left for mixing up to place.
    most = max(gaussians // (2 * len(columns) * (codebook.max() + 1)), 1)
    streams = [
        _stream(fit(moments, floor), codebook, most, own, weight, settings.discrete)
        for own, weight in zip(
            columns, settings.stream_weights or [1.0] * len(columns), strict=True
        )
    ]
    return AcousticModel.untrained(scheme, forest, Emissions(tuple(streams)))


def _codebook_of_leaves(
    scheme: UnitScheme, forest: Forest, moments: np.ndarray, floor: np.ndarray, kind: str
) -> np.ndarray:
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
    leaves: Gaussians, codebook: np.ndarray, most: int, columns: slice, weight: float, top: bool
) -> Stream:
    """Each codebook takes up to `most` of its leaves, spread evenly over their trees."""
    groups = [np.flatnonzero(codebook == book) for book in range(codebook.max() + 1)]
    picked = [own[np.linspace(0, len(own) - 1, min(most, len(own))).astype(int)] for own in groups]
    chosen = leaves[np.concatenate(picked)]
    stream = Stream(
        chosen.mean[:, columns].astype(np.float32),
        chosen.variance[:, columns].astype(np.float32),
        offsets_of([len(own) for own in picked]),
        codebook,
        np.empty(0, np.float32),
        columns.start,
        weight,
        top,
    )
    return stream.with_weights(np.ones(stream.weight_offsets[-1]))
