"""Tree statistics: the moments of every state of every unit that an alignment holds."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from senone.hmm.alignment import Alignment
from senone.hmm.emissions import Emissions
from senone.hmm.likelihood import gaussian_posteriors
from senone.hmm.model import tree_offsets
from senone.hmm.moments import sum_moments
from senone.hmm.schemes import UnitScheme
from senone.hmm.vocabulary import Vocabulary
from senone.runtime.arrays import distinct_rows, group
from senone.tying.grow import Items
from senone.tying.helpers import Frames


@dataclass(frozen=True)
class Columns:
    """Where things lie in a row of statistics: moments, any held-out moments, any weights."""

    dimension: int
    has_held_out: bool = False

    @property
    def moments(self) -> slice:
        return slice(0, 1 + 2 * self.dimension)

    @property
    def held_out(self) -> slice:
        """The part of `moments` that came from one half of the data."""
        return slice(self.moments.stop, self.moments.stop * (1 + self.has_held_out))

    @property
    def weights(self) -> slice:
        return slice(self.held_out.stop, None)


def context_statistics(
    scheme: UnitScheme,
    vocabulary: Vocabulary,
    alignment: Alignment,
    observations: np.ndarray,
    held_out: np.ndarray | None = None,
    codebooks: Emissions | None = None,
) -> Items:
    """One item for each distinct (unit, state) in one shard, laid out as `Columns`.

    `held_out` [T] marks half of the frames. `codebooks` has a mixture for each tree.
    """
    root, attributes, item = _contexts(scheme, vocabulary, alignment)
    frame, ones = alignment.frame, np.ones(len(item), np.float32)
    columns = [sum_moments(observations, frame, item, ones, len(root))]
    if held_out is not None:
        columns.append(sum_moments(observations, frame, item, held_out[frame], len(root)))
    if codebooks is not None:
        (stream,), tree = codebooks.streams, root[item].astype(np.int32)
        shares = gaussian_posteriors(codebooks, 0, observations, frame, tree, ones)
        size = np.diff(stream.weight_offsets).max()
        owner = item[np.searchsorted(frame, shares.frame)]
        place = shares.weight_index - stream.weight_offsets[root[owner]]
        counts = np.bincount(owner * size + place, shares.posterior, len(root) * size)
        columns.append(counts.reshape(-1, size))
    return Items(int(tree_offsets(scheme)[-1]), root, attributes, np.hstack(columns))


def context_frames(
    scheme: UnitScheme,
    vocabulary: Vocabulary,
    alignment: Alignment,
    observations: np.ndarray,
    every: int = 1,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A shard's contexts as rows [root, attributes], its frames, and the context of each frame."""
    root, attributes, item = _contexts(scheme, vocabulary, alignment)
    return (
        np.column_stack((root, attributes)),
        observations[alignment.frame[::every]],
        item[::every],
    )


def frames_by_item(parts: Sequence[tuple[np.ndarray, np.ndarray, np.ndarray]]) -> Frames:
    """Join the shards' `context_frames`, numbering the items as `merge` does."""
    keys, observations, local = zip(*parts, strict=True)
    distinct, item = distinct_rows(np.concatenate(keys))
    numbers = np.split(item, np.cumsum([len(own) for own in keys]))
    owner = np.concatenate([own[index] for own, index in zip(numbers, local, strict=False)])
    return Frames(np.concatenate(observations), *group(owner.astype(np.int32), len(distinct)))


def merge(parts: Iterable[Items]) -> Items:
    """Add up the shards' items, in the order given."""
    pending: list[Items] = []
    for part in parts:
        pending.append(part)
        # Merging only when the backlog outgrows the total keeps both time and memory linear.
        if sum(len(items.root) for items in pending[1:]) > len(pending[0].root):
            pending = [_merged(pending)]
    return _merged(pending)


def _contexts(
    scheme: UnitScheme, vocabulary: Vocabulary, alignment: Alignment
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each item's tree and attributes, and each aligned frame's item."""
    trees = tree_offsets(scheme)
    units, unit_of_piece = distinct_rows(alignment.units(vocabulary))
    width = np.diff(trees).max()
    keys, item = np.unique(
        unit_of_piece[alignment.piece] * width + alignment.state, return_inverse=True
    )
    unit, state = np.divmod(keys, width)
    return trees[units[unit, 0]] + state, units[unit, 1:], item


def _merged(parts: list[Items]) -> Items:
    keys = np.concatenate([np.column_stack((part.root, part.attributes)) for part in parts])
    distinct, item = distinct_rows(keys)
    statistics = np.zeros((len(distinct), parts[0].statistics.shape[1]))
    for part in parts:
        statistics[item[: len(part.root)]] += part.statistics
        item = item[len(part.root) :]
    attributes = np.ascontiguousarray(distinct[:, 1:], np.int32)
    return Items(parts[0].roots, distinct[:, 0], attributes, statistics)
