"""Gathering, along alignments, the statistics of each state in each context that was seen.

A tree is grown from these sums alone. Pooled over all contexts, they also give the first Gaussians
of a model that ignores context.
"""

from collections.abc import Callable, Collection
from functools import partial

import numpy as np

from senone.features.extraction import original_id
from senone.features.front_end import FrontEnd
from senone.features.store import FeatureSet
from senone.hmm.alignment import Alignment
from senone.hmm.emissions import Emissions
from senone.hmm.forest import Forest
from senone.hmm.schemes import UnitScheme
from senone.hmm.vocabulary import Vocabulary
from senone.runtime.parallel import Map
from senone.training.system import System
from senone.training.training_set import TrainingSet
from senone.tying.codebooks import EmissionSettings, model_on_leaves
from senone.tying.grow import Items
from senone.tying.helpers import Frames
from senone.tying.statistics import context_frames, context_statistics, frames_by_item, merge

Observe = Callable[[FeatureSet], np.ndarray]
"""Turns a shard's stored features into its joined observations, float32 [T, D]."""

_SAMPLED_FRAMES = 3_000_000  # the most that are held in memory for helper mixtures


def tree_statistics(
    parallel: Map,
    scheme: UnitScheme,
    observe: Observe,
    speech: TrainingSet,
    held_out: Collection[str] | None = None,
    codebooks: Emissions | None = None,
) -> Items:
    """Sum the count, the observations and their squares for each state in context.

    Args:
        parallel: Maps the work over the shards.
        scheme: Decides what a state's context is.
        observe: Makes the observations.
        speech: The aligned training set.
        held_out: The ids of utterances to be summed apart as well, for cross-validation.
        codebooks: Gaussians whose soft counts are to be summed too, for the entropy distances.
    """
    gather = partial(_shard_statistics, scheme, observe, held_out, codebooks)
    return merge(speech.map_aligned(parallel, gather))


def sampled_frames(
    parallel: Map, scheme: UnitScheme, observe: Observe, speech: TrainingSet, items: Items
) -> Frames:
    """The observations themselves of each of the `items`, thinned if they would not fit in memory.

    The other arguments are those that `tree_statistics` was given.
    """
    frames = int(items.statistics[:, 0].sum())
    stride = -(-frames // _SAMPLED_FRAMES)
    gathered = speech.map_aligned(parallel, partial(_shard_frames, scheme, observe, stride))
    return frames_by_item(list(gathered))


def held_out_half(speech: TrainingSet) -> frozenset[str]:
    """The ids of every other speaker's utterances, or of every other one of a lone speaker."""
    ids = [utterance for shard in speech.shards for utterance in shard.features.ids]
    # A copy at another speed stays on the same side as the speaker that it was made from.
    speakers = [original_id(name) for shard in speech.shards for name in shard.features.speakers]
    groups = np.unique(speakers, return_inverse=True)[1]
    if not groups.any():
        groups = np.arange(len(ids))
    return frozenset(utterance for utterance, group in zip(ids, groups, strict=True) if group % 2)


def context_free_system(
    parallel: Map,
    front_end: FrontEnd,
    transforms: dict[str, np.ndarray],
    scheme: UnitScheme,
    speech: TrainingSet,
    emissions: EmissionSettings | None = None,
    gaussians: int = 0,
) -> System:
    """An untrained system with one state for each tree, fitted to the frames aligned with it.

    Args:
        parallel: Maps the work over the shards.
        front_end: Makes the observations.
        transforms: Each speaker's transform [D, D + 1], if the system is adaptive.
        scheme: The units.
        speech: The aligned training set.
        emissions: How states share Gaussians. By default each has its own.
        gaussians: The number that training will grow to, which bounds any shared codebooks.
    """
    observe = partial(front_end.observe, transforms=transforms)
    items = tree_statistics(parallel, scheme, observe, speech)
    stumps = Forest.of_stumps(items.roots)
    model = model_on_leaves(scheme, stumps, items, front_end.dimension, emissions, gaussians)
    return System(front_end, model, transforms)


def _shard_statistics(
    scheme: UnitScheme,
    observe: Observe,
    held_out: Collection[str] | None,
    codebooks: Emissions | None,
    vocabulary: Vocabulary,
    features: FeatureSet,
    alignment: Alignment,
) -> Items:
    is_held_out = None
    if held_out is not None:
        is_held_out = np.repeat([name in held_out for name in features.ids], features.lengths)
    return context_statistics(
        scheme, vocabulary, alignment, observe(features), is_held_out, codebooks
    )


def _shard_frames(
    scheme: UnitScheme,
    observe: Observe,
    stride: int,
    vocabulary: Vocabulary,
    features: FeatureSet,
    alignment: Alignment,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return context_frames(scheme, vocabulary, alignment, observe(features), stride)
