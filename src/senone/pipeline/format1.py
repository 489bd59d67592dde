"""Steps that were stamped in format 1, whose key was a digest of other things.

That key covered the step's name, version and settings, its inputs' keys, and a value for what it
read outside the experiment. It is worked out here just as it was then. A step whose key still
holds is current, and the first run gives it a whole stamp.
"""

import dataclasses
import inspect
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from senone.corpus.utterance import Corpus
from senone.experiment.code import Description
from senone.experiment.settings import Choice
from senone.experiment.stamp import Stamp, read_stamp
from senone.experiment.step import Job
from senone.files import storage
from senone.files.digests import digest, file_digest
from senone.pipeline.plan import Planned
from senone.scoring.text import Text
from senone.stages.data import HELD_OUT, corpus_with_sets, list_corpus, read_source
from senone.stages.sizes import GAUSSIANS, LEAVES, shrunk_sizes
from senone.training.system import System
from senone.tying.distances import DISTANCES

_FIELDS = {
    "Corpus": "name sets lexicon lm lm_text synthetic credit skipped encoding notes",
    "Utterance": "id speaker audio words phone_labels word_labels start end channel",
    "Label": "start end name",
}
_UNKNOWN_CODE = "its stamp, of format 1, does not say which of your code made it"
_CORRECTED = "senone has since corrected this step"


def change(planned: Planned, stamp: Stamp, job: Job) -> str | None:
    """Why a step with a `stamp` of format 1 and the same settings is stale, if it is."""
    keys = {}
    for role, source in planned.inputs.items():
        found = read_stamp(source.folder)
        if found is None or not stamp.was_made_from(source.title, found):
            return f"{source.title} has changed"
        keys[role] = found.key
    step = planned.step
    files = list(step.reads(job)) if step.reads else []
    outside = _outside(planned, job, files)
    if digest([step.name, step.version, stamp.settings, keys, outside]) != stamp.key:
        return "the corpus has changed" if lists_corpus(planned) else "a file that it reads differs"
    return _unseen_change(planned, job, files)


def add_files(planned: Planned, job: Job) -> dict[str, int]:
    """Write what the step would leave today and did not then. Returns the size of each file."""
    text = corpus_with_sets(*_corpus_arguments(planned), job)[1] if lists_corpus(planned) else ""
    if not text:
        return {}
    storage.write_text(planned.folder / HELD_OUT, text)
    return {HELD_OUT: len(text.encode())}


def _outside(planned: Planned, job: Job, files: list[Path]) -> object:
    """The value that stood for whatever the step read outside the experiment."""
    if lists_corpus(planned):
        corpus = read_source(_corpus_arguments(planned)[0], job)
        utterances = (utterance for members in corpus.sets.values() for utterance in members)
        return _repr(corpus), _states(utterance.audio for utterance in utterances)
    if "features_from" in planned.sections:
        return _states(_feature_paths(job)) if _imports_features(job) else None
    if "tying" in planned.sections:
        return [file_digest(path) for path in (*files, _distance_file(planned))]
    return file_digest(files[0]) if files else None


def _unseen_change(planned: Planned, job: Job, files: list[Path]) -> str | None:
    """What the old key did not cover: the step's code, and results that were wrong."""
    if lists_corpus(planned):
        stored = storage.load(planned.folder / "corpus.npz", Corpus)
        is_same = stored == corpus_with_sets(*_corpus_arguments(planned), job)[0]
        return None if is_same else "the corpus is now prepared in another way"
    if _users_files(planned.step.run):
        return _UNKNOWN_CODE
    file = _distance_file(planned)
    if file and _users_files(planned.sections["distance"].chosen) != {str(file)}:
        return _UNKNOWN_CODE  # the key covered the distance's own file, and not its helpers
    if planned.step.fingerprint and (mark := planned.step.fingerprint(_as_it_ran(planned, job))):
        return f"{_CORRECTED}: {mark}" if isinstance(mark, str) else _CORRECTED
    if "decoding" in planned.sections and not planned.sections["decoding"].learnt_probabilities:
        adds_variants = {"dictionary", "context"} & planned.inputs["system"].sections.keys()
        return _CORRECTED if adds_variants else None
    if "features_from" in planned.sections and _imports_features(job):
        is_covered = {path.resolve() for path in files} <= {
            p.resolve() for p in _feature_paths(job)
        }
        names = [path.stem for path in files if path.suffix != ".scp"]
        return None if is_covered and len(set(names)) == len(names) else _CORRECTED
    if "lm_text" in planned.sections and files and _may_hold_dev_text(planned, job):
        return _CORRECTED
    if "unknown_words" in planned.sections:
        metrics = storage.load(planned.folder / "text.npz", Text).metrics
        was_cantonese = any(metric.name == "ser" for metric in metrics)
        if was_cantonese != ("cantonese" in planned.step.run.__name__):
            return "it has another function"
    return None


