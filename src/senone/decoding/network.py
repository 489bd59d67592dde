"""The search network: a lexical tree of HMMs with cross-word context, and no language model.

A word is entered through the *entrance* for its first phone and the phone before it. It shares
the tree with other words until the pieces that depend on the next word. There it is committed to,
and a silent *fan* node opens into one HMM for each class of following phones. Equal nodes are
made once, so a context costs nothing once the trees stop asking about it.

It is built in four steps: `_hmm_tables` finds each piece's HMM in every context, `_prefix_trees`
gathers the pronunciations that start alike, `_number_branches` gives the language model its view of
those trees, and `_Builder` makes their nodes for each phone that may come before.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from senone.hmm.model import AcousticModel
from senone.hmm.units import LEFT, RIGHT, SILENCE_ID, in_context
from senone.hmm.vocabulary import PAUSE, Pronunciations, Vocabulary
from senone.runtime.arrays import distinct_rows, offsets_of, owners, ranges

SILENT = -1  # the HMM of a node that takes no frames
_CELLS = 100_000  # contexts looked up at a time, which keeps them in cache

NODE = np.dtype(
    [("hmm", np.int32)]
    + [(name, np.uint32) for name in ("first_arc", "end_arc", "first_right", "end_right")]
)
ARC = np.dtype([("target", np.uint32), ("branch", np.uint32), ("emission", np.uint32)])


class Branches(NamedTuple):
    """The tree as the language model sees it: nested sets of pronunciations, breadth first."""

    parent: np.ndarray  # [branches]; branch 0 holds every word
    pronunciation: np.ndarray  # [branches]; -1 until only one is left
    of_first_phone: np.ndarray  # [phones]; -1 where no word starts so


class Ceilings(NamedTuple):
    """Sets of the senones that follow silent nodes. A set's best emission bounds a path's next.

    The search keeps these bounds after a frame's emissions, so sets are numbered after the senones.
    """

    members: np.ndarray  # uint32 [N, 2]: a senone and its set
    of_first_phone: np.ndarray  # uint32 [phones]: the set for that phone's entrances
    first: int
    end: int


class Network(NamedTuple):
    """The nodes that the search makes instances of. Each is one HMM, or is silent."""

    nodes: np.ndarray  # NODE; one with no arcs ends a word
    arcs: np.ndarray  # ARC, by ascending branch; `emission` is the target's first senone or ceiling
    rights: np.ndarray  # the phones that may follow each node of a fan
    entrances: np.ndarray  # [phone before, first phone]: a silent node, or -1
    pause: int  # the node of the optional silence
    opening: int  # the silent node that starts an utterance
    hmms: np.ndarray  # [hmms, width] of senones, padded with -1
    ceilings: Ceilings


@dataclass(eq=False)
class _Prefix:
    """Pronunciations that start with the same HMMs, whatever word comes before."""

    children: dict[int, "_Prefix"] = field(default_factory=dict)  # by HMM table
    endings: list[tuple[int, tuple[int, ...]]] = field(default_factory=list)  # and their tables
    size: int = 0  # the number of pronunciations beneath it
    needs_left: bool = False  # whether an HMM beneath it depends on the word before
    branch: int = 0


_Arcs = tuple[tuple[int, int], ...]  # (branch, target)
_Row = tuple[int, ...]  # the HMM before each right phone


def build_network(
    model: AcousticModel, vocabulary: Vocabulary, pronunciations: np.ndarray
) -> tuple[Network, Branches]:
    """Compile the network that recognises some of a vocabulary's pronunciations.

    Args:
        model: Gives each unit its senones.
        vocabulary: Compiled for the model's scheme.
        pronunciations: The numbers of those to recognise, without the pause.

    Returns:
        The network, and its tree's branches for `build_lookahead`.
    """
    table = vocabulary.table
    hmms, tables, table_of_piece = _hmm_tables(model, vocabulary, np.append(pronunciations, PAUSE))
    trees = _prefix_trees(table, pronunciations, table_of_piece)
    phones = len(model.scheme.phones)
    branches, leaf = _number_branches(trees, phones)
    builder = _Builder(tables, leaf, phones)
    entrances = np.full((phones, phones), -1, np.int32)
    for left in {SILENCE_ID, *table.last_phone[pronunciations].tolist()}:
        for first, tree in trees.items():
            entrances[left, first] = builder.node(SILENT, builder.arcs(tree, left))
    any_phone = tuple(range(phones))
    pause_hmm = tables[table_of_piece[table.piece_offsets[PAUSE]]][0][0]
    pause = builder.node(pause_hmm, (), any_phone, unique=True)
    opening = builder.node(SILENT, (), any_phone, unique=True)
    nodes, arcs, rights = builder.arrays()
    arcs["emission"], ceilings = _ceilings(nodes, arcs, entrances, hmms, model.scorer.states)
    return Network(nodes, arcs, rights, entrances, pause, opening, hmms, ceilings), branches


def _prefix_trees(
    table: Pronunciations, pronunciations: np.ndarray, table_of_piece: list[int]
) -> dict[int, _Prefix]:
    """A tree for each first phone. A word shares all but its last piece and any that see right."""
    trees: dict[int, _Prefix] = {}
    offsets, heads, tails = table.piece_offsets.tolist(), table.head.tolist(), table.tail.tolist()
    for p in pronunciations.tolist():
        row = table_of_piece[offsets[p] : offsets[p + 1]]
        shared = min(tails[p], len(row) - 1)
        prefix = trees.setdefault(int(table.first_phone[p]), _Prefix())
        for k in range(shared + 1):
            prefix.size += 1
            prefix.needs_left |= k < heads[p]
            if k < shared:
                if row[k] not in prefix.children:
                    prefix.children[row[k]] = _Prefix()
                prefix = prefix.children[row[k]]
        prefix.endings.append((p, tuple(row[shared:])))
    return trees


def _ceilings(
    nodes: np.ndarray, arcs: np.ndarray, entrances: np.ndarray, hmms: np.ndarray, senones: int
) -> tuple[np.ndarray, Ceilings]:
    """Each arc's `emission`, and the smallest disjoint sets that serve every fan and phone."""
    from scipy.sparse import coo_array  # slow to import, and aligning does without it
    from scipy.sparse.csgraph import connected_components

    # The sets are the connected components of a graph. Its vertices are the senones, then the
    # nodes, then the first phones. A node that is not silent is known by its first senone.
    is_silent, phone_vertex = nodes["hmm"] == SILENT, senones + len(nodes)
    vertex = np.where(is_silent, senones + np.arange(len(nodes)), hmms[nodes["hmm"], 0])

    # A silent node is linked to its arcs' targets, and a first phone to its entrances.
    first, end = (nodes[name][is_silent].astype(np.int64) for name in ("first_arc", "end_arc"))
    left, phone = np.nonzero(entrances >= 0)
    sources = np.append(np.repeat(vertex[is_silent], end - first), phone_vertex + phone)
    targets = vertex[np.append(arcs["target"][ranges(first, end - first)], entrances[left, phone])]
    size = phone_vertex + len(entrances)
    links = coo_array((np.ones(len(sources)), (sources, targets)), shape=(size, size))
    _, component = connected_components(links, directed=False)

    sets = np.unique(np.append(component[sources], component[phone_vertex:]))
    ceiling = (senones + np.searchsorted(sets, component)).astype(np.uint32)
    members = np.unique(targets[targets < senones]).astype(np.uint32)
    emission = np.where(is_silent, ceiling[vertex], vertex)[arcs["target"]]
    pairs = np.column_stack((members, ceiling[members]))
    return emission, Ceilings(pairs, ceiling[phone_vertex:].copy(), senones, senones + len(sets))


