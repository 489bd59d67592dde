"""The arguments and options that several commands share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

if TYPE_CHECKING:
    from senone.corpus.layouts import Reading

Jobs = Annotated[int | None, Option(metavar="N", help="Workers. [default: one a core]")]
Assignments = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a setting; repeatable.")
]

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
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="A Dask scheduler, whose workers share these files.")
]

CorpusPath = Annotated[Path, Argument(help="A folder of recordings and transcripts, or a table.")]
ModelPath = Annotated[
    Path, Argument(help="english, a model file, or a trained stage such as exp/an4/06_sat.")
]
ModelOutput = Annotated[Path, Option("--output", "-o", metavar="MODEL", help="The file to write.")]
LexiconName = Annotated[
    str | None,
    Option(
        metavar="FILE", help="Or cmudict, or letters. [default: the corpus's, or whichever suits]"
    ),
]
MoreWords = Annotated[
    Path | None, Option(metavar="FILE", help="More words, in the model's phones.")
]
Encoding = Annotated[
    str | None, Option(metavar="NAME", help="Of files that are not Unicode, such as cp1252.")
]
TextColumn = Annotated[str | None, Option(metavar="NAME", help="A table's column of transcripts.")]
Folder = Annotated[Path, Option("--output", "-o", metavar="DIR", help="Where to write.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace files there that are yours.")]


def reading_of(encoding: str | None, text_column: str | None) -> "Reading":
    """What the options `encoding` and `text_column` say about a corpus's files."""
    from senone.corpus.layouts import Reading

    return Reading(encoding, (text_column,)) if text_column else Reading(encoding)


@contextmanager
def resumable() -> Iterator[None]:
    """Meanwhile, Ctrl-C says how to go on, and prints no traceback."""
    try:
        yield
    except KeyboardInterrupt:
        typer.echo("\nInterrupted. To resume, run this again, without any --stage.", err=True)
        raise typer.Exit(130) from None
