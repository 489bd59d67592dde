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
    """A `recipe` in the folder `exp`, with the user's `changes`, and what to sweep, if anything."""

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

    def run(self, repeats: int = 1, choose: list[str] | None = None, **options: Any) -> None:
        """Run or sweep it, and print the table.

        Args:
            repeats: How many times to train each cell.
            choose: Settings as ``KEY=A,B``, among which dev chooses, in place of the recipe's.
            options: Those of `pipeline.run`.
        """
        recipe, exp, changes = self.recipe, self.exp, self.changes
        choices = parse_grid(choose) if choose else recipe.choices
        with resumable():
            if not (self.cells or choices or repeats != 1):
                pipeline.run(recipe, exp, changes=changes, **options)
                typer.echo(f"\n{read_results(exp, recheck=False).markdown()}")
                return
            outcomes = pipeline.sweep(
                recipe,
                exp,
                self.cells,
                changes=changes,
                repeats=repeats,
                choices=choices,
                **options,
            )

        from senone.reports.sweep_table import write_sweep  # it needs matplotlib, which is slow

        steps = plan(recipe, exp, changes)
        defaults = {key: value_of(steps, key) for cell in (*self.cells, *choices) for key in cell}
        folder, text = write_sweep(exp, outcomes, changes, defaults)
        typer.echo(f"\n{text}\n\nThe table is in {folder}, also as CSV and LaTeX, with a plot.")
        if any(outcome.failure for outcome in outcomes):
            raise typer.Exit(1)
