"""Speech from eSpeak NG, in any of its languages, with the time of every phoneme."""

import io
import json
import signal
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from senone.errors import SenoneError
from senone.synthesis import espeak_process

# eSpeak runs phrases such as "of the" into one word. An empty phoneme between them stops that.
WORD_BREAK = " [[|]] "

# How the process ends when eSpeak reads a bad address.
_CRASH_STATUSES = (
    -signal.SIGSEGV,  # POSIX
    espeak_process.CRASHED,  # Windows, when ctypes catches the fault
    0xC0000005,  # Windows, when it does not: STATUS_ACCESS_VIOLATION
)
_STRESS_MARKS = "',%="


@dataclass(frozen=True)
class Prompt:
    """A text and how to say it. Pitch and its range run from 0 to 100."""

    text: str
    words_per_minute: int = 175
    pitch: int = 50
    pitch_range: int = 50
    volume: int = 50  # Half the usual level, at which some voices clip.


@dataclass(frozen=True)
class Phoneme:
    """One of eSpeak's own phonemes, without stress, or a pause."""

    start: int  # In samples. It ends where the next one starts.
    name: str
    word: int  # Counted from 0.

    @property
    def is_pause(self) -> bool:
        """Whether this is one of eSpeak's pauses, whose names start with an underscore."""
        return self.name.startswith("_")


@dataclass(frozen=True)
class Speech:
    """One spoken prompt: int16 `samples` at `rate` Hz, and its `phonemes` in order."""

    samples: np.ndarray
    rate: int
    phonemes: tuple[Phoneme, ...]


def speak(voice: str, prompts: Sequence[Prompt]) -> list[Speech]:
    """Say each of `prompts` in a `voice` such as "en-us+m3". The same call gives the same samples.

    Each call runs in a new process, because eSpeak carries state from one sentence to the next
    and has no way to reset it. That also lets threads call this at once.
    """
    process = _run_espeak(voice, prompts)
    output, spoken = io.BytesIO(process.stdout), []
    while output.tell() < len(process.stdout):
        spoken.append(_read_speech(output))
    if process.returncode in _CRASH_STATUSES and len(spoken) < len(prompts):
        # eSpeak crashes on a few sentences in a low voice with a wide range.
        fatal, *rest = prompts[len(spoken) :]
        if fatal.pitch_range:
            flatter = replace(fatal, pitch_range=fatal.pitch_range // 2)
            return spoken + speak(voice, [flatter, *rest])
    if process.returncode:
        lines = process.stderr.decode(errors="replace").splitlines()
        reason = lines[-1] if lines else f"exit status {process.returncode}"
        raise SenoneError(f"eSpeak NG failed ({reason}). Reinstall espeakng-loader.")
    return spoken


def _run_espeak(voice: str, prompts: Sequence[Prompt]) -> subprocess.CompletedProcess[bytes]:
    try:
        import espeakng_loader
    except ImportError:
        raise SenoneError("The built-in corpus needs `pip install espeakng-loader`.") from None
    request = {
        "library": espeakng_loader.get_library_path(),
        "voice": voice,
        "prompts": [asdict(prompt) for prompt in prompts],
    }
    return subprocess.run(
        # -I and -S skip the user's packages, which the program does not need.
        [sys.executable, "-I", "-S", Path(espeak_process.__file__).resolve()],
        input=json.dumps(request).encode(),
        capture_output=True,
        cwd=Path(espeakng_loader.get_data_path()).parent,
    )


def _read_speech(output: io.BytesIO) -> Speech:
    """Read one prompt's output, and correct the times that eSpeak gives its phonemes."""
    header = json.loads(output.readline())
    samples = np.frombuffer(output.read(header["bytes"]), np.int16)
    phonemes: list[Phoneme] = []
    word = -1
    for start, name in header["events"]:
        if name is None:  # A word begins.
            word += 1
            continue
        if phonemes and not phonemes[-1].is_pause:
            previous = phonemes[-1]
            # eSpeak reports a stop at its burst. The silent closure before that belongs to it too.
            sounding = np.flatnonzero(samples[previous.start : start])
            start = previous.start + (int(sounding[-1]) + 1 if len(sounding) else 0)
            if start == previous.start and len(phonemes) > 1:
                # It speaks the l of "bell" as the end of the vowel, and reports it afterwards.
                # So a phoneme with no sound takes the last third of the one before it.
                phonemes[-1] = replace(previous, start=start - (start - phonemes[-2].start) // 3)
        phonemes.append(Phoneme(start, name.lstrip(_STRESS_MARKS), word))
    return Speech(samples, header["rate"], tuple(phonemes))
