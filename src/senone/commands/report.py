"""The command that writes an experiment's page."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option


def report(
    exp: Annotated[Path, Argument(help="The folder of an experiment, such as exp/demo.")],
    dot: Annotated[bool, Option(help="Also write each system's trees for Graphviz.")] = False,
) -> None:
    """Write one HTML page with an experiment's tables, curves, trees and errors."""
    from senone.reports.page import write_report

    typer.echo(write_report(exp, dot))
