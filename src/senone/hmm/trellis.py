"""Viterbi and forward-backward over a state graph: one beam-pruned pass forward, one back.

With arc probabilities a(i, j) and emission likelihoods b(j, t), the forward pass computes, in logs,

    arrived(j, t) = sum over i of forward(i, t - 1) a(i, j)
    forward(j, t) = arrived(j, t) b(j, t)

where Viterbi has the maximum for the sum. The backward pass works on occupancies and needs no
emission scores: each state hands its occupancy back to its predecessors in proportion to what they
brought it,

    flow(i, j, t)   = occupancy(j, t + 1) forward(i, t) a(i, j) / arrived(j, t + 1)
    occupancy(i, t) = sum over j of flow(i, j, t)

Under Viterbi the best predecessor brought everything. Occupancy and flow are the gamma and xi of
Rabiner, "A tutorial on hidden Markov models" (1989).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from senone.hmm.graph import StateGraph
from senone.hmm.model import AcousticModel
from senone.hmm.scorer import LazyScores, lazy_scores, require_states, start_block, state_score
from senone.runtime.arrays import grown
from senone.runtime.jit import bare, i64, inline, kernel
from senone.runtime.simd import LANES

# A token is a graph state that is within the beam on one frame, with its two log scores.
_TOKEN = np.dtype([("state", np.int64), ("arrived", np.float64), ("forward", np.float64)])
_VISIT = np.dtype([("frame", np.int32), ("state", np.int32), ("occupancy", np.float32)])

_LEAST_LOG_ADDEND = -16.0  # a term this far below the other is left out of their sum
_LEAST_LOG_SHARE = -30.0  # a predecessor that brought less than this gets nothing back


@dataclass(frozen=True)
class Trellis:
    """Which graph states account for which frames. Viterbi lists each frame once, in order.

    Attributes:
        frame: int32 [N]: rows of the joined observations, ascending.
        state: int32 [N]: states of the graph.
        occupancy: float32 [N]: the probability of being in that state on that frame.
        transitions: Expected counts, shaped like the model's transitions.
        log_likelihood: [utterances]; -inf for one that could not be aligned.
    """

    frame: np.ndarray
    state: np.ndarray
    occupancy: np.ndarray
    transitions: np.ndarray
    log_likelihood: np.ndarray


class _Graph(NamedTuple):
    """What the kernels need of a `StateGraph`, and the `windows` of `align`."""

    bounds: np.ndarray
    senone: np.ndarray
    arc_offsets: np.ndarray
    arcs: np.ndarray
    windows: np.ndarray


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
    """Align utterances with the graphs of their transcripts.

    Args:
        model: Its `scorer` gives the states' log-likelihoods.
        graph: The utterances' graphs, compiled for that model.
        observations: [T, D]: the utterances, joined.
        offsets: [utterances + 1]: the frame at which each utterance starts.
        viterbi: Whether to find the best path alone, or else to sum over all paths.
        beams: In natural-log units. Each is tried in turn until the utterance reaches its end.
        windows: [graph states, 2]: the range of frames that each state is kept within.
        threshold: Occupancies up to this are left out of the result.
    """
    scorer = model.scorer
    require_states(scorer, len(model.transitions))
    if windows is None:
        windows = np.empty((0, 2), np.int64)
    transitions, log_likelihood = np.zeros(model.transitions.shape), np.empty(len(offsets) - 1)
    earliest_first = [np.empty(0, _VISIT)]
    for utterances, scores in lazy_scores(scorer, observations, offsets):
        edges = slice(utterances.start, utterances.stop + 1)
        visits, log_likelihood[utterances] = _align(
            _Graph(graph.bounds[edges], graph.senone, graph.arc_offsets, graph.arcs, windows),
            scores,
            offsets[edges],
            viterbi,
            np.array(beams, np.float64),
            threshold,
            transitions.ravel(),
        )
        earliest_first.insert(0, visits[::-1])
    frame, state, occupancy = (
        np.concatenate([visits[name] for visits in earliest_first])
        for name in ("frame", "state", "occupancy")
    )
    return Trellis(frame, state, occupancy, transitions, log_likelihood)


@kernel
def _align(
    graph: _Graph,
    scores: LazyScores,
    offsets: np.ndarray,
    viterbi: bool,
    beams: np.ndarray,
    threshold: float,
    transitions: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the visits, latest frame first, and each utterance's log-likelihood."""
    log_likelihood = np.full(len(offsets) - 1, -np.inf)
    tokens = np.empty(1 << 16, _TOKEN)
    visits, count = np.empty(offsets[-1] - offsets[0], _VISIT), i64(0)
    token_of = np.zeros(len(graph.senone), np.int64)
    occupancy = np.zeros((2, len(graph.senone)))
    for u in range(len(offsets) - 2, -1, -1):
        first, frames = offsets[u], offsets[u + 1] - offsets[u]
        columns = np.empty(frames + 3, np.int64)
        attempt = 0
        while attempt < len(beams) and log_likelihood[u] == -np.inf:
            beam = beams[attempt]
            if _forward(graph, scores, u, first, viterbi, beam, tokens, columns, token_of):
                attempt += 1
                if columns[-1] > columns[-2]:  # the closing state was reached
                    log_likelihood[u] = tokens[columns[-2]]["arrived"]
            else:
                tokens = np.empty(2 * len(tokens), _TOKEN)
        if log_likelihood[u] > -np.inf:
            needed = count + (frames if viterbi else columns[-1])
            if needed > len(visits):
                visits = grown(visits, needed)
            count += _backward(
                graph, first, viterbi, threshold, tokens, columns, token_of, occupancy,
                visits[count:], transitions,
            )  # fmt: skip
    return visits[:count], log_likelihood


