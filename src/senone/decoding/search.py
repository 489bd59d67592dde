"""Time-synchronous Viterbi beam search.

An *instance* is a live copy of a network node. Its `context` is a look-ahead entry until its word
is known, and from then on `~pronunciation`. Paths that enter the same instance recombine, and a
close loser is kept in the trace, from which the lattice is read.
"""

from typing import NamedTuple

import numpy as np

from senone.decoding.lookahead import LookAhead
from senone.decoding.network import SILENT, Network
from senone.hmm.units import SILENCE_ID
from senone.jit import bare, f32, i32, i64, inline, u32

NOTHING = f32(-np.inf)
MERGE = -1  # the frame of a trace record that joins two paths instead of ending a word

INSTANCE = np.dtype(
    [("context", i32), ("node", u32), ("hmm", i32), ("chain", i32)]
    + [("best", f32), ("ahead", f32), ("entry_score", f32), ("entry_trace", i32)]
)
TOKEN = np.dtype([("score", f32), ("trace", i32)])
EXIT = np.dtype([("context", i32), ("node", u32), ("score", f32), ("trace", i32)])
STEP = np.dtype([("senone", u32), ("stay", f32), ("leave", f32)])
# A word end has its frame, score and word, with `other` 1 for a pause after that word. A merge
# has the winner as `previous`, the loser as `other`, and the loser's shortfall as `score`.
TRACE = np.dtype([("frame", i32), ("previous", i32), ("other", i32), ("word", i32), ("score", f32)])
STATUS = np.dtype(
    [(name, np.int64) for name in ("frame", "instances", "exits", "fans", "records", "mask")]
    + [(name, f32) for name in ("best", "threshold", "beam", "peak")]  # peak: the best emission
)


class Hmms(NamedTuple):
    steps: np.ndarray  # STEP [hmms, width]
    size: np.ndarray  # [hmms]
    is_chain: np.ndarray  # bool [hmms]: each state only loops or moves to the next
    log_transitions: np.ndarray  # float32 [senones, width + 1]


class Limits(NamedTuple):
    """All float32 in log-likelihood units, but `max_active`."""

    lm_weight: float
    word_cost: float
    beam: float
    lattice_beam: float
    max_active: int


class Search(NamedTuple):
    """One utterance's changing state. Scores are kept near zero by subtracting `offsets`."""

    status: np.ndarray  # STATUS [1]
    instances: np.ndarray  # INSTANCE
    tokens: np.ndarray  # TOKEN [instances + 1, width]; the last row is scratch
    buckets: np.ndarray  # int32: the hash table of instances
    exits: np.ndarray  # EXIT
    fans: np.ndarray  # int32: the silent instances entered in this frame
    histogram: np.ndarray
    trace: np.ndarray  # TRACE
    offsets: np.ndarray  # float64 [frames + 1]


@bare
def advance_frames(
    network: Network,
    hmms: Hmms,
    lm: LookAhead,
    limits: Limits,
    search: Search,
    log_likelihoods: np.ndarray,
) -> int:
    """Search frames [T, senones]. Returns how many it took before the trace needed more room."""
    status = search.status[0]
    for t in range(len(log_likelihoods)):
        if status["records"] + 4 * len(search.instances) > len(search.trace):
            return t
        emissions, shift = log_likelihoods[t], status["best"]
        _step(hmms, search, emissions, shift)
        status["threshold"] = status["best"] - status["beam"]
        peak = NOTHING
        for emission in emissions:
            peak = emission if emission > peak else peak
        status["fans"], status["peak"] = 0, peak
        for e in range(status["exits"]):
            _leave(network, lm, limits, search, emissions, search.exits[e], shift)
        for f in range(status["fans"]):
            fan = search.instances[search.fans[f]]
            context, score, trace = fan["context"], fan["entry_score"], fan["entry_trace"]
            _spread(network, lm, limits, search, emissions, context, fan["node"], score, trace)
        _prune(limits, search)
        search.offsets[status["frame"] + 1] = search.offsets[status["frame"]] + shift
        status["frame"] += 1
        status["exits"] = 0
    return len(log_likelihoods)


