"""Opening a model, wherever it is, and writing one as a file."""

from dataclasses import replace
from pathlib import Path

from senone.errors import InputError
from senone.experiment.stamp import STAMP
from senone.files import storage
from senone.inference.bundle import Bundle
from senone.inference.checks import check_bundle
from senone.inference.english import ENGLISH
from senone.inference.stage_model import stage_bundle
from senone.lang.lexicon import Lexicon
from senone.training.system import System

_REMEDY = (
    "Give a model that `senone train` or `senone pack` wrote, the folder of a trained stage, "
    "or the built-in `english`"
)


def load_bundle(path: Path) -> Bundle:
    """The model at `path`: a file, a stage's folder or a built-in name. No code is run from it."""
    path = _located(path)
    if not path.is_dir():
        return storage.load(path, Bundle, _REMEDY, check_bundle)
    bundle = stage_bundle(path)
    try:
        check_bundle(bundle)
    except (ValueError, IndexError) as error:
        raise InputError(path, f"is damaged ({error})", "Run its recipe again") from None
    return bundle


def model_files(path: Path) -> list[Path]:
    """The files whose content decides the system of the model at `path`."""
    path = _located(path)
    return sorted(path.glob(f"**/{STAMP}")) if path.is_dir() else [path]


def load_system(path: Path) -> tuple[System, Lexicon]:
    """Only the system and the lexicon of the model at `path`.

    A stage that trained its own system gives the words that it trained on, and needs no other
    folder of its experiment.
    """
    if (path / "train/system.npz").is_file():
        system = storage.load(path / "train/system.npz", System)
        return system, storage.load(path / "train/lexicon.npz", Lexicon)
    bundle = load_bundle(path)
    return bundle.system, bundle.lexicon


def save_bundle(path: Path, bundle: Bundle) -> None:
    """Write `bundle` as the file `path`, which may replace only another model."""
    check_replaceable(path)
    bundle.require_audio()
    path.parent.mkdir(parents=True, exist_ok=True)
    storage.save(path, replace(bundle, guesser=bundle.letter_to_sound))


def check_replaceable(path: Path) -> bool:
    """Whether there is a model file at `path`. Anything else there is refused."""
    if not path.exists():
        return False
    try:
        storage.load(path, Bundle)
    except InputError:
        problem = "exists, and is not a model that senone can replace"
        raise InputError(path, problem, "Choose another name") from None
    return True


def _located(path: Path) -> Path:
    """A user's own file comes before a built-in model of its name. A folder so named does not."""
    return ENGLISH if str(path) == "english" and not path.is_file() else path
