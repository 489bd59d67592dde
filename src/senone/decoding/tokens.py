"""Passing tokens within the HMMs of the live instances: one frame of the Viterbi recursion.

    score(j, t) = max over i of (score(i, t - 1) + log a(i, j)) + log b(j, t)

in which state j's token takes over the trace of the best i. Most HMMs are *chains*, where the only
i are j and j - 1, and these have a loop of their own.
"""

from typing import NamedTuple

import numpy as np

from senone.decoding.search_state import NOTHING, Search, bucket_of
from senone.hmm.model import AcousticModel
from senone.runtime.jit import f32, i32, inline, u32
from senone.runtime.simd import prefetch

# One state of a chain, with the log probabilities of its two moves.
STEP = np.dtype([("senone", u32), ("stay", f32), ("leave", f32)])


class Hmms(NamedTuple):
    """The transitions of the network's distinct HMMs, as the kernels read them."""

    steps: np.ndarray  # STEP [hmms, width]
    size: np.ndarray  # [hmms]: the number of states
    is_chain: np.ndarray  # bool [hmms]: each state only loops or moves to the next
    log_transitions: np.ndarray  # float32 [senones, width + 1]


def hmms_of(model: AcousticModel, senones: np.ndarray) -> Hmms:
    """The `model`'s transitions for HMMs given as `senones` [hmms, width], padded with -1."""
    size, state = (senones >= 0).sum(axis=1), np.arange(model.width)
    successor = np.where(state + 1 < size[:, None], state + 1, model.width)
    steps = np.zeros(senones.shape, STEP)
    steps["senone"] = np.maximum(senones, 0)
    steps["stay"] = model.log_transitions[senones, state]
    steps["leave"] = model.log_transitions[senones, successor]
    on_chain = model.transitions[senones, state] + model.transitions[senones, successor]
    is_chain = (np.isclose(on_chain, 1.0, rtol=0, atol=1e-9) | (senones < 0)).all(axis=1)
    return Hmms(steps, size.astype(np.uint32), is_chain, model.log_transitions.astype(np.float32))


@inline
def leaving(hmms: Hmms, hmm: int, tokens: np.ndarray) -> tuple[float, int]:
    """The score and trace of the best way out of an instance."""
    size, steps = hmms.size[hmm], hmms.steps[hmm]
    score, trace = tokens[size - 1]["score"] + steps[size - 1]["leave"], tokens[size - 1]["trace"]
    if not hmms.is_chain[hmm]:
        for i in range(size - 1):
            candidate = tokens[i]["score"] + hmms.log_transitions[steps[i]["senone"], -1]
            if candidate > score:
                score, trace = candidate, tokens[i]["trace"]
    return score, trace


@inline
def step(hmms: Hmms, search: Search, emissions: np.ndarray, shift: float) -> None:
    """Drop the instances outside the beam, note the exits of the rest, and move them on a frame.

    The survivors close up and are hashed afresh. `shift` is taken off every new score.
    """
    status, instances, tokens = search.status[0], search.instances, search.tokens
    mask = _clear_buckets(search.buckets, status["instances"])
    threshold, best, kept, exits = status["threshold"], NOTHING, 0, status["exits"]
    for i in range(status["instances"]):
        upcoming_hmm = instances[u32(min(i + 6, len(instances) - 1))]["hmm"]
        prefetch(hmms.steps, upcoming_hmm * hmms.steps.shape[1])
        if not instances[i]["best"] > threshold:
            continue
        context, node, hmm = instances[i]["context"], instances[i]["node"], u32(instances[i]["hmm"])
        ahead, old, new = instances[i]["ahead"], tokens[i], tokens[kept]

        # The exit is written always and kept sometimes, since a branch here is unpredictable.
        score, trace = leaving(hmms, hmm, old)
        path = search.exits[exits]
        path["context"] = context
        path["node"] = node
        path["score"] = score - ahead
        path["trace"] = trace
        exits += score > threshold

        size, steps = hmms.size[hmm], hmms.steps[hmm]
        if not hmms.is_chain[hmm]:
            best_token = _step_any(hmms, steps[:size], old, new, tokens[-1], emissions, shift)
        elif size == 3:  # a constant, so that the commonest case is unrolled
            best_token = _step_chain(steps, 3, old, new, emissions, shift)
        else:
            best_token = _step_chain(steps, size, old, new, emissions, shift)
        best = max(best, best_token)

        instance, bucket = instances[kept], bucket_of(context, node, mask)
        instance["context"], instance["node"], instance["hmm"] = context, node, hmm
        instance["best"], instance["ahead"], instance["entry_score"] = best_token, ahead, NOTHING
        instance["next_in_bucket"], search.buckets[bucket] = search.buckets[bucket], kept
        kept += 1
    status["instances"], status["exits"], status["mask"], status["best"] = kept, exits, mask, best


@inline
def _clear_buckets(buckets: np.ndarray, instances: int) -> int:
    """Empty as much of the hash table as this many instances need. Returns its size less 1."""
    mask = 1023
    while mask < 2 * instances and 2 * mask < len(buckets):
        mask = 2 * mask + 1
    for b in range(mask + 1):
        buckets[b] = -1
    return mask


@inline
def _step_chain(
    steps: np.ndarray,
    size: int,
    old: np.ndarray,
    new: np.ndarray,
    emissions: np.ndarray,
    shift: float,
) -> float:
    """Move a chain's tokens from `old` to `new`, which may be one row. Returns the best score."""
    best_token, moved, moved_trace = NOTHING, NOTHING, i32(0)
    for j in range(size):
        score, trace = old[j]["score"], old[j]["trace"]
        stayed = score + steps[j]["stay"]
        arrived = (moved if moved > stayed else stayed) + (emissions[steps[j]["senone"]] - shift)
        new[j]["score"], new[j]["trace"] = arrived, moved_trace if moved > stayed else trace
        best_token = arrived if arrived > best_token else best_token
        moved, moved_trace = score + steps[j]["leave"], trace
    return best_token


@inline
def _step_any(
    hmms: Hmms,
    steps: np.ndarray,
    old: np.ndarray,
    new: np.ndarray,
    scratch: np.ndarray,
    emissions: np.ndarray,
    shift: float,
) -> float:
    """As `_step_chain`, for an HMM in which any state may lead to any other."""
    for i in range(len(steps)):
        scratch[i] = old[i]
    best_token = NOTHING
    for j in range(len(steps)):
        score, trace = NOTHING, i32(0)
        for i in range(len(steps)):
            candidate = scratch[i]["score"] + hmms.log_transitions[steps[i]["senone"], j]
            trace = scratch[i]["trace"] if candidate > score else trace
            score = candidate if candidate > score else score
        score += emissions[steps[j]["senone"]] - shift
        new[j]["score"], new[j]["trace"] = score, trace
        best_token = max(best_token, score)
    return best_token
