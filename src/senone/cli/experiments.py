"""Commands that run recipes."""

from pathlib import Path
from typing import Annotated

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
) -> None:
    """Run a recipe's missing and stale stages, and print its table."""
    from senone.pipeline import runner
    from senone.pipeline.recipe import load_recipe
    from senone.pipeline.results import table
    from senone.pipeline.settings import split_assignments

    name, stages = load_recipe(recipe)
    changes = split_assignments(assignments or ())
    try:
        rows = runner.run(
            stages, exp or Path("exp", name), corpus=corpus, data=data, stage=stage, stop=stop,
            jobs=jobs, changes=changes,
        )  # fmt: skip
    except KeyboardInterrupt:
        typer.echo("\nInterrupted. Run this again, without a stage, to resume.", err=True)
        raise typer.Exit(130) from None
    typer.echo(f"\n{table(rows)}")
