"""Audio from a path or an array, as the cepstra that a model expects."""

import logging
import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from senone.corpus.audio import audio_rate, prepare_samples, read_utterance
from senone.corpus.utterance import Seconds, Utterance
from senone.errors import InputError, SenoneError
from senone.features.analysis import Analysis
from senone.features.clock import Clock
from senone.features.fine_spectrum import fine_spectrum
from senone.features.store import FeatureSet

log = logging.getLogger(__name__)

Audio = str | os.PathLike[str] | np.ndarray


class Speech(NamedTuple):
    """One recording.

    Attributes:
        cepstra: [T, D], not yet normalised.
        duration: Its length.
        rate: The sample rate that it was made at, in Hz.
        fine: Its `fine_spectrum`, if boundaries are to be refined.
    """

    cepstra: np.ndarray
    duration: Seconds
    rate: int
    fine: np.ndarray | None = None

    def times(self, clock: Clock, start: int, end: int) -> tuple[Seconds, Seconds]:
        """Those of the frames `start`:`end` by `clock`. Centred frames reach past the audio."""
        return clock.boundary(start), min(clock.boundary(end), self.duration)


def speech_of(
    analysis: Analysis, audio: Audio | Utterance, rate: int | None = None, fine: bool = False
) -> Speech:
    """Read and analyse a recording.

    Args:
        analysis: The model's sample rate and MFCC settings.
        audio: A path, an utterance, or an array [samples] or [samples, channels] of integers or of
            floats within ±1.
        rate: The sample rate of an array, in Hz.
        fine: Whether to add the spectrum that boundaries are refined on.
    """
    if isinstance(audio, np.ndarray):
        upright = audio.ndim in (1, 2) and audio.shape[1:] <= audio.shape[:1]
        if rate is None or rate <= 0 or not upright:
            raise SenoneError(
                "Give an array of shape [samples] or [samples, channels], and its rate in Hz."
            )
        name = Path("the array")
        samples = prepare_samples(name, _mono(audio), rate, analysis.heard_rate)
    else:
        utterance = audio if isinstance(audio, Utterance) else Utterance("", "", Path(audio), ())
        samples = read_utterance(utterance, analysis.heard_rate)
        name, rate = utterance.audio, audio_rate(utterance.audio)
    cepstra = analysis.cepstra(samples)
    if not len(cepstra):
        raise InputError(name, "is shorter than one frame", "Give a longer recording")
    spectrum = fine_spectrum(samples, analysis.heard_rate) if fine else None
    return Speech(cepstra, len(samples) / analysis.heard_rate, rate, spectrum)


def _mono(audio: np.ndarray) -> np.ndarray:
    """The mean of the channels, as float32 within ±1."""
    samples = audio.astype(np.float32)
    if audio.dtype.kind in "iu":
        # Python's own integers arrive as 64 bits, and are taken to be 16-bit samples.
        limits = np.iinfo(audio.dtype if audio.itemsize < 8 else np.int16)
        half = (limits.max - limits.min + 1) / 2
        samples = (samples - (limits.min + half)) / half
    return samples.mean(axis=1) if samples.ndim == 2 else samples


def warn_of_rate(analysis: Analysis, name: object, rate: int) -> None:
    """Warn if the recording `name` has a lower `rate` than any that `analysis` was used on."""
    if rate < (analysis.lowest_rate or analysis.heard_rate):
        log.warning(
            "%s is sampled at %d Hz and the model at %d Hz, so expect more errors. "
            "A model trained on %d Hz audio would do better.",
            name, rate, analysis.heard_rate, rate,
        )  # fmt: skip


def one_speaker(analysis: Analysis, speeches: Sequence[Speech]) -> FeatureSet:
    """The `speeches` of one speaker, normalised together as `analysis` says."""
    return FeatureSet.in_memory(analysis.normalised_with_prior([s.cepstra for s in speeches]))
