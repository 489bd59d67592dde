"""The ``senone`` command. Commands import what they need when they run, so that help is quick."""

import logging
import sys

import typer

from senone.cli import experiments, scoring
from senone.errors import SenoneError

app = typer.Typer(
    help="Train HMM speech recognisers with staged recipes.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (experiments.run, experiments.sweep, experiments.report, scoring.score):
    app.command()(command)


class _Console(logging.Handler):
    """Shows warnings and the runner's own messages. The details stay in each stage's log."""

    def emit(self, record: logging.LogRecord) -> None:
        from tqdm import tqdm

        if record.levelno >= logging.WARNING:
            tqdm.write(f"warning: {record.getMessage()}", sys.stderr)
        elif record.name == "senone.pipeline.runner":
            tqdm.write(record.getMessage(), sys.stderr)


def main() -> None:
    package = logging.getLogger("senone")
    package.setLevel(logging.INFO)
    package.addHandler(_Console())
    try:
        app(prog_name="senone")
    except SenoneError as error:
        sys.exit(f"error: {error}")
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        sys.exit(f"error: {place}{error.strerror or error}. Put that right, then run this again.")
