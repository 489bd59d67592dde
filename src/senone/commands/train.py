"""The command that trains a model on a user's corpus."""

from typing import Annotated

import typer
from typer import Option

from senone.commands import options


def train(
    corpus: options.CorpusPath,
    output: options.ModelOutput,
    lexicon: options.LexiconName = None,
    encoding: options.Encoding = None,
    text_column: options.TextColumn = None,
    tier: options.Tiers = None,
    columns: options.Columns = None,
    channels: options.Channels = None,
    sets: options.Sets = None,
    language: options.Language = None,
    jobs: options.Jobs = None,
    assignments: options.Assignments = None,
    recipe: Annotated[
        str | None,
        Option(metavar="FILE", help="Train by this recipe, and keep its last system."),
    ] = None,
    start_from: Annotated[
        str | None,
        Option(
            "--from", metavar="MODEL", help="Start from this model, or none. [default: english]"
        ),
    ] = None,
) -> None:
    """Train a model that is sized to the corpus, and write it as one file."""
    from dataclasses import fields

    from senone.experiment.settings import show, split_assignments
    from senone.pipeline.model_training import sized_recipe, train_model
    from senone.pipeline.recipe import load_recipe

    changes = split_assignments(assignments or ()) | ({"language": language} if language else {})
    reading = options.reading_of(encoding, text_column, tier, columns, channels, sets)
    with options.resumable():
        if recipe:
            chosen = load_recipe(recipe)[1]
            given = {
                "from": None if start_from == "none" else start_from,
                "lexicon": lexicon,
            }
            given |= {
                f"reading.{f.name}": show(value)
                for f in fields(reading)
                if (value := getattr(reading, f.name)) != f.default
            }
            changes = {key: value for key, value in given.items() if value} | changes
        else:
            chosen = sized_recipe(corpus, lexicon or "corpus", reading, start_from)
        written = train_model(chosen, corpus, output, jobs, changes, borrow=not recipe)
    typer.echo(f"Wrote {', '.join(map(str, written))}.")
