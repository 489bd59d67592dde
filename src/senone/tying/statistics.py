"""Tree statistics: the moments of every state of every unit that an alignment holds.

The alignment stays fixed while trees grow. So the count, sum and sum of squares of each state in
each context are enough to fit a Gaussian to any set of contexts, without the frames themselves.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from senone.hmm.alignment import Alignment
from senone.hmm.emissions import Emissions
from senone.hmm.model import tree_offsets
from senone.hmm.moments import sum_moments
from senone.hmm.posteriors import gaussian_posteriors
from senone.hmm.schemes import UnitScheme
from senone.hmm.vocabulary import Vocabulary
from senone.runtime.arrays import distinct_rows, group, offsets_of
from senone.tying.grow import Items
from senone.tying.helpers import Frames


@dataclass(frozen=True)
class Columns:
    """The layout of a row of statistics: moments, any held-out moments, then any weights.

    Attributes:
        dimension: D, the length of an observation.
        has_held_out: whether rows hold the moments that cross-validation needs.
    """

    dimension: int
    has_held_out: bool = False

    @property
    def moments(self) -> slice:
        """The count, the sum [D] and the sum of squares [D] of all the item's frames."""
        return slice(0, 1 + 2 * self.dimension)

    @property
    def held_out(self) -> slice:
        """The same for its frames in the held-out half of the data. It may be empty."""
        width = self.moments.stop
        return slice(width, 2 * width if self.has_held_out else width)

    @property
    def weights(self) -> slice:
        """Its frames' counts on its tree's codebook in each stream. It may be empty."""
        return slice(self.held_out.stop, None)


def context_statistics(
    scheme: UnitScheme,
    vocabulary: Vocabulary,
    alignment: Alignment,
    observations: np.ndarray,
    held_out: np.ndarray | None = None,
    codebooks: Emissions | None = None,
) -> Items:
    """Gather one shard's statistics, with an item for each state of each unit in it.

    Args:
        scheme: the units to be tied.
        vocabulary: the pronunciations, compiled for that scheme.
        alignment: the state of each frame.
        observations: the shard's frames [T, D].
        held_out: bool [T], which marks half of the data for cross-validation.
        codebooks: a mixture for each tree, for the distances that compare weights.

    Returns:
        Items whose rows are laid out as `Columns`.
    """
    root, attributes, item = _contexts(scheme, vocabulary, alignment)
    frame, ones = alignment.frame, np.ones(len(item), np.float32)
    blocks = [sum_moments(observations, frame, item, ones, len(root))]
    if held_out is not None:
        blocks.append(sum_moments(observations, frame, item, held_out[frame], len(root)))
    if codebooks is not None:
        blocks += [
            _codebook_counts(codebooks, stream, observations, frame, item, root)
            for stream in range(len(codebooks.streams))
        ]
    return Items(int(tree_offsets(scheme)[-1]), root, attributes, np.hstack(blocks))


def context_frames(
    scheme: UnitScheme,
    vocabulary: Vocabulary,
    alignment: Alignment,
    observations: np.ndarray,
    every: int = 1,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Gather one shard's frames with their contexts, for helper mixtures.

    Args:
        scheme: the units to be tied.
        vocabulary: the pronunciations, compiled for that scheme.
        alignment: the state of each frame.
        observations: the shard's frames [T, D].
        every: keep one aligned frame in this many.

    Returns:
        Each item's tree and attributes [N, 1 + A], the frames kept [F, D], and their items [F].
    """
    root, attributes, item = _contexts(scheme, vocabulary, alignment)
    kept = observations[alignment.frame[::every]]
    return np.column_stack((root, attributes)), kept, item[::every]


def frames_by_item(parts: Sequence[tuple[np.ndarray, np.ndarray, np.ndarray]]) -> Frames:
    """Join `parts`, the `context_frames` of each shard, numbering the items as `merge` does."""
    contexts, observations, shard_items = zip(*parts, strict=True)
    distinct, merged_item = distinct_rows(np.concatenate(contexts))
    first_rows = offsets_of([len(rows) for rows in contexts])[:-1]
    item_of_frame = np.concatenate(
        [merged_item[first + item] for first, item in zip(first_rows, shard_items, strict=True)]
    )
    order, offsets = group(item_of_frame.astype(np.int32), len(distinct))
    return Frames(np.concatenate(observations), order, offsets)


def merge(parts: Iterable[Items]) -> Items:
    """Add up `parts`, the items of each shard, in order, and sort them by tree and context."""
    pending: list[Items] = []
    for shard_items in parts:
        pending.append(shard_items)
        # Merging only when the backlog outgrows the total keeps both time and memory linear.
        if sum(len(items.root) for items in pending[1:]) > len(pending[0].root):
            pending = [_merged(pending)]
    return _merged(pending)


def _contexts(
    scheme: UnitScheme, vocabulary: Vocabulary, alignment: Alignment
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each item's tree and attributes, and each aligned frame's item."""
    first_tree = tree_offsets(scheme)
    units, unit_of_piece = distinct_rows(alignment.units(vocabulary))
    # A unit and a state are packed into one number, which sorts faster than a pair.
    most_states = np.diff(first_tree).max()
    packed = unit_of_piece[alignment.piece] * most_states + alignment.state
    distinct, item = np.unique(packed, return_inverse=True)
    unit, state = np.divmod(distinct, most_states)
    return first_tree[units[unit, 0]] + state, units[unit, 1:], item


def _codebook_counts(
    codebooks: Emissions,
    number: int,
    observations: np.ndarray,
    frame: np.ndarray,
    item: np.ndarray,
    root: np.ndarray,
) -> np.ndarray:
    """Share each item's frames among its tree's Gaussians in one stream: [items, most of them]."""
    stream = codebooks.streams[number]
    tree, ones = root[item].astype(np.int32), np.ones(len(item), np.float32)
    shares = gaussian_posteriors(codebooks, number, observations, frame, tree, ones)
    size = np.diff(stream.weight_offsets).max()
    row = item[np.searchsorted(frame, shares.frame)]
    column = shares.weight_index - stream.weight_offsets[root[row]]
    return np.bincount(row * size + column, shares.posterior, len(root) * size).reshape(-1, size)


def _merged(batches: list[Items]) -> Items:
    contexts = [np.column_stack((items.root, items.attributes)) for items in batches]
    distinct, merged_item = distinct_rows(np.concatenate(contexts))
    statistics = np.zeros((len(distinct), batches[0].statistics.shape[1]))
    first = 0
    for items in batches:
        statistics[merged_item[first : first + len(items.root)]] += items.statistics
        first += len(items.root)
    attributes = np.ascontiguousarray(distinct[:, 1:], np.int32)
    return Items(batches[0].roots, distinct[:, 0], attributes, statistics)
