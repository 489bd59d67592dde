"""Finding which words of an imperfect transcript are spoken in a recording, and roughly when.

A first loose search goes through the whole recording. Its runs of words that gain much over the
filler are the *anchors*. The cepstra are then normalised again by the anchors alone, and each
stretch between anchors is searched again with its own few words, which are now dearer to skip.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from senone.decoding.activity import Activity, locally_normalised
from senone.decoding.loose_search import HEARD, OPENING, Skipping, loose_path
from senone.features.analysis import Analysis
from senone.features.store import FeatureSet
from senone.hmm.emissions import Emissions
from senone.hmm.model import AcousticModel, tree_phones
from senone.hmm.scorer import score_chunks
from senone.hmm.units import SILENCE_ID
from senone.hmm.vocabulary import Vocabulary
from senone.runtime.arrays import ranges
from senone.training.system import System

# The filler scores this far below a frame's best senone. The right senone is 2 to 6 below it on
# average, by how well the model fits, and that of a wrong transcript is 10 or more.
_FILLER_SHORTFALL = 9.0
_LEAST_GAIN = -40.0  # of a frame, so that one badly trained phone cannot break a run
_GARBAGE_GAIN = -0.5  # an unknown word fits anything, but must not take the filler's place
_FIRST_SKIPPING, _SECOND_SKIPPING = Skipping(10.0, 400.0), Skipping(25.0, 1500.0)
_ANCHOR_GAIN = 300.0  # the least for a run of words
_WEAK = 0.3  # a run is no anchor if it gains less than this share of what is usual a frame
_OVERLAP = 5  # words of the anchors on each side that are searched again
_WORD_FRAMES = 10_000_000  # the second search may spend this on looking ahead in a short stretch
_SPEECH_MARGIN = 20  # frames around a word that count in the mean, as they do in an utterance
_CLEAR_GAIN, _CLEAR_FRAMES = 2.0, 200  # a frame; and the least speech that shows it


class Hearing(NamedTuple):
    """What was found in a recording.

    Attributes:
        words: The `HEARD` records of the words that were found, in order. Each has its own gain.
        pause_cost: float32 [T]: by how much the filler fits each frame better than a pause does.
        observations: [T, D], normalised by the speech nearby.
    """

    words: np.ndarray
    pause_cost: np.ndarray
    observations: np.ndarray

    @property
    def is_clear(self) -> bool:
        """Whether the words fit so well that those which were not found are probably not there."""
        frames = (self.words["end"] - self.words["start"]).sum()
        return bool(frames >= _CLEAR_FRAMES and self.words["gain"].sum() >= _CLEAR_GAIN * frames)


@dataclass(frozen=True)
class Listener:
    """Looks for transcripts in recordings.

    Attributes:
        analysis: How the cepstra were made, and how the system expects them normalised.
        system: One that is not adapted to any speaker.
        vocabulary: Compiled for its scheme.
    """

    analysis: Analysis
    system: System
    vocabulary: Vocabulary

    def hear(self, cepstra: np.ndarray, activity: Activity, spans: np.ndarray) -> Hearing:
        """Find the words of a transcript.

        Args:
            cepstra: [T, D], not normalised.
            activity: That of those cepstra.
            spans: [words, 2]: the transcript, from `Vocabulary.spans_of`.
        """
        frames = len(cepstra)
        # Gaussians cost most of the time, and the first search does as well on every other frame.
        step = 2 if isinstance(self.system.model.scorer, Emissions) else 1
        observations, cost = (
            self._observe(cepstra, ~activity.is_still),
            np.zeros(frames, np.float32),
        )
        gains = self._gains(observations, activity, slice(0, frames), cost, step)
        anchors = _anchors(_with_own_gains(self._path(spans, gains, _FIRST_SKIPPING), cost), cost)

        if len(anchors):
            observations = self._observe(cepstra, _near(anchors, frames) & ~activity.is_blank)
        parts, done = list[np.ndarray](), 0
        for first, end in _unsettled(anchors, cost, len(spans)):
            # The stretch lies between the anchors first - 1 and end, which stay as they are.
            before = anchors[first - 1] if first else {"end": 0, "word": -1}
            after = anchors[end] if end < len(anchors) else {"start": frames, "word": len(spans)}
            stretch, word = slice(before["end"], after["start"]), before["word"] + 1
            gains = self._gains(observations, activity, stretch, cost, 1)
            ahead = _WORD_FRAMES // max(int(stretch.stop - stretch.start), 1)
            path = self._path(spans[word : after["word"]], gains, _SECOND_SKIPPING, ahead)
            path = _with_own_gains(path, cost[stretch])
            path["word"] += word
            path["start"] += stretch.start
            path["end"] += stretch.start
            parts += anchors[done:first], path
            done = end
        words = np.concatenate([*parts, anchors[done:]])
        return Hearing(_without_chance_runs(words, cost), cost, observations)

    def _observe(self, cepstra: np.ndarray, is_speech: np.ndarray) -> np.ndarray:
        normalised = locally_normalised(self.analysis, cepstra, is_speech)
        return self.system.observe(FeatureSet.in_memory([normalised]))

    def _path(
        self, spans: np.ndarray, gains: Iterator[np.ndarray], cost: Skipping, ahead: int = 0
    ) -> np.ndarray:
        return loose_path(self.system.model, self.vocabulary, spans, gains, cost, ahead)

    def _gains(
        self,
        observations: np.ndarray,
        activity: Activity,
        frames: slice,
        pause_cost: np.ndarray,
        step: int,
    ) -> Iterator[np.ndarray]:
        """What `loose_path` reads of some `frames`, whose `pause_cost` is filled in meanwhile."""
        model, first = self.system.model, frames.start
        silence = silence_senones(model)
        garbage = np.setdiff1d(np.flatnonzero(model.is_filler), silence)
        scored = np.ascontiguousarray(observations[frames][::step])
        for scores in score_chunks(model.scorer, scored):
            now = slice(first, min(first + step * len(scores), frames.stop))
            pause = scores[:, silence].max(axis=1)
            filler = np.maximum(scores.max(axis=1) - _FILLER_SHORTFALL, pause)
            gains = np.column_stack((scores, pause))
            gains -= filler[:, None]
            gains[:, garbage] = _GARBAGE_GAIN
            gains[activity.is_blank[now][::step]] = _LEAST_GAIN
            # Hum, hiss and zeros are pauses, however unlike the model's silence they are.
            gains[activity.is_still[now][::step], -1] = 0.0
            np.maximum(gains, _LEAST_GAIN, out=gains)
            gains = np.repeat(gains, step, axis=0)[: now.stop - first]
            pause_cost[now], first = -gains[:, -1], now.stop
            yield gains


def silence_senones(model: AcousticModel) -> np.ndarray:
    """The numbers of those senones of `model` that belong to silence."""
    return np.flatnonzero(tree_phones(model.scheme)[model.forest.leaf_root] == SILENCE_ID)


def _gaps(words: np.ndarray, pause_cost: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each word, the words skipped just before it, and what the gap would cost as a pause."""
    totals = np.append(0, np.cumsum(pause_cost, dtype=np.float64))
    cost = totals[words["start"]] - totals[np.append(0, words["end"])[:-1]]
    return np.diff(words["word"], prepend=-1) - 1, cost


