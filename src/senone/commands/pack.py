"""The command that writes a trained stage as a model file."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument

from senone.commands import options


def pack(
    stage: Annotated[Path, Argument(help="A trained stage, such as exp/an4/06_sat.")],
    output: options.ModelOutput,
) -> None:
    """Write a trained stage as one file, with its language model and the weights tuned on dev."""
    from senone.inference.model_file import load_bundle, save_bundle

    bundle = load_bundle(stage)
    save_bundle(output, bundle)
    weights, words = bundle.weights, len(bundle.task.lexicon.entries)
    typer.echo(
        f"Wrote {output}: {words:,} words, with LM weight {weights.lm:g} and insertion penalty "
        f"{weights.penalty:g}."
    )
