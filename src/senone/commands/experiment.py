"""What ``run``, ``sweep`` and ``status`` have in common: a recipe, its folder and its cells."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import typer

from senone import pipeline
from senone.commands.options import resumable
from senone.experiment.settings import split_assignments
from senone.pipeline.plan import plan, value_of
from senone.pipeline.recipe import Recipe, load_recipe
from senone.pipeline.results import read_results
from senone.pipeline.sweep import parse_grid


@dataclass(frozen=True)
class Experiment:
    """A `recipe` in the folder `exp`, with the user's `changes`, and any `cells` to sweep."""

    recipe: Recipe
    exp: Path
    changes: dict[str, str]
    cells: list[dict[str, str]]

    @classmethod
    def from_arguments(
        cls, name: str, exp: Path | None, assignments: list[str] | None, axes: list[str]
    ) -> "Experiment":
        """From the recipe's `name`, the options `exp` and `assignments`, and a sweep's `axes`."""
        name, recipe = load_recipe(name)
        changes = split_assignments(assignments or ())
        # A key that the user sets is no longer one for the recipe's own table to vary.
        cells = [{k: v for k, v in cell.items() if k not in changes} for cell in recipe.cells]
        return cls(recipe, exp or Path("exp", name), changes, parse_grid(axes) if axes else cells)

    def run(self, **options: Any) -> None:
        """Run or sweep it with the `options` of `pipeline.run`, and print the table."""
        recipe, exp, changes = self.recipe, self.exp, self.changes
        with resumable():
            if not self.cells:
                pipeline.run(recipe, exp, changes=changes, **options)
                typer.echo(f"\n{read_results(exp, recheck=False).markdown()}")
                return
            outcomes = pipeline.sweep(recipe, exp, self.cells, changes=changes, **options)

        from senone.reports.sweep_table import write_sweep  # it needs matplotlib, which is slow

        steps = plan(recipe, exp, changes)
        defaults = {key: value_of(steps, key) for cell in self.cells for key in cell}
        folder, text = write_sweep(exp, outcomes, changes, defaults)
        typer.echo(f"\n{text}\n\nThe table is in {folder}, also as CSV and LaTeX, with a plot.")
        if any(outcome.failure for outcome in outcomes):
            raise typer.Exit(1)
