"""The command that runs a recipe under many settings."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from senone.commands import options


def sweep(
    recipe: options.RecipeName,
    axes: Annotated[list[str], Argument(metavar="KEY=A,B,C...", help="The values to try.")],
    corpus: options.CorpusFolder = None,
    data: options.DataFolder = Path("data"),
    exp: options.ExpFolder = None,
    stage: options.FirstStage = None,
    stop: options.LastStage = None,
    jobs: options.Jobs = None,
    assignments: options.Assignments = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Run every combination of settings, and test each against the recipe's own."""
    from senone.commands.experiment import Experiment

    experiment = Experiment.from_arguments(recipe, exp, assignments, axes)
    experiment.run(corpus=corpus, data=data, stage=stage, stop=stop, jobs=jobs, scheduler=scheduler)
