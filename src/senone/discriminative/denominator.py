"""Denominator lattices: all that the recogniser might take a training utterance for.

The speech is recognised once, under a language model that is too weak to hide the acoustic model's
confusions. Each arc's word is then aligned within the arc's frames, between the phones of its
neighbours, which gives the arc one senone for each frame. Those alignments stay fixed, so an arc's
log-likelihood under any later model is a plain sum.

Most arcs that cross a frame agree on its senone. So the distinct pairs of a frame and a senone, the
*cells*, are listed once, and a sparse matrix says which cells each arc passes through.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from senone.decoding.decoder import Beams, Decoder
from senone.decoding.lattice import SENTENCE_END, Lattice, Weights
from senone.hmm.cells import cell_scores
from senone.hmm.graph import word_graph
from senone.hmm.model import AcousticModel
from senone.hmm.trellis import align
from senone.hmm.vocabulary import PAUSE, Vocabulary
from senone.runtime.arrays import distinct_rows, offsets_of, ranges

_BATCH_FRAMES = 200_000  # of arcs aligned at a time, which bounds the copies of their observations


@dataclass(frozen=True)
class Denominator:
    """The lattices of a shard's utterances, joined end to start, with a senone for every frame.

    Attributes:
        source: int32 [arcs]: nodes, in the order of a `Lattice`.
        target: int32 [arcs].
        fixed_score: float32 [arcs]: all of an arc's log score but its emissions, which are the only
            part that training changes. It is on the scale of the language model.
        arc_offsets: [arcs + 1], into `arc_cells`.
        arc_cells: int32: the cell of each frame of each arc, joined.
        cell_frame: int32 [cells]: rows of the shard's observations, ascending.
        cell_senone: int32 [cells].
    """

    source: np.ndarray
    target: np.ndarray
    fixed_score: np.ndarray
    arc_offsets: np.ndarray
    arc_cells: np.ndarray
    cell_frame: np.ndarray
    cell_senone: np.ndarray

    def passes_through(self) -> csr_array:
        """A matrix [arcs, cells] that holds 1 wherever an arc passes through a cell."""
        return _incidence(self.arc_offsets, self.arc_cells, len(self.cell_frame))


def denominator(
    model: AcousticModel,
    decoder: Decoder,
    lm_weight: float,
    beams: Beams,
    observations: np.ndarray,
    offsets: np.ndarray,
) -> Denominator:
    """Recognise some utterances, and align every arc of their lattices.

    Args:
        model: The HMMs that `decoder` was compiled for.
        decoder: Holds the vocabulary and the weak language model.
        lm_weight: The reciprocal of the scale that training puts on acoustic scores.
        beams: How hard to search, and how much the lattices keep.
        observations: [T, D]: the utterances, joined.
        offsets: [utterances + 1]: the frame at which each utterance starts.
    """
    weights, utterances = Weights(lm_weight), np.split(observations, offsets[1:-1])
    lattice = _joined(list(decoder.decode(model.scorer, utterances, weights, beams)), offsets)

    # Arcs that differ only in what they do not hear, such as the word two before, share a segment.
    segments, segment_of_arc = distinct_rows(_segments(decoder.vocabulary, lattice))
    start, length = segments[:, 0], segments[:, 1]
    senone = _aligned_senones(model, decoder.vocabulary, observations, segments)
    cells, cell = np.unique(
        ranges(start, length) * model.scorer.states + senone, return_inverse=True
    )
    cell_frame, cell_senone = (part.astype(np.int32) for part in divmod(cells, model.scorer.states))
    arc_offsets = offsets_of(length[segment_of_arc])
    arc_cells = cell.astype(np.int32)[
        ranges(offsets_of(length)[segment_of_arc], length[segment_of_arc])
    ]

    scores = cell_scores(model.emissions, observations, cell_frame, cell_senone)
    emitted = _incidence(arc_offsets, arc_cells, len(cells)) @ scores.astype(np.float64)
    fixed_score = ((lattice.scores(weights) - emitted) / lm_weight).astype(np.float32)
    return Denominator(
        lattice.source, lattice.target, fixed_score, arc_offsets, arc_cells, cell_frame, cell_senone
    )


def _incidence(arc_offsets: np.ndarray, arc_cells: np.ndarray, cells: int) -> csr_array:
    shape = (len(arc_offsets) - 1, cells)
    return csr_array((np.ones(len(arc_cells)), arc_cells, arc_offsets.astype(np.int32)), shape)


def _joined(lattices: Sequence[Lattice], offsets: np.ndarray) -> Lattice:
    """One lattice, in which the last node of each utterance is the first node of the next."""
    first_node = offsets_of([len(lattice.frame) - 1 for lattice in lattices])[:-1]
    node_shift = np.repeat(first_node, [len(lattice.source) for lattice in lattices])
    frames = [lattice.frame[:-1] + at for lattice, at in zip(lattices, offsets[:-1], strict=True)]

    def of_arcs(name: str) -> np.ndarray:
        return np.concatenate([getattr(lattice, name) for lattice in lattices])

    return Lattice(
        frame=np.concatenate([*frames, offsets[-1:]]),
        source=(of_arcs("source") + node_shift).astype(np.int32),
        target=(of_arcs("target") + node_shift).astype(np.int32),
        pronunciation=of_arcs("pronunciation"),
        acoustic=of_arcs("acoustic"),
        lexical=of_arcs("lexical"),
        language=of_arcs("language"),
    )


def _segments(vocabulary: Vocabulary, lattice: Lattice) -> np.ndarray:
    """For each arc: its first frame, its length, its pronunciation, and the phones on either side.

    The search keeps paths apart wherever their HMMs differ. So all the arcs into a node end in the
    same phone, and any arc out of it gives the word before it the same HMMs.
    """
    is_end = lattice.pronunciation == SENTENCE_END
    spoken = np.where(is_end, PAUSE, lattice.pronunciation)  # to its neighbours, it is silence
    table = vocabulary.table
    phone_before = np.full(len(lattice.frame), table.last_phone[PAUSE])
    phone_after = phone_before.copy()
    phone_before[lattice.target] = table.last_phone[spoken]
    phone_after[lattice.source] = table.first_phone[spoken]
    start = lattice.frame[lattice.source]
    length = np.where(is_end, 0, lattice.frame[lattice.target] - start)
    left, right = phone_before[lattice.source], phone_after[lattice.target]
    return np.column_stack((start, length, spoken, left, right)).astype(np.int64)


def _aligned_senones(
    model: AcousticModel, vocabulary: Vocabulary, observations: np.ndarray, segments: np.ndarray
) -> np.ndarray:
    """The senone of every frame of every segment, joined, by Viterbi alignment of each alone."""
    segments = segments[segments[:, 1] > 0]
    batch_of = offsets_of(segments[:, 1])[:-1] // _BATCH_FRAMES
    senones = [np.empty(0, np.int32)]
    for batch in np.unique(batch_of):
        start, length, spoken, left, right = segments[batch_of == batch].T
        graph = word_graph(model, vocabulary, spoken, left, right)
        trellis = align(model, graph, observations[ranges(start, length)], offsets_of(length))
        assert len(trellis.state) == length.sum(), "the search has already found a path for each"
        senones.append(graph.senone[trellis.state])
    return np.concatenate(senones)
