"""Where training begins: frames shared out evenly over transcripts, or over time labels."""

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


def even_alignment(scheme: UnitScheme, vocabulary: Vocabulary, shard: Shard) -> Alignment:
    """Divide each utterance, or each labelled stretch of it, evenly among its states."""
    if shard.windows is not None:
        spoken = [spans[:, 0] for spans in shard.transcripts]
        windows, segment = shard.windows, np.arange(len(shard.windows))
    else:
        # Taking the variants in turn gives each some data, whichever the lexicon lists first.
        spoken = [
            np.concatenate(([PAUSE], spans[:, 0] + turn % np.diff(spans)[:, 0], [PAUSE]))
            for turn, spans in enumerate(shard.transcripts)
        ]
        frames = shard.features.offsets
        windows = np.column_stack((frames[:-1], frames[1:]))
        segment = owners(offsets_of([len(words) for words in spoken]))
    offsets = offsets_of([len(words) for words in spoken])
    return uniform_paths(scheme, vocabulary, np.concatenate(spoken), offsets, segment, windows)


def label_vocabulary(scheme: UnitScheme, sounds: Mapping[str, tuple[str, ...]]) -> Vocabulary:
    """Each label as a word with these phones, and no pauses but those that are labelled."""
    lexicon = Lexicon({label: (Pronunciation(phones),) for label, phones in sounds.items()})
    return compile_vocabulary(lexicon, scheme, pause=0.0)


def labelled_shard(
    scheme: UnitScheme,
    vocabulary: Vocabulary,
    features: FeatureSet,
    labels: Sequence[Sequence[Label]],
    clock: Clock,
) -> Shard:
    """Hold each unit to its label, which trains it in isolation."""
    states = np.array([min(len(r.topology), 3 if r.is_filler else 99) for r in scheme.roots])
    least = np.add.reduceat(states[vocabulary.pieces[:, 0]], vocabulary.table.piece_offsets[:-1])
    transcripts = [vocabulary.spans_of([label.name for label in own]) for own in labels]
    windows = []
    for u, own in enumerate(labels):
        inner = clock.frame_at(np.array([label.start for label in own[1:]]))
        edges = _spread(np.hstack((0, inner, features.lengths[u])), least[transcripts[u][:, 0]])
        windows.append(features.offsets[u] + np.column_stack((edges[:-1], edges[1:])))
    return Shard(features, transcripts, np.concatenate(windows))


def _spread(edges: np.ndarray, least: np.ndarray) -> np.ndarray:
    """Move inner edges until each label has the `least` frames that it needs, if they fit."""
    steps = offsets_of(least)
    slack = np.clip(edges - steps, 0, max(edges[-1] - steps[-1], 0))
    return np.minimum(np.maximum.accumulate(slack) + steps, edges[-1])
