"""The minimum count for a distance that ignores how much data each side of a split holds.

Such a distance is largest for the smallest sides that it is allowed, since their estimates are the
noisiest and their contexts the oddest. It spends the leaves on those, and keeps the common contexts
together. Only the minimum count holds it back, so that count must follow the corpus:

    count = share * frames / leaves

where the frames are those of the trees that can be split, which leaves out silence.
"""

import numpy as np

from senone.tying.criterion import Criterion
from senone.tying.grow import Items

# Dev's errors fall as the share rises. Much above this, the trees cannot reach their size.
DEFAULT_SHARE = 0.6
_TRIAL_PAIRS = 8


def ignores_counts(criterion: Criterion, items: Items) -> bool:
    """Whether `criterion` gives the same gains when the data of some `items` is doubled.

    Trying it is the only way to know of a user's function, which may use the counts as it likes.
    """
    commonest = np.argsort(-items.statistics[:, 0], kind="stable")[: _TRIAL_PAIRS + 1]
    if len(commonest) < 2:
        return False
    yes, no = items.statistics[commonest[1:]], items.statistics[commonest[:-1]]
    once, twice = criterion(yes, no), criterion(2 * yes, 2 * no)
    return np.allclose(once, twice, atol=0, equal_nan=True)


def frames_per_leaf(items: Items, leaves: int) -> float:
    """The frames of the trees that have several of the `items`, over the number of `leaves`."""
    can_be_split = np.bincount(items.root)[items.root] > 1
    return float(items.statistics[can_be_split, 0].sum()) / leaves
