"""Viterbi and forward-backward over a state graph: one beam-pruned pass forward, one back.

The backward pass works on occupancies and needs no emission scores: each state hands its
occupancy back to its predecessors in proportion to what they brought it. Under Viterbi the best
predecessor brought everything.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from senone.hmm.emissions import Packed
from senone.hmm.graph import StateGraph
from senone.hmm.likelihood import Workspace, checked, load_blocks, score_block, workspace
from senone.hmm.model import AcousticModel
from senone.runtime.arrays import aligned_zeros, grown
from senone.runtime.jit import bare, i64, inline, kernel
from senone.runtime.simd import LANES, store

_TOKEN = np.dtype([("state", np.int64), ("arrived", np.float64), ("forward", np.float64)])
_VISIT = np.dtype([("frame", np.int32), ("state", np.int32), ("occupancy", np.float32)])


@dataclass(frozen=True)
class Trellis:
    """Which graph states account for which frames. Viterbi lists each frame once, in order."""

    frame: np.ndarray  # int32 [N]
    state: np.ndarray  # int32 [N]
    occupancy: np.ndarray  # float32 [N]
    transitions: np.ndarray  # expected counts, shaped like the model's transitions
    log_likelihood: np.ndarray  # [utterances]; -inf for one that could not be aligned


class _Graph(NamedTuple):
    bounds: np.ndarray
    senone: np.ndarray
    arc_offsets: np.ndarray
    arcs: np.ndarray
    windows: np.ndarray


class _Scorer(NamedTuple):
    model: Packed
    work: Workspace
    observations: np.ndarray
    scores: np.ndarray  # [senones, LANES]
    scored_at: np.ndarray  # [senones]: the first frame of the block that `scores` holds


def align(
    model: AcousticModel,
    graph: StateGraph,
    observations: np.ndarray,
    offsets: np.ndarray,
    *,
    viterbi: bool = True,
    beams: tuple[float, ...] = (np.inf,),
    windows: np.ndarray | None = None,
    threshold: float = 1e-4,
) -> Trellis:
    """Align joined observations [T, D], in which utterance u starts at `offsets[u]`.

    Each of `beams` (natural-log units) is tried until the utterance reaches its end. `windows`
    [states, 2] keeps each state within a range of frames. Smaller occupancies than `threshold`
    are dropped.
    """
    if windows is None:
        windows = np.empty((0, 2), np.int64)
    states = model.emissions.states
    scorer = _Scorer(
        model.emissions.packed,
        workspace(model.emissions),
        checked(model.emissions, observations),
        aligned_zeros(states, LANES),
        np.full(states, -1),
    )
    transitions = np.zeros(model.transitions.shape)
    visits, log_likelihood = _align(
        _Graph(graph.bounds, graph.senone, graph.arc_offsets, graph.arcs, windows),
        scorer,
        offsets,
        viterbi,
        np.array(beams, np.float64),
        threshold,
        transitions.ravel(),
    )
    frame, state, occupancy = (
        visits[name][::-1].copy() for name in ("frame", "state", "occupancy")
    )
    return Trellis(frame, state, occupancy, transitions, log_likelihood)


@kernel
def _align(
    graph: _Graph,
    scorer: _Scorer,
    offsets: np.ndarray,
    viterbi: bool,
    beams: np.ndarray,
    threshold: float,
    transitions: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the visits, latest frame first, and each utterance's log-likelihood."""
    log_likelihood = np.full(len(offsets) - 1, -np.inf)
    tokens, visits, count = np.empty(1 << 16, _TOKEN), np.empty(offsets[-1], _VISIT), i64(0)
    place = np.zeros(len(graph.senone), np.int64)
    occupancy = np.zeros((2, len(graph.senone)))
    for u in range(len(offsets) - 2, -1, -1):
        first, frames = offsets[u], offsets[u + 1] - offsets[u]
        columns = np.empty(frames + 3, np.int64)
        attempt = 0
        while attempt < len(beams) and log_likelihood[u] == -np.inf:
            if _forward(graph, scorer, u, first, viterbi, beams[attempt], tokens, columns, place):
                attempt += 1
                if columns[-1] > columns[-2]:
                    log_likelihood[u] = tokens[columns[-2]]["arrived"]
            else:
                tokens = np.empty(2 * len(tokens), _TOKEN)
        if log_likelihood[u] > -np.inf:
            needed = count + (frames if viterbi else columns[-1])
            if needed > len(visits):
                visits = grown(visits, needed)
            count += _backward(
                graph, first, viterbi, threshold, tokens, columns, place, occupancy,
                visits[count:], transitions,
            )  # fmt: skip
    return visits[:count], log_likelihood


