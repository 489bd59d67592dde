"""Commands that run recipes."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

RecipeName = Annotated[str, Argument(help="A built-in recipe, such as demo, or a recipe file.")]
CorpusFolder = Annotated[
    Path | None, Option(metavar="DIR", help="A corpus in place of the recipe's own.")
]
DataFolder = Annotated[Path, Option(metavar="DIR", help="For generated and downloaded corpora.")]
ExpFolder = Annotated[
    Path | None, Option(metavar="DIR", help="For stages and results. [default: exp/RECIPE]")
]
FirstStage = Annotated[
    int | None, Option(metavar="N", help="Rerun from this stage, even if it is up to date.")
]
LastStage = Annotated[int | None, Option(metavar="N", help="Stop after this stage.")]
Jobs = Annotated[int | None, Option(metavar="N", help="Workers. [default: one a core]")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="A Dask scheduler, whose workers share these files.")
]
Assignments = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a setting; repeatable.")
]


def run(
    recipe: RecipeName,
    corpus: CorpusFolder = None,
    data: DataFolder = Path("data"),
    exp: ExpFolder = None,
    stage: FirstStage = None,
    stop: LastStage = None,
    jobs: Jobs = None,
    assignments: Assignments = None,
    scheduler: Scheduler = None,
) -> None:
    """Run a recipe's missing and stale stages, and print its table."""
    options = {"corpus": corpus, "data": data, "stage": stage, "stop": stop, "jobs": jobs}
    _experiment(recipe, exp, [], assignments or [], options | {"scheduler": scheduler})


def sweep(
    recipe: RecipeName,
    axes: Annotated[list[str], Argument(metavar="KEY=A,B,C...", help="The values to try.")],
    corpus: CorpusFolder = None,
    data: DataFolder = Path("data"),
    exp: ExpFolder = None,
    stage: FirstStage = None,
    stop: LastStage = None,
    jobs: Jobs = None,
    assignments: Assignments = None,
    scheduler: Scheduler = None,
) -> None:
    """Run every combination of settings, and test each against the recipe's own."""
    options = {"corpus": corpus, "data": data, "stage": stage, "stop": stop, "jobs": jobs}
    _experiment(recipe, exp, axes, assignments or [], options | {"scheduler": scheduler})


def report(
    exp: Annotated[Path, Argument(help="The folder of an experiment, such as exp/demo.")],
    dot: Annotated[bool, Option(help="Also write each system's trees for Graphviz.")] = False,
) -> None:
    """Write one HTML page with an experiment's tables, curves, trees and errors."""
    from senone.reports.page import write_report

    typer.echo(write_report(exp, dot))


@contextmanager
def resumable() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        typer.echo("\nInterrupted. To resume, run this again, without any --stage.", err=True)
        raise typer.Exit(130) from None


def _experiment(
    name: str, exp: Path | None, axes: list[str], assignments: list[str], options: dict[str, Any]
) -> None:
    from senone import pipeline
    from senone.experiment.settings import split_assignments
    from senone.pipeline.plan import plan, value_of
    from senone.pipeline.recipe import load_recipe
    from senone.pipeline.results import table
    from senone.pipeline.sweep import parse_grid

    name, recipe = load_recipe(name)
    exp, changes = exp or Path("exp", name), split_assignments(assignments)
    # A key that the user sets is no longer one for the recipe's own table to vary.
    own = [{k: v for k, v in cell.items() if k not in changes} for cell in recipe.cells]
    cells = parse_grid(axes) if axes else own
    with resumable():
        if not cells:
            typer.echo(f"\n{table(pipeline.run(recipe, exp, changes=changes, **options))}")
            return
        outcomes = pipeline.sweep(recipe, exp, cells, changes=changes, **options)

    from senone.reports.sweep_table import write_sweep

    steps = plan(recipe, exp, changes)
    defaults = {key: value_of(steps, key) for cell in cells for key in cell}
    folder, text = write_sweep(exp, outcomes, changes, defaults)
    typer.echo(f"\n{text}\n\nThe table is in {folder}, also as CSV and LaTeX, with a plot.")
    if any(outcome.failure for outcome in outcomes):
        raise typer.Exit(1)
