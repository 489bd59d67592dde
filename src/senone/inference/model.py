"""The Python interface to a trained model."""

import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from senone.corpus.utterance import Seconds
from senone.decoding.adaptation import unadapted
from senone.errors import SenoneError, require
from senone.experiment.settings import unknown
from senone.files.text import words_of
from senone.inference.aligner import Aligner
from senone.inference.bundle import Bundle
from senone.inference.inspection import Mixture, Tree, mixture_of, trees_of
from senone.inference.model_file import load_bundle, save_bundle
from senone.inference.pronouncer import Pronouncer
from senone.inference.results import Alignment, Transcript
from senone.inference.speech import Audio, Speech, one_speaker, speech_of, warn_of_rate
from senone.inference.transcriber import Transcriber
from senone.lang.arpa import read_arpa
from senone.lang.lexicon import Lexicon
from senone.lang.lexicon_file import cmudict_lexicon

FilePath = str | os.PathLike[str]


class Model:
    """Load it once with `load`, then align or transcribe any number of recordings, or look inside.

    Audio is a path, or an array [samples] or [samples, channels] with its `rate` in Hz.
    """

    def __init__(self, bundle: Bundle) -> None:
        self._bundle = bundle
        self._transcribers: dict[Path | None, Transcriber] = {}

    def align(
        self,
        audio: Audio,
        text: str,
        *,
        rate: int | None = None,
        syllables: bool = False,
        refine: bool = True,
        stress: bool = False,
    ) -> Alignment:
        """The times of the words and phones of a transcript, and its state path.

        Args:
            audio: The recording.
            text: What is said in it. Letter case and punctuation do not matter.
            rate: The sample rate of an array, in Hz.
            syllables: Whether to give the times of syllables too.
            refine: Whether boundaries move to where the spectrum changes. Otherwise they lie
                between frames, where the state path has them.
            stress: Whether vowels carry CMUdict's stress digits.
        """
        require(isinstance(text, str), "Give the transcript as a string, such as path.read_text().")
        tokens, speech = words_of(text), self._speech(audio, rate, refine)
        pronouncer = Pronouncer.of(self._bundle, [tokens])
        if stress:
            pronouncer = pronouncer.with_stress(self._stressed)
        aligner = Aligner.of(self._bundle, pronouncer, syllables)
        (result,) = aligner.align([speech], [tokens])
        if isinstance(result, str):
            raise SenoneError(f"{_name(audio)}: {result}.")
        return result

    def transcribe(
        self, audio: Audio, *, rate: int | None = None, lm: FilePath | None = None
    ) -> Transcript:
        """The words that are spoken, with their times.

        Args:
            audio: The recording.
            rate: The sample rate of an array, in Hz.
            lm: An ARPA file, in place of the model's own language model.
        """
        key = None if lm is None else Path(lm).resolve()
        if key not in self._transcribers:
            self._transcribers[key] = Transcriber(self._bundle, read_arpa(key) if key else None)
        return self._transcribers[key].transcribe([self._speech(audio, rate)])[0]

    def save(self, path: FilePath) -> None:
        """Write the model as one file at `path`, as ``senone pack`` does."""
        save_bundle(Path(path), self._bundle)

    @property
    def phones(self) -> tuple[str, ...]:
        """The model's phones, after silence and garbage."""
        return self._bundle.system.model.scheme.phones

    @property
    def frame_shift(self) -> Seconds:
        """The time from one frame to the next."""
        return self._bundle.analysis.clock.shift

    def features(
        self, audio: Audio, *, rate: int | None = None, cepstra: bool = False
    ) -> np.ndarray:
        """What the model observes of a recording, before any adaptation: float32 [frames, D].

        Args:
            audio: The recording.
            rate: The sample rate of an array, in Hz.
            cepstra: Whether to give the plain MFCCs, without normalisation, derivatives or LDA.
        """
        speech = self._speech(audio, rate)
        if cepstra:
            return speech.cepstra
        return self._bundle.system.front_end.observe(one_speaker(self._bundle.analysis, [speech]))

    @cached_property
    def trees(self) -> dict[str, Tree]:
        """The decision tree of each state of each phone, by a name such as ``AE state 2``."""
        return trees_of(self._bundle.system.model)

    def state(
        self,
        phone: str,
        number: int,
        *,
        left: str | Sequence[str] = (),
        right: str | Sequence[str] = (),
        position: str = "inside",
    ) -> int:
        """The tied state that a phone in context reaches, whether training saw it or not.

        Context that the model's units do not see, as a monophone sees none, changes nothing.

        Args:
            phone: The phone in the middle.
            number: Which of its HMM states, from 1.
            left: The phone before it, or several in the order spoken.
            right: The phone after it, or several in the order spoken.
            position: Its place in the word: ``begin``, ``inside``, ``end`` or ``alone``.
        """
        name = f"{phone} state {number}"
        if name not in self.trees:
            raise unknown("tree", name, self.trees)
        before, after = (side.split() if isinstance(side, str) else side for side in (left, right))
        context = {f"-{place}": neighbour for place, neighbour in enumerate(reversed(before), 1)}
        context |= {f"+{place}": neighbour for place, neighbour in enumerate(after, 1)}
        context["position"] = position
        seen = {attribute.name for attribute in self._bundle.system.model.scheme.attributes}
        return self.trees[name].look_up({key: context[key] for key in context.keys() & seen})

    def gaussians(self, state: int, *, stream: int = 0, adapted: bool = False) -> Mixture:
        """The Gaussians of a tied state, over the columns of `features`.

        Args:
            state: Its number, as `Model.state`, a `Tree` or `Alignment.states` gives it.
            stream: Which stream, in a model that has several.
            adapted: A speaker-adaptive model has two sets. This asks for the one that it uses on a
                speaker's transformed features, in place of the one for `features` as they are.
        """
        system = self._bundle.system if adapted else unadapted(self._bundle.system)
        return mixture_of(system.model.emissions, state, stream)

    @cached_property
    def _stressed(self) -> Lexicon:
        return cmudict_lexicon(keep_stress=True)

    def _speech(self, audio: Audio, rate: int | None, fine: bool = False) -> Speech:
        self._bundle.require_audio()
        speech = speech_of(self._bundle.analysis, audio, rate, fine)
        warn_of_rate(self._bundle.analysis, _name(audio), speech.rate)
        return speech


def load(path: FilePath) -> Model:
    """Open a model. This runs no code from it, and writes nothing.

    Args:
        path: ``english``, which is built in; a file that ``senone train`` or ``senone pack`` wrote;
            or the folder of a trained stage, such as ``exp/an4/06_sat``.
    """
    return Model(load_bundle(Path(path)))


def _name(audio: Audio) -> str:
    return os.fspath(audio) if isinstance(audio, str | os.PathLike) else "the array"
