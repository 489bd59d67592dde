"""Time-synchronous Viterbi beam search: each frame's moves from one HMM into the next.

This is token passing (Young, Russell and Thornton, 1989) over the lexical tree of `network.py`. A
path's score is its acoustic log-likelihood, plus the LM weight times the look-ahead of
`lookahead.py` for the words that it may still become. On each frame:

1. `tokens.step` moves the tokens within every live HMM, and lists the paths that leave one.
2. Each of those goes on: down the tree (`_descend`), along the fan at the end of its word
   (`_spread`), or out of its word and into the next or a pause (`_end_word`).
3. The silent nodes that were entered take no frame, so their paths spread into their fans at once.
4. `_prune` sets the threshold that an instance must pass to live on.

Paths that enter the same node in the same context recombine in `_enter`.
"""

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
    """Carry a search on through some frames.

    Args:
        network: The nodes to search.
        hmms: The transitions of the network's HMMs.
        lm: The language model's look-ahead over that network.
        limits: The weights and beams.
        search: The state so far, which is changed in place.
        log_likelihoods: float32 [T, senones].

    Returns:
        How many frames were searched: fewer than T if the trace needs more room.
    """
    status = search.status[0]
    for t in range(len(log_likelihoods)):
        if status["records"] + 4 * len(search.instances) > len(search.trace):
            return t
        emissions = search.emissions
        shift = status["best"]  # taken off every score, so that float32 keeps its precision
        _load_frame(network.ceilings, log_likelihoods[t], emissions)
        step(hmms, search, emissions, shift)
        status["threshold"] = status["best"] - status["beam"]
        status["fans"] = 0
        for e in range(status["exits"]):
            _prefetch_exits(network, lm, search, e)
            path = search.exits[e]
            context, node, trace = path["context"], path["node"], path["trace"]
            score = path["score"] - shift
            if context >= 0:
                _descend(network, lm, limits, search, emissions, context, node, score, trace)
            elif network.nodes[node]["end_arc"] > network.nodes[node]["first_arc"]:
                _spread(network, lm, limits, search, emissions, context, node, score, trace)
            elif score >= -limits.word_beam:
                _end_word(network, lm, limits, search, emissions, path, score)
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
    """Copy a frame's scores into `emissions`, and put each ceiling's best after them."""
    for senone in range(len(log_likelihoods)):
        emissions[senone] = log_likelihoods[senone]
    for ceiling in range(ceilings.first, ceilings.end):
        emissions[ceiling] = NOTHING
    for i in range(len(ceilings.members)):
        senone, ceiling = ceilings.members[i, 0], ceilings.members[i, 1]
        emissions[ceiling] = max(emissions[ceiling], emissions[senone])


@inline
def _prefetch_exits(network: Network, lm: LookAhead, search: Search, e: int) -> None:
    """Start to fetch what the exits after exit `e` will read.

    The look-ahead is far larger than the cache. An entry is fetched six exits early, and its
    children, whose place it gives, three exits early.
    """
    last = search.status[0]["exits"] - 1
    far, near = search.exits[u32(min(e + 6, last))], search.exits[u32(min(e + 3, last))]
    prefetch(lm.entries, max(far["context"], 0))
    prefetch(network.nodes, far["node"])
    child = lm.entries[u32(max(near["context"], 0))]["first_child"]
    prefetch(lm.entries, child)
    prefetch(lm.entries, child + 3)
    prefetch(network.arcs, network.nodes[near["node"]]["first_arc"])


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
    """Follow a node's arcs down the tree, paying each branch's share of the LM score.

    Along an arc that leads from look-ahead entry e to entry e', and into an HMM whose first state
    has the emission b,

        score' = score + lm_weight (lookahead(e') - lookahead(e)) + b
    """
    here, threshold = lm.entries[u32(context)], search.status[0]["threshold"]
    child, end_child = here["first_child"], here["end_child"]
    unpaid = score - limits.lm_weight * here["score"]  # the score without its look-ahead
    for k in range(_arcs_in_beam(network, search, emissions, node, score)):
        arc = network.arcs[search.arcs_in_beam[k]]
        branch, emission = arc["branch"], emissions[arc["emission"]]
        child = _skip_to_branch(lm, child, end_child, branch)
        if branch == here["branch"]:  # no word is ruled out
            entry, total = u32(context), score
        elif child < end_child and lm.entries[child]["branch"] == branch:
            entry, total = child, unpaid + limits.lm_weight * lm.entries[child]["score"]
        else:  # the history has no bigram in this branch, so back off into the unigram tree
            entry = branch
            total = unpaid + limits.lm_weight * (here["backoff"] + lm.entries[branch]["score"])
        if total + emission > threshold:
            if arc["emission"] >= network.ceilings.first:
                # A fan: the word is now known. Its node is silent, so `emission` was only a bound.
                next_context = i32(~lm.pronunciation[branch])
            else:
                next_context, total = i32(entry), total + emission
            _enter(network, limits, search, next_context, arc["target"], total, trace, f32(0.0))


