"""Tying a semi-continuous system on codebooks that were trained before its trees.

This is the procedure of Diehl and Moreno, "Acoustic Phonetic Modelling using Local Codebook
Features". A system without context trains one codebook for each stream. Each state in context is
then summed up by its counts over those codebooks, the trees split by the entropy of these counts
over all the streams (their Eq. 12), and each leaf's counts are its first weights.
"""

from dataclasses import replace

import numpy as np

from senone.hmm.emissions import Emissions
from senone.hmm.forest import Forest
from senone.hmm.model import AcousticModel
from senone.hmm.schemes import UnitScheme
from senone.tying.grow import Items
from senone.tying.statistics import Columns

_PRIOR_FRAMES = 10.0  # of its tree's weights, so that a leaf with little data rules nothing out


def model_on_codebooks(
    scheme: UnitScheme,
    forest: Forest,
    items: Items,
    columns: Columns,
    codebooks: Emissions,
) -> AcousticModel:
    """A model with the Gaussians of some codebooks, which each leaf weights by its own counts.

    Args:
        scheme: the units that the forest ties.
        forest: the trees, whose leaves become the model's states.
        items: the tree statistics, with counts over the codebooks, stream after stream.
        columns: the layout of those statistics.
        codebooks: one for each stream, with a state for each tree.
    """
    by_leaf = items.pooled(forest.look_up(items.root, items.attributes), forest.leaves)
    ends = np.cumsum([len(stream.means) for stream in codebooks.streams])
    by_stream = np.split(by_leaf[:, columns.weights], ends[:-1], axis=1)
    streams = []
    for stream, counts in zip(codebooks.streams, by_stream, strict=True):
        prior = _PRIOR_FRAMES * stream.weights.reshape(forest.roots, -1)[forest.leaf_root]
        tied = replace(stream, state_codebook=np.zeros(forest.leaves, np.int64))
        streams.append(tied.with_weights((counts + prior).ravel()))
    return AcousticModel.untrained(scheme, forest, Emissions(tuple(streams)))
