"""The command that runs a recipe."""

from pathlib import Path

from senone.commands import options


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
) -> None:
    """Run a recipe's missing and stale stages, and print its table."""
    from senone.commands.experiment import Experiment

    experiment = Experiment.from_arguments(recipe, exp, assignments, [])
    experiment.run(corpus=corpus, data=data, stage=stage, stop=stop, jobs=jobs, scheduler=scheduler)
