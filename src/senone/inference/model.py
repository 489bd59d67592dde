"""The Python interface to a model file."""

import os
from pathlib import Path

from senone.errors import SenoneError, require
from senone.files import storage
from senone.files.text import words_of
from senone.inference.aligner import Aligner
from senone.inference.bundle import Bundle
from senone.inference.checks import check_bundle
from senone.inference.results import Alignment, Transcript
from senone.inference.speech import Audio, Speech, speech_of, warn_of_rate
from senone.inference.transcriber import Transcriber
from senone.lang.arpa import read_arpa

FilePath = str | os.PathLike[str]


class Model:
    """Load it once with `load`, then align or transcribe any number of recordings.

    Audio is a path, or an array [samples] or [samples, channels] with its `rate` in Hz.
    """

    def __init__(self, bundle: Bundle) -> None:
        self._bundle = bundle
        self._transcribers: dict[Path | None, Transcriber] = {}

    def align(
        self, audio: Audio, text: str, *, rate: int | None = None, syllables: bool = False
    ) -> Alignment:
        """The times of the words and phones of `text`, and of its syllables if asked."""
        require(isinstance(text, str), "Give the transcript as a string, such as path.read_text().")
        tokens, speech = words_of(text), self._speech(audio, rate)
        aligner = Aligner.for_words(self._bundle, tokens, None, True, syllables)
        (result,) = aligner.align([speech], [tokens])
        if isinstance(result, str):
            raise SenoneError(f"{_name(audio)}: {result}.")
        return result

    def transcribe(
        self, audio: Audio, *, rate: int | None = None, lm: FilePath | None = None
    ) -> Transcript:
        """The words, under the bigram of the training text or under an ARPA model."""
        key = None if lm is None else Path(lm).resolve()
        if key not in self._transcribers:
            self._transcribers[key] = Transcriber(self._bundle, read_arpa(key) if key else None)
        return self._transcribers[key].transcribe([self._speech(audio, rate)])[0]

    def _speech(self, audio: Audio, rate: int | None) -> Speech:
        speech = speech_of(self._bundle.analysis, audio, rate)
        warn_of_rate(self._bundle.analysis, _name(audio), speech.rate)
        return speech


def load(path: FilePath) -> Model:
    """Open what ``senone train`` wrote. This runs no code from the file, and writes nothing."""
    return Model(load_bundle(Path(path)))


def load_bundle(path: Path) -> Bundle:
    return storage.load(
        path, Bundle, remedy="Give a model that `senone train` wrote", check=check_bundle
    )


def _name(audio: Audio) -> str:
    return os.fspath(audio) if isinstance(audio, str | os.PathLike) else "the array"
