"""State graphs for transcripts: every pronunciation, optional pauses, and cross-word context."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from senone.hmm.model import AcousticModel
from senone.hmm.units import SILENCE_ID, in_context
from senone.hmm.vocabulary import PAUSE, Pronunciations, Vocabulary
from senone.runtime.arrays import group, offsets_of
from senone.runtime.jit import i64, inline, kernel

ANY = -1  # the context of a node that fits every neighbour

_NODE = np.dtype([(name, np.int64) for name in ("slot", "pronunciation", "piece", "left", "right")])
_LINK = np.dtype([("source", np.int64), ("target", np.int64), ("log_prob", np.float64)])
ARC = np.dtype([("target", np.int32), ("transition", np.int32), ("log_prob", np.float64)])


class StateGraph(NamedTuple):
    """The graphs of many utterances, side by side.

    A node is one unit, or one of the two silent states that open and close an utterance. Word w
    fills slot 2w + 1, between the slots of the optional pauses.
    """

    bounds: np.ndarray  # [utterances + 1]: utterance u runs from state bounds[u] to the next less 1
    senone: np.ndarray  # [states]; -1 for the silent states
    arc_offsets: np.ndarray  # [states + 1]
    arcs: np.ndarray  # ARC; `transition` indexes the model's flattened transitions
    node: np.ndarray  # [states]
    state: np.ndarray  # [states]: the place within the unit
    slot: np.ndarray  # [nodes]
    pronunciation: np.ndarray  # [nodes]


def state_graph(
    model: AcousticModel, vocabulary: Vocabulary, transcripts: Sequence[np.ndarray]
) -> StateGraph:
    """Compile transcripts, each given as the ranges [words, 2] of `Vocabulary.spans_of`."""
    word_offsets = offsets_of([len(spans) for spans in transcripts])
    spans = np.concatenate(transcripts)
    nodes, links, first_node = _unit_graph(vocabulary.table, spans, word_offsets)
    units = in_context(vocabulary.pieces[nodes["piece"]], nodes["left"], nodes["right"])
    senones = model.senones(units)
    senones[nodes["slot"] < 0] = -1

    exists = senones >= 0
    exists[:, 0] = True
    node, state = np.nonzero(exists)
    first_state = offsets_of(exists.sum(axis=1))
    order, link_offsets = group(links["source"].astype(np.int32), len(nodes))
    arc_offsets, arcs = _arcs(
        senones, first_state, links[order], link_offsets, model.log_transitions
    )
    return StateGraph(
        first_state[first_node],
        senones[node, state],
        arc_offsets,
        arcs,
        node,
        state,
        nodes["slot"],
        nodes["pronunciation"],
    )


@inline
def _fits(context: int, phone: int) -> bool:
    return context == ANY or context == phone  # noqa: SIM109


@inline
def _put_node(
    node: np.void, slot: int, pronunciation: int, piece: int, left: int, right: int
) -> None:
    node["slot"], node["pronunciation"], node["piece"] = slot, pronunciation, piece
    node["left"], node["right"] = left, right


@inline
def _put_link(link: np.void, source: int, target: int, log_prob: float) -> None:
    link["source"], link["target"], link["log_prob"] = source, target, log_prob


@inline
def _contexts(edge_phone: np.ndarray, first: int, stop: int, out: np.ndarray) -> int:
    """List silence, and the other phones that pronunciations `first:stop` show a neighbour."""
    out[0], count = SILENCE_ID, 1
    for pronunciation in range(first, stop):
        out[count] = edge_phone[pronunciation]
        seen = 0
        while out[seen] != out[count]:
            seen += 1
        count += seen == count
    return count


@inline
def _leads_to(table: Pronunciations, node: np.void, phone: int) -> bool:
    """Whether the node ends a word, in a form that `phone` may follow."""
    end = table.piece_offsets[node["pronunciation"] + 1]
    return (node["slot"] < 0 or node["piece"] + 1 == end) and _fits(node["right"], phone)


@inline
def _word_link(table: Pronunciations, source: np.void, pronunciation: int, left: int) -> float:
    """The log probability of going from a node into a word or a pause; -inf where it cannot."""
    before = source["pronunciation"]
    if not _leads_to(table, source, table.first_phone[pronunciation]):
        return -np.inf
    if not _fits(left, table.last_phone[before]):
        return -np.inf
    if before == PAUSE and source["slot"] >= 0:
        return table.log_prob[pronunciation]
    if pronunciation == PAUSE:
        return table.log_pause[before]
    return table.log_no_pause[before] + table.log_prob[pronunciation]


@kernel
def _unit_graph(
    table: Pronunciations, spans: np.ndarray, word_offsets: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Nodes, the links between them, and each utterance's first node."""
    first_node = np.zeros(len(word_offsets), np.int64)
    capacity = 16 * len(spans) + 16 * len(word_offsets)
    while True:
        nodes, links = np.empty(capacity, _NODE), np.empty(2 * capacity, _LINK)
        scratch = np.empty((2, len(table.head) + 1), np.int64)
        n, m = i64(0), i64(0)
        for u in range(len(word_offsets) - 1):
            if n >= 0:
                words = spans[word_offsets[u] : word_offsets[u + 1]]
                n, m = _add_utterance(table, words, scratch, nodes, n, links, m)
                first_node[u + 1] = n
        if n >= 0:
            return nodes[:n], links[:m], first_node
        capacity *= 4


