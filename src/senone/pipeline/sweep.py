"""Sweeps: one recipe under many settings, each set beside the recipe's own."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from senone.errors import SenoneError
from senone.experiment.rows import Row
from senone.experiment.settings import describe, show, split_assignments
from senone.pipeline.plan import plan
from senone.pipeline.recipe import Recipe
from senone.pipeline.runner import parallel_map, run
from senone.runtime.progress import progress
from senone.scoring.error_rate import ErrorCounts, score
from senone.scoring.significance import paired_test
from senone.scoring.trn import read_transcripts


@dataclass(frozen=True)
class Outcome:
    """What became of one cell of a sweep.

    Attributes:
        cell: Its changes. The baseline has none.
        rows: The rows of the steps that those changes reach. Each has a ``difference`` and a
            ``p_value`` if the baseline has a row for the same system, set and references.
        failure: Why it has no rows, if it failed.
    """

    cell: Mapping[str, str]
    rows: Sequence[Row] = ()
    failure: str | None = None


def grid(axes: Mapping[str, Iterable[object]]) -> list[dict[str, str]]:
    """A cell for every combination of the values in `axes`, the last key changing fastest."""
    values = ([show(value) for value in axis] for axis in axes.values())
    return [dict(zip(axes, cell, strict=True)) for cell in product(*values)]


def parse_grid(assignments: Iterable[str]) -> list[dict[str, str]]:
    """The cells of `assignments` that are written ``KEY=A,B,C``."""
    return grid({key: text.split(",") for key, text in split_assignments(assignments).items()})


def sweep(
    recipe: Recipe,
    exp: Path | str,
    cells: Sequence[Mapping[str, str]],
    *,
    changes: Mapping[str, str] | None = None,
    stage: int | None = None,
    stop: int | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> list[Outcome]:
    """Run a baseline, then each cell. A cell that fails is reported, and the others go on.

    Args:
        recipe: What to run.
        exp: The experiment's folder. Cells share the steps that they have in common.
        cells: The changes of each, as `grid` makes them.
        changes: Those of the baseline, which every cell has too.
        stage, stop: As for `run`.
        scheduler: The address of a Dask cluster, on which each cell is one task.
        options: Any other arguments of `run`.

    Returns:
        The baseline's outcome, then that of each cell that differs from all before it.
    """
    changes, exp = dict(changes or {}), Path(exp).resolve()

    def steps_of(cell: Mapping[str, str]) -> list[str]:
        every = plan(recipe, exp, {**changes, **cell})
        return [step.title for step in every if stop is None or step.number <= stop]

    baseline_steps = steps_of({})
    listed, wanted = set(baseline_steps), []
    for cell in cells:  # a misspelt value is refused before any work
        if new_steps := [title for title in steps_of(cell) if title not in listed]:
            listed.update(new_steps)
            wanted.append((cell, new_steps))

    run_cell = partial(run, recipe, exp, stage=stage, stop=stop, _fresh=set(), **options)
    baseline = _rows_of(baseline_steps, run_cell(changes=changes, scheduler=scheduler))
    outcomes = [Outcome({}, baseline)]
    if scheduler:
        run_cell = partial(_from_folder, Path.cwd(), partial(run_cell, jobs=1))
    with parallel_map(scheduler, map) as parallel:
        ended = parallel(partial(_attempt, run_cell), [{**changes, **cell} for cell, _ in wanted])
        for (cell, steps), (rows, failure) in zip(wanted, ended, strict=True):
            if failure:
                progress.warning("%s failed: %s", describe(cell), failure)
            compared = [_compared(exp, row, baseline) for row in _rows_of(steps, rows)]
            outcomes.append(Outcome(cell, compared, failure))
            progress.info("cell %d of %d is over", len(outcomes) - 1, len(wanted))
    return outcomes


def task_of(row: Row) -> tuple[str, str, str]:
    """The system, set and metric of a `row`. Only rows that agree in these are compared."""
    return row["system"], row["set"], row["metric"]


def _rows_of(steps: Sequence[str], rows: Sequence[Row]) -> list[Row]:
    return [row for title in steps for row in rows if row["hyp"].startswith(f"{title}/")]


def _from_folder(folder: Path, run_cell: Callable[..., list[Row]], **options: Any) -> list[Row]:
    """Paths in the settings may be relative to where the user is."""
    os.chdir(folder)
    return run_cell(**options)


def _attempt(
    run_cell: Callable[..., list[Row]], changes: Mapping[str, str]
) -> tuple[list[Row], str | None]:
    """The experiment's rows after a run with these changes, or else why it failed."""
    try:
        return run_cell(changes=changes), None
    except SenoneError as error:
        return [], str(error)
    except Exception as error:  # such as a fault in the user's own stage
        return [], f"{type(error).__name__}: {error}"


def _compared(exp: Path, row: Row, baseline: Sequence[Row]) -> Row:
    """With the paired test, unless the settings changed the references themselves."""
    base = next((other for other in baseline if task_of(other) == task_of(row)), None)
    if base is None or (exp / base["ref"]).read_bytes() != (exp / row["ref"]).read_bytes():
        return row
    p_value = paired_test(_errors(exp, row), _errors(exp, base))
    return row | {"difference": row["error_rate"] - base["error_rate"], "p_value": p_value}


def _errors(exp: Path, row: Row) -> list[ErrorCounts]:
    return list(score(*(read_transcripts(exp / row[key]) for key in ("ref", "hyp"))).values())
