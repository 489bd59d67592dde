"""The one stage runner: it builds what is missing or stale, and nothing else."""

import logging
import shutil
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from senone.errors import InputError, MissingExtraError, SenoneError
from senone.experiment import settings
from senone.experiment.stamp import Stamp, is_whole, publish, read_stamp, sizes_in
from senone.experiment.step import Job
from senone.files import storage
from senone.files.outputs import file_digest
from senone.pipeline.plan import Planned, digest, plan
from senone.pipeline.recipe import Recipe
from senone.pipeline.results import write_results
from senone.runtime.cluster import cluster
from senone.runtime.progress import progress
from senone.runtime.workers import workers

_MARKER = ".senone"


def run(
    recipe: Recipe,
    exp: Path | str,
    *,
    corpus: Path | str | None = None,
    data: Path | str = "data",
    stage: int | None = None,
    stop: int | None = None,
    jobs: int | None = None,
    changes: Mapping[str, str] | None = None,
    scheduler: str | None = None,
    _fresh: set[Path] | None = None,
) -> list[dict[str, Any]]:
    """Bring an experiment up to date, and return the rows of its ``results.json``.

    Stages from `stage` on run even if they are up to date, and those after `stop` do not run.
    `changes` are settings as they would follow ``--set``, and `scheduler` is the address of a Dask
    cluster.
    """
    last = len(recipe.stages) - 1
    for name, number in (("stage", stage), ("stop", stop)):
        if number is not None and not 0 <= number <= (last if name == "stage" else number):
            raise SenoneError(f"This recipe has stages 0 to {last}, so {name} cannot be {number}.")
    if stage is not None and stop is not None and stop < stage:
        raise SenoneError(f"stop={stop} comes before stage={stage}, so nothing would run.")
    exp = Path(exp).resolve()  # workers have other working folders
    corpus, data = None if corpus is None else Path(corpus), Path(data)
    steps = plan(recipe, exp, changes or {})
    _claim(exp)
    keys: dict[Path, str] = {}
    fresh = set() if _fresh is None else _fresh  # a sweep shares it, to rerun each step only once
    with (
        workers(jobs) as threads,
        cluster(scheduler) if scheduler else nullcontext(threads) as parallel,
    ):
        start = partial(Job, parallel=parallel, threads=threads, corpus=corpus, data=data)
        try:
            for planned in steps:
                wanted = stop is None or planned.number <= stop
                if wanted and all(source.folder in keys for source in planned.inputs.values()):
                    rerun_from = None if planned.folder in fresh else stage
                    try:
                        keys[planned.folder] = _ensure(planned, keys, rerun_from, start)
                    except MissingExtraError as error:
                        progress.warning(
                            "%s and what needs it cannot run. %s", planned.title, error
                        )
                    fresh.add(planned.folder)
        finally:
            rows = write_results(exp)
    return rows


def is_experiment(folder: Path) -> bool:
    return (folder / _MARKER).exists()


def _claim(exp: Path) -> None:
    """Mark the folder as an experiment, unless that could overwrite somebody's files."""
    if is_experiment(exp):
        return
    for pattern in ("results.json", "RESULTS.md", "[0-9][0-9]_*/log.txt", "[0-9][0-9]_*/*/"):
        for path in exp.glob(pattern):
            raise InputError(path, "was not made by senone", "Move it, or choose another --exp")
    exp.mkdir(parents=True, exist_ok=True)
    (exp / _MARKER).touch()


def _ensure(
    planned: Planned, keys: Mapping[Path, str], rerun_from: int | None, start: Callable[..., Job]
) -> str:
    """Run one step if it needs it, and return its key."""
    step, folder = planned.step, planned.folder
    work = folder.with_name(f".partial-{step.name}")
    inputs = {role: source.folder for role, source in planned.inputs.items()}
    job = start(work / "out", work / "scratch", inputs, planned.sections)
    outside = step.fingerprint(job) if step.fingerprint else None
    if step.reads:
        outside = [outside, *map(file_digest, step.reads(job))]
    flat = settings.flatten(planned.sections)
    key = digest([step.name, step.version, flat, {r: keys[f] for r, f in inputs.items()}, outside])

    with _locked(planned):
        reason = _reason(planned, key, rerun_from)
        if reason is None:
            shutil.rmtree(work, ignore_errors=True)  # a kill may have come just after publishing
            return key
        progress.info("%s: running, as %s", planned.title, reason)
        _prepare(job, work, key)
        with _logging_to(folder.parent / "log.txt", planned, flat):
            started = time.perf_counter()
            step.run(job)
            seconds = round(time.perf_counter() - started, 2)
            sources = {source.title: keys[source.folder] for source in planned.inputs.values()}
            stamp = Stamp(key, planned.changes, flat, sources, sizes_in(job.out), seconds)
            publish(job.out, folder, stamp)
            shutil.rmtree(work)
            progress.info("%s: done in %.1f s", planned.title, seconds)
    return key


def _reason(planned: Planned, key: str, rerun_from: int | None) -> str | None:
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


def _prepare(job: Job, work: Path, key: str) -> None:
    """Keep the checkpoints of an interrupted run only if it had the same key."""
    marker = work / "key"
    if work.exists():
        resumable = marker.is_file() and marker.read_bytes() == key.encode()
        shutil.rmtree(job.out if resumable else work, ignore_errors=True)
    job.out.mkdir(parents=True)
    job.scratch.mkdir(exist_ok=True)
    storage.write_text(marker, key)


@contextmanager
def _locked(planned: Planned) -> Iterator[None]:
    planned.folder.parent.mkdir(exist_ok=True)
    lock = FileLock(planned.folder.parent / ".lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        progress.info("%s: waiting for another run to finish with it", planned.title)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


@contextmanager
def _logging_to(path: Path, planned: Planned, flat: Mapping[str, Any]) -> Iterator[None]:
    handler = logging.FileHandler(path, encoding="utf-8", errors="backslashreplace")
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    thread = threading.get_ident()  # the cells of a sweep may share a worker
    handler.addFilter(lambda record: record.thread == thread)
    package = logging.getLogger("senone")
    if not package.isEnabledFor(logging.INFO):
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
        with suppress(OSError):  # a full disk has been reported already
            handler.close()
