"""Time-synchronous Viterbi beam search: each frame's moves from one HMM into the next."""

import numpy as np

from senone.decoding.lookahead import LookAhead
from senone.decoding.network import SILENT, Ceilings, Network
from senone.decoding.search_state import MERGE, NOTHING, Limits, Search, bucket_of, record
from senone.decoding.tokens import Hmms, step
from senone.hmm.units import SILENCE_ID
from senone.runtime.jit import bare, f32, i32, inline, u32
from senone.runtime.simd import prefetch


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
        emissions, shift = search.emissions, status["best"]
        _load_frame(network.ceilings, log_likelihoods[t], emissions)
        step(hmms, search, emissions, shift)
        status["threshold"] = status["best"] - status["beam"]
        status["fans"] = 0
        for e in range(status["exits"]):
            _prefetch_exits(network, lm, search, e)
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
def _load_frame(ceilings: Ceilings, log_likelihoods: np.ndarray, emissions: np.ndarray) -> None:
    for senone in range(len(log_likelihoods)):
        emissions[senone] = log_likelihoods[senone]
    for ceiling in range(ceilings.first, ceilings.end):
        emissions[ceiling] = NOTHING
    for i in range(len(ceilings.members)):
        senone, ceiling = ceilings.members[i, 0], ceilings.members[i, 1]
        emissions[ceiling] = max(emissions[ceiling], emissions[senone])


@inline
def _prefetch_exits(network: Network, lm: LookAhead, search: Search, e: int) -> None:
    """The look-ahead is far larger than the cache. Fetch an entry, and later its children."""
    last = search.status[0]["exits"] - 1
    far, near = search.exits[u32(min(e + 6, last))], search.exits[u32(min(e + 3, last))]
    prefetch(lm.entries, max(far["context"], 0))
    prefetch(network.nodes, far["node"])
    child = lm.entries[u32(max(near["context"], 0))]["first_child"]
    prefetch(lm.entries, child)
    prefetch(lm.entries, child + 3)
    prefetch(network.arcs, network.nodes[near["node"]]["first_arc"])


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
    bucket = bucket_of(context, node, status["mask"])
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
def _sift(network: Network, search: Search, emissions: np.ndarray, node: int, score: float) -> int:
    """List in `hopeful` a node's arcs that are within the beam before the LM takes its share."""
    count, threshold = 0, search.status[0]["threshold"]
    for a in range(network.nodes[node]["first_arc"], network.nodes[node]["end_arc"]):
        # Written always and kept sometimes, since a branch here is unpredictable.
        search.hopeful[u32(count)] = a
        count += score + emissions[network.arcs[a]["emission"]] > threshold
    return count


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
    threshold = search.status[0]["threshold"]
    child, end_child = here["first_child"], here["end_child"]
    base = score - limits.lm_weight * here["score"]
    for k in range(_sift(network, search, emissions, node, score)):
        arc = network.arcs[search.hopeful[k]]
        branch, emission = arc["branch"], emissions[arc["emission"]]
        while child < end_child and lm.entries[child]["branch"] < branch:
            child = u32(child + 1)
        if branch == here["branch"]:
            entry, total = u32(context), score
        elif child < end_child and lm.entries[child]["branch"] == branch:
            entry, total = u32(child), base + limits.lm_weight * lm.entries[child]["score"]
        else:
            entry = branch
            total = base + limits.lm_weight * (here["backoff"] + lm.entries[branch]["score"])
        if total + emission > threshold:
            is_fan = arc["emission"] >= network.ceilings.first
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
    for k in range(_sift(network, search, emissions, node, score)):
        arc = network.arcs[search.hopeful[k]]
        target, ahead = network.nodes[arc["target"]], NOTHING
        for r in range(target["first_right"], target["end_right"]):
            ahead = max(ahead, next_score[network.rights[r]])
        ahead *= limits.lm_weight
        total = score + emissions[arc["emission"]] + ahead
        if total > threshold:
            _enter(network, limits, search, context, arc["target"], total, trace, ahead)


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
    if score < -limits.word_beam:
        return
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
        if total + emissions[network.ceilings.of_first_phone[phone]] > status["threshold"]:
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
