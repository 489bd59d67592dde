"""The arguments and options that several commands share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

if TYPE_CHECKING:
    from senone.corpus.reading import Reading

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
        metavar="FILE",
        help="Or cmudict, letters, mandarin or cantonese. [default: whichever suits]",
    ),
]
MoreWords = Annotated[
    Path | None, Option(metavar="FILE", help="More words, in the model's phones.")
]
Encoding = Annotated[
    str | None, Option(metavar="NAME", help="Of files that are not Unicode, such as cp1252.")
]
TextColumn = Annotated[str | None, Option(metavar="NAME", help="A table's column of transcripts.")]
Tiers = Annotated[
    list[str] | None, Option("--tier", metavar="NAME", help="A tier that holds speech; repeatable.")
]
Columns = Annotated[
    str | None,
    Option(metavar="ROLES", help="Of a table, as audio,speaker,text or as speaker=HEADING."),
]
Channels = Annotated[
    str | None, Option(metavar="LIST", help="Who is on which, as Ann=1,Bob=2; or 1; or mix.")
]
Sets = Annotated[
    str | None, Option(metavar="LIST", help="The folders or tables to read, as train=NAME,test.")
]
Language = Annotated[
    str | None, Option(metavar="CODE", help="To read numbers in, such as en. [default: guessed]")
]
Folder = Annotated[Path, Option("--output", "-o", metavar="DIR", help="Where to write.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace files there that are yours.")]


def reading_of(
    encoding: str | None,
    text_column: str | None,
    tiers: list[str] | None,
    columns: str | None,
    channels: str | None,
    sets: str | None,
) -> "Reading":
    """What the options of these names say about a corpus's files."""
    from senone.corpus.reading import TEXT_COLUMNS, Reading

    def listed(text: str | None) -> tuple[str, ...]:
        return tuple(part.strip() for part in text.split(",")) if text else ()

    texts = (text_column,) if text_column else TEXT_COLUMNS
    names = tuple(name for tier in tiers or () for name in listed(tier))
    return Reading(encoding, texts, listed(sets), names, listed(columns), listed(channels))


@contextmanager
def resumable() -> Iterator[None]:
    """Meanwhile, Ctrl-C says how to go on, and prints no traceback."""
    try:
        yield
    except KeyboardInterrupt:
        typer.echo("\nInterrupted. To resume, run this again, without any --stage.", err=True)
        raise typer.Exit(130) from None
