"""The one stage runner: it builds what is missing or stale, and nothing else."""

import logging
import shutil
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from filelock import FileLock, Timeout

from senone.errors import InputError, MissingExtraError, SenoneError
from senone.experiment import settings
from senone.experiment.rows import Row
from senone.experiment.stamp import STEP_FOLDERS, move_into_place, write_stamp
from senone.experiment.step import Job
from senone.files import storage
from senone.pipeline.keys import Keys
from senone.pipeline.plan import Planned, plan
from senone.pipeline.recipe import Recipe, send_helpers_to_workers
from senone.pipeline.results import Verdict, write_results
from senone.pipeline.survey import Status, Survey, status_of
from senone.runtime.cluster import cluster
from senone.runtime.parallel import Map
from senone.runtime.progress import progress
from senone.runtime.workers import workers

_MARKER = ".senone"

step_log = logging.getLogger("senone.step")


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
) -> list[Row]:
    """Bring an experiment up to date.

    Args:
        recipe: What to run.
        exp: The experiment's folder, which is made if need be.
        corpus: A corpus in place of the recipe's own.
        data: The folder for generated and downloaded corpora.
        stage: Stages from this number on run even if they are current.
        stop: Stages after this number do not run.
        jobs: The number of threads; by default, one a core. It changes no result.
        changes: Settings by key, with their values as they would follow ``--set``.
        scheduler: The address of a Dask cluster whose workers see the same files.
        _fresh: For a sweep: the steps that `stage` has rerun already. It grows.

    Returns:
        The rows of ``results.json``: all those in the experiment that the recipe would give today.
    """
    _check_range(recipe, stage, stop)
    exp = Path(exp).resolve()  # workers have other working folders
    steps = plan(recipe, exp, changes or {})
    _claim(exp)
    fresh = set() if _fresh is None else _fresh
    with workers(jobs) as threads, parallel_map(scheduler, threads) as parallel:
        job_of = partial(_job, corpus, data, parallel, threads)
        keys = Keys(exp, job_of)
        for planned in steps:
            keys.code(planned)  # before any of it has run, and perhaps filled a cache
        # If the corpus cannot even be read, stop here, and leave the table as it is.
        for planned in steps[:1]:
            keys.origin(planned)
        # The table is also written first, so that it cannot mislead after a kill.
        _write_table(recipe, exp, steps, keys)
        try:
            done: set[Path] = set()
            for planned in _up_to(stop, steps):
                if all(source.folder in done for source in planned.inputs.values()):
                    rerun_from = None if planned.folder in fresh else stage
                    if _bring_up_to_date(planned, keys, job_of(planned), rerun_from):
                        done.add(planned.folder)
                    fresh.add(planned.folder)
        finally:
            rows = _write_table(recipe, exp, steps, keys)
            keys.finish()
    return rows


def status(
    recipe: Recipe,
    exp: Path | str,
    *,
    corpus: Path | str | None = None,
    data: Path | str = "data",
    stage: int | None = None,
    stop: int | None = None,
    changes: Mapping[str, str] | None = None,
) -> list[Status]:
    """What `run` would do with each step, and why. This runs nothing and writes nothing.

    The arguments `recipe`, `exp`, `corpus`, `data`, `stage`, `stop` and `changes` are those of
    `run`.
    """
    _check_range(recipe, stage, stop)
    exp = Path(exp).resolve()
    survey = Survey(_keys_for_looking(exp, corpus, data), adopt=False, rerun_from=stage)
    return [survey.status(step) for step in _up_to(stop, plan(recipe, exp, changes or {}))]


def stale_steps(
    recipe: Recipe, exp: Path, corpus: Path | str | None, data: Path | str
) -> dict[str, str]:
    """Why each finished step in `exp` is stale, of those that are, by its folder.

    `recipe`, `corpus` and `data` are as for `run`.
    """
    survey = Survey(_keys_for_looking(exp.resolve(), corpus, data), adopt=False)
    return survey.stale_steps(recipe, exp.resolve(), ())


def is_experiment(folder: Path) -> bool:
    """Whether a run has claimed `folder`."""
    return (folder / _MARKER).exists()


@contextmanager
def parallel_map(scheduler: str | None, otherwise: Map) -> Iterator[Map]:
    """The map on the cluster at `scheduler` or, if that is None, `otherwise`."""
    if not scheduler:
        yield otherwise
        return
    with cluster(scheduler) as parallel:
        send_helpers_to_workers()
        yield parallel


def _check_range(recipe: Recipe, stage: int | None, stop: int | None) -> None:
    last = len(recipe.stages) - 1
    if stage is not None and not 0 <= stage <= last:
        raise SenoneError(f"This recipe has stages 0 to {last}, so stage cannot be {stage}.")
    if stop is not None and stop < 0:
        raise SenoneError(f"This recipe has stages 0 to {last}, so stop cannot be {stop}.")
    if stage is not None and stop is not None and stop < stage:
        raise SenoneError(f"stop={stop} comes before stage={stage}, so nothing would run.")