@bare
def _forward(
    graph: _Graph,
    scores: LazyScores,
    utterance: int,
    first_frame: int,
    viterbi: bool,
    beam: float,
    tokens: np.ndarray,
    columns: np.ndarray,
    token_of: np.ndarray,
) -> bool:
    """Fill `tokens` and `columns` for one utterance. Returns False if the tokens ran out.

    Column c holds `tokens[columns[c] : columns[c + 1]]`. The first is the opening state, the last
    is the closing state, and column t + 1 is frame t. `token_of` [states] is where each state's
    token is in the newest column. It is never cleared, so an entry is checked before it is used.
    """
    opening, closing = graph.bounds[utterance], graph.bounds[utterance + 1] - 1
    frames = len(columns) - 3
    tokens[0]["state"], tokens[0]["forward"] = opening, 0.0
    columns[0], columns[1] = 0, 1
    block = first_frame
    for t in range(frames + 1):
        start, frame, is_last = columns[t + 1], first_frame + t, t == frames
        if start + closing - opening >= len(tokens):
            return False
        end = _follow_arcs(
            graph, tokens, token_of, columns[t], start, frame, closing, is_last, viterbi
        )
        if not is_last:
            if t % LANES == 0:
                block = frame
                start_block(scores, block)
            best = -np.inf
            for j in range(start, end):
                emission = state_score(scores, graph.senone[tokens[j]["state"]], block, frame)
                tokens[j]["forward"] = tokens[j]["arrived"] + emission
                best = max(best, tokens[j]["forward"])
            end = _prune(tokens, start, end, best - beam)
        columns[t + 2] = end
    return True


