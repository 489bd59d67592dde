"""State graphs for transcripts: every pronunciation, optional pauses, and cross-word context.

A graph is made in two steps. First comes a graph of *nodes*, each a unit, joined by *links*. A
transcript of n words has 2n + 1 *slots*: word w fills slot 2w + 1, and the even slots hold the
optional pauses. A piece that depends on a neighbouring word gets a node for each phone which that
word may show it, and a link joins two nodes only if each is what the other expects. Then every
node is opened up into the *states* of its HMM, and every link into the *arcs* that leave them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from senone.hmm.model import AcousticModel
from senone.hmm.units import SILENCE_ID, in_context
from senone.hmm.vocabulary import PAUSE, Pronunciations, Vocabulary
from senone.runtime.arrays import group, offsets_of, owners, ranges
from senone.runtime.jit import i64, inline, kernel

ANY = -1  # the context of a node that fits every neighbour
_NO_SLOT = -1  # of the two silent nodes that open and close an utterance

# `left` and `right` are the phones that a node expects before and after its word.
_NODE = np.dtype([(name, np.int64) for name in ("slot", "pronunciation", "piece", "left", "right")])
_LINK = np.dtype([("source", np.int64), ("target", np.int64), ("log_prob", np.float64)])
_USED = np.dtype([("nodes", np.int64), ("links", np.int64)])
ARC = np.dtype([("target", np.int32), ("transition", np.int32), ("log_prob", np.float64)])


class StateGraph(NamedTuple):
    """The graphs of many utterances, side by side. Each opens and closes with a silent state.

    Attributes:
        bounds: [utterances + 1]: the first state of each utterance.
        senone: [states]; -1 for the silent states.
        arc_offsets: [states + 1]: the first of the arcs that leave each state.
        arcs: `ARC` records, whose `transition` indexes the model's flattened transitions.
        node: [states]: the node that each state is a part of.
        state: [states]: each state's place within its node.
        slot: [nodes]: 2w + 1 for word w, an even number for a pause, and -1 for a silent node.
        pronunciation: [nodes]: as the vocabulary numbers them.
    """

    bounds: np.ndarray
    senone: np.ndarray
    arc_offsets: np.ndarray
    arcs: np.ndarray
    node: np.ndarray
    state: np.ndarray
    slot: np.ndarray
    pronunciation: np.ndarray


def state_graph(
    model: AcousticModel, vocabulary: Vocabulary, transcripts: Sequence[np.ndarray]
) -> StateGraph:
    """Compile transcripts into the graphs that `align` searches.

    Args:
        model: Gives each unit its senones and transitions.
        vocabulary: Compiled for the model's scheme.
        transcripts: For each utterance, the ranges [words, 2] of `Vocabulary.spans_of`.
    """
    word_offsets = offsets_of([len(spans) for spans in transcripts])
    spans = np.concatenate(transcripts)
    return _opened(model, vocabulary, *_unit_graph(vocabulary.table, spans, word_offsets))


def word_graph(
    model: AcousticModel,
    vocabulary: Vocabulary,
    pronunciations: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
) -> StateGraph:
    """Compile N words, each as an utterance of its own that has no pauses and no choices.

    Args:
        model: Gives each unit its senones and transitions.
        vocabulary: Compiled for the model's scheme.
        pronunciations: [N], as the vocabulary numbers them.
        left: [N]: the phone that each word follows.
        right: [N]: the phone that follows it.
    """
    first_piece = vocabulary.table.piece_offsets[pronunciations]
    sizes = vocabulary.table.piece_offsets[pronunciations + 1] - first_piece + 2
    first_node = offsets_of(sizes)
    opening, closing, word = first_node[:-1], first_node[1:] - 1, owners(first_node)
    nodes = np.ones(len(word), _NODE)  # all in slot 1, that of a first word
    nodes["pronunciation"], nodes["piece"] = pronunciations[word], ranges(first_piece - 1, sizes)
    nodes["left"], nodes["right"] = left[word], right[word]
    nodes[opening] = nodes[closing] = (_NO_SLOT, PAUSE, 0, ANY, ANY)
    links = np.zeros(len(nodes) - len(closing), _LINK)
    links["source"] = np.delete(np.arange(len(nodes)), closing)
    links["target"] = links["source"] + 1
    return _opened(model, vocabulary, nodes, links, first_node)


def _opened(
    model: AcousticModel,
    vocabulary: Vocabulary,
    nodes: np.ndarray,
    links: np.ndarray,
    first_node: np.ndarray,
) -> StateGraph:
    """The graph of states and arcs for a graph of nodes and links."""
    units = in_context(vocabulary.pieces[nodes["piece"]], nodes["left"], nodes["right"])
    senones = model.senones(units)
    senones[nodes["slot"] == _NO_SLOT] = -1

    exists = senones >= 0
    exists[:, 0] = True  # a silent node has one state, though no senone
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


class _Draft(NamedTuple):
    """A graph of nodes and links as it is being written, in arrays that may prove too short."""

    nodes: np.ndarray  # _NODE
    links: np.ndarray  # _LINK
    used: np.ndarray  # _USED [1]: how many of each there are so far


@kernel
def _unit_graph(
    table: Pronunciations, spans: np.ndarray, word_offsets: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Nodes, the links between them, and each utterance's first node [utterances + 1]."""
    utterances = len(word_offsets) - 1
    first_node = np.zeros(utterances + 1, np.int64)
    scratch = np.empty((2, len(table.head) + 1), np.int64)
    capacity = 16 * (len(spans) + utterances + 1)
    while True:
        draft = _Draft(np.empty(capacity, _NODE), np.empty(2 * capacity, _LINK), np.empty(1, _USED))
        used, u = draft.used[0], 0
        used["nodes"], used["links"] = 0, 0
        while u < utterances and _add_utterance(
            table, draft, spans[word_offsets[u] : word_offsets[u + 1]], scratch
        ):
            u += 1
            first_node[u] = used["nodes"]
        if u == utterances:
            return draft.nodes[: used["nodes"]], draft.links[: used["links"]], first_node
        capacity *= 4


