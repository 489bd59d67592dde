"""The command that runs a recipe under many settings."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from senone.commands import options
from senone.commands.run import Repeats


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
    repeats: Repeats = 1,
    choose: Annotated[
        list[str] | None,
        Option(metavar="KEY=A,B", help="Let dev choose among these for each row; repeatable."),
    ] = None,
) -> None:
    """Run every combination of settings, and test each against the recipe's own."""
    from senone.commands.experiment import Experiment

    experiment = Experiment.from_arguments(recipe, exp, assignments, axes)
    experiment.run(
        repeats,
        choose,
        corpus=corpus,
        data=data,
        stage=stage,
        stop=stop,
        jobs=jobs,
        scheduler=scheduler,
    )
