"""Sweeps: one recipe under many settings, each set beside the recipe's own."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from senone.errors import SenoneError
from senone.experiment.settings import show, split_assignments
from senone.pipeline.plan import Planned, plan
from senone.pipeline.recipe import Recipe
from senone.pipeline.results import Row, describe, step_rows
from senone.pipeline.runner import run
from senone.runtime.cluster import cluster
from senone.runtime.progress import progress
from senone.scoring.error_rate import ErrorCounts, score
from senone.scoring.significance import paired_test
from senone.scoring.trn import read_transcripts


@dataclass(frozen=True)
class Outcome:
    """What became of one cell. Its rows are those that differ from the baseline's."""

    cell: Mapping[str, str]  # empty for the baseline
    rows: Sequence[Row] = ()  # with `difference` and `p_value`, where the baseline has that row
    failure: str | None = None


def grid(axes: Mapping[str, Iterable[object]]) -> list[dict[str, str]]:
    """Every combination of the keys' values, the last key changing fastest."""
    values = ([show(value) for value in own] for own in axes.values())
    return [dict(zip(axes, cell, strict=True)) for cell in product(*values)]


def parse_grid(assignments: Iterable[str]) -> list[dict[str, str]]:
    """The cells of ``KEY=A,B,C`` texts."""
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
    """Run the recipe with `changes` as the baseline, then each cell. `options` are those of `run`.

    A cell that fails is reported, and the others go on. On a cluster, each cell is one task.
    """
    changes, exp = dict(changes or {}), Path(exp).resolve()

    def steps(cell: Mapping[str, str]) -> list[Planned]:
        every = plan(recipe, exp, {**changes, **cell})
        return [step for step in every if stop is None or step.number <= stop]

    listed, wanted = {step.folder for step in steps({})}, []
    for cell in cells:  # a misspelt value is refused before any work
        if folders := [step.folder for step in steps(cell) if step.folder not in listed]:
            listed |= set(folders)
            wanted.append((cell, folders))

    bring_up = partial(run, recipe, exp, stage=stage, stop=stop, _fresh=set(), **options)
    bring_up(changes=changes, scheduler=scheduler)
    baseline = [row for step in steps({}) for row in step_rows(exp, step.folder)]
    outcomes = [Outcome({}, baseline)]
    if scheduler:
        bring_up = partial(_from_folder, Path.cwd(), partial(bring_up, jobs=1))
    with cluster(scheduler) if scheduler else nullcontext(map) as parallel:
        failures = parallel(
            partial(_failure, bring_up), [{**changes, **cell} for cell, _ in wanted]
        )
        for (cell, folders), failure in zip(wanted, failures, strict=True):
            if failure:
                progress.warning("%s failed: %s", describe(cell), failure)
            rows = [] if failure else [row for folder in folders for row in step_rows(exp, folder)]
            outcomes.append(Outcome(cell, [_compared(exp, row, baseline) for row in rows], failure))
            progress.info("cell %d of %d is over", len(outcomes) - 1, len(wanted))
    return outcomes


def _from_folder(folder: Path, bring_up: Callable[..., list[Row]], **options: Any) -> list[Row]:
    """Paths in the settings may be relative to where the user is."""
    os.chdir(folder)
    return bring_up(**options)


def _failure(bring_up: Callable[..., object], changes: Mapping[str, str]) -> str | None:
    try:
        bring_up(changes=changes)
    except SenoneError as error:
        return str(error)
    except Exception as error:  # such as a fault in the user's own distance
        return f"{type(error).__name__}: {error}"
    return None


def same_task(row: Row) -> tuple[str, str, str]:
    return row["system"], row["set"], row["metric"]


def _compared(exp: Path, row: Row, baseline: Sequence[Row]) -> Row:
    """With the paired test, unless the settings changed the references themselves."""
    base = next((other for other in baseline if same_task(other) == same_task(row)), None)
    if base is None or (exp / base["ref"]).read_bytes() != (exp / row["ref"]).read_bytes():
        return row
    p_value = paired_test(_errors(exp, row), _errors(exp, base))
    return row | {"difference": row["error_rate"] - base["error_rate"], "p_value": p_value}


def _errors(exp: Path, row: Row) -> list[ErrorCounts]:
    return list(score(*(read_transcripts(exp / row[key]) for key in ("ref", "hyp"))).values())
