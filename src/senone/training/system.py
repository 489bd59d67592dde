"""A system under training, and the shards of speech that it trains on."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np

from senone.features.front_end import FrontEnd
from senone.features.store import FeatureSet
from senone.hmm.alignment import Alignment, best_paths
from senone.hmm.emissions import Emissions
from senone.hmm.graph import StateGraph, state_graph
from senone.hmm.model import AcousticModel
from senone.hmm.trellis import Trellis, align
from senone.hmm.vocabulary import Vocabulary


@dataclass(frozen=True)
class System:
    """An acoustic model, with everything that lies between the cepstra and its observations."""

    front_end: FrontEnd
    model: AcousticModel
    transforms: dict[str, np.ndarray] = field(default_factory=dict)  # by speaker: [D, D + 1]
    unadapted: Emissions | None = None  # of an adaptive system, for speakers it has yet to meet

    def observe(self, features: FeatureSet) -> np.ndarray:
        """The joined observations: float32 [T, D]."""
        return self.front_end.observe(features, self.transforms)


class Shard(NamedTuple):
    """Utterances with their transcripts, as ranges of a vocabulary's pronunciations."""

    features: FeatureSet
    transcripts: list[np.ndarray]  # each [words, 2]
    windows: np.ndarray | None = None  # [all words, 2]: the joined frames that labels give each


def transcribed(
    parts: Iterable[FeatureSet], vocabulary: Vocabulary, transcripts: Iterable[Sequence[str]]
) -> list[Shard]:
    """Shards of the `parts`, given the words of all their utterances in order."""
    spans = map(vocabulary.spans_of, transcripts)
    return [Shard(part, list(islice(spans, len(part.ids)))) for part in parts]


def search(
    model: AcousticModel,
    vocabulary: Vocabulary,
    shard: Shard,
    observations: np.ndarray,
    beams: tuple[float, ...],
    viterbi: bool = True,
) -> tuple[StateGraph, Trellis]:
    """Match a shard's observations with its transcripts."""
    graph = state_graph(model, vocabulary, shard.transcripts)
    windows = None
    if shard.windows is not None:
        words = np.cumsum([0] + [len(spans) for spans in shard.transcripts[:-1]])
        word = np.repeat(words, np.diff(graph.bounds)) + graph.slot[graph.node] // 2
        windows = shard.windows[np.clip(word, 0, len(shard.windows) - 1)]
    offsets = shard.features.offsets
    return graph, align(
        model, graph, observations, offsets, viterbi=viterbi, beams=beams, windows=windows
    )


def force_align(
    system: System, vocabulary: Vocabulary, beams: tuple[float, ...], shard: Shard
) -> Alignment:
    """The best path of each utterance in a shard."""
    observations = system.observe(shard.features)
    return best_paths(*search(system.model, vocabulary, shard, observations, beams))
