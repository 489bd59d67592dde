"""Passing tokens within the HMMs of the live instances."""

from typing import NamedTuple

import numpy as np

from senone.decoding.search_state import NOTHING, Search, bucket_of
from senone.hmm.model import AcousticModel
from senone.runtime.jit import f32, i32, inline, u32
from senone.runtime.simd import prefetch

STEP = np.dtype([("senone", u32), ("stay", f32), ("leave", f32)])


class Hmms(NamedTuple):
    steps: np.ndarray  # STEP [hmms, width]
    size: np.ndarray  # [hmms]
    is_chain: np.ndarray  # bool [hmms]: each state only loops or moves to the next
    log_transitions: np.ndarray  # float32 [senones, width + 1]


def hmms_of(model: AcousticModel, senones: np.ndarray) -> Hmms:
    """The transitions of HMMs given as [hmms, width] of senones, padded with -1."""
    size, state = (senones >= 0).sum(axis=1), np.arange(model.width)
    onward = np.where(state + 1 < size[:, None], state + 1, model.width)
    steps = np.zeros(senones.shape, STEP)
    steps["senone"] = np.maximum(senones, 0)
    steps["stay"] = model.log_transitions[senones, state]
    steps["leave"] = model.log_transitions[senones, onward]
    on_chain = model.transitions[senones, state] + model.transitions[senones, onward]
    is_chain = (np.isclose(on_chain, 1.0, rtol=0, atol=1e-9) | (senones < 0)).all(axis=1)
    return Hmms(steps, size.astype(np.uint32), is_chain, model.log_transitions.astype(np.float32))


@inline
def leaving(hmms: Hmms, hmm: int, tokens: np.ndarray) -> tuple[float, int]:
    """The score and trace of the best way out of an instance."""
    size, steps = hmms.size[hmm], hmms.steps[hmm]
    score, trace = tokens[size - 1]["score"] + steps[size - 1]["leave"], tokens[size - 1]["trace"]
    if not hmms.is_chain[hmm]:
        for i in range(size - 1):
            other = tokens[i]["score"] + hmms.log_transitions[steps[i]["senone"], -1]
            if other > score:
                score, trace = other, tokens[i]["trace"]
    return score, trace


@inline
def step(hmms: Hmms, search: Search, emissions: np.ndarray, shift: float) -> None:
    """Drop the instances outside the beam, note the exits of the rest, and move them on a frame."""
    status, instances, tokens = search.status[0], search.instances, search.tokens
    mask = 1023
    while mask < 2 * status["instances"] and 2 * mask < len(search.buckets):
        mask = 2 * mask + 1
    for b in range(mask + 1):
        search.buckets[b] = -1
    threshold, best, kept, exits = status["threshold"], NOTHING, 0, status["exits"]
    for i in range(status["instances"]):
        soon = instances[u32(min(i + 6, len(instances) - 1))]["hmm"]
        prefetch(hmms.steps, soon * hmms.steps.shape[1])
        if not instances[i]["best"] > threshold:
            continue
        context, node, hmm = instances[i]["context"], instances[i]["node"], u32(instances[i]["hmm"])
        ahead, old, new = instances[i]["ahead"], tokens[i], tokens[kept]
        score, trace = leaving(hmms, hmm, old)
        out = search.exits[exits]
        out["context"] = context
        out["node"] = node
        out["score"] = score - ahead
        out["trace"] = trace
        exits += score > threshold

        size, steps = hmms.size[hmm], hmms.steps[hmm]
        if not hmms.is_chain[hmm]:
            top = _step_any(hmms, steps[:size], old, new, tokens[-1], emissions, shift)
        elif size == 3:  # a constant, so that the commonest case is unrolled
            top = _step_chain(steps, 3, old, new, emissions, shift)
        else:
            top = _step_chain(steps, size, old, new, emissions, shift)
        best = max(best, top)

        instance, bucket = instances[kept], bucket_of(context, node, mask)
        instance["context"], instance["node"], instance["hmm"] = context, node, hmm
        instance["best"], instance["ahead"], instance["entry_score"] = top, ahead, NOTHING
        instance["chain"], search.buckets[bucket] = search.buckets[bucket], kept
        kept += 1
    status["instances"], status["exits"], status["mask"], status["best"] = kept, exits, mask, best


@inline
def _step_chain(
    steps: np.ndarray,
    size: int,
    old: np.ndarray,
    new: np.ndarray,
    emissions: np.ndarray,
    shift: float,
) -> float:
    top, moved, moved_trace = NOTHING, NOTHING, i32(0)
    for j in range(size):
        score, trace = old[j]["score"], old[j]["trace"]
        stayed = score + steps[j]["stay"]
        arrived = (moved if moved > stayed else stayed) + (emissions[steps[j]["senone"]] - shift)
        new[j]["score"], new[j]["trace"] = arrived, moved_trace if moved > stayed else trace
        top = arrived if arrived > top else top
        moved, moved_trace = score + steps[j]["leave"], trace
    return top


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
    for i in range(len(steps)):
        scratch[i] = old[i]
    top = NOTHING
    for j in range(len(steps)):
        score, trace = NOTHING, i32(0)
        for i in range(len(steps)):
            other = scratch[i]["score"] + hmms.log_transitions[steps[i]["senone"], j]
            trace = scratch[i]["trace"] if other > score else trace
            score = other if other > score else score
        score += emissions[steps[j]["senone"]] - shift
        new[j]["score"], new[j]["trace"] = score, trace
        top = max(top, score)
    return top