@inline
def _add_utterance(
    table: Pronunciations, draft: _Draft, words: np.ndarray, scratch: np.ndarray
) -> bool:
    """Append the graph of one transcript [words, 2], slot by slot. False if out of room."""
    used = draft.used[0]
    if used["nodes"] == len(draft.nodes):
        return False
    # A pause may be skipped, so a slot may follow any node from the latest word's first on.
    latest_word = _add_silent_node(draft)
    for slot in range(2 * len(words) + 1):
        w, is_word, slot_start = slot // 2, slot % 2 == 1, used["nodes"]
        left_count = _list_contexts(table.last_phone, words, w - 1, scratch[0])
        right_count = _list_contexts(table.first_phone, words, w + 1, scratch[1])
        lefts, rights = scratch[0][:left_count], scratch[1][:right_count]
        first, stop = (words[w, 0], words[w, 1]) if is_word else (PAUSE, PAUSE + 1)
        for pronunciation in range(first, stop):
            sources = (latest_word, slot_start)
            if not _add_pronunciation(table, draft, slot, pronunciation, lefts, rights, sources):
                return False
        if is_word:
            latest_word = slot_start
    _close_utterance(table, draft, latest_word)
    return True


@inline
def _list_contexts(edge_phone: np.ndarray, words: np.ndarray, w: int, out: np.ndarray) -> int:
    """List in `out` the distinct phones that word `w` may show a neighbour, and count them.

    Silence is always one of them, since a pause may come between or there may be no such word.
    """
    out[0], count = SILENCE_ID, 1
    if 0 <= w < len(words):
        for pronunciation in range(words[w, 0], words[w, 1]):
            out[count] = edge_phone[pronunciation]
            first_seen = 0
            while out[first_seen] != out[count]:
                first_seen += 1
            if first_seen == count:
                count += 1
    return count


@inline
def _add_pronunciation(
    table: Pronunciations,
    draft: _Draft,
    slot: int,
    pronunciation: int,
    lefts: np.ndarray,
    rights: np.ndarray,
    sources: tuple[int, int],
) -> bool:
    """Append a layer of nodes for each piece, one for each context that it can tell apart.

    The first layer follows the range of nodes `sources`. Returns False if out of room.
    """
    used, earliest = draft.used[0], sources[0]
    first_piece = table.piece_offsets[pronunciation]
    for k in range(table.piece_offsets[pronunciation + 1] - first_piece):
        layer_start = used["nodes"]
        sees_left, sees_right = k < table.head[pronunciation], k >= table.tail[pronunciation]
        for i in range(len(lefts) if sees_left else 1):
            for j in range(len(rights) if sees_right else 1):
                if not _has_room(draft, earliest):
                    return False
                left, right = lefts[i] if sees_left else ANY, rights[j] if sees_right else ANY
                node = _add_node(draft, slot, pronunciation, first_piece + k, left, right)
                _link_from(table, draft, sources, node, k == 0)
        sources = (layer_start, used["nodes"])
    return True


@inline
def _link_from(
    table: Pronunciations, draft: _Draft, sources: tuple[int, int], node: int, starts_word: bool
) -> None:
    """Link to `node` from each of the range `sources` that it may follow."""
    target = draft.nodes[node]
    for s in range(sources[0], sources[1]):
        source = draft.nodes[s]
        if starts_word:
            log_prob = _entry_log_prob(table, source, target["pronunciation"], target["left"])
            if log_prob > -np.inf:
                _add_link(draft, s, node, log_prob)
        elif _fits(target["left"], source["left"]) and _fits(source["right"], target["right"]):
            _add_link(draft, s, node, 0.0)


