"""Making the stored features of a whole set: in parallel, at several speeds, speaker by speaker."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, groupby
from typing import NamedTuple

import numpy as np

from senone.corpus.audio import read_utterance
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
    speeds = (1, 1 - change, 1 + change) if change else (1,)
    return [SpeedCopy(utterance, speed) for speed in speeds for utterance in utterances]


def computed_cepstra(
    analysis: Analysis, copies: Sequence[SpeedCopy], parallel: Map
) -> Iterator[FeaturesOrReason]:
    """The cepstra of the `copies` under `analysis`, in order, computed in batches by `parallel`."""
    starts = range(0, len(copies), _UTTERANCES_PER_TASK)
    batches = [copies[start : start + _UTTERANCES_PER_TASK] for start in starts]
    return chain.from_iterable(parallel(partial(_batch_cepstra, analysis), batches))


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


def _batch_cepstra(analysis: Analysis, copies: Sequence[SpeedCopy]) -> list[FeaturesOrReason]:
    results: list[FeaturesOrReason] = []
    for utterance, speed in copies:
        try:
            # Samples taken at a lower rate, and analysed at the usual one, sound faster.
            samples = read_utterance(utterance, round(analysis.heard_rate / speed))
        except InputError as error:
            results.append(str(error))
            continue
        cepstra = analysis.cepstra(samples)
        results.append(cepstra if len(cepstra) else f"{utterance.audio} is shorter than one frame.")
    return results
