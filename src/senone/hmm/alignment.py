"""Alignments: what was said, and the HMM state of every frame."""

from dataclasses import dataclass, replace

import numpy as np

from senone.hmm.graph import StateGraph
from senone.hmm.model import tree_offsets
from senone.hmm.schemes import UnitScheme
from senone.hmm.trellis import Trellis
from senone.hmm.vocabulary import Vocabulary
from senone.runtime.arrays import offsets_of, ranges


@dataclass(frozen=True)
class Alignment:
    """The best paths through a run of utterances. It names no senone, so it outlives its tree.

    An utterance that could not be aligned has no pronunciations and no frames.
    """

    pronunciations: np.ndarray  # the words and pauses of all the utterances, joined
    offsets: np.ndarray  # [utterances + 1], into `pronunciations`
    frame: np.ndarray  # int32 [N]: rows of the joined observations, ascending
    piece: np.ndarray  # int32 [N]: counts the pieces of `pronunciations` from 0
    state: np.ndarray  # int8 [N]

    def units(self, vocabulary: Vocabulary) -> np.ndarray:
        """The unit of every piece, in the vocabulary's scheme: [pieces, 1 + attributes]."""
        return vocabulary.units(self.pronunciations, self.offsets)


def best_paths(graph: StateGraph, trellis: Trellis) -> Alignment:
    """Read a Viterbi trellis as an alignment."""
    node = graph.node[trellis.state]
    utterance = np.searchsorted(graph.bounds, trellis.state, side="right") - 1
    new_word = (np.diff(graph.slot[node], prepend=-1) != 0) | (np.diff(utterance, prepend=-1) != 0)
    return Alignment(
        graph.pronunciation[node[new_word]],
        np.searchsorted(utterance[new_word], np.arange(len(graph.bounds))),
        trellis.frame,
        np.cumsum(np.diff(node, prepend=-1) != 0, dtype=np.int32) - 1,
        graph.state[trellis.state].astype(np.int8),
    )


def phone_positions(scheme: UnitScheme, vocabulary: Vocabulary, alignment: Alignment) -> np.ndarray:
    """How far each aligned frame [N] is through the phones spoken: 0.5 is half-way in the first."""
    extents, piece = _extents(scheme, vocabulary, alignment), alignment.piece
    frames = np.bincount(piece, minlength=len(extents))
    share = (np.arange(len(piece)) - offsets_of(frames)[piece] + 0.5) / frames[piece]
    return np.cumsum(extents)[piece] - (1 - share) * extents[piece]


def recut(
    old: UnitScheme, new: UnitScheme, vocabulary: Vocabulary, alignment: Alignment
) -> Alignment:
    """The same phone boundaries in the pieces of another scheme, whose `vocabulary` this is.

    The states of a piece share its frames evenly.
    """
    ends = np.cumsum(_extents(new, vocabulary, alignment))
    piece = np.searchsorted(ends, phone_positions(old, vocabulary, alignment))
    frames = np.bincount(piece, minlength=len(ends))
    share = (np.arange(len(piece)) - offsets_of(frames)[piece] + 0.5) / frames[piece]
    states = np.diff(tree_offsets(new))[alignment.units(vocabulary)[piece, 0]]
    return replace(alignment, piece=piece.astype(np.int32), state=(share * states).astype(np.int8))


def _extents(scheme: UnitScheme, vocabulary: Vocabulary, alignment: Alignment) -> np.ndarray:
    spoken = alignment.pronunciations.tolist()
    own = {p: scheme.extents(vocabulary.phones[p]) for p in set(spoken)}
    return np.array([extent for p in spoken for extent in own[p]])


def uniform_paths(
    scheme: UnitScheme,
    vocabulary: Vocabulary,
    pronunciations: np.ndarray,
    offsets: np.ndarray,
    segment: np.ndarray,
    windows: np.ndarray,
) -> Alignment:
    """Share out frames evenly, as a first guess.

    Pronunciation i lies in segment `segment[i]`, which never decreases. The states of segment s
    divide the frames `windows[s, 0] : windows[s, 1]` among them.
    """
    roots = vocabulary.units(pronunciations, offsets)[:, 0]
    sizes = np.diff(tree_offsets(scheme))[roots]
    piece, state = np.repeat(np.arange(len(roots)), sizes), ranges(np.zeros_like(sizes), sizes)
    piece_segment = np.repeat(segment, np.diff(vocabulary.table.piece_offsets)[pronunciations])
    first_state = np.searchsorted(piece_segment[piece], np.arange(len(windows) + 1))

    lengths = (windows[:, 1] - windows[:, 0]) * (np.diff(first_state) > 0)
    frame = ranges(windows[:, 0], lengths)
    home = np.repeat(np.arange(len(windows)), lengths)
    share = (frame - windows[home, 0] + 0.5) / lengths[home]
    chosen = first_state[home] + (share * np.diff(first_state)[home]).astype(np.int64)
    return Alignment(
        pronunciations,
        offsets,
        frame.astype(np.int32),
        piece[chosen].astype(np.int32),
        state[chosen].astype(np.int8),
    )
