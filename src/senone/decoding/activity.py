"""What a recording's cepstra show without a model: where it is still, and its running mean."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from senone.features.analysis import Analysis
from senone.features.normalise import VARIANCE_FLOOR

_WINDOW = 61  # frames, which in speech hold a rise or a fall of loudness
_STILL = 0.2  # of the spread of loudness that the recording's liveliest windows have
_NEARBY = 750  # frames of speech on each side that the running mean is taken over


@dataclass(frozen=True)
class Activity:
    """Which frames cannot be speech.

    Attributes:
        is_blank: bool [T]: digital zeros, which are unlike any silence that a model has heard.
        is_still: bool [T]: those, and frames around which the loudness hardly changes.
    """

    is_blank: np.ndarray
    is_still: np.ndarray

    @classmethod
    def of(cls, analysis: Analysis, cepstra: np.ndarray) -> "Activity":
        """That of one recording's `cepstra` [T, D], as `analysis` made them, unnormalised."""
        loudness = cepstra[:, 0].astype(np.float64)
        is_blank = loudness <= _loudness_of_zeros(analysis)
        sound, is_still = loudness[~is_blank], is_blank.copy()
        if len(sound) > _WINDOW:
            variance = (
                _running_mean(sound**2, _WINDOW // 2) - _running_mean(sound, _WINDOW // 2) ** 2
            )
            is_still[~is_blank] = variance < _STILL**2 * np.quantile(variance, 0.98)
        return cls(is_blank, is_still)


def locally_normalised(analysis: Analysis, cepstra: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Normalise each frame by the speech nearest to it, so that other sounds spoil only their own.

    Args:
        analysis: Says what is normalised.
        cepstra: [T, D].
        counts: bool [T]: the frames that are taken for speech. If none is, all are.
    """
    if analysis.normalise == "none":
        return cepstra
    if not counts.any():
        counts = ~counts
    speech = cepstra[counts].astype(np.float64)
    nearest = np.maximum(np.cumsum(counts) - 1, 0)
    mean = _running_mean(speech, _NEARBY)
    normalised = cepstra - mean.astype(np.float32)[nearest]
    if analysis.normalise == "variance":
        variance = np.maximum(_running_mean(speech**2, _NEARBY) - mean**2, VARIANCE_FLOOR)
        normalised /= np.sqrt(variance, dtype=np.float32)[nearest]
    return normalised


def longest_run(flags: np.ndarray) -> int:
    """The greatest number of consecutive `flags` [T] that are set."""
    return int(np.diff(np.flatnonzero(np.concatenate(([True], ~flags, [True])))).max()) - 1


def _running_mean(values: np.ndarray, reach: int) -> np.ndarray:
    """The mean of the rows within `reach` of each. At the ends, the window stops moving."""
    width = min(2 * reach + 1, len(values))
    totals = np.zeros((len(values) + 1, *values.shape[1:]))
    np.cumsum(values, axis=0, out=totals[1:])
    means = (totals[width:] - totals[:-width]) / width
    return means[np.clip(np.arange(len(values)) - reach, 0, len(means) - 1)]


@cache
def _loudness_of_zeros(analysis: Analysis) -> float:
    """The most that the first cepstrum is in digital silence, where it measures the dither."""
    loudness = analysis.cepstra(np.zeros(analysis.heard_rate, np.float32))[2:-2, 0]
    return float(np.median(loudness) + 5 * loudness.std() + 1e-3)