def _hmm_tables(
    model: AcousticModel, vocabulary: Vocabulary, pronunciations: np.ndarray
) -> tuple[np.ndarray, list[list[_Row]], list[int]]:
    """The distinct HMMs; the distinct tables of them by [left][right] phone; each piece's table.

    A table has one row, or one column, where that side makes no difference.
    """
    starts, phones = vocabulary.table.piece_offsets, len(model.scheme.phones)
    used = ranges(starts[pronunciations], np.diff(starts)[pronunciations])
    pieces, piece_of_used = distinct_rows(vocabulary.pieces[used])
    rows, columns = (np.where((pieces == side).any(axis=1), phones, 1) for side in (LEFT, RIGHT))
    hmms: dict[bytes, int] = {}
    table_numbers: dict[tuple[int, bytes], int] = {}
    tables: list[list[_Row]] = []
    table_of = []
    for batch in np.array_split(np.arange(len(pieces)), (rows * columns).sum() // _CELLS + 1):
        # A cell is one piece between one pair of phones.
        cells = offsets_of(rows[batch] * columns[batch])
        place = owners(cells)
        left, right = np.divmod(np.arange(cells[-1]) - cells[place], columns[batch][place])
        units = in_context(pieces[batch][place], left, right)
        batch_hmms, in_batch = distinct_rows(model.senones(units))
        hmm = np.array([hmms.setdefault(row.tobytes(), len(hmms)) for row in batch_hmms])[in_batch]
        for i, height in enumerate(rows[batch].tolist()):
            table = hmm[cells[i] : cells[i + 1]].reshape(height, -1)
            table_of.append(table_numbers.setdefault((height, table.tobytes()), len(table_numbers)))
            if len(table_numbers) > len(tables):
                tables.append(list(map(tuple, table.tolist())))
    table_of_piece = np.full(len(vocabulary.pieces), -1)
    table_of_piece[used] = np.array(table_of)[piece_of_used]
    senones = np.frombuffer(b"".join(hmms), np.int32).reshape(len(hmms), -1).copy()
    return senones, tables, table_of_piece.tolist()


def _number_branches(trees: dict[int, _Prefix], phones: int) -> tuple[Branches, dict[int, int]]:
    """Give each prefix its `branch`, breadth first. Once one word is left, there are no more.

    Also returns the branch that holds each pronunciation alone.
    """
    parent, leaf, queue = [-1], {}, []

    def open_branch(under: int) -> int:
        parent.append(under)
        return len(parent) - 1

    of_first_phone = np.full(phones, -1, np.int32)
    for phone, tree in sorted(trees.items()):
        tree.branch = of_first_phone[phone] = open_branch(0)
        queue.append(tree)
    for prefix in queue:
        for child in prefix.children.values():
            child.branch = prefix.branch if prefix.size == 1 else open_branch(prefix.branch)
            queue.append(child)
        for p, _ in prefix.endings:
            leaf[p] = prefix.branch if prefix.size == 1 else open_branch(prefix.branch)
    pronunciation = np.full(len(parent), -1, np.int32)
    pronunciation[list(leaf.values())] = list(leaf)
    return Branches(np.array(parent, np.int32), pronunciation, of_first_phone), leaf


class _Builder:
    """Makes nodes from the leaves up, each only once."""

    def __init__(self, tables: list[list[_Row]], leaf: dict[int, int], phones: int) -> None:
        self.tables, self.leaf, self.phones = tables, leaf, phones
        self.nodes: dict[tuple[int, _Arcs, tuple[int, ...], bool], int] = {}
        self.known_arcs: dict[tuple[_Prefix, int], _Arcs] = {}
        self.fans: dict[tuple[_Row, ...], int] = {}

    def node(
        self, hmm: int, arcs: _Arcs, rights: tuple[int, ...] = (), unique: bool = False
    ) -> int:
        """The number of such a node, made if need be. `unique` keeps it apart from a word's."""
        return self.nodes.setdefault((hmm, arcs, rights, unique), len(self.nodes))

    def row(self, table: int, left: int) -> _Row:
        """A table's HMMs after the phone `left`. A table of one row has it for every phone."""
        rows = self.tables[table]
        return rows[left % len(rows)]

    def arcs(self, prefix: _Prefix, left: int) -> _Arcs:
        """The arcs out of a prefix after the phone `left`: to its children, then to its fans."""
        key = (prefix, left if prefix.needs_left else 0)
        if key not in self.known_arcs:
            to_children = [
                (child.branch, self.node(self.row(table, left)[0], self.arcs(child, left)))
                for table, child in prefix.children.items()
            ]
            to_fans = [(self.leaf[p], self.fan(tail, key[1])) for p, tail in prefix.endings]
            self.known_arcs[key] = (*to_children, *to_fans)
        return self.known_arcs[key]

    def fan(self, tail: tuple[int, ...], left: int) -> int:
        """The silent node that leads into a word's last pieces, whose tables are `tail`."""
        rows = tuple([self.row(table, left) for table in tail])
        if rows not in self.fans:
            self.fans[rows] = self.node(SILENT, self.spread(rows, range(self.phones)))
        return self.fans[rows]

    def spread(self, rows: tuple[_Row, ...], rights: Iterable[int]) -> _Arcs:
        """The arcs that divide the following phones, `rights`, by the HMM that each needs next."""
        if not rows:
            return ()
        row = rows[0]
        groups: dict[int, list[int]] = {}
        for right in rights:
            groups.setdefault(row[right % len(row)], []).append(right)
        return tuple(
            (0, self.node(hmm, self.spread(rows[1:], group), tuple(group)))
            for hmm, group in groups.items()
        )

    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Nodes, arcs and rights. Nodes with the same arcs share them."""
        first_arc: dict[_Arcs, int] = {}
        pairs: list[tuple[int, int]] = []
        phones: list[int] = []
        rows = []
        for hmm, node_arcs, rights, _ in self.nodes:
            first = first_arc.setdefault(node_arcs, len(pairs))
            if first == len(pairs):
                pairs += node_arcs
            rows.append(
                (hmm, first, first + len(node_arcs), len(phones), len(phones) + len(rights))
            )
            phones += rights
        nodes, arcs = np.array(rows, NODE), np.empty(len(pairs), ARC)
        arcs["branch"], arcs["target"] = np.array(pairs).T
        return nodes, arcs, np.array(phones, np.uint32)
