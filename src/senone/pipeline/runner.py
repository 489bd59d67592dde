"""The one stage runner: it builds what is missing or stale, and nothing else."""

import hashlib
import json
import logging
import re
import shutil
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from senone import storage
from senone.errors import InputError, SenoneError
from senone.parallel import Map
from senone.pipeline import settings
from senone.pipeline.recipe import Job, Recipe, Stage, Step
from senone.pipeline.results import write_results
from senone.pipeline.stamp import Stamp, is_whole, publish, read_stamp, sizes_in
from senone.pipeline.workers import available_cores, workers

log = logging.getLogger(__name__)  # says what the run does; the steps' own loggers give details

_MARKER = ".senone"


@dataclass(frozen=True)
class _Planned:
    """A step with its settings resolved and its folder named."""

    number: int
    step: Step
    sections: dict[str, Any]
    changes: dict[str, Any]
    folder: Path
    inputs: dict[str, "_Planned"]

    @property
    def title(self) -> str:
        return f"{self.folder.parent.name}/{self.folder.name}"


def run(
    recipe: Recipe,
    exp: Path,
    *,
    corpus: Path | None = None,
    data: Path = Path("data"),
    stage: int | None = None,
    stop: int | None = None,
    jobs: int | None = None,
    changes: Mapping[str, str] | None = None,
) -> list[dict[str, Any]]:
    """Bring an experiment up to date, and return the rows of its ``results.json``.

    Stages from `stage` on run even if they are up to date, and those after `stop` do not run.
    `changes` are settings as they would follow ``--set``.
    """
    last = len(recipe.stages) - 1
    for name, number in (("stage", stage), ("stop", stop)):
        if number is not None and not 0 <= number <= (last if name == "stage" else number):
            raise SenoneError(f"This recipe has stages 0 to {last}, so {name} cannot be {number}.")
    if stage is not None and stop is not None and stop < stage:
        raise SenoneError(f"stop={stop} comes before stage={stage}, so nothing would run.")
    if jobs is not None and jobs < 1:
        raise SenoneError(f"jobs must be at least 1, not {jobs}.")
    plan = _plan(recipe, exp, changes or {})
    _claim(exp)
    keys: dict[Path, str] = {}
    with workers(jobs or available_cores()) as parallel:
        try:
            for planned in plan:
                if stop is None or planned.number <= stop:
                    keys[planned.folder] = _ensure(planned, keys, stage, parallel, corpus, data)
        finally:
            rows = write_results(exp)
    return rows


def _plan(recipe: Recipe, exp: Path, changes: Mapping[str, str]) -> list[_Planned]:
    """Resolve every setting first, so that a bad one is refused before any work."""
    valid = recipe.keys()
    for key in changes:
        if key not in valid:
            raise settings.unknown("setting", key, valid)
    plan: dict[str, _Planned] = {}
    for number, stage in enumerate(recipe.stages):
        for step in stage.steps:
            inputs = _inputs(stage, step, plan)
            sections, changed = settings.apply(stage.name, step.settings, changes)
            for source in inputs.values():
                changed |= source.changes
            changed = dict(sorted(changed.items()))
            folder = exp / f"{number:02d}_{stage.name}{_suffix(changed)}" / step.name
            name = f"{stage.name}/{step.name}"
            plan[name] = _Planned(number, step, sections, changed, folder, inputs)
    return list(plan.values())


def _inputs(stage: Stage, step: Step, plan: Mapping[str, _Planned]) -> dict[str, _Planned]:
    if f"{stage.name}/{step.name}" in plan:
        raise SenoneError(f"The recipe has two stages named {stage.name!r}. Give one another name.")
    for needed in step.needs.values():
        if needed not in plan:
            raise SenoneError(
                f"Stage {stage.name!r} needs {needed!r}. Put that earlier in the recipe."
            )
    return {role: plan[needed] for role, needed in step.needs.items()}


def _suffix(changes: Mapping[str, Any]) -> str:
    """``+key=value`` for each change, made safe and short enough for a folder's name."""
    plain = "".join(f"+{key}={settings.show(value)}" for key, value in changes.items())
    safe = re.sub(r"[^A-Za-z0-9_+=.,-]", "_", plain)[:150]
    return plain if safe == plain else f"{safe}~{_digest(plain)[:8]}"


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:20]


