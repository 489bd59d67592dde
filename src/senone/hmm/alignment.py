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

    Attributes:
        pronunciations: The words and pauses of all the utterances, joined.
        offsets: [utterances + 1], into `pronunciations`.
        frame: int32 [N]: rows of the joined observations, ascending.
        piece: int32 [N]: each frame's piece, counting all those of `pronunciations` from 0.
        state: int8 [N]: each frame's state within its piece.
    """

    pronunciations: np.ndarray
    offsets: np.ndarray
    frame: np.ndarray
    piece: np.ndarray
    state: np.ndarray

    def units(self, vocabulary: Vocabulary) -> np.ndarray:
        """The unit of every piece, in the scheme of `vocabulary`: [pieces, 1 + attributes]."""
        return vocabulary.units(self.pronunciations, self.offsets)


def best_paths(graph: StateGraph, trellis: Trellis) -> Alignment:
    """Read a Viterbi `trellis` over `graph` as an alignment."""
    node = graph.node[trellis.state]
    utterance = np.searchsorted(graph.bounds, trellis.state, side="right") - 1
    starts_word = _changes(graph.slot[node]) | _changes(utterance)
    return Alignment(
        pronunciations=graph.pronunciation[node[starts_word]],
        offsets=np.searchsorted(utterance[starts_word], np.arange(len(graph.bounds))),
        frame=trellis.frame,
        piece=np.cumsum(_changes(node), dtype=np.int32) - 1,
        state=graph.state[trellis.state].astype(np.int8),
    )


def _changes(numbers: np.ndarray) -> np.ndarray:
    """Whether each of these non-negative numbers starts a run of equal ones."""
    return np.diff(numbers, prepend=-1) != 0


def _progress(piece: np.ndarray, pieces: int) -> np.ndarray:
    """How far the middle of each frame is through its piece, from 0 to 1."""
    frames = np.bincount(piece, minlength=pieces)
    return (np.arange(len(piece)) - offsets_of(frames)[piece] + 0.5) / frames[piece]


def phone_positions(scheme: UnitScheme, vocabulary: Vocabulary, alignment: Alignment) -> np.ndarray:
    """How far each frame [N] of `alignment` is through the phones: 0.5 is half-way in the first.

    The `scheme` and `vocabulary` are those that it was aligned with.
    """
    extents, piece = _extents(scheme, vocabulary, alignment), alignment.piece
    return np.cumsum(extents)[piece] - (1 - _progress(piece, len(extents))) * extents[piece]


def recut(
    old: UnitScheme, new: UnitScheme, vocabulary: Vocabulary, alignment: Alignment
) -> Alignment:
    """The same phone boundaries in the pieces of another scheme, whose states share them evenly.

    Args:
        old: The scheme that was aligned with.
        new: The scheme to cut for.
        vocabulary: Compiled for the new scheme, from the lexicon that was aligned with.
        alignment: In the pieces of the old scheme.
    """
    ends = np.cumsum(_extents(new, vocabulary, alignment))
    piece = np.searchsorted(ends, phone_positions(old, vocabulary, alignment))
    states = np.diff(tree_offsets(new))[alignment.units(vocabulary)[piece, 0]]
    state = _progress(piece, len(ends)) * states
    return replace(alignment, piece=piece.astype(np.int32), state=state.astype(np.int8))


def _extents(scheme: UnitScheme, vocabulary: Vocabulary, alignment: Alignment) -> np.ndarray:
    """How many phones each piece of the alignment covers: [pieces]."""
    spoken = alignment.pronunciations.tolist()
    extents_of = {p: scheme.extents(vocabulary.phones[p]) for p in set(spoken)}
    return np.array([extent for p in spoken for extent in extents_of[p]])


def uniform_paths(
    scheme: UnitScheme,
    vocabulary: Vocabulary,
    pronunciations: np.ndarray,
    offsets: np.ndarray,
    segment: np.ndarray,
    windows: np.ndarray,
) -> Alignment:
    """A first guess at an alignment, in which the states of each segment share its frames evenly.

    Args:
        scheme: Gives each piece its number of states.
        vocabulary: Compiled for that scheme.
        pronunciations: [words]: the words and pauses of all the utterances, joined.
        offsets: [utterances + 1], into `pronunciations`.
        segment: [words]: the segment that each lies in, which never decreases.
        windows: [segments, 2]: each segment's range of frames in the joined observations.
    """
    # List every state to be visited, with its piece, and find where each segment's states start.
    roots = vocabulary.units(pronunciations, offsets)[:, 0]
    sizes = np.diff(tree_offsets(scheme))[roots]
    piece, state = np.repeat(np.arange(len(roots)), sizes), ranges(np.zeros_like(sizes), sizes)
    piece_segment = np.repeat(segment, np.diff(vocabulary.table.piece_offsets)[pronunciations])
    first_state = np.searchsorted(piece_segment[piece], np.arange(len(windows) + 1))

    lengths = np.where(np.diff(first_state) > 0, windows[:, 1] - windows[:, 0], 0)
    frame = ranges(windows[:, 0], lengths)
    frame_segment = np.repeat(np.arange(len(windows)), lengths)
    progress = (frame - windows[frame_segment, 0] + 0.5) / lengths[frame_segment]
    chosen = first_state[frame_segment] + (progress * np.diff(first_state)[frame_segment]).astype(
        np.int64
    )
    return Alignment(
        pronunciations,
        offsets,
        frame.astype(np.int32),
        piece[chosen].astype(np.int32),
        state[chosen].astype(np.int8),
    )
