"""Where training begins: frames shared out evenly over transcripts, or over time labels.

Before there is a model, there is nothing to align with. A flat start gives each state of an
utterance an equal share of its frames. Where a corpus has time labels, as TIMIT does, each unit can
instead be held to its labelled stretch, and so be trained in isolation.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from senone.corpus.utterance import Label
from senone.features.clock import Clock
from senone.features.store import FeatureSet
from senone.hmm.alignment import Alignment, uniform_paths
from senone.hmm.schemes import UnitScheme
from senone.hmm.vocabulary import PAUSE, Vocabulary, compile_vocabulary
from senone.lang.lexicon import Lexicon, Pronunciation
from senone.runtime.arrays import offsets_of, owners
from senone.training.system import Shard

_FILLER_FRAMES = 3  # enough to cross silence or garbage, whose other states can be skipped


def even_alignment(scheme: UnitScheme, vocabulary: Vocabulary, shard: Shard) -> Alignment:
    """Divide each utterance, or each labelled stretch of it, evenly among its states.

    Args:
        scheme: the units and their topologies.
        vocabulary: the pronunciations, compiled for that scheme.
        shard: the speech. Unless it has windows, each utterance gets a pause at each end.
    """
    if shard.windows is not None:
        spoken = [spans[:, 0] for spans in shard.transcripts]
        windows, window_of_word = shard.windows, np.arange(len(shard.windows))
    else:
        spoken = []
        for utterance, spans in enumerate(shard.transcripts):
            # Taking the variants in turn gives each some data, whichever the lexicon lists first.
            first, variants = spans[:, 0], spans[:, 1] - spans[:, 0]
            spoken.append(np.concatenate(([PAUSE], first + utterance % variants, [PAUSE])))
        edges = shard.features.offsets
        windows = np.column_stack((edges[:-1], edges[1:]))
        window_of_word = owners(offsets_of([len(words) for words in spoken]))
    offsets = offsets_of([len(words) for words in spoken])
    return uniform_paths(
        scheme, vocabulary, np.concatenate(spoken), offsets, window_of_word, windows
    )


def label_vocabulary(scheme: UnitScheme, sounds: Mapping[str, tuple[str, ...]]) -> Vocabulary:
    """A vocabulary in which each time label is a word, with no pauses but those that are labelled.

    Args:
        scheme: the units to compile it for.
        sounds: the phones that each label stands for.
    """
    lexicon = Lexicon({label: (Pronunciation(phones),) for label, phones in sounds.items()})
    return compile_vocabulary(lexicon, scheme, pause=0.0)


def labelled_shard(
    scheme: UnitScheme,
    vocabulary: Vocabulary,
    features: FeatureSet,
    labels: Sequence[Sequence[Label]],
    clock: Clock,
) -> Shard:
    """A shard whose windows hold each unit to its label. Labels that are too short are widened.

    Args:
        scheme: the units, whose states set the shortest window.
        vocabulary: the `label_vocabulary`.
        features: the utterances.
        labels: those of each utterance, in order. Each lasts until the next one starts.
        clock: turns their times, in seconds, into frames.
    """
    frames_of_root = np.array(
        [
            min(len(root.topology), _FILLER_FRAMES) if root.is_filler else len(root.topology)
            for root in scheme.roots
        ]
    )
    frames_of_piece = frames_of_root[vocabulary.pieces[:, 0]]
    frames_of_label = np.add.reduceat(frames_of_piece, vocabulary.table.piece_offsets[:-1])
    transcripts, windows = [], []
    for utterance, its_labels in enumerate(labels):
        spans = vocabulary.spans_of([label.name for label in its_labels])
        inner_edges = clock.frame_at(np.array([label.start for label in its_labels[1:]]))
        edges = np.hstack((0, inner_edges, features.lengths[utterance]))
        edges = _widened(edges, frames_of_label[spans[:, 0]])
        transcripts.append(spans)
        windows.append(features.offsets[utterance] + np.column_stack((edges[:-1], edges[1:])))
    return Shard(features, transcripts, np.concatenate(windows))


def _widened(edges: np.ndarray, least_frames: np.ndarray) -> np.ndarray:
    """Move the inner edges until each label has the frames that it needs, if they all fit."""
    # Every label is long enough just when the edges' lag behind their earliest places never falls.
    earliest = offsets_of(least_frames)
    lag = np.clip(edges - earliest, 0, max(edges[-1] - earliest[-1], 0))
    return np.minimum(np.maximum.accumulate(lag) + earliest, edges[-1])
