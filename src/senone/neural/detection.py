"""Running trained detectors over a whole set. This module needs PyTorch."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
from torch import nn

from senone.features.front_end import FrontEnd
from senone.features.store import FeatureSet
from senone.neural.detectors import log_posteriors
from senone.runtime.parallel import Map
from senone.training.training_set import shards_of


def detect_features(
    network: nn.Module, front_end: FrontEnd, cepstra: FeatureSet, threads: Map = map
) -> Iterator[tuple[str, str, np.ndarray]]:
    """Yield (id, speaker, log posteriors [T, 36]) for each utterance.

    Args:
        network: The trained detectors.
        front_end: Makes the observations that they were trained on.
        cepstra: The utterances.
        threads: Maps the work over shards, within this process.
    """

    def detect(shard: FeatureSet) -> list[np.ndarray]:
        return log_posteriors(network, np.split(front_end.observe(shard), shard.offsets[1:-1]))

    detected = chain.from_iterable(threads(detect, shards_of(cepstra)))
    return zip(cepstra.ids, cepstra.speakers, detected, strict=True)
