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
# A cut is between these frames of a window. Later, its alignment is still unsettled.
_EARLIEST, _LATEST = 1000, 4000
_FRAMES_A_WORD = 12  # fewer than the fastest speech has
_BEAM = 600.0  # in natural-log likelihood
_QUIET_FRAMES = 31  # about a third of a second


class Piece(NamedTuple):
    """A stretch of a recording, and the words of its transcript that are spoken in it."""

    frames: slice
    words: slice


def cut_by_transcript(
    model: AcousticModel, vocabulary: Vocabulary, observations: np.ndarray, spans: np.ndarray
) -> list[Piece]:
    """Cut a transcribed recording into pieces of at most `LONGEST` frames.

    This is for a stretch that has no anchors, and whose words are taken to be all spoken. A window
    is aligned with as many words as it holds, and cut at its best pause. The next starts there.

    Args:
        model: What aligns the windows.
        vocabulary: Compiled for the model's scheme.
        observations: [T, D].
        spans: [words, 2]: the transcript, from `Vocabulary.spans_of`.
    """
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


def cut_at_quiet(loudness: np.ndarray) -> list[slice]:
    """The frames of each piece of an untranscribed recording, cut where `loudness` [T] is least."""
    cuts = [0]
    while len(loudness) - cuts[-1] > _LATEST + _EARLIEST:
        start, end = cuts[-1] + _EARLIEST, cuts[-1] + _LATEST
        smoothed = np.convolve(loudness[start:end], np.ones(_QUIET_FRAMES), "valid")
        cuts.append(start + int(smoothed.argmin()) + _QUIET_FRAMES // 2)
    return list(map(slice, cuts, [*cuts[1:], len(loudness)]))


def _open_ended(graph: StateGraph) -> StateGraph:
    """One utterance's graph, in which a path may end in any state."""
    states = len(graph.senone)
    leaving = np.array([(states - 1, 0, 0.0)], ARC)  # to the closing state, at no cost
    arcs = np.insert(graph.arcs, graph.arc_offsets[1:], leaving)
    return graph._replace(arcs=arcs, arc_offsets=graph.arc_offsets + np.arange(states + 1))


def _cut(spoken: list[SpokenWord]) -> tuple[int, int]:
    """The frame to cut at, and the words before it: in the longest pause, or else between words."""
    # Each option is (the pause's length, the frame, the words before). The first is a last resort.
    options, words = [(-1, _LATEST, 0)], 0
    for pronunciation, edges in spoken:
        start, end = edges[0], edges[-1]
        if start > _LATEST:
            break
        if pronunciation == PAUSE and end > _EARLIEST:
            middle = int(np.clip((start + end) // 2, _EARLIEST, _LATEST))
            options.append((end - start, middle, words))
        elif start > 0:
            options.append((0, start, words))
        if pronunciation != PAUSE:
            words += 1
    _, frame, words_before = max(options)
    return frame, words_before
