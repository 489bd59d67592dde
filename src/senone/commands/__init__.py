"""The ``senone`` command. Commands import what they need when they run, so that help is quick."""

import atexit
import gc
import io
import logging
import sys
from typing import Annotated

import typer

from senone.commands import (
    adapt,
    align,
    compare,
    export,
    features,
    pack,
    report,
    run,
    score,
    status,
    sweep,
    train,
    transcribe,
    validate,
)
from senone.errors import InputError, SenoneError
from senone.runtime.progress import progress
from senone.runtime.users_code import users_line

_OBJECTS_BETWEEN_COLLECTIONS = 200_000

app = typer.Typer(
    help="Train HMM speech recognisers, and align and transcribe speech with them.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    *(validate.validate, train.train, adapt.adapt, align.align, compare.compare),
    *(transcribe.transcribe, run.run, status.status, sweep.sweep, report.report, score.score),
    *(pack.pack, features.features, export.export),
):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"senone {version('senone')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


class _Console(logging.Handler):
    """Shows warnings and the runner's own messages. The details stay in each stage's log."""

    def emit(self, record: logging.LogRecord) -> None:
        from tqdm import tqdm

        if record.levelno >= logging.WARNING:
            tqdm.write(f"warning: {record.getMessage()}", sys.stderr)
        elif record.name == progress.name:
            tqdm.write(record.getMessage(), sys.stderr)


def main() -> None:
    """Run the command line. What a user can put right ends in a message, and not a traceback."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):  # a word in any script must print in any locale
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    # A lexicon is many small objects and no garbage. By default, Python would spend a third of a
    # short run searching them for cycles, as they are made and again at the end.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    logging.raiseExceptions = False  # a log that cannot be written is no cause for a traceback
    package = logging.getLogger("senone")
    package.setLevel(logging.INFO)
    package.addHandler(_Console())
    try:
        app(prog_name="senone")
    except SenoneError as error:
        sys.exit(f"error: {error}")
    except MemoryError:
        sys.exit("error: out of memory. Use fewer --jobs or a smaller model, then run this again.")
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        sys.exit(f"error: {place}{error.strerror or error}. Put that right, then run this again.")
    except Exception as error:
        if not (where := users_line(error)):
            raise
        problem = f"{type(error).__name__}: {str(error).rstrip('.')}"
        remedy = "Correct it and run this again. The stage's log.txt has the whole traceback"
        sys.exit(f"error: {InputError(where[0], problem, remedy, where[1])}")
