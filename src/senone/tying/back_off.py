"""Tying by count alone: a triphone with enough data, or else a biphone, or else the monophone.

This is the baseline that clustering is measured against. It never looks at how contexts sound.
"""

from collections.abc import Sequence

import numpy as np

from senone.errors import SenoneError
from senone.hmm.forest import Forest, Question
from senone.hmm.units import Attribute
from senone.tying.grow import TINY_COUNT, Items
from senone.tying.reshape import forest_of_classes

_MONOPHONE = 0  # the label of contexts that have no triphone or biphone
_UNSEEN_COUNT = 1e-3  # added to every context, since the grower ignores those with no count


def back_off(items: Items, attributes: Sequence[Attribute], min_count: float) -> Forest:
    """Trees that send every context, seen or not, to its triphone, biphone or monophone.

    Args:
        items: the contexts that were seen. Only their counts are used.
        attributes: the scheme's, among which must be the phone before, the phone after, or both.
        min_count: the frames that each model needs from the contexts that end up with it.
    """
    sides = [i for i, attribute in enumerate(attributes) if attribute.name in ("-1", "+1")]
    if not sides:
        raise SenoneError("Backing off needs units that see a neighbouring phone.")
    shape = tuple(len(attributes[side].values) for side in sides)
    counts = np.zeros((items.roots, *shape))
    np.add.at(counts, (items.root, *items.attributes[:, sides].T), items.statistics[:, 0])
    labels = np.array([_classes(table.reshape(shape[0], -1), min_count) for table in counts])

    # Every possible context is an item, so the trees follow the rule for unseen ones as well.
    root, *neighbours = np.indices(counts.shape).reshape(counts.ndim, -1)
    contexts = np.zeros((len(root), len(attributes)), np.int32)
    contexts[:, sides] = np.transpose(neighbours)
    questions = [
        Question(f"{attributes[side].name} is {name}", side, (value,))
        for side in sides
        for value, name in enumerate(attributes[side].values)
    ]
    every_context = Items(items.roots, root, contexts, counts.reshape(-1, 1) + _UNSEEN_COUNT)
    return forest_of_classes(every_context, labels.ravel(), questions)


def _classes(counts: np.ndarray, min_count: float) -> np.ndarray:
    """The model of each context of one state, from the contexts' frames [left, right]."""
    label = np.full(counts.shape, _MONOPHONE, np.int64)
    is_triphone = counts >= min_count
    label[is_triphone] = 1 + np.arange(is_triphone.sum())

    # The row or column with most frames left over becomes a biphone, while any has enough.
    while True:
        left_over = np.where(label == _MONOPHONE, counts, 0.0)
        by_left, by_right = left_over.sum(axis=1), left_over.sum(axis=0)
        if max(by_left.max(), by_right.max()) < max(min_count, TINY_COUNT):
            break
        on_left = by_left.max() >= by_right.max()
        biphone = label[by_left.argmax()] if on_left else label[:, by_right.argmax()]
        biphone[biphone == _MONOPHONE] = label.max() + 1  # a view, so this writes to `label`

    # Unseen contexts need the monophone. If it is left short, the smallest model joins it.
    frames = np.bincount(label.ravel(), counts.ravel())
    if frames[_MONOPHONE] < min_count and len(frames) > 1:
        label[label == 1 + frames[1:].argmin()] = _MONOPHONE
    return np.unique(label, return_inverse=True)[1].reshape(counts.shape)
