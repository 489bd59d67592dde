"""Cutting a long recording into pieces, so that memory does not grow with its length."""

from typing import NamedTuple

import numpy as np

from senone.decoding.intervals import SpokenWord, spoken_words
from senone.hmm.alignment import best_paths
from senone.hmm.graph import ARC, StateGraph, state_graph
from senone.hmm.model import AcousticModel
from senone.hmm.trellis import align
from senone.hmm.vocabulary import PAUSE, Vocabulary

LONGEST = 6000  # frames in a piece
_EARLIEST, _LATEST = 1000, 4000  # a cut leaves the unsettled end of the window behind
_FRAMES_A_WORD = 12  # fewer than the fastest speech has
_BEAM = 600.0


class Piece(NamedTuple):
    frames: slice
    words: slice


def pieces_of(
    model: AcousticModel, vocabulary: Vocabulary, observations: np.ndarray, spans: np.ndarray
) -> list[Piece]:
    """Align a window with as many words as it holds, cut at its best pause, and go on."""
    pieces, frame, word = [], 0, 0
    while len(observations) - frame > LONGEST:
        ahead = spans[word : word + LONGEST // _FRAMES_A_WORD]
        graph = _open_ended(state_graph(model, vocabulary, [ahead]))
        window = observations[frame : frame + LONGEST]
        trellis = align(model, graph, window, np.array([0, LONGEST]), beams=(_BEAM,))
        (spoken,) = spoken_words(model.scheme, vocabulary, best_paths(graph, trellis))
        frames, words = _cut(spoken)
        pieces.append(Piece(slice(frame, frame + frames), slice(word, word + words)))
        frame, word = frame + frames, word + words
    return [*pieces, Piece(slice(frame, len(observations)), slice(word, len(spans)))]


def quiet_pieces(loudness: np.ndarray) -> list[slice]:
    """With no transcript, cut at the quietest third of a second. `loudness` is [T]."""
    cuts = [0]
    while len(loudness) - cuts[-1] > _LATEST + _EARLIEST:
        smoothed = np.convolve(
            loudness[cuts[-1] + _EARLIEST : cuts[-1] + _LATEST], np.ones(31), "valid"
        )
        cuts.append(cuts[-1] + _EARLIEST + 15 + int(smoothed.argmin()))
    return list(map(slice, cuts, [*cuts[1:], len(loudness)]))


def _open_ended(graph: StateGraph) -> StateGraph:
    """One utterance's graph, in which a path may end in any state."""
    states = len(graph.senone)
    leaving = np.array([(states - 1, 0, 0.0)], ARC)
    arcs = np.insert(graph.arcs, graph.arc_offsets[1:], leaving)
    return graph._replace(arcs=arcs, arc_offsets=graph.arc_offsets + np.arange(states + 1))


def _cut(spoken: list[SpokenWord]) -> tuple[int, int]:
    """The frame to cut at, and the words before it: in the longest pause, or else between words."""
    options, words = [(-1, _LATEST, 0)], 0
    for pronunciation, edges in spoken:
        start, end = edges[0], edges[-1]
        if start > _LATEST:
            break
        if pronunciation == PAUSE and end > _EARLIEST:
            options.append(
                (end - start, int(np.clip((start + end) // 2, _EARLIEST, _LATEST)), words)
            )
        elif start > 0:
            options.append((0, start, words))
        words += pronunciation != PAUSE
    return max(options)[1:]
