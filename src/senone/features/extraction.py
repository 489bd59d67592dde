"""Making the stored features of a whole set: in parallel, at several speeds, speaker by speaker."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from itertools import chain, groupby
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple

import numpy as np

from senone.corpus.audio import read_native, resampled
from senone.corpus.utterance import Utterance
from senone.errors import InputError
from senone.features.analysis import Analysis
from senone.features.mean_prior import PriorLearner
from senone.runtime.parallel import Map

_UTTERANCES_PER_TASK = 16

FeaturesOrReason = np.ndarray | str
"""An utterance's features [T, D], or a sentence that says why it has none."""


class SpeedCopy(NamedTuple):
    """An utterance played at some speed. At any speed but 1 it counts as another speaker's."""

    utterance: Utterance
    speed: float

    @property
    def id(self) -> str:
        return self._tagged(self.utterance.id)

    @property
    def speaker(self) -> str:
        return self._tagged(self.utterance.speaker)

    def _tagged(self, name: str) -> str:
        return name if self.speed == 1 else f"{name} x{self.speed:g}"


def original_id(name: str) -> str:
    """The utterance or speaker that the stored copy `name` was made from.

    A copy's tag follows a space, which no id of a corpus has.
    """
    return name.partition(" ")[0]


def speed_copies(utterances: Sequence[Utterance], change: float) -> list[SpeedCopy]:
    """The `utterances`, and unless `change` is 0, each again that share slower and faster."""
    return [SpeedCopy(utterance, speed) for speed in _speeds(change) for utterance in utterances]


def _speeds(change: float) -> tuple[float, ...]:
    return (1, 1 - change, 1 + change) if change else (1,)


def computed_cepstra(
    analysis: Analysis, utterances: Sequence[Utterance], change: float, folder: Path, parallel: Map
) -> Iterator[FeaturesOrReason]:
    """The cepstra of the `speed_copies` of some utterances, in that order.

    Decoding Opus or MP3 costs far more than the cepstra do. So each recording is read once for all
    its speeds, and the cepstra of the changed speeds wait on disk for their turn.

    Args:
        analysis: How samples become cepstra.
        utterances: The originals.
        change: As for `speed_copies`.
        folder: Where those cepstra wait.
        parallel: Maps over batches of the utterances.
    """
    starts, speeds = range(0, len(utterances), _UTTERANCES_PER_TASK), _speeds(change)
    batches = [utterances[start : start + _UTTERANCES_PER_TASK] for start in starts]
    by_batch = parallel(partial(_batch_cepstra, analysis, speeds), batches)
    with ExitStack() as stack:
        files = [stack.enter_context(TemporaryFile(dir=folder)) for _ in speeds[1:]]
        for original, *changed in chain.from_iterable(by_batch):
            yield original
            for file, result in zip(files, changed, strict=True):
                np.save(file, result)  # a reason becomes an array of no dimensions
        for file in files:
            file.seek(0)
            for _ in utterances:
                stored = np.load(file)
                yield stored if stored.ndim else str(stored)


def normalised_by_speaker(
    analysis: Analysis,
    copies: Sequence[SpeedCopy],
    features: Iterable[FeaturesOrReason],
    skipped: dict[str, str],
    learner: PriorLearner | None = None,
) -> Iterator[tuple[str, str, np.ndarray]]:
    """Yield (id, speaker, normalised features [T, D]), holding one speaker's in memory at a time.

    Args:
        analysis: Says how to normalise.
        copies: The utterances, with each speaker's together.
        features: Those of each copy, in the same order.
        skipped: Gains the id of each utterance that has no features, with the reason.
        learner: Is shown each speaker's features before they are normalised.
    """
    pairs = zip(copies, features, strict=True)
    for speaker, speaker_pairs in groupby(pairs, lambda pair: pair[0].speaker):
        usable = {}
        for copy, result in speaker_pairs:
            if isinstance(result, str):
                skipped[copy.utterance.id] = result
            else:
                usable[copy.id] = result
        if learner:
            learner.add(list(usable.values()))
        normalised = analysis.normalised(list(usable.values()))
        for utterance_id, frames in zip(usable, normalised, strict=True):
            yield utterance_id, speaker, frames


def _batch_cepstra(
    analysis: Analysis, speeds: Sequence[float], utterances: Sequence[Utterance]
) -> list[list[FeaturesOrReason]]:
    return [_cepstra_by_speed(analysis, speeds, utterance) for utterance in utterances]


def _cepstra_by_speed(
    analysis: Analysis, speeds: Sequence[float], utterance: Utterance
) -> list[FeaturesOrReason]:
    path = utterance.audio
    try:
        samples, rate = read_native(path, utterance.start, utterance.end, utterance.channel)
    except InputError as error:
        return [str(error)] * len(speeds)
    # Samples taken at a lower rate, and analysed at the usual one, sound faster.
    played = (resampled(samples, rate, round(analysis.heard_rate / speed)) for speed in speeds)
    by_speed = map(analysis.cepstra, played)
    return [each if len(each) else f"{path} is shorter than one frame." for each in by_speed]