def _up_to(stop: int | None, steps: Sequence[Planned]) -> list[Planned]:
    return [planned for planned in steps if stop is None or planned.number <= stop]


def _job(
    corpus: Path | str | None, data: Path | str, parallel: Map, threads: Map, planned: Planned
) -> Job:
    work = planned.folder.with_name(f".partial-{planned.step.name}")
    return Job(
        out=work / "out",
        scratch=work / "scratch",
        inputs={role: source.folder for role, source in planned.inputs.items()},
        sections=planned.sections,
        parallel=parallel,
        threads=threads,
        corpus=None if corpus is None else Path(corpus),
        data=Path(data),
        adjustable=planned.adjustable,
    )


def _keys_for_looking(exp: Path, corpus: Path | str | None, data: Path | str) -> Keys:
    job_of: Callable[[Planned], Job] = partial(_job, corpus, data, map, map)
    return Keys(exp, job_of)


def _claim(exp: Path) -> None:
    """Mark the folder as an experiment, unless that could overwrite somebody's files."""
    if is_experiment(exp):
        return
    for pattern in ("results.json", "RESULTS.md", "[0-9][0-9]_*/log.txt", f"{STEP_FOLDERS}/"):
        for path in exp.glob(pattern):
            if not is_experiment(exp):  # as it is if another run has begun in the meantime
                raise InputError(path, "was not made by senone", "Move it, or choose another --exp")
    exp.mkdir(parents=True, exist_ok=True)
    (exp / _MARKER).touch()


def _write_table(recipe: Recipe, exp: Path, steps: Sequence[Planned], keys: Keys) -> list[Row]:
    def judge() -> Verdict:
        stale = Survey(keys, adopt=True).stale_steps(recipe, exp, steps)
        files = [path for path in (recipe.file, *sorted(keys.sources)) if path and path.is_file()]
        sources = {str(path.resolve()): keys.digests.of(path) for path in files}
        keys.digests.save()
        return Verdict(stale, sources)

    return write_results(exp, judge).rows


def _bring_up_to_date(planned: Planned, keys: Keys, job: Job, rerun_from: int | None) -> bool:
    """Run one step if it needs it. Returns False if it needs an extra that is not installed."""
    work = job.out.parent
    with _locked(planned):
        reason = _reason_to_run(planned, keys, rerun_from)
        if reason is None:
            shutil.rmtree(work, ignore_errors=True)  # a kill may have come just after stamping
            return True
        progress.info("%s: running, as %s", planned.title, reason)
        _prepare(job, keys.key(planned, every_setting=True))
        try:
            with _logging_to(planned.folder.parent / "log.txt", planned):
                started = time.perf_counter()
                planned.step.run(job)
                seconds = round(time.perf_counter() - started, 2)
                files = move_into_place(job.out, planned.folder)
                write_stamp(planned.folder, keys.stamp(planned, files, seconds))
                shutil.rmtree(work)
                progress.info("%s: done in %.1f s", planned.title, seconds)
        except MissingExtraError as error:
            progress.warning("%s and what needs it cannot run. %s", planned.title, error)
            return False
    return True


def _reason_to_run(planned: Planned, keys: Keys, rerun_from: int | None) -> str | None:
    if rerun_from is not None and planned.number >= rerun_from:
        return "asked"
    found = status_of(planned, keys, adopt=True)
    if found.state == "current":
        return None
    return f"it is {found}" + ("" if rerun_from is None else f" and stage {rerun_from} needs it")


def _prepare(job: Job, key: str) -> None:
    """Keep the checkpoints of an interrupted run only if it had the same key."""
    work = job.out.parent
    marker = work / "key"
    if work.exists():
        resumable = marker.is_file() and marker.read_bytes() == key.encode()
        shutil.rmtree(job.out if resumable else work, ignore_errors=True)
    job.out.mkdir(parents=True)
    job.scratch.mkdir(exist_ok=True)
    storage.write_text(marker, key)


@contextmanager
def _locked(planned: Planned) -> Iterator[None]:
    """Keep other runs out of the step's stage."""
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
def _logging_to(path: Path, planned: Planned) -> Iterator[None]:
    """Meanwhile, add senone's messages to the stage's log, after a line with all the settings."""
    handler = logging.FileHandler(path, encoding="utf-8", errors="backslashreplace")
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    thread = threading.get_ident()  # the cells of a sweep may share a worker
    handler.addFilter(lambda record: record.thread == thread)
    package = logging.getLogger("senone")
    if not package.isEnabledFor(logging.INFO):
        package.setLevel(logging.INFO)
    package.addHandler(handler)
    step_log.info("%s: %s", planned.title, settings.describe(settings.flatten(planned.sections)))
    try:
        yield
    except (SenoneError, OSError, KeyboardInterrupt) as error:
        step_log.info("stopped: %s", str(error) or type(error).__name__)
        raise
    except Exception:
        step_log.info("stopped: %s", traceback.format_exc())
        raise
    finally:
        package.removeHandler(handler)
        with suppress(OSError):  # a full disk has been reported already
            handler.close()
