"""Sweeps: one recipe under many settings, each set beside the recipe's own."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from senone.errors import SenoneError, require
from senone.experiment.rows import Row
from senone.experiment.settings import describe, flatten, show, split_assignments
from senone.pipeline.comparison import averaged, compared
from senone.pipeline.plan import Planned, plan, value_of
from senone.pipeline.recipe import Recipe
from senone.pipeline.runner import parallel_map, run
from senone.runtime.progress import progress

_SEED = "training.seed"


@dataclass(frozen=True)
class Outcome:
    """What became of one cell of a sweep.

    Attributes:
        cell: Its changes. The baseline has none.
        rows: The rows of the steps that those changes reach. Each has a ``difference`` and a
            ``p_value`` if the baseline has a row for the same system, set and references. With
            repeats, its figures are means, and it has their ``spread``.
        failure: Why it has no rows, if it failed.
        chosen: The one of the sweep's choices that did best on dev.
    """

    cell: Mapping[str, str]
    rows: Sequence[Row] = ()
    failure: str | None = None
    chosen: Mapping[str, str] = field(default_factory=dict)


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
    repeats: int = 1,
    choices: Sequence[Mapping[str, str]] = (),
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
        repeats: How many times to train each, with ``training.seed`` counting up. If `changes` has
            that key under one stage's name, only that stage's seed varies.
        choices: Changes to choose among. The baseline and each cell try them all on dev alone, and
            go on with the one that makes the fewest errors there.
        options: Any other arguments of `run`.

    Returns:
        The baseline's outcome, then that of each cell that differs from all before it.
    """
    require(repeats >= 1, f"repeats must be at least 1, not {repeats}.")
    exp, changes = Path(exp).resolve(), dict(changes or {})
    run_once = partial(run, recipe, exp, stage=stage, _fresh=set(), **options)
    trial = _Trial(recipe, exp, changes, stop, repeats, choices, run_once)

    seen, wanted = set(trial.steps({})), []
    for cell in cells:  # a misspelt value is refused before any work
        if new_steps := set(trial.steps(cell)) - seen:
            seen |= new_steps
            wanted.append(cell)
    for choice in choices:
        trial.steps(choice)

    chosen, runs = replace(trial, run=partial(run_once, scheduler=scheduler))({})
    listed: set[str] = set()
    baseline = trial.new_rows(chosen, runs, listed)
    outcomes = [Outcome({}, baseline, chosen=chosen)]
    if scheduler:
        trial = replace(trial, run=partial(_from_folder, Path.cwd(), partial(run_once, jobs=1)))
    with parallel_map(scheduler, map) as parallel:
        for cell, ended in zip(wanted, parallel(partial(_attempt, trial), wanted), strict=True):
            if isinstance(ended, str):
                progress.warning("%s failed: %s", describe(cell), ended)
                outcomes.append(Outcome(cell, [], ended))
            else:
                chosen, runs = ended
                rows = trial.new_rows({**chosen, **cell}, runs, listed)
                rows = [compared(exp, row, baseline) for row in rows]
                outcomes.append(Outcome(cell, rows, chosen=chosen))
            progress.info("cell %d of %d is over", len(outcomes) - 1, len(wanted))
    return outcomes


@dataclass(frozen=True)
class _Trial:
    """What is done for each cell: choosing on dev, then a run for each seed."""

    recipe: Recipe
    exp: Path
    changes: Mapping[str, str]
    stop: int | None
    repeats: int
    choices: Sequence[Mapping[str, str]]
    run: Callable[..., list[Row]]

    def __call__(self, cell: Mapping[str, str]) -> tuple[dict[str, str], list[list[Row]]]:
        """The choice that dev made, and the experiment's rows after each repeat."""
        chosen = self._best_on_dev(cell) if self.choices else {}
        return chosen, [
            self.run(changes={**self.changes, **seeded}, stop=self.stop)
            for seeded in self._with_each_seed({**chosen, **cell})
        ]

    def steps(self, cell: Mapping[str, str]) -> dict[str, Planned]:
        """Those that a cell runs, by their titles."""
        every = plan(self.recipe, self.exp, {**self.changes, **cell})
        return {step.title: step for step in every if self.stop is None or step.number <= self.stop}

    def new_rows(
        self, cell: Mapping[str, str], runs: Sequence[Sequence[Row]], listed: set[str]
    ) -> list[Row]:
        """A cell's rows, averaged, but for those of the steps `listed`. Its own join them."""
        by_seed = []
        for seeded, rows in zip(self._with_each_seed(cell), runs, strict=True):
            titles = [title for title in self.steps(seeded) if title not in listed]
            listed.update(titles)
            by_seed.append([row for title in titles for row in _rows_of(title, rows)])
        return averaged(self.exp, by_seed[0], by_seed[1:])

    def _with_each_seed(self, cell: Mapping[str, str]) -> list[dict[str, str]]:
        if self.repeats == 1:
            return [dict(cell)]
        given = {**self.changes, **cell}
        keys = [key for key in given if key.endswith(_SEED)] or [_SEED]
        steps = list(self.steps(cell).values())
        trains = any(_SEED in flatten(step.sections) for step in steps)
        require(trains, "Nothing is trained up to that stage, so there is nothing to repeat.")
        return [
            {**cell, **{key: str(value_of(steps, key) + repeat) for key in keys}}
            for repeat in range(self.repeats)
        ]

    def _best_on_dev(self, cell: Mapping[str, str]) -> dict[str, str]:
        """The first of the choices with the fewest dev errors, by the last system that decodes."""
        decoding = [step for step in self.steps(cell).values() if "decoding" in step.sections]
        require(bool(decoding), "Nothing decodes up to that stage, so dev cannot choose.")
        stage, number = decoding[-1].stage, decoding[-1].number
        fixed = {**self.changes, **cell}
        options = [{k: v for k, v in choice.items() if k not in fixed} for choice in self.choices]
        options = [option for n, option in enumerate(options) if option not in options[:n]]
        if len(options) == 1:
            return options[0]
        rates = []
        for option in options:
            on_dev = {**option, **cell, f"{stage}.decoding.sets": "dev"}
            rows = self.run(changes={**self.changes, **on_dev}, stop=number)
            *_, title = (
                title
                for title, step in self.steps(on_dev).items()
                if step.stage == stage and "decoding" in step.sections
            )
            rates.append(_rows_of(title, rows)[0]["error_rate"])
            progress.info("%s: %.2f%% errors on dev", describe({**cell, **option}), rates[-1])
        return options[rates.index(min(rates))]


def _rows_of(title: str, rows: Sequence[Row]) -> list[Row]:
    return [row for row in rows if row["hyp"].startswith(f"{title}/")]


def _from_folder(folder: Path, run_once: Callable[..., list[Row]], **options: Any) -> list[Row]:
    """Paths in the settings may be relative to where the user is."""
    os.chdir(folder)
    return run_once(**options)


def _attempt(
    trial: _Trial, cell: Mapping[str, str]
) -> tuple[dict[str, str], list[list[Row]]] | str:
    """What the trial of a cell gives, or else why it failed."""
    try:
        return trial(cell)
    except SenoneError as error:
        return str(error)
    except Exception as error:  # such as a fault in the user's own stage
        return f"{type(error).__name__}: {error}"