@inline
def _add_utterance(
    table: Pronunciations,
    words: np.ndarray,
    scratch: np.ndarray,
    nodes: np.ndarray,
    n: int,
    links: np.ndarray,
    m: int,
) -> tuple[int, int]:
    """Append after `n` nodes and `m` links. Returns the new counts, or -1 when out of room."""
    if n + 1 > len(nodes):
        return -1, -1
    _put_node(nodes[n], -1, PAUSE, 0, ANY, ANY)
    latest_word, n = n, n + 1  # the nodes from `latest_word` on may precede the next slot
    for slot in range(2 * len(words) + 1):
        w, slot_start = slot // 2, n
        first, stop = (words[w, 0], words[w, 1]) if slot % 2 else (PAUSE, PAUSE + 1)
        before = (words[w - 1, 0], words[w - 1, 1]) if w > 0 else (0, 0)
        after = (words[w + 1, 0], words[w + 1, 1]) if w + 1 < len(words) else (0, 0)
        lefts = scratch[0][: _contexts(table.last_phone, before[0], before[1], scratch[0])]
        rights = scratch[1][: _contexts(table.first_phone, after[0], after[1], scratch[1])]
        for p in range(first, stop):
            sources = (latest_word, slot_start)
            for k in range(table.piece_offsets[p + 1] - table.piece_offsets[p]):
                layer, in_head, in_tail = n, k < table.head[p], k >= table.tail[p]
                for i in range(len(lefts) if in_head else 1):
                    for j in range(len(rights) if in_tail else 1):
                        if n + 2 > len(nodes) or m + 2 * (n + 1 - latest_word) > len(links):
                            return -1, -1
                        left, right = lefts[i] if in_head else ANY, rights[j] if in_tail else ANY
                        _put_node(nodes[n], slot, p, table.piece_offsets[p] + k, left, right)
                        for s in range(sources[0], sources[1]):
                            source, log_prob = nodes[s], -np.inf
                            if k == 0:
                                log_prob = _word_link(table, source, p, left)
                            elif _fits(left, source["left"]) and _fits(source["right"], right):
                                log_prob = 0.0
                            _put_link(links[m], s, n, log_prob)
                            m += log_prob > -np.inf
                        n += 1
                sources = (layer, n)
        if slot % 2:
            latest_word = slot_start
    _put_node(nodes[n], -1, PAUSE, 0, ANY, ANY)
    for s in range(latest_word, n):
        last = nodes[s]["pronunciation"]
        if nodes[s]["slot"] >= 0 and _leads_to(table, nodes[s], SILENCE_ID):
            _put_link(links[m], s, n, 0.0 if last == PAUSE else table.log_no_pause[last])
            m += 1
    return n + 1, m


@kernel
def _arcs(
    senones: np.ndarray,
    first_state: np.ndarray,
    links: np.ndarray,
    link_offsets: np.ndarray,
    log_transitions: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Open each node up into its states' arcs."""
    width = senones.shape[1]
    offsets = np.zeros(first_state[-1] + 1, np.int64)
    arcs = np.empty(width * (first_state[-1] + len(links)), ARC)
    count = 0
    for node in range(len(senones)):
        size = first_state[node + 1] - first_state[node]
        for i in range(size):
            senone = senones[node, i]
            for j in range(size if senone >= 0 else 0):
                arc = arcs[count]
                arc["target"], arc["transition"] = first_state[node] + j, senone * (width + 1) + j
                arc["log_prob"] = log_transitions[senone, j]
                count += arc["log_prob"] > -np.inf
            leave = log_transitions[senone, width] if senone >= 0 else 0.0
            for k in range(link_offsets[node], link_offsets[node + 1] if leave > -np.inf else 0):
                arc = arcs[count]
                arc["target"] = first_state[links[k]["target"]]
                arc["transition"] = senone * (width + 1) + width if senone >= 0 else -1
                arc["log_prob"] = leave + links[k]["log_prob"]
                count += 1
            offsets[first_state[node] + i + 1] = count
    return offsets, arcs[:count]
