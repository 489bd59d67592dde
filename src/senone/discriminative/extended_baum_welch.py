"""The M step of discriminative training: extended Baum-Welch, with I-smoothing.

The statistics of the competing words, the denominator, are taken off those of the transcript, the
numerator. That alone could give a negative count or variance. So D frames that look just like the
present Gaussian are added too:

    count    = numerator count - denominator count + D
    mean     = (numerator sum - denominator sum + D mean) / count
    variance = (numerator squares - denominator squares + D (variance + mean²)) / count - new mean²

The larger D is, the smaller the step. Each Gaussian has its own: E times its denominator count, or
twice the least D that keeps its variances positive if that is more. *I-smoothing* first adds a
fixed number of frames of the present Gaussian to the numerator, so one that saw little stays put.

The formulas are those of Povey, "Discriminative training for large vocabulary speech recognition"
(2003), with the smoothing of Povey and others, "Boosted MMI" (2008).
"""

from dataclasses import replace

import numpy as np

from senone.hmm.emissions import Stream
from senone.hmm.moments import fit
from senone.runtime.arrays import owners
from senone.training.update import WEIGHT_FLOOR

_WEIGHT_SMOOTHING = 10.0  # frames of a state's present weights, added to its numerator
_WEIGHT_ROUNDS = 50


def update_gaussians(
    stream: Stream, numerator: np.ndarray, denominator: np.ndarray, smoothing: float, damping: float
) -> Stream:
    """Move each Gaussian towards the frames that are its own, and away from those that it steals.

    Args:
        stream: The Gaussians under which the statistics were gathered.
        numerator: Their moments along the transcripts [G, 1 + 2D].
        denominator: Their moments along the competing words [G, 1 + 2D].
        smoothing: The frames of I-smoothing.
        damping: E, the frames added for each frame of the denominator.
    """
    mean, variance = stream.means.astype(np.float64), stream.variances.astype(np.float64)
    one_frame = np.column_stack((np.ones(len(mean)), mean, variance + mean**2))
    difference = numerator + smoothing * one_frame - denominator
    added = np.maximum(damping * denominator[:, 0], 2 * _least_frames(difference, mean, variance))
    # The last term keeps a Gaussian that saw nothing, and has no smoothing, as it is.
    fitted = fit(difference + (added[:, None] + 1e-3) * one_frame)
    variances = np.maximum(fitted.variance, stream.variances.min(axis=0))  # the floor still holds
    return replace(
        stream, means=fitted.mean.astype(np.float32), variances=variances.astype(np.float32)
    )


def _least_frames(difference: np.ndarray, mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """For each Gaussian, the D above which its count and all its new variances are positive: [G].

    With the sums taken about the present mean, a new variance is positive where

        (squares + D variance) (count + D) - sum² > 0

    which is beyond the larger root of that quadratic in D.
    """
    count, (total, squares) = difference[:, :1], np.hsplit(difference[:, 1:], 2)
    squares = squares - 2 * mean * total + count * mean**2
    total = total - count * mean
    spread = np.sqrt((squares - count * variance) ** 2 + 4 * variance * total**2)
    roots = (spread - squares - count * variance) / (2 * variance)
    return np.maximum(roots.max(axis=1), 0.0)


def update_weights(stream: Stream, numerator: np.ndarray, denominator: np.ndarray) -> Stream:
    """Find each state's weights w that maximise ``sum of numerator log w - denominator w / old w``.

    There is no closed form, so this repeats a step that never lowers that sum.

    Args:
        stream: The mixtures under which the counts were gathered.
        numerator: The count behind each weight along the transcripts, laid out as the weights are.
        denominator: The same along the competing words.
    """
    state, weights = owners(stream.weight_offsets), stream.weights.astype(np.float64)
    numerator = numerator + _WEIGHT_SMOOTHING * weights
    cost = denominator / weights
    # A constant added to a state's costs changes nothing, and this one makes each term positive.
    saving = np.maximum.reduceat(cost, stream.weight_offsets[:-1])[state] - cost
    for _ in range(_WEIGHT_ROUNDS):
        weights = numerator + saving * weights
        weights /= np.bincount(state, weights)[state]
    return stream.with_weights(np.maximum(weights, WEIGHT_FLOOR))
