"""The log-likelihoods of chosen senones on chosen frames, where a whole table would be wasted."""

import numpy as np

from senone.hmm.emissions import Emissions
from senone.hmm.scorer import LazyScores, lazy_scores, start_block, state_score
from senone.runtime.jit import bare, i64
from senone.runtime.simd import LANES


def cell_scores(
    emissions: Emissions, observations: np.ndarray, frame: np.ndarray, senone: np.ndarray
) -> np.ndarray:
    """Score N pairs of a frame and a senone.

    Args:
        emissions: The senones' mixtures.
        observations: [T, D].
        frame: int32 [N]: rows of the observations. It is fastest if they ascend.
        senone: int32 [N].

    Returns:
        Natural logs, float32 [N].
    """
    ((_, scores),) = lazy_scores(emissions, observations, np.array([0, len(observations)]))
    out = np.empty(len(frame), np.float32)
    _score_cells(scores, frame, senone, out)
    return out


@bare
def _score_cells(
    scores: LazyScores, frame: np.ndarray, senone: np.ndarray, out: np.ndarray
) -> None:
    block = -LANES
    for i in range(len(frame)):
        if not block <= frame[i] < block + LANES:
            block = frame[i] - frame[i] % LANES
            start_block(scores, block)
        out[i] = state_score(scores, i64(senone[i]), block, i64(frame[i]))
