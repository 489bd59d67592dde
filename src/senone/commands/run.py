"""The command that runs a recipe."""

from pathlib import Path
from typing import Annotated

from typer import Option

from senone.commands import options

Repeats = Annotated[
    int,
    Option(metavar="N", min=1, help="Train each system from N seeds, and give mean and spread."),
]


def run(
    recipe: options.RecipeName,
    corpus: options.CorpusFolder = None,
    data: options.DataFolder = Path("data"),
    exp: options.ExpFolder = None,
    stage: options.FirstStage = None,
    stop: options.LastStage = None,
    jobs: options.Jobs = None,
    assignments: options.Assignments = None,
    scheduler: options.Scheduler = None,
    repeats: Repeats = 1,
) -> None:
    """Run a recipe's missing and stale stages, and print its table."""
    from senone.commands.experiment import Experiment

    experiment = Experiment.from_arguments(recipe, exp, assignments, [])
    experiment.run(
        repeats, corpus=corpus, data=data, stage=stage, stop=stop, jobs=jobs, scheduler=scheduler
    )
