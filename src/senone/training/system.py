"""A system, the shards of speech that it trains on, and the search that matches the two.

A shard is a run of utterances whose frames are joined into one array. It is the unit of parallel
work: each is searched by itself, and gives statistics that add.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from senone.features.front_end import FrontEnd
from senone.features.store import FeatureSet
from senone.files.storage import SINCE_2
from senone.hmm.alignment import Alignment, best_paths
from senone.hmm.emissions import Emissions
from senone.hmm.graph import StateGraph, state_graph
from senone.hmm.model import AcousticModel
from senone.hmm.trellis import Trellis, align
from senone.hmm.vocabulary import Vocabulary


@dataclass(frozen=True)
class System:
    """An acoustic model, with everything that lies between the cepstra and its observations.

    Attributes:
        front_end: makes observations of length D from the cepstra, by deltas or by LDA.
        model: the HMMs.
        transforms: each speaker's fMLLR transform [D, D + 1], if the system is adaptive.
        unadapted: an adaptive system's emissions for a speaker who has no transform yet.
        for_transforms: the emissions that a new speaker's transform is fitted to, if those of the
            model are discriminative. Such Gaussians lie between the classes and not on the speech.
    """

    front_end: FrontEnd
    model: AcousticModel
    transforms: dict[str, np.ndarray] = field(default_factory=dict)
    unadapted: Emissions | None = None
    for_transforms: Emissions | None = field(default=None, metadata=SINCE_2)

    def observe(self, features: FeatureSet) -> np.ndarray:
        """The joined observations of `features`, adapted to each known speaker: float32 [T, D]."""
        return self.front_end.observe(features, self.transforms)

    def generative(self) -> "System":
        """The system with only its maximum-likelihood Gaussians, which adaptation needs."""
        emissions = self.for_transforms or self.model.emissions
        model = replace(self.model, emissions=emissions, hybrid=None)
        return replace(self, model=model, for_transforms=None)


class Shard(NamedTuple):
    """Utterances with their transcripts.

    Attributes:
        features: the utterances' cepstra.
        transcripts: for each utterance, [words, 2]: the first of each word's pronunciations in a
            vocabulary, and the one after its last.
        windows: if time labels hold the words in place, [all words, 2]: each word's first frame
            among the joined frames, and the one after its last.
    """

    features: FeatureSet
    transcripts: list[np.ndarray]
    windows: np.ndarray | None = None


def transcribed(
    parts: Iterable[FeatureSet], vocabulary: Vocabulary, transcripts: Iterable[Sequence[str]]
) -> list[Shard]:
    """Pair features with their transcripts.

    Args:
        parts: the features of each shard.
        vocabulary: the pronunciations of the words.
        transcripts: the words of every utterance of every shard, in order.
    """
    spans = map(vocabulary.spans_of, transcripts)
    return [Shard(features, list(islice(spans, len(features.ids)))) for features in parts]


def search(
    model: AcousticModel,
    vocabulary: Vocabulary,
    shard: Shard,
    observations: np.ndarray,
    beams: tuple[float, ...],
    viterbi: bool = True,
) -> tuple[StateGraph, Trellis]:
    """Match a shard's observations with its transcripts.

    Args:
        model: the HMMs.
        vocabulary: the pronunciations, compiled for the model's scheme.
        shard: the transcripts, and any windows that their words must keep to.
        observations: the shard's frames [T, D].
        beams: in natural-log likelihood. An utterance that finds no path is tried with the next.
        viterbi: find the best path alone, and not the posteriors of forward-backward.

    Returns:
        The graph of the transcripts' states, and the occupancies of those states.
    """
    graph = state_graph(model, vocabulary, shard.transcripts)
    windows = _state_windows(graph, shard)
    offsets = shard.features.offsets
    return graph, align(
        model, graph, observations, offsets, viterbi=viterbi, beams=beams, windows=windows
    )


def force_align(
    system: System, vocabulary: Vocabulary, beams: tuple[float, ...], shard: Shard
) -> Alignment:
    """Find the best path through each utterance of a shard.

    Args:
        system: the model, its front end and the speakers' transforms.
        vocabulary: the pronunciations, compiled for the model's scheme.
        beams: in natural-log likelihood. An utterance that finds no path is tried with the next.
        shard: the speech and its transcripts.
    """
    observations = system.observe(shard.features)
    return best_paths(*search(system.model, vocabulary, shard, observations, beams))


def _state_windows(graph: StateGraph, shard: Shard) -> np.ndarray | None:
    """The window of the word that each state of the graph belongs to: [states, 2]."""
    if shard.windows is None:
        return None
    first_word = np.cumsum([0] + [len(spans) for spans in shard.transcripts[:-1]])
    # An utterance's slots are its words in turn with the pauses between them.
    word = np.repeat(first_word, np.diff(graph.bounds)) + graph.slot[graph.node] // 2
    return shard.windows[np.clip(word, 0, len(shard.windows) - 1)]
