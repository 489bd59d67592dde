"""The command that scores one folder of alignments against another."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from senone.files.tables import markdown_table
from senone.runtime.progress import counted

_TOLERANCES_MS = (10, 20, 50)


def compare(
    reference: Annotated[Path, Argument(help="A folder of TextGrid, CTM or JSON files, or one.")],
    found: Annotated[Path, Argument(help="The alignments to judge, under the same names.")],
    tier: Annotated[str, Option(metavar="NAME", help="Such as words.")] = "phones",
    phone_map: Annotated[
        Path | None,
        Option("--map", "--phone-map", metavar="FILE", help="Lines of LABEL NEW, for both sides."),
    ] = None,
    worst: Annotated[int, Option(metavar="N", min=0, help="Pairs of labels to list.")] = 10,
) -> None:
    """Print how far the boundaries of some alignments lie from those of a reference."""
    import numpy as np

    from senone.inference.comparison import compare_folders, read_phone_map
    from senone.scoring.alignment import CORRECT, DELETION, INSERTION, SUBSTITUTION

    mapping = read_phone_map(phone_map) if phone_map else None
    comparison, files = compare_folders(reference, found, tier, mapping)
    errors, edits = comparison.errors, comparison.edits
    if edits[SUBSTITUTION] > edits[CORRECT]:
        advice = "most labels differ, so they may be wrongly paired. Give a phone map with --map"
        typer.echo(f"warning: {advice}", err=True)
    typer.echo(
        f"{len(errors.late)} boundaries of {tier} in {counted(files, 'file')}\n"
        f"labels: {edits[CORRECT]} the same, {edits[SUBSTITUTION]} paired with another, "
        f"{edits[DELETION]} only in the reference, {edits[INSERTION]} only in the found\n"
        f"mean error: {1000 * errors.mean:.1f} ms\n"
        f"bias: {1000 * errors.late.mean():+.1f} ms at the mean, "
        f"{1000 * np.median(errors.late):+.1f} ms at the median (+ is late)"
    )
    for tolerance in _TOLERANCES_MS:
        typer.echo(f"within {tolerance} ms: {errors.within(tolerance / 1000):.1%}")
    rows = [
        (before, after, str(len(e.late)), f"{1000 * e.mean:.1f}", f"{1000 * e.late.mean():+.1f}")
        for before, after, e in comparison.worst_pairs()[:worst]
    ]
    if rows:
        header = ["before", "after", "count", "mean error, ms", "bias, ms"]
        typer.echo(f"\nThe pairs with most error in all:\n\n{markdown_table(header, rows, 2)}")
