"""WAV copies of a corpus, which both toolkits read."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import resample_poly

from senone.errors import InputError
from senone.files.storage import replacing

RATE = 16000


def as_wav(name: str) -> Path | None:
    """A copy under ``data/`` of a corpus in ``SENONE_CORPORA``; or None, after saying why."""
    folder = corpus_folder(name)
    return folder and wav_copy(folder, Path("data/wav", name))


def corpus_folder(name: str) -> Path | None:
    """That of a corpus in ``SENONE_CORPORA``; or None, after saying why."""
    shelf = os.environ.get("SENONE_CORPORA")
    if not shelf or not Path(shelf, name).is_dir():
        print(f"Skipped: set SENONE_CORPORA to a folder that holds {name}.")
        return None
    return Path(shelf, name)


def wav_copy(corpus_root: Path, destination: Path, jobs: int = 2) -> Path:
    """Mirror a corpus, with its FLAC and Opus files as 16-bit mono WAV at 16 kHz.

    Kaldi reads only WAV, and decoding Opus would swamp the time that features take. Other files
    are copied, and files already in `destination` are kept. Returns `destination`.
    """
    if not corpus_root.is_dir():
        raise InputError(corpus_root, "is not a folder", "Give the folder of a corpus")
    if destination.resolve().is_relative_to(corpus_root.resolve()):
        raise InputError(destination, "is inside the corpus", "Choose a folder outside it")

    def mirror(source: Path) -> None:
        target = destination / source.relative_to(corpus_root)
        coded = source.suffix.lower() in (".flac", ".opus")
        if coded:
            target = target.with_suffix(".wav")
        if not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            with replacing(target) as partial:
                (_write_wav if coded else shutil.copyfile)(source, partial)

    with ThreadPoolExecutor(jobs) as pool:
        list(pool.map(mirror, [path for path in corpus_root.rglob("*") if path.is_file()]))
    return destination


def _write_wav(source: Path, target: Path) -> None:
    channels, rate = soundfile.read(source, dtype="float32", always_2d=True)
    samples = resample_poly(channels.mean(axis=1), RATE, rate)
    # A lossy decoder can overshoot full scale, which would wrap round in 16 bits.
    whole = np.clip(np.rint(samples * 32768), -32768, 32767).astype(np.int16)
    soundfile.write(target, whole, RATE, subtype="PCM_16")
