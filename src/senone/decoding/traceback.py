"""From the trace of a finished search to the arcs of its lattice.

The trace has a record for each word end, and one for each merge of two paths. Going back from a
word end through the merges reaches every word end that may come before it, each with the loss of
taking that path instead of the best. A word end's *slack* is how far the best path through it is
behind the best of all:

    slack(source) = min over its links of slack(target) + loss(source, target)

A link is kept if that sum is within the lattice beam.
"""

import numpy as np

from senone.decoding.lookahead import LookAhead
from senone.decoding.network import Network
from senone.decoding.search_state import MERGE, Limits, Search, record
from senone.decoding.tokens import Hmms, leaving
from senone.hmm.units import SILENCE_ID
from senone.runtime.arrays import grown
from senone.runtime.jit import bare, i64, kernel

LINK = np.dtype([("source", np.int64), ("target", np.int64), ("score", np.float64)])


@bare
def close_words(network: Network, hmms: Hmms, search: Search) -> None:
    """Record the end of every word and pause that silence may follow after the last frame."""
    status = search.status[0]
    for i in range(status["instances"]):
        instance = search.instances[i]
        node = network.nodes[instance["node"]]
        if instance["context"] >= 0 or node["end_arc"] > node["first_arc"]:  # within a word
            continue
        score, trace = leaving(hmms, instance["hmm"], search.tokens[i])
        if network.rights[node["first_right"]] == SILENCE_ID and score > -np.inf:
            paused, word = instance["node"] == network.pause, ~instance["context"]
            record(search, status["frame"], trace, paused, word, score - instance["ahead"])


def last_records(lm: LookAhead, limits: Limits, search: Search) -> tuple[np.ndarray, np.ndarray]:
    """The records that may end the utterance, and what ending adds to the score of each.

    If no word ended on the last frame, they are those of the latest frame that one did.
    """
    trace = search.trace[: search.status[0]["records"]]
    # One frame adds only a few records for each instance, so the last are among these.
    recent = max(len(trace) - 8 * len(search.instances), 0)
    frames = trace["frame"][recent:]
    last = recent + np.flatnonzero(frames == frames.max(initial=0))
    word = trace["word"][last]
    no_pause = np.where(trace["other"][last] == 1, 0.0, lm.log_no_pause[word])
    return last, float(limits.lm_weight) * (lm.end_score[lm.history[word]] + no_pause)


@kernel
def trace_links(
    trace: np.ndarray, offsets: np.ndarray, last: np.ndarray, shortfall: np.ndarray, beam: float
) -> np.ndarray:
    """The links between word ends on paths within the lattice beam, by descending target.

    Args:
        trace: `TRACE` records.
        offsets: [frames + 1]: what must be added to the score of a record of each frame.
        last: The records that may end the utterance.
        shortfall: How far each of those leaves its best path behind the best of all.
        beam: In natural-log units.

    Returns:
        `LINK` records, whose `score` is all that a path gains between the two word ends.
    """
    slack = np.full(len(trace), np.inf, np.float32)
    for i in range(len(last)):
        slack[last[i]] = shortfall[i]
    links, count = np.empty(1024, LINK), i64(0)
    # A stack of the merges' losers that are still to be followed, with the loss of each.
    pending, pending_loss = np.empty(1024, np.int64), np.empty(1024)
    for target in range(len(trace) - 1, 0, -1):
        if slack[target] > beam:
            continue
        score = trace[target]["score"] + offsets[trace[target]["frame"]]
        pending[0], pending_loss[0], depth = trace[target]["previous"], 0.0, 1
        while depth:
            depth -= 1
            source, loss = pending[depth], pending_loss[depth]
            while trace[source]["frame"] == MERGE:
                loser_loss = loss + trace[source]["score"]
                if slack[target] + loser_loss <= beam and depth < len(pending):
                    pending[depth], pending_loss[depth] = trace[source]["other"], loser_loss
                    depth += 1
                source = trace[source]["previous"]
            slack[source] = min(slack[source], slack[target] + loss)
            if count == len(links):
                links = grown(links, count)
            start = trace[source]["score"] + offsets[trace[source]["frame"]]
            link = links[count]
            link["source"], link["target"], link["score"] = source, target, score - loss - start
            count += 1
    return links[:count]
