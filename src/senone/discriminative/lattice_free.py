"""Lattice-free MMI (Povey and others, 2016), on a bigram of senones (Xiong and others, 2016).

With the acoustic scale k, the objective is

    log sum over right paths of p(speech | path)^k P(path) - log of the same over all paths

The paths are those of a `SenoneBigram`, so no lattice has to be made, and none goes stale as the
model changes. A *right* path keeps within a few frames of the transcript's alignment.

The objective is at most 0. Its slope in the log-likelihood of a senone on a frame is k times the
senone's occupancy among the right paths, less its occupancy among them all.
"""

import numpy as np

from senone.discriminative.senone_bigram import SenoneBigram

TOLERANCE = 3  # frames by which a right path may be early or late

_LEAST_LOG_LIKELIHOOD = -20.0  # scaled, and below the step's best. It keeps float32 from underflow.


def lattice_free_surplus(
    bigram: SenoneBigram, scores: np.ndarray, labels: np.ndarray, frames: np.ndarray
) -> tuple[np.ndarray, float]:
    """Each senone's occupancy on the right paths less that on all paths, and the objective.

    Args:
        bigram: The paths, through S senones.
        scores: float32 [LANES, T, S]: log-likelihoods times the acoustic scale, in T steps of each
            of `LANES` chunks.
        labels: int [LANES, frames]: the senone that each frame is aligned with. Near a negative
            one every senone is right, so that those steps teach nothing.
        frames: int [T]: the frame that each step scores.

    Returns:
        float32 [LANES, T, S], which is the objective's slope in the `scores`; and the objective.
    """
    # The best of a step is taken off all its scores, which changes both sums alike.
    likelihoods = np.maximum(scores - scores.max(axis=2, keepdims=True), _LEAST_LOG_LIKELIHOOD)
    likelihoods = np.ascontiguousarray(np.exp(likelihoods, out=likelihoods).transpose(1, 2, 0))
    right, is_right_somewhere = _right_ones(likelihoods, labels, frames)
    surplus, log_right = bigram.occupancies(right, is_right_somewhere)
    competing, log_all = bigram.occupancies(likelihoods, np.ones_like(is_right_somewhere))
    surplus -= competing
    return np.ascontiguousarray(surplus.transpose(2, 0, 1)), float((log_right - log_all).sum())


def _right_ones(
    likelihoods: np.ndarray, labels: np.ndarray, frames: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The `likelihoods` [T, S, LANES] with 0 for wrong senones, and which [T, S] are ever right."""
    near = np.clip(frames[:, None] + np.arange(-TOLERANCE, TOLERANCE + 1), 0, labels.shape[1] - 1)
    senone = labels[:, near]
    chunk, step, _ = np.indices(senone.shape)
    right, is_right = np.zeros_like(likelihoods), np.zeros(likelihoods.shape[:2], bool)
    right[step, senone, chunk] = likelihoods[step, senone, chunk]
    is_right[step, senone] = True
    free_chunk, free_step = np.nonzero((senone < 0).any(axis=2))  # no label, so any senone will do
    right[free_step, :, free_chunk] = likelihoods[free_step, :, free_chunk]
    is_right[free_step] = True
    return right, is_right