@inline
def _follow_arcs(
    graph: _Graph,
    tokens: np.ndarray,
    token_of: np.ndarray,
    previous: int,
    start: int,
    frame: int,
    closing: int,
    is_last: bool,
    viterbi: bool,
) -> int:
    """Make the column after `tokens[previous:start]`, with its `arrived`. Returns where it ends."""
    end = start
    for i in range(previous, start):
        source, forward = tokens[i]["state"], tokens[i]["forward"]
        for a in range(graph.arc_offsets[source], graph.arc_offsets[source + 1]):
            target, score = graph.arcs[a]["target"], forward + graph.arcs[a]["log_prob"]
            if (target == closing) != is_last:  # the closing state has the last column to itself
                continue
            j = token_of[target]
            if start <= j < end and tokens[j]["state"] == target:
                high, low = max(score, tokens[j]["arrived"]), min(score, tokens[j]["arrived"])
                if not viterbi and low - high > _LEAST_LOG_ADDEND:
                    high += np.log(1.0 + np.exp(low - high))
                tokens[j]["arrived"] = high
            elif (
                len(graph.windows) == 0
                or is_last
                or graph.windows[target, 0] <= frame < graph.windows[target, 1]
            ):
                token_of[target] = end
                tokens[end]["state"], tokens[end]["arrived"] = target, score
                end += 1
    return end


@inline
def _prune(tokens: np.ndarray, start: int, end: int, least: float) -> int:
    """Close up the column over tokens whose `forward` is below `least`. Returns its new end."""
    kept = start
    for j in range(start, end):
        # Written always and kept sometimes, since a branch here is unpredictable.
        tokens[kept] = tokens[j]
        kept += tokens[j]["forward"] >= least
    return kept


@bare
def _backward(
    graph: _Graph,
    first_frame: int,
    viterbi: bool,
    threshold: float,
    tokens: np.ndarray,
    columns: np.ndarray,
    token_of: np.ndarray,
    occupancy: np.ndarray,
    visits: np.ndarray,
    transitions: np.ndarray,
) -> int:
    """Write one utterance's visits and add up its transitions. Returns the number of visits.

    The two rows of `occupancy` [2, states] take turns as this frame and the next. They are all
    zero before and after.
    """
    frames, count = len(columns) - 3, 0
    occupancy[frames % 2, tokens[columns[-2]]["state"]] = 1.0  # every path ends in that state
    for t in range(frames - 1, -1, -1):
        now, later = occupancy[t % 2], occupancy[(t + 1) % 2]
        start, end, later_end = columns[t + 1], columns[t + 2], columns[t + 3]
        for j in range(end, later_end):
            token_of[tokens[j]["state"]] = j
        for i in range(start, end):
            state = tokens[i]["state"]
            total = _collect_flow(graph, tokens, token_of, i, later, viterbi, transitions)
            # Tiny occupancies still flow back a while, since many of them may meet again.
            now[state] = total if total > 1e-3 * threshold else 0.0
            if total > threshold:
                visit = visits[count]
                visit["frame"], visit["state"], visit["occupancy"] = first_frame + t, state, total
                count += 1
        for j in range(end, later_end):
            later[tokens[j]["state"]] = 0.0
    for j in range(columns[1], columns[2]):
        occupancy[0, tokens[j]["state"]] = 0.0
    return count


@inline
def _collect_flow(
    graph: _Graph,
    tokens: np.ndarray,
    token_of: np.ndarray,
    token: int,
    later: np.ndarray,
    viterbi: bool,
    transitions: np.ndarray,
) -> float:
    """A token's occupancy: what flows back along its arcs from the next frame's, `later`.

    Each arc's flow is also added to the count of its transition.
    """
    source, total = tokens[token]["state"], 0.0
    for a in range(graph.arc_offsets[source], graph.arc_offsets[source + 1]):
        arc = graph.arcs[a]
        flow = later[arc["target"]]
        if flow > 0.0:
            arrived = tokens[token_of[arc["target"]]]["arrived"]
            log_share = tokens[token]["forward"] + arc["log_prob"] - arrived
            if not viterbi:
                flow *= np.exp(log_share) if log_share > _LEAST_LOG_SHARE else 0.0
            elif log_share == 0.0:
                later[arc["target"]] = 0.0  # so that a tie is followed once
            else:
                flow = 0.0
            transitions[arc["transition"]] += flow
            total += flow
    return total
