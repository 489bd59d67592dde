"""Turning the detectors' posteriors into observations that diagonal Gaussians can model.

Posteriors crowd near 0 and 1, and those of one feature sum to 1. So, as in the tandem systems of
Hermansky, Ellis and Sharma (2000), their logarithms are taken and rotated to principal axes.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Literal

import numpy as np
import scipy.linalg

from senone.features.front_end import FrontEnd
from senone.features.normalise import normalise
from senone.features.store import FeatureSet
from senone.lang.phonetic_features import FEATURES
from senone.runtime.arrays import offsets_of

_FEATURE_EDGES = offsets_of([len(values) for values in FEATURES.values()])
_LOG_FLOOR = -12.0  # below this, a posterior's size says nothing more
_SAMPLED_FRAMES = 200_000  # the most that the axes are estimated from


@dataclass(frozen=True)
class Observations:
    """How the detectors' posteriors become observations.

    Attributes:
        log: Whether to take logarithms, from which each speaker's mean is then removed.
        decorrelate: Rotate ``all`` 36 outputs to their principal axes; or each feature's outputs
            alone, which keeps them apart as ``streams``; or ``none``.
        with_mfcc: Whether to append the cepstra and their two derivatives.
    """

    log: bool = True
    decorrelate: Literal["all", "streams", "none"] = "all"
    with_mfcc: bool = False


def principal_axes(settings: Observations, log_posteriors: FeatureSet) -> np.ndarray:
    """Estimate the rotation that `settings` ask for, from the training set's `log_posteriors`.

    Returns:
        Float32 [36, 36], block-diagonal. Its columns are the axes, widest first in each block.
    """
    frames = log_posteriors.frames()
    sample = _scaled(settings, frames[:: len(frames) // _SAMPLED_FRAMES + 1])
    covariance = np.cov(sample.T)
    edges = {
        "all": _FEATURE_EDGES[[0, -1]],
        "streams": _FEATURE_EDGES,
        "none": np.arange(_FEATURE_EDGES[-1] + 1),
    }[settings.decorrelate]
    blocks = (covariance[first:end, first:end] for first, end in pairwise(edges))
    axes = (np.linalg.eigh(block)[1][:, ::-1] for block in blocks)
    return scipy.linalg.block_diag(*axes).astype(np.float32)


def observations_of(
    settings: Observations, axes: np.ndarray, log_posteriors: FeatureSet, cepstra: FeatureSet
) -> Iterator[tuple[str, str, np.ndarray]]:
    """Yield (id, speaker, observations [T, D]) for each utterance of a set.

    Args:
        settings: What to make of the posteriors.
        axes: The rotation [36, 36] from `principal_axes`.
        log_posteriors: The detectors' outputs, with each speaker's utterances together.
        cepstra: The same utterances' cepstra.
    """
    numbers = range(len(log_posteriors.ids))
    for speaker, group in groupby(numbers, log_posteriors.speakers.__getitem__):
        utterances = list(group)
        rotated = [_scaled(settings, log_posteriors.utterance(u)) @ axes for u in utterances]
        if settings.log:
            rotated = normalise(rotated, False)
        for utterance, frames in zip(utterances, rotated, strict=True):
            if settings.with_mfcc:
                deltas = FrontEnd.deltas(cepstra.dimension)
                frames = np.hstack([frames, deltas.observe(cepstra.select([utterance]))])
            yield log_posteriors.ids[utterance], speaker, frames


def _scaled(settings: Observations, log_posteriors: np.ndarray) -> np.ndarray:
    if settings.log:
        return np.logaddexp(log_posteriors, np.float32(_LOG_FLOOR))
    return np.exp(log_posteriors)