def _with_own_gains(path: np.ndarray, pause_cost: np.ndarray) -> np.ndarray:
    """Turn the gain of the path so far into that of each word, or a little less after a skip."""
    skipped, cost = _gaps(path, pause_cost)
    gain = np.diff(path["gain"], prepend=0.0)
    path["gain"] = np.where(
        skipped, np.maximum(gain + OPENING, 0), gain + np.minimum(cost, OPENING)
    )
    return path


def _runs(words: np.ndarray, pause_cost: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Part the words at each filler. Returns each word's run, and each run's gain and frames."""
    skipped, cost = _gaps(words, pause_cost)
    opens_run = (skipped > 0) | (cost > OPENING)
    opens_run[:1] = False
    run = np.cumsum(opens_run)
    return run, np.bincount(run, words["gain"]), np.bincount(run, words["end"] - words["start"])


def _anchors(words: np.ndarray, pause_cost: np.ndarray) -> np.ndarray:
    if not len(words):
        return words
    run, gain, frames = _runs(words, pause_cost)
    is_strong = gain >= _WEAK * frames * gain.sum() / frames.sum()
    return words[(is_strong & (gain >= min(_ANCHOR_GAIN, gain.max() / 2)))[run]]


def _without_chance_runs(words: np.ndarray, pause_cost: np.ndarray) -> np.ndarray:
    """Drop each weak run with skipped words on both sides, as unspoken text matches by chance."""
    if not len(words):
        return words
    run, gain, frames = _runs(words, pause_cost)
    is_weak = (gain < _ANCHOR_GAIN) & (gain < 2 * _WEAK * frames * gain.sum() / frames.sum())
    skips = np.bincount(run, _gaps(words, pause_cost)[0]) > 0
    return words[~(is_weak & skips & np.append(skips[1:], True))[run]]


def _near(words: np.ndarray, frames: int) -> np.ndarray:
    """Which frames lie in the words or just around them: bool [frames]."""
    first = np.maximum(words["start"] - _SPEECH_MARGIN, 0)
    is_near = np.zeros(frames, np.bool_)
    is_near[ranges(first, np.minimum(words["end"] + _SPEECH_MARGIN, frames) - first)] = True
    return is_near


def _unsettled(anchors: np.ndarray, pause_cost: np.ndarray, words: int) -> list[tuple[int, int]]:
    """The ranges of anchors around each place where the path used the filler, the end included."""
    ending = np.array([(words, len(pause_cost), len(pause_cost), 0, 0.0)], HEARD)
    skipped, cost = _gaps(np.concatenate((anchors, ending)), pause_cost)
    places = np.flatnonzero((skipped > 0) | (cost > OPENING))
    cuts = np.flatnonzero(np.diff(places, prepend=-np.inf, append=np.inf) > 2 * _OVERLAP)
    return (
        [
            (max(places[first] - _OVERLAP, 0), min(places[end - 1] + _OVERLAP, len(anchors)))
            for first, end in pairwise(cuts)
        ]
        if len(places)
        else []
    )
