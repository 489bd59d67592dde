"""The command that says what a run would do."""

from pathlib import Path

import typer

from senone.commands import options
from senone.runtime.progress import counted


def status(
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
    """Say which steps `run` would run with these options, and why. It runs nothing."""
    from senone.commands.experiment import Experiment
    from senone.pipeline import runner

    del jobs, scheduler  # they change no result, and are taken so that a command can be reused
    wanted = Experiment.from_arguments(recipe, exp, assignments, [])
    steps = {
        step.step: step
        for cell in ({}, *wanted.cells)
        for step in runner.status(
            wanted.recipe, wanted.exp, corpus=corpus, data=data, stage=stage, stop=stop,
            changes=wanted.changes | cell,
        )
    }  # fmt: skip
    width = max(map(len, steps), default=0)
    for title, step in steps.items():
        typer.echo(f"{title:{width}}  {step}")
    waiting = sum(step.state == "waiting" for step in steps.values())
    running = sum(step.state != "current" for step in steps.values()) - waiting
    maybe = f", and up to {waiting} more" if waiting else ""
    typer.echo(f"\n{counted(running, 'step')} would run{maybe}." if running else "\nNothing to do.")

    others = runner.stale_steps(wanted.recipe, wanted.exp, corpus, data)
    causes = {title.partition("/")[0]: why for title, why in others.items() if title not in steps}
    if causes:
        typer.echo("\nAlso stale, and not part of this run:")
        typer.echo("\n".join(f"{folder}  ({why})" for folder, why in causes.items()))