def _as_it_ran(planned: Planned, job: Job) -> Job:
    """The job, without the sizes that would shrink today but that its model never reached."""
    sizes = shrunk_sizes(job)
    if not sizes:
        return job
    model = storage.load(planned.folder / "system.npz", System).model
    reached = {LEAVES: model.forest.leaves, GAUSSIANS: model.emissions.gaussians}
    least = {LEAVES: model.forest.roots, GAUSSIANS: model.forest.leaves}
    unreached = {key for key, size in sizes.items() if reached[key] <= max(size, least[key])}
    adjustable = {key: value for key, value in job.adjustable.items() if key not in unreached}
    return dataclasses.replace(job, adjustable=adjustable)


def _may_hold_dev_text(planned: Planned, job: Job) -> bool:
    """Whether a language model was estimated from a file, for sets that were cut from train."""
    corpus_step = planned.inputs["corpus"]
    corpus = storage.load(corpus_step.folder / "corpus.npz", Corpus)
    model = planned.sections.get("lm") or planned.sections["rescoring_lm"]
    is_given = corpus.lm is not None if model == "corpus" else Path(model).expanduser().is_file()
    if is_given or not lists_corpus(corpus_step):
        return False
    corpus_job = dataclasses.replace(job, sections=corpus_step.sections)
    return bool(corpus_with_sets(*_corpus_arguments(corpus_step), corpus_job)[1])


def lists_corpus(planned: Planned) -> bool:
    """Whether `planned` is the step of the ``data`` stage."""
    return getattr(planned.step.run, "func", None) is list_corpus


def _corpus_arguments(planned: Planned) -> tuple[Any, Any]:
    """The `source` and `prepare` that the ``data`` stage was given."""
    run: Any = planned.step.run
    source, prepare = run.args
    return source, prepare


def _imports_features(job: Job) -> bool:
    return job.settings(str, "features_from") != "audio"


def _feature_paths(job: Job) -> list[Path]:
    source = Path(job.settings(str, "features_from")).expanduser()
    return [source, *sorted(source.rglob("*") if source.is_dir() else source.parent.glob("*.ark"))]


def _distance_file(planned: Planned) -> Path | None:
    """The file that defines the step's distance, unless that is a built-in one."""
    choice = planned.sections.get("distance")
    if not isinstance(choice, Choice) or choice.chosen is DISTANCES.get(choice.value):
        return None
    function = choice.chosen.function
    return Path(inspect.getfile(function) if inspect.isfunction(function) else __file__)


def _users_files(code: object) -> set[str]:
    description = Description()
    description.of(code)
    return description.files


def _states(paths: Iterable[Path]) -> list[tuple[int, int] | None]:
    """Each file's size and date."""
    found = [path.stat() if path.exists() else None for path in paths]
    return [status and (status.st_size, status.st_mtime_ns) for status in found]


def _repr(value: Any) -> str:
    """`repr` of a corpus, with only the fields that its classes had then."""
    if (name := type(value).__name__) in _FIELDS:
        fields = (f"{field}={_repr(getattr(value, field))}" for field in _FIELDS[name].split())
        return f"{name}({', '.join(fields)})"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key!r}: {_repr(item)}' for key, item in value.items())}}}"
    if isinstance(value, tuple):
        return f"({', '.join(map(_repr, value))}{',' if len(value) == 1 else ''})"
    return repr(value)
