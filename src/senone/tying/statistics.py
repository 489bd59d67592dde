"""Tree statistics: the moments of every state of every unit that an alignment holds."""

from collections.abc import Iterable

import numpy as np

from senone.arrays import distinct_rows
from senone.hmm.alignment import Alignment
from senone.hmm.model import tree_offsets
from senone.hmm.moments import sum_moments
from senone.hmm.units import UnitScheme
from senone.hmm.vocabulary import Vocabulary
from senone.tying.grow import Items


def context_statistics(
    scheme: UnitScheme, vocabulary: Vocabulary, alignment: Alignment, observations: np.ndarray
) -> Items:
    """One item for each distinct (unit, state) in one shard."""
    trees = tree_offsets(scheme)
    units, unit_of_piece = distinct_rows(alignment.units(vocabulary))
    width = np.diff(trees).max()
    keys, item = np.unique(
        unit_of_piece[alignment.piece] * width + alignment.state, return_inverse=True
    )
    unit, state = np.divmod(keys, width)
    moments = sum_moments(observations, alignment.frame, item, np.ones(len(item)), len(keys))
    return Items(int(trees[-1]), trees[units[unit, 0]] + state, units[unit, 1:], moments)


def merge(parts: Iterable[Items]) -> Items:
    """Add up the shards' items, in the order given."""
    pending: list[Items] = []
    for part in parts:
        pending.append(part)
        # Merging only when the backlog outgrows the total keeps both time and memory linear.
        if sum(len(items.root) for items in pending[1:]) > len(pending[0].root):
            pending = [_merged(pending)]
    return _merged(pending)


def _merged(parts: list[Items]) -> Items:
    keys = np.concatenate([np.column_stack((part.root, part.attributes)) for part in parts])
    distinct, item = distinct_rows(keys)
    statistics = np.zeros((len(distinct), parts[0].statistics.shape[1]))
    for part in parts:
        statistics[item[: len(part.root)]] += part.statistics
        item = item[len(part.root) :]
    attributes = np.ascontiguousarray(distinct[:, 1:], np.int32)
    return Items(parts[0].roots, distinct[:, 0], attributes, statistics)
