"""The one way in which alignment, decoding and confidences get the log-likelihoods of states.

Anything with `states` and `log_likelihoods` is a `Scorer`: Gaussian `Emissions` are, and so is a
network whose log posteriors have had the log priors taken off. A model's is `AcousticModel.scorer`.

The searches read a scorer in one of two ways:

- Decoding and confidences need every state on every frame, and go through `score_chunks`.
- Alignment needs only the few states within its beam, and goes through `lazy_scores`. Gaussians
  are then evaluated when a state is first asked for, on a block of `LANES` frames at once. Any
  other scorer fills in its whole table first.
"""

from collections.abc import Iterator
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from senone.hmm.emissions import Emissions, Stream
from senone.hmm.likelihood import Packed, Workspace, checked, load_blocks, score_block, workspace
from senone.runtime.arrays import aligned_zeros
from senone.runtime.jit import inline
from senone.runtime.simd import LANES, store


class Scorer(Protocol):
    """Says how well each tied state explains each frame. Threads may share one."""

    @property
    def states(self) -> int:
        """The number of tied states, or senones."""

    def log_likelihoods(self, observations: np.ndarray) -> np.ndarray:
        """Score one whole utterance, so that each frame's neighbours are there to be used.

        Args:
            observations: [T, D].

        Returns:
            Finite natural logs, float32 [T, states]. They may all be off by a constant a frame.
        """


@runtime_checkable
class ChunkedScorer(Protocol):
    """What a scorer may add, if it gains by not making an utterance's table all at once."""

    def chunks(self, observations: np.ndarray) -> Iterator[np.ndarray]:
        """The rows of `log_likelihoods` for the same `observations`, a few at a time, in order."""


def score_chunks(scorer: Scorer, observations: np.ndarray) -> Iterator[np.ndarray]:
    """Every state's log-likelihoods on one utterance, in runs of frames of the scorer's choosing.

    Args:
        scorer: What gives the scores.
        observations: [T, D].

    Yields:
        Contiguous float32 [frames, states], whose frames add up to T.
    """
    if isinstance(scorer, ChunkedScorer):
        yield from (np.ascontiguousarray(rows, np.float32) for rows in scorer.chunks(observations))
    elif len(observations):
        yield _whole_table(scorer, observations)


def _whole_table(scorer: Scorer, observations: np.ndarray) -> np.ndarray:
    """A scorer's table, checked here because the kernels that read it check nothing."""
    table = np.ascontiguousarray(scorer.log_likelihoods(observations), np.float32)
    name, expected = type(scorer).__name__, (len(observations), scorer.states)
    if table.shape != expected:
        raise ValueError(f"{name} gave log-likelihoods of shape {table.shape}, not {expected}")
    if not np.isfinite(table).all():
        raise ValueError(f"{name} gave log-likelihoods that are not finite")
    return table


def require_states(scorer: Scorer, states: int) -> None:
    """Refuse a `scorer` that was made for another model than one with this many `states`."""
    if scorer.states != states:
        raise ValueError(f"the scorer has {scorer.states} states, but the model has {states}")


class LazyScores(NamedTuple):
    """A scorer as a kernel reads it, through `start_block` and `state_score`.

    Both kinds of scorer have this one type, so a kernel is compiled once for them all.
    """

    table: np.ndarray  # float32 [frames, states]; it has no rows when the Gaussians answer
    table_start: int  # the frame of the table's first row
    gaussians: Packed
    work: Workspace
    observations: np.ndarray  # float32 [T, D]
    block_scores: np.ndarray  # float32 [states, LANES]
    scored_at: np.ndarray  # [states]: the first frame of the block that `block_scores` holds


def lazy_scores(
    scorer: Scorer, observations: np.ndarray, offsets: np.ndarray
) -> Iterator[tuple[range, LazyScores]]:
    """Prepare joined utterances for a kernel, the last of them first.

    Args:
        scorer: What gives the scores.
        observations: [T, D].
        offsets: [utterances + 1]: the frame at which each utterance starts.

    Yields:
        A run of utterances, and their scores. Gaussians serve all the utterances at once. Other
        scorers serve one at a time, which bounds the size of the table.
    """
    utterances, no_table = len(offsets) - 1, np.empty((0, scorer.states), np.float32)
    if isinstance(scorer, Emissions):
        yield range(utterances), _from_gaussians(scorer, observations)
        return
    placeholder = Emissions((Stream.of_single_gaussians(np.zeros((1, 1)), np.ones((1, 1))),))
    unused = _from_gaussians(placeholder, np.empty((0, 1)))
    for u in reversed(range(utterances)):
        start, end = int(offsets[u]), int(offsets[u + 1])
        table = _whole_table(scorer, observations[start:end]) if end > start else no_table
        yield range(u, u + 1), unused._replace(table=table, table_start=start)


def _from_gaussians(emissions: Emissions, observations: np.ndarray) -> LazyScores:
    return LazyScores(
        table=np.empty((0, emissions.states), np.float32),
        table_start=0,
        gaussians=emissions.packed,
        work=workspace(emissions),
        observations=checked(emissions, observations),
        block_scores=aligned_zeros(emissions.states, LANES),
        scored_at=np.full(emissions.states, -1),
    )


@inline
def start_block(scores: LazyScores, block: int) -> None:
    """Announce that the next scores asked for are of the `LANES` frames from frame `block` on."""
    if len(scores.table) == 0:
        load_blocks(scores.work, scores.observations, block)


@inline
def state_score(scores: LazyScores, senone: int, block: int, frame: int) -> float:
    """The log-likelihood of a senone on a frame of the block that was last started."""
    if len(scores.table):
        return scores.table[frame - scores.table_start, senone]
    if scores.scored_at[senone] != block:
        scores.scored_at[senone] = block
        lanes = score_block(scores.gaussians, scores.work, senone)
        store(scores.block_scores, senone * LANES, lanes)
    return scores.block_scores[senone, frame - block]