@inline
def _close_utterance(table: Pronunciations, draft: _Draft, latest_word: int) -> None:
    """Append the closing node, which follows the last word or the pause after it."""
    closing = _add_silent_node(draft)
    for s in range(latest_word, closing):
        source = draft.nodes[s]
        if source["slot"] != _NO_SLOT and _ends_word_before(table, source, SILENCE_ID):
            last = source["pronunciation"]
            _add_link(draft, s, closing, 0.0 if last == PAUSE else table.log_no_pause[last])


@inline
def _entry_log_prob(table: Pronunciations, source: np.void, pronunciation: int, left: int) -> float:
    """The log probability of going from a node into a word or a pause; -inf where it cannot."""
    before = source["pronunciation"]
    if not _ends_word_before(table, source, table.first_phone[pronunciation]):
        return -np.inf
    if not _fits(left, table.last_phone[before]):
        return -np.inf
    if before == PAUSE and source["slot"] != _NO_SLOT:  # the choice to pause has been paid for
        return table.log_prob[pronunciation]
    if pronunciation == PAUSE:
        return table.log_pause[before]
    return table.log_no_pause[before] + table.log_prob[pronunciation]


@inline
def _ends_word_before(table: Pronunciations, node: np.void, phone: int) -> bool:
    """Whether the node ends a word, in a form that `phone` may follow."""
    end = table.piece_offsets[node["pronunciation"] + 1]
    return (node["slot"] == _NO_SLOT or node["piece"] + 1 == end) and _fits(node["right"], phone)


@inline
def _fits(context: int, phone: int) -> bool:
    return context == ANY or context == phone  # noqa: SIM109


@inline
def _has_room(draft: _Draft, earliest: int) -> bool:
    """Whether one more node and the closing one would fit, linked from all since `earliest`."""
    nodes, links = draft.used[0]["nodes"], draft.used[0]["links"]
    return nodes + 2 <= len(draft.nodes) and links + 2 * (nodes + 1 - earliest) <= len(draft.links)


@inline
def _add_node(
    draft: _Draft, slot: int, pronunciation: int, piece: int, left: int, right: int
) -> int:
    number = draft.used[0]["nodes"]
    node = draft.nodes[number]
    node["slot"], node["pronunciation"], node["piece"] = slot, pronunciation, piece
    node["left"], node["right"] = left, right
    draft.used[0]["nodes"] += 1
    return number


@inline
def _add_silent_node(draft: _Draft) -> int:
    """To its neighbours, it looks like a pause."""
    # Without the casts, numba would compile `_add_node` again for these constants.
    return _add_node(draft, i64(_NO_SLOT), i64(PAUSE), i64(0), i64(ANY), i64(ANY))


@inline
def _add_link(draft: _Draft, source: int, target: int, log_prob: float) -> None:
    link = draft.links[draft.used[0]["links"]]
    link["source"], link["target"], link["log_prob"] = source, target, log_prob
    draft.used[0]["links"] += 1


@kernel
def _arcs(
    senones: np.ndarray,
    first_state: np.ndarray,
    links: np.ndarray,
    link_offsets: np.ndarray,
    log_transitions: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Open each node up into its states' arcs. Returns `arc_offsets` and `arcs`."""
    width = senones.shape[1]
    offsets = np.zeros(first_state[-1] + 1, np.int64)
    arcs = np.empty(width * (first_state[-1] + len(links)), ARC)
    count = 0
    for node in range(len(senones)):
        size = first_state[node + 1] - first_state[node]
        for i in range(size):
            senone = senones[node, i]
            log_leave, leaving_transition = 0.0, -1  # as they are for a silent state
            if senone >= 0:
                row = senone * (width + 1)
                log_leave, leaving_transition = log_transitions[senone, width], row + width
                for j in range(size):  # the moves within the HMM
                    arc = arcs[count]
                    arc["target"], arc["transition"] = first_state[node] + j, row + j
                    arc["log_prob"] = log_transitions[senone, j]
                    count += arc["log_prob"] > -np.inf
            if log_leave > -np.inf:
                for k in range(link_offsets[node], link_offsets[node + 1]):
                    arc = arcs[count]
                    arc["target"] = first_state[links[k]["target"]]
                    arc["transition"] = leaving_transition
                    arc["log_prob"] = log_leave + links[k]["log_prob"]
                    count += 1
            offsets[first_state[node] + i + 1] = count
    return offsets, arcs[:count]
