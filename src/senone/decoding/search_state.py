"""What the beam search keeps while it runs.

An *instance* is a live copy of a network node. Its `context` is a look-ahead entry until its word
is known, and from then on `~pronunciation`. Paths that enter the same instance recombine, and a
close loser is kept in the trace, from which the lattice is read.
"""

from typing import NamedTuple

import numpy as np

from senone.decoding.network import Network
from senone.hmm.vocabulary import PAUSE
from senone.runtime.jit import f32, i32, i64, inline, u32

NOTHING = f32(-np.inf)  # the score of a state that no path is in
MERGE = -1  # the frame of a trace record that joins two paths instead of ending a word

# `best` is the score of an instance's best token, and `ahead` the look-ahead to the next word that
# its scores include. `entry_score` and `entry_trace` are of the best path to enter on this frame.
INSTANCE = np.dtype(
    [("context", i32), ("node", u32), ("hmm", i32), ("next_in_bucket", i32)]
    + [("best", f32), ("ahead", f32), ("entry_score", f32), ("entry_trace", i32)]
)
# A token is the best path into one state. Its `trace` is that path's latest record in the trace.
TOKEN = np.dtype([("score", f32), ("trace", i32)])
# An exit is a path that leaves the HMM of an instance.
EXIT = np.dtype([("context", i32), ("node", u32), ("score", f32), ("trace", i32)])
# A word end has its frame, score and word, with `other` 1 for a pause after that word. A merge
# has the winner as `previous`, the loser as `other`, and the loser's shortfall as `score`.
TRACE = np.dtype([("frame", i32), ("previous", i32), ("other", i32), ("word", i32), ("score", f32)])
# The frames done; how many instances, exits, fans and trace records are in use; the size of the
# hash table less 1; the best score; the score that a path must beat; and the next frame's beam.
STATUS = np.dtype(
    [(name, np.int64) for name in ("frame", "instances", "exits", "fans", "records", "mask")]
    + [(name, f32) for name in ("best", "threshold", "beam")]
)


class Limits(NamedTuple):
    """`Weights` and `Beams` as the kernels read them. All but `max_active` are float32."""

    lm_weight: float
    word_cost: float  # the insertion penalty times the LM weight
    beam: float
    word_beam: float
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
    arcs_in_beam: np.ndarray  # uint32: scratch for the arcs of one node
    histogram: np.ndarray  # scratch for pruning to `max_active`
    emissions: np.ndarray  # float32: this frame's, then its ceilings
    trace: np.ndarray  # TRACE
    offsets: np.ndarray  # float64 [frames + 1]: all that had been subtracted before each frame


def allocate(instances: int, network: Network) -> Search:
    """The memory for searching `network` with at most this many live `instances`."""
    nodes = network.nodes
    return Search(
        status=np.zeros(1, STATUS),
        instances=np.empty(instances, INSTANCE),
        tokens=np.zeros((instances + 1, network.hmms.shape[1]), TOKEN),
        buckets=np.empty(1 << instances.bit_length(), np.int32),
        exits=np.empty(instances + 1, EXIT),
        fans=np.empty(instances, np.int32),
        arcs_in_beam=np.empty((nodes["end_arc"] - nodes["first_arc"]).max(), np.uint32),
        histogram=np.empty(256, np.int64),
        emissions=np.empty(network.ceilings.end, np.float32),
        trace=np.empty(32 * instances, TRACE),
        offsets=np.zeros(4096),
    )


def restart(search: Search, opening: int, beam: float) -> None:
    """Begin an utterance with one path, which leaves the network's `opening` node.

    So an utterance opens as a word would end, with the sentence start as its history.
    """
    search.status[:] = 0
    search.status["exits"], search.status["beam"] = 1, beam
    search.exits[0] = (~PAUSE, opening, 0.0, 0)


def with_room(search: Search, frames: int) -> Search:
    """The search, with a trace that can take another frame and offsets for `frames` more."""
    status = search.status[0]
    if status["records"] + 4 * len(search.instances) > len(search.trace):
        longer = np.empty(2 * len(search.trace), TRACE)
        longer[: status["records"]] = search.trace[: status["records"]]
        search = search._replace(trace=longer)
    if status["frame"] + frames >= len(search.offsets):
        search = search._replace(offsets=np.pad(search.offsets, (0, len(search.offsets) + frames)))
    return search


@inline
def bucket_of(context: int, node: int, mask: int) -> int:
    """An instance's place in the hash table, whose size is `mask` + 1, a power of two."""
    return ((i64(context) * 40503 + i64(node)) * 2654435761 >> 20) & mask


@inline
def record(search: Search, frame: int, previous: int, other: int, word: int, score: float) -> int:
    """Append a `TRACE` record, and return its number."""
    index = search.status[0]["records"]
    search.status[0]["records"] += 1
    new = search.trace[index]
    new["frame"], new["previous"], new["other"] = frame, previous, other
    new["word"], new["score"] = word, score
    return i32(index)
