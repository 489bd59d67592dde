"""Tying by count alone: a triphone with enough data, or else a biphone, or else the monophone."""

from collections.abc import Sequence

import numpy as np

from senone.errors import SenoneError
from senone.hmm.forest import Forest, Question
from senone.hmm.units import Attribute
from senone.tying.grow import Items
from senone.tying.reshape import forest_of_classes


def back_off(items: Items, attributes: Sequence[Attribute], min_count: float) -> Forest:
    """Every model, the monophone too, has `min_count` from the contexts that end up with it."""
    sides = [i for i, attribute in enumerate(attributes) if attribute.name in ("-1", "+1")]
    if not sides:
        raise SenoneError("Backing off needs units that see a neighbouring phone.")
    shape = tuple(len(attributes[side].values) for side in sides)
    counts = np.zeros((items.roots, *shape))
    np.add.at(counts, (items.root, *items.attributes[:, sides].T), items.statistics[:, 0])
    labels = np.array([_classes(own.reshape(shape[0], -1), min_count) for own in counts])

    # Every possible context is an item, so the trees follow the rule for unseen ones as well.
    root, *values = np.indices(counts.shape).reshape(counts.ndim, -1)
    contexts = np.zeros((len(root), len(attributes)), np.int32)
    contexts[:, sides] = np.transpose(values)
    questions = [
        Question(f"{attributes[side].name} is {name}", side, (value,))
        for side in sides
        for value, name in enumerate(attributes[side].values)
    ]
    everything = Items(items.roots, root, contexts, counts.reshape(-1, 1) + 1e-3)
    return forest_of_classes(everything, labels.ravel(), questions)


def _classes(counts: np.ndarray, min_count: float) -> np.ndarray:
    """Labels for the contexts [left, right], with 0 for the monophone."""
    label = np.zeros(counts.shape, np.int64)
    own = counts >= min_count
    label[own] = 1 + np.arange(own.sum())
    while True:
        left_over = counts * (label == 0)
        by_left, by_right = left_over.sum(axis=1), left_over.sum(axis=0)
        if max(by_left.max(), by_right.max()) < max(min_count, 1e-6):
            break
        on_left = by_left.max() >= by_right.max()
        biphone = label[by_left.argmax()] if on_left else label[:, by_right.argmax()]
        biphone[biphone == 0] = label.max() + 1
    sizes = np.bincount(label.ravel(), counts.ravel())
    if sizes[0] < min_count and len(sizes) > 1:
        label[label == 1 + sizes[1:].argmin()] = 0
    return np.unique(label, return_inverse=True)[1].reshape(counts.shape)