@inline
def _emission(scorer: _Scorer, senone: int, block: int, frame: int) -> float:
    """Scores the whole block when the beam first asks for a state."""
    if scorer.scored_at[senone] != block:
        scorer.scored_at[senone] = block
        store(scorer.scores, senone * LANES, score_block(scorer.model, scorer.work, senone))
    return scorer.scores[senone, frame - block]


@bare
def _forward(
    graph: _Graph,
    scorer: _Scorer,
    utterance: int,
    first: int,
    viterbi: bool,
    beam: float,
    tokens: np.ndarray,
    columns: np.ndarray,
    place: np.ndarray,
) -> bool:
    """Fill `tokens`; False if they ran out.

    Column c holds `tokens[columns[c] : columns[c + 1]]`. The first is the opening state, the last
    is the closing state, and each between is a frame.
    """
    opening, closing = graph.bounds[utterance], graph.bounds[utterance + 1] - 1
    frames = len(columns) - 3
    tokens[0]["state"], tokens[0]["forward"] = opening, 0.0
    columns[0], columns[1] = 0, 1
    block = first
    for t in range(frames + 1):
        start = end = columns[t + 1]
        if start + closing - opening >= len(tokens):
            return False
        frame = first + t
        for i in range(columns[t], start):
            source, forward = tokens[i]["state"], tokens[i]["forward"]
            for a in range(graph.arc_offsets[source], graph.arc_offsets[source + 1]):
                target, score = graph.arcs[a]["target"], forward + graph.arcs[a]["log_prob"]
                if (target == closing) != (t == frames):
                    continue
                j = place[target]
                if start <= j < end and tokens[j]["state"] == target:
                    high, low = max(score, tokens[j]["arrived"]), min(score, tokens[j]["arrived"])
                    if not viterbi and low - high > -16.0:
                        high += np.log(1.0 + np.exp(low - high))
                    tokens[j]["arrived"] = high
                elif (
                    len(graph.windows) == 0
                    or target == closing
                    or graph.windows[target, 0] <= frame < graph.windows[target, 1]
                ):
                    place[target] = end
                    tokens[end]["state"], tokens[end]["arrived"] = target, score
                    end += 1
        if t < frames:
            if t % LANES == 0:
                block = frame
                load_blocks(scorer.work, scorer.observations, block)
            best = -np.inf
            for j in range(start, end):
                emission = _emission(scorer, graph.senone[tokens[j]["state"]], block, frame)
                tokens[j]["forward"] = tokens[j]["arrived"] + emission
                best = max(best, tokens[j]["forward"])
            candidates, end = end, start
            for j in range(start, candidates):
                tokens[end] = tokens[j]
                end += tokens[j]["forward"] >= best - beam
        columns[t + 2] = end
    return True


@bare
def _backward(
    graph: _Graph,
    first: int,
    viterbi: bool,
    threshold: float,
    tokens: np.ndarray,
    columns: np.ndarray,
    place: np.ndarray,
    occupancy: np.ndarray,
    visits: np.ndarray,
    transitions: np.ndarray,
) -> int:
    """Write the visits and add up the transitions. Leaves `occupancy` [2, states] all zero."""
    frames, count = len(columns) - 3, 0
    occupancy[frames % 2, tokens[columns[-2]]["state"]] = 1.0
    for t in range(frames - 1, -2, -1):
        now, later = occupancy[t & 1], occupancy[(t + 1) & 1]
        for j in range(columns[t + 2], columns[t + 3]):
            place[tokens[j]["state"]] = j
        for i in range(columns[t + 1], columns[t + 2] if t >= 0 else 0):
            source, total = tokens[i]["state"], 0.0
            for a in range(graph.arc_offsets[source], graph.arc_offsets[source + 1]):
                arc = graph.arcs[a]
                flow = later[arc["target"]]
                if flow > 0.0:
                    arrived = tokens[place[arc["target"]]]["arrived"]
                    shortfall = tokens[i]["forward"] + arc["log_prob"] - arrived
                    if not viterbi:
                        flow *= np.exp(shortfall) if shortfall > -30.0 else 0.0
                    elif shortfall == 0.0:
                        later[arc["target"]] = 0.0  # so that a tie is followed once
                    else:
                        flow = 0.0
                    transitions[arc["transition"]] += flow
                    total += flow
            # Tiny occupancies still flow back a while, since many of them may meet again.
            now[source] = total if total > 1e-3 * threshold else 0.0
            if total > threshold:
                visit = visits[count]
                visit["frame"], visit["state"], visit["occupancy"] = first + t, source, total
                count += 1
        for j in range(columns[t + 2], columns[t + 3]):
            later[tokens[j]["state"]] = 0.0
    return count