def _claim(exp: Path) -> None:
    """Mark the folder as an experiment, unless that could overwrite somebody's files."""
    if (exp / _MARKER).exists():
        return
    for pattern in ("results.json", "RESULTS.md", "[0-9][0-9]_*/log.txt", "[0-9][0-9]_*/*/"):
        for path in exp.glob(pattern):
            raise InputError(path, "was not made by senone", "Move it, or choose another --exp")
    exp.mkdir(parents=True, exist_ok=True)
    (exp / _MARKER).touch()


def _ensure(
    planned: _Planned,
    keys: Mapping[Path, str],
    rerun_from: int | None,
    parallel: Map,
    corpus: Path | None,
    data: Path,
) -> str:
    """Run one step if it needs it, and return its key."""
    step, folder = planned.step, planned.folder
    partial = folder.with_name(f".partial-{step.name}")
    inputs = {role: source.folder for role, source in planned.inputs.items()}
    job = Job(
        partial / "out", partial / "scratch", inputs, planned.sections, parallel, corpus, data
    )
    outside = step.fingerprint(job) if step.fingerprint else None
    flat = settings.flatten(planned.sections)
    key = _digest([step.name, step.version, flat, {r: keys[f] for r, f in inputs.items()}, outside])

    with _locked(planned):
        reason = _reason(planned, key, rerun_from)
        if reason is None:
            return key
        log.info("%s: running, as %s", planned.title, reason)
        _prepare(job, partial, key)
        with _logging_to(folder.parent / "log.txt", planned, flat):
            started = time.perf_counter()
            step.run(job)
            seconds = round(time.perf_counter() - started, 2)
            sources = {source.title: keys[source.folder] for source in planned.inputs.values()}
            stamp = Stamp(key, planned.changes, flat, sources, sizes_in(job.out), seconds)
            publish(job.out, folder, stamp)
            shutil.rmtree(partial)
            log.info("%s: done in %.1f s", planned.title, seconds)
    return key


def _reason(planned: _Planned, key: str, rerun_from: int | None) -> str | None:
    """Why the step must run, if it must."""
    if rerun_from is not None and planned.number >= rerun_from:
        return "asked"
    stamp = read_stamp(planned.folder)
    if stamp is None:
        fault = "missing"
    elif stamp.key != key:
        fault = "stale"
    elif not is_whole(planned.folder, stamp):
        fault = "damaged"
    else:
        return None
    return f"it is {fault}" + ("" if rerun_from is None else f" and stage {rerun_from} needs it")


def _prepare(job: Job, partial: Path, key: str) -> None:
    """Keep the checkpoints of an interrupted run only if it had the same key."""
    marker = partial / "key"
    if partial.exists():
        resumable = marker.is_file() and marker.read_bytes() == key.encode()
        shutil.rmtree(job.out if resumable else partial, ignore_errors=True)
    job.out.mkdir(parents=True)
    job.scratch.mkdir(exist_ok=True)
    storage.write_text(marker, key)


@contextmanager
def _locked(planned: _Planned) -> Iterator[None]:
    planned.folder.parent.mkdir(exist_ok=True)
    lock = FileLock(planned.folder.parent / ".lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        log.info("%s: waiting for another run to finish with it", planned.title)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


@contextmanager
def _logging_to(path: Path, planned: _Planned, flat: Mapping[str, Any]) -> Iterator[None]:
    handler = logging.FileHandler(path, encoding="utf-8", errors="backslashreplace")
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    package = logging.getLogger("senone")
    level = package.level
    package.setLevel(logging.INFO)
    package.addHandler(handler)
    shown = " ".join(f"{key}={settings.show(value)}" for key, value in flat.items())
    logging.getLogger("senone.step").info("%s: %s", planned.title, shown)
    try:
        yield
    except BaseException as error:
        logging.getLogger("senone.step").info("stopped: %s", str(error) or type(error).__name__)
        raise
    finally:
        package.removeHandler(handler)
        package.setLevel(level)
        handler.close()
