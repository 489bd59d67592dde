"""An experiment's results, gathered from its current steps: for programs and for people."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from filelock import FileLock

from senone.experiment.rows import ROWS, Row, load_rows
from senone.experiment.settings import show
from senone.experiment.stamp import is_current, read_stamp
from senone.files import storage
from senone.files.tables import as_markdown_text, markdown_table


def step_rows(exp: Path, folder: Path) -> list[Row]:
    """A step's rows as ``results.json`` has them. One with a replaced input has none."""
    stamp = read_stamp(folder)
    if not (stamp and ROWS in stamp.files and is_current(exp, folder)):
        return []
    return [
        {"system": row["system"], "settings": stamp.changes}
        | row
        | {key: (folder / row[key]).relative_to(exp).as_posix() for key in ("ref", "hyp")}
        for row in load_rows(folder)
    ]


def write_results(exp: Path) -> list[Row]:
    """Rewrite ``results.json`` and ``RESULTS.md``."""
    with FileLock(exp / ".lock"):
        paths = sorted(exp.glob(f"[0-9][0-9]_*/*/{ROWS}"), key=lambda path: path.parts)
        rows = [row for path in paths for row in step_rows(exp, path.parent)]
        storage.write_text(exp / "results.json", json.dumps(rows, indent=1) + "\n")
        storage.write_text(exp / "RESULTS.md", f"# Results\n\n{table(rows)}\n")
    return rows


def describe(settings: Mapping[str, Any]) -> str:
    return " ".join(f"{key}={show(value)}" for key, value in settings.items())


def table(rows: Sequence[Row]) -> str:
    """The rows as Markdown that lines up in a terminal too."""
    blocks = [markdown_table(header, lines, text_columns=3) for header, lines in tabulate(rows)]
    notes = dict.fromkeys(note for row in rows for note in row["notes"])
    return "\n\n".join([*blocks, *map(as_markdown_text, notes)]) or "No system has been scored yet."


def tabulate(rows: Sequence[Row]) -> list[tuple[list[str], list[list[str]]]]:
    """A header and lines for each metric, with dev beside each other set."""

    def identity(row: Row) -> tuple[str, str, str]:
        return row["system"], describe(row["settings"]), row["metric"]

    dev = {identity(row): row for row in rows if row["set"] == "dev"}
    tested = {identity(row) for row in rows if row["set"] != "dev"}
    blocks = []
    for metric in dict.fromkeys(row["metric"] for row in rows):
        header = ["system", "settings", "set", f"{metric.upper()} %", "95% interval", "sub", "del"]
        header += ["ins", "tokens", "dev %", "states", "Gaussians", "train s", "decode s"]
        lines = [
            _cells(row, dev.get(identity(row)))
            for row in rows
            if row["metric"] == metric and (row["set"] != "dev" or identity(row) not in tested)
        ]
        blocks.append((header, lines))
    return blocks


def _cells(row: Row, dev: Row | None) -> list[str]:
    return [
        row["system"],
        describe(row["settings"]),
        row["set"],
        f"{row['error_rate']:.2f}",
        "{:.1f}-{:.1f}".format(*row["interval"]),
        *(str(row[name]) for name in ("substitutions", "deletions", "insertions", "tokens")),
        f"{dev['error_rate']:.2f}" if dev and dev is not row else "",
        *(str(row[name]) for name in ("states", "gaussians")),
        *(f"{row[name]:.1f}" for name in ("train_seconds", "decode_seconds")),
    ]
