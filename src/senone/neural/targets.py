"""What the networks are given and what they must say: scaled observations, and frame targets."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from senone.corpus.utterance import Label, Utterance
from senone.errors import SenoneError
from senone.features.clock import Clock
from senone.features.front_end import FrontEnd
from senone.features.store import FeatureSet
from senone.hmm.model import AcousticModel
from senone.lang.phonetic_features import PHONES, table_phone
from senone.neural.chunks import UNLABELLED
from senone.training.accumulate import Occupancies
from senone.training.training_set import TrainingSet, shards_of

_LEAST_DEVIATION = 1e-3  # so that a constant column is not scaled without bound


def detector_front_end(train: FeatureSet) -> FrontEnd:
    """Cepstra and two derivatives, scaled to unit variance on the first shard of `train`."""
    deltas = FrontEnd.deltas(train.dimension)
    deviation = deltas.observe(shards_of(train)[0]).std(axis=0)
    return deltas.then(np.diag(1 / np.maximum(deviation, _LEAST_DEVIATION)))


def frame_targets(
    features: FeatureSet, utterances: Mapping[str, Utterance], clock: Clock
) -> Iterator[np.ndarray]:
    """Say which half of which phone each frame lies in. The halves of a diphthong differ.

    Args:
        features: The frames.
        utterances: Their phone labels, by stored id.
        clock: Turns the labels' seconds into frames.

    Yields:
        Int [T], for each utterance: twice the phone's place in `PHONES`, plus 1 in its second
        half. That is a row of `value_numbers`. Any other sound is `UNLABELLED`.
    """
    for name, frames in zip(features.ids, features.lengths.tolist(), strict=True):
        yield _phone_halves(utterances[name].phone_labels, frames, clock)


def senone_targets(model: AcousticModel, speech: TrainingSet) -> Iterator[np.ndarray]:
    """For each shard of the aligned `speech`, the senone of `model` on each frame: int [T].

    The frames of an utterance that could not be aligned are `UNLABELLED`.
    """
    for shard, alignment in zip(speech.shards, speech.alignments or (), strict=True):
        path = Occupancies.of_alignment(model, speech.vocabulary, alignment)
        senones = np.full(shard.features.lengths.sum(), UNLABELLED)
        senones[path.frame] = path.senone
        yield senones


def require_english(targets: np.ndarray) -> None:
    """Refuse `targets` [T] in which most frames have a phone that the detectors do not know."""
    if (targets >= 0).mean() < 0.5:
        raise SenoneError("The detectors know English phones alone. Give a lexicon in ARPAbet.")


def _phone_halves(labels: Sequence[Label], frames: int, clock: Clock) -> np.ndarray:
    halves = np.full(frames, UNLABELLED)
    for label in labels:
        if (phone := table_phone(label.name)) in PHONES:
            times = np.array([label.start, (label.start + label.end) / 2, label.end])
            start, middle, end = clock.frame_at(times)
            halves[start:middle] = 2 * PHONES.index(phone)
            halves[middle:end] = 2 * PHONES.index(phone) + 1
    return halves
