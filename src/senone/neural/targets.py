"""What the detectors are given and what they must say: scaled observations, and frame targets."""

from collections.abc import Mapping, Sequence

import numpy as np

from senone.corpus.utterance import Label, Utterance
from senone.errors import SenoneError
from senone.features.clock import Clock
from senone.features.front_end import FrontEnd
from senone.features.store import FeatureSet
from senone.lang.phonetic_features import PHONES, table_phone
from senone.training.training_set import shards_of

_LEAST_DEVIATION = 1e-3  # so that a constant column is not scaled without bound


def detector_front_end(train: FeatureSet) -> FrontEnd:
    """Cepstra and two derivatives, scaled to unit variance on the first shard of `train`."""
    deltas = FrontEnd.deltas(train.dimension)
    deviation = deltas.observe(shards_of(train)[0]).std(axis=0)
    return deltas.then(np.diag(1 / np.maximum(deviation, _LEAST_DEVIATION)))


def frame_targets(
    features: FeatureSet, utterances: Mapping[str, Utterance], clock: Clock
) -> np.ndarray:
    """Say which half of which phone each frame lies in. The halves of a diphthong differ.

    Args:
        features: The frames.
        utterances: Their phone labels, by stored id.
        clock: Turns the labels' seconds into frames.

    Returns:
        Int [T], for the joined frames: twice the phone's place in `PHONES`, plus 1 in its second
        half. That is a row of `value_numbers`. Any other sound is -1.
    """
    lengths = zip(features.ids, features.lengths.tolist(), strict=True)
    return np.concatenate(
        [_phone_halves(utterances[name].phone_labels, frames, clock) for name, frames in lengths]
    )


def require_english(targets: np.ndarray) -> None:
    """Refuse `targets` [T] in which most frames have a phone that the detectors do not know."""
    if (targets >= 0).mean() < 0.5:
        raise SenoneError("The detectors know English phones alone. Give a lexicon in ARPAbet.")


def _phone_halves(labels: Sequence[Label], frames: int, clock: Clock) -> np.ndarray:
    halves = np.full(frames, -1)
    for label in labels:
        if (phone := table_phone(label.name)) in PHONES:
            times = np.array([label.start, (label.start + label.end) / 2, label.end])
            start, middle, end = clock.frame_at(times)
            halves[start:middle] = 2 * PHONES.index(phone)
            halves[middle:end] = 2 * PHONES.index(phone) + 1
    return halves