@inline
def _skip_to_branch(lm: LookAhead, child: int, end_child: int, branch: int) -> int:
    """The first of the entries `child:end_child` whose branch is not before `branch`.

    A node's arcs and an entry's children both ascend by branch, so one pass serves all the arcs.
    """
    while child < end_child and lm.entries[child]["branch"] < branch:
        child = u32(child + 1)
    return child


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
    """Follow a node's arcs within a fan, looking ahead to the words that each allows next.

    That look-ahead, `ahead`, only guides the pruning. It is taken off when the path leaves the HMM.
    """
    threshold, next_score = search.status[0]["threshold"], lm.next_score[u32(~context)]
    for k in range(_arcs_in_beam(network, search, emissions, node, score)):
        arc = network.arcs[search.arcs_in_beam[k]]
        target, ahead = network.nodes[arc["target"]], NOTHING
        for r in range(target["first_right"], target["end_right"]):
            ahead = max(ahead, next_score[network.rights[r]])
        ahead *= limits.lm_weight
        total = score + emissions[arc["emission"]] + ahead
        if total > threshold:
            _enter(network, limits, search, context, arc["target"], total, trace, ahead)


@inline
def _end_word(
    network: Network,
    lm: LookAhead,
    limits: Limits,
    search: Search,
    emissions: np.ndarray,
    path: np.void,
    score: float,
) -> None:
    """Record that a path ends a word or a pause, and start whatever may follow its last node.

    `path` is an `EXIT`, and `score` is its score less this frame's shift. A pause keeps the context
    of the word before it, which is still the next word's history.
    """
    status, context, node = search.status[0], path["context"], path["node"]
    word, paused = ~context, node == network.pause
    trace = record(search, status["frame"], path["trace"], paused, word, path["score"])
    history, left = lm.history[word], SILENCE_ID if paused else lm.last_phone[word]
    no_pause = f32(0.0) if paused else limits.lm_weight * lm.log_no_pause[word]
    into_word = score - limits.word_cost + no_pause
    for r in range(network.nodes[node]["first_right"], network.nodes[node]["end_right"]):
        phone = network.rights[r]
        total = into_word + limits.lm_weight * lm.first_score[history, phone]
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
def _arcs_in_beam(
    network: Network, search: Search, emissions: np.ndarray, node: int, score: float
) -> int:
    """List a node's arcs that are within the beam before the LM takes its share, and count them."""
    count, threshold = 0, search.status[0]["threshold"]
    for a in range(network.nodes[node]["first_arc"], network.nodes[node]["end_arc"]):
        # Written always and kept sometimes, since a branch here is unpredictable.
        search.arcs_in_beam[u32(count)] = a
        count += score + emissions[network.arcs[a]["emission"]] > threshold
    return count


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
        i = instances[u32(i)]["next_in_bucket"]
    if i < 0:
        if status["instances"] == len(instances):
            return
        i = _add_instance(search, bucket, context, node, network.nodes[node]["hmm"], ahead)

    # Recombine with the best path that has entered on this frame. A close loser joins the trace.
    instance, token = instances[u32(i)], search.tokens[u32(i), 0]
    rival, rival_trace = instance["entry_score"], instance["entry_trace"]
    if rival > score:
        score, trace, rival, rival_trace = rival, rival_trace, score, trace
    has_room = status["records"] + len(instances) < len(search.trace)
    if score - rival < limits.lattice_beam and trace != rival_trace and has_room:
        trace = record(search, MERGE, trace, rival_trace, 0, score - rival)
    instance["entry_score"], instance["entry_trace"] = score, trace

    # The winner takes the first state, unless the token that stayed there is better.
    if score >= token["score"] and instance["hmm"] != SILENT:
        token["score"], token["trace"] = score, trace
        instance["best"] = max(instance["best"], score)
        status["best"] = max(status["best"], score)


@inline
def _add_instance(
    search: Search, bucket: int, context: int, node: int, hmm: int, ahead: float
) -> int:
    """Make an instance with no tokens, at the head of its hash bucket. Returns its number."""
    status = search.status[0]
    i = i32(status["instances"])
    status["instances"] += 1
    instance = search.instances[u32(i)]
    instance["context"], instance["node"], instance["hmm"] = context, node, hmm
    instance["best"], instance["ahead"], instance["entry_score"] = NOTHING, ahead, NOTHING
    instance["next_in_bucket"], search.buckets[bucket] = search.buckets[bucket], i
    for j in range(search.tokens.shape[1]):
        search.tokens[u32(i), j]["score"] = NOTHING
    if hmm == SILENT:
        search.fans[status["fans"]] = i
        status["fans"] += 1
    return i


@inline
def _prune(limits: Limits, search: Search) -> None:
    """Set the threshold from the beam, narrowed if need be to keep `max_active` instances.

    A histogram of how far the instances are behind the best finds that beam without sorting.
    """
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
    # The next frame is likely to need much the same beam, and need not start paths beyond it.
    status["beam"] = min(limits.beam, f32(1.04) * beam)