@inline
def _bucket(context: int, node: int, mask: int) -> int:
    return ((i64(context) * 40503 + i64(node)) * 2654435761 >> 20) & mask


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
def _step(hmms: Hmms, search: Search, emissions: np.ndarray, shift: float) -> None:
    """Drop the instances outside the beam, note the exits of the rest, and move them on a frame."""
    status, instances, tokens = search.status[0], search.instances, search.tokens
    mask = 1023
    while mask < 2 * status["instances"] and 2 * mask < len(search.buckets):
        mask = 2 * mask + 1
    for b in range(mask + 1):
        search.buckets[b] = -1
    threshold, best, kept, exits = status["threshold"], NOTHING, 0, status["exits"]
    for i in range(status["instances"]):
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

        instance, bucket = instances[kept], _bucket(context, node, mask)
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


@inline
def record(search: Search, frame: int, previous: int, other: int, word: int, score: float) -> int:
    """Append to the trace."""
    index = search.status[0]["records"]
    search.status[0]["records"] += 1
    new = search.trace[index]
    new["frame"], new["previous"], new["other"] = frame, previous, other
    new["word"], new["score"] = word, score
    return i32(index)


@inline
def _enter(
    network: Network,
    limits: Limits,
    search: Search,
    context: int,
    node: int,
    score: float,
    trace: int,
    ahead: float,
) -> None:
    """Offer a path to an instance's first state. `score` has this frame's emission, and `ahead`."""
    status, instances = search.status[0], search.instances
    bucket = _bucket(context, node, status["mask"])
    i = search.buckets[bucket]
    while i >= 0 and (instances[u32(i)]["context"] != context or instances[u32(i)]["node"] != node):
        i = instances[u32(i)]["chain"]
    if i < 0:
        if status["instances"] == len(instances):
            return
        i = i32(status["instances"])
        status["instances"] += 1
        new = instances[u32(i)]
        new["context"], new["node"], new["hmm"] = context, node, network.nodes[node]["hmm"]
        new["best"], new["ahead"], new["entry_score"] = NOTHING, ahead, NOTHING
        new["chain"], search.buckets[bucket] = search.buckets[bucket], i
        for j in range(search.tokens.shape[1]):
            search.tokens[u32(i), j]["score"] = NOTHING
        if new["hmm"] == SILENT:
            search.fans[status["fans"]] = i
            status["fans"] += 1

    instance, token = instances[u32(i)], search.tokens[u32(i), 0]
    rival, rival_trace = instance["entry_score"], instance["entry_trace"]
    if rival > score:
        score, trace, rival, rival_trace = rival, rival_trace, score, trace
    room = status["records"] + len(instances) < len(search.trace)
    if score - rival < limits.lattice_beam and trace != rival_trace and room:
        trace = record(search, MERGE, trace, rival_trace, 0, score - rival)
    instance["entry_score"], instance["entry_trace"] = score, trace
    if score >= token["score"] and instance["hmm"] != SILENT:
        token["score"], token["trace"] = score, trace
        instance["best"] = max(instance["best"], score)
        status["best"] = max(status["best"], score)


@inline
def _descend(
    network: Network,
    lm: LookAhead,
    limits: Limits,
    search: Search,
    emissions: np.ndarray,
    context: int,
    node: int,
    score: float,
    trace: int,
) -> None:
    """Follow a node's arcs down the tree, paying each branch's share of the LM score."""
    here = lm.entries[u32(context)]
    threshold, peak = search.status[0]["threshold"], search.status[0]["peak"]
    child, end_child = i64(here["first_child"]), here["end_child"]
    base = score - limits.lm_weight * here["score"]
    for a in range(network.nodes[node]["first_arc"], network.nodes[node]["end_arc"]):
        arc = network.arcs[a]
        branch, is_fan = arc["branch"], arc["senone"] == SILENT
        emission = peak if is_fan else emissions[u32(arc["senone"])]
        if branch == here["branch"]:
            entry, total = u32(context), score
        elif child < end_child and lm.entries[child]["branch"] == branch:
            entry, total = u32(child), base + limits.lm_weight * lm.entries[child]["score"]
            child += 1
        else:
            entry = branch
            total = base + limits.lm_weight * (here["backoff"] + lm.entries[branch]["score"])
        if total + emission > threshold:
            onward = i32(~lm.pronunciation[branch]) if is_fan else i32(entry)
            total += f32(0.0) if is_fan else emission
            _enter(network, limits, search, onward, arc["target"], total, trace, f32(0.0))


