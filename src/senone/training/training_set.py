"""The speech that a system trains on: shards of features, their transcripts and their alignments.

A shard is the unit of parallel work. Its size depends on the corpus alone, so statistics are
summed in the same order, and give the same model, whatever the number of jobs.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from senone.corpus.utterance import Label
from senone.features.clock import Clock
from senone.features.extraction import original_id
from senone.features.store import FeatureSet
from senone.hmm.alignment import Alignment, recut
from senone.hmm.schemes import UnitScheme
from senone.hmm.vocabulary import Vocabulary
from senone.runtime.parallel import Map
from senone.training.start import label_vocabulary, labelled_shard
from senone.training.system import Shard, transcribed

_SHARD_FRAMES = 120_000  # twenty minutes: large beside the model's statistics, small in memory
_FEWEST_SHARDS = 4

Result = TypeVar("Result")


def shards_of(features: FeatureSet) -> list[FeatureSet]:
    """Cut `features` into the runs of whole utterances that training works on."""
    return features.shards(_SHARD_FRAMES, _FEWEST_SHARDS)


@dataclass(frozen=True)
class TrainingSet:
    """Transcribed speech, which may have been aligned.

    Attributes:
        vocabulary: The pronunciations that the transcripts and alignments refer to by number.
        shards: The features, with their transcripts.
        alignments: One for each shard. Training starts from them, or without them by aligning.
    """

    vocabulary: Vocabulary
    shards: Sequence[Shard]
    alignments: Sequence[Alignment] | None = None

    @classmethod
    def of_transcripts(
        cls, vocabulary: Vocabulary, features: FeatureSet, transcripts: Mapping[str, Sequence[str]]
    ) -> "TrainingSet":
        """Pair `features` with the words of `vocabulary` that `transcripts` gives for each id."""
        words = (transcripts[original_id(utterance)] for utterance in features.ids)
        return cls(vocabulary, transcribed(shards_of(features), vocabulary, words))

    @classmethod
    def of_labels(
        cls,
        scheme: UnitScheme,
        features: FeatureSet,
        labels: Mapping[str, Sequence[Label]],
        phones_of: Mapping[str, tuple[str, ...]],
        clock: Clock,
    ) -> "TrainingSet":
        """A set in which each unit is held to the frames of its time label.

        Args:
            scheme: The units to train.
            features: The utterances. Those without labels are left out.
            labels: The time labels, by utterance id.
            phones_of: The phones that each label's name stands for.
            clock: Turns the labels' seconds into frames.
        """
        labelled = features.select([i for i, name in enumerate(features.ids) if name in labels])
        vocabulary = label_vocabulary(scheme, phones_of)
        shards = [
            labelled_shard(scheme, vocabulary, shard, [labels[name] for name in shard.ids], clock)
            for shard in shards_of(labelled)
        ]
        return cls(vocabulary, shards)

    def with_alignments(self, alignments: Sequence[Alignment] | None) -> "TrainingSet":
        """The same speech with other `alignments`, or with none."""
        return replace(self, alignments=alignments)

    def map_aligned(self, parallel: Map, function: Callable[..., Result]) -> Iterator[Result]:
        """Yield ``function(vocabulary, features, alignment)`` for each shard, in order.

        The `function` runs wherever `parallel` sends it, so it must be picklable.
        """
        assert self.alignments is not None
        # A slice of stored alignments reads nothing, so each is read by the worker that needs it.
        pairs = [(s.features, self.alignments[i : i + 1]) for i, s in enumerate(self.shards)]
        return parallel(partial(_call_with_pair, function, self.vocabulary), pairs)

    def recut(self, old: UnitScheme, new: UnitScheme) -> "TrainingSet":
        """Carry alignments made in the pieces of the scheme `old` over to those of `new`."""
        return self.with_alignments(
            [recut(old, new, self.vocabulary, alignment) for alignment in self.alignments or ()]
        )

    def unaligned_utterances(self) -> dict[str, int]:
        """The length in frames of each utterance that alignment found no path for, by id."""
        assert self.alignments is not None
        return {
            shard.features.ids[utterance]: int(shard.features.lengths[utterance])
            for shard, alignment in zip(self.shards, self.alignments, strict=True)
            for utterance in np.flatnonzero(np.diff(alignment.offsets) == 0)
        }


def _call_with_pair(
    function: Callable[..., Result],
    vocabulary: Vocabulary,
    pair: tuple[FeatureSet, Sequence[Alignment]],
) -> Result:
    features, (alignment,) = pair
    return function(vocabulary, features, alignment)