@inline
def _spread(
    network: Network,
    lm: LookAhead,
    limits: Limits,
    search: Search,
    emissions: np.ndarray,
    context: int,
    node: int,
    score: float,
    trace: int,
) -> None:
    """Follow a node's arcs within a fan, looking ahead to the words that each allows next."""
    threshold, next_score = search.status[0]["threshold"], lm.next_score[u32(~context)]
    for a in range(network.nodes[node]["first_arc"], network.nodes[node]["end_arc"]):
        arc = network.arcs[a]
        total = score + emissions[u32(arc["senone"])]
        if total > threshold:
            target, ahead = network.nodes[arc["target"]], NOTHING
            for r in range(target["first_right"], target["end_right"]):
                ahead = max(ahead, next_score[network.rights[r]])
            ahead *= limits.lm_weight
            if total + ahead > threshold:
                _enter(network, limits, search, context, arc["target"], total + ahead, trace, ahead)


@inline
def _leave(
    network: Network,
    lm: LookAhead,
    limits: Limits,
    search: Search,
    emissions: np.ndarray,
    out: np.void,
    shift: float,
) -> None:
    """Take a path out of a node: down the tree, along a fan, or into the next word or a pause."""
    context, node, score, trace = out["context"], out["node"], out["score"] - shift, out["trace"]
    if context >= 0:
        _descend(network, lm, limits, search, emissions, context, node, score, trace)
        return
    if network.nodes[node]["end_arc"] > network.nodes[node]["first_arc"]:
        _spread(network, lm, limits, search, emissions, context, node, score, trace)
        return

    status, word, paused = search.status[0], ~context, node == network.pause
    trace = record(search, status["frame"], trace, paused, word, out["score"])
    history, left = lm.history[word], SILENCE_ID if paused else lm.last_phone[word]
    onward = (
        score
        - limits.word_cost
        + (f32(0.0) if paused else limits.lm_weight * lm.log_no_pause[word])
    )
    for r in range(network.nodes[node]["first_right"], network.nodes[node]["end_right"]):
        phone = network.rights[r]
        total = onward + limits.lm_weight * lm.first_score[history, phone]
        if total + status["peak"] > status["threshold"]:
            entry, entrance = lm.first_entry[history, phone], u32(network.entrances[left, phone])
            _descend(network, lm, limits, search, emissions, entry, entrance, total, trace)
        if phone == SILENCE_ID and not paused:
            pause = u32(network.pause)
            total = score + limits.lm_weight * lm.log_pause[word]
            total += emissions[network.hmms[network.nodes[pause]["hmm"], 0]]
            if total > status["threshold"]:
                _enter(network, limits, search, context, pause, total, trace, f32(0.0))


@inline
def _prune(limits: Limits, search: Search) -> None:
    """Set the threshold from the beam, narrowed if need be to keep `max_active` instances."""
    status, histogram, beam = search.status[0], search.histogram, limits.beam
    if status["instances"] > limits.max_active:
        for b in range(len(histogram)):
            histogram[b] = 0
        scale, last = (len(histogram) - 1) / beam, len(histogram) - 1.0
        for i in range(status["instances"]):
            histogram[int(min((status["best"] - search.instances[i]["best"]) * scale, last))] += 1
        b, kept = 0, histogram[0]
        while kept <= limits.max_active:
            b += 1
            kept += histogram[b]
        beam = f32(max(b, 1) / scale)
    status["threshold"] = status["best"] - beam
    status["beam"] = min(limits.beam, f32(1.04) * beam)
