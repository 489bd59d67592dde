"""A sweep's table as Markdown, CSV and LaTeX, with a plot."""

import csv
import io
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from senone.experiment.rows import Row
from senone.experiment.settings import describe, show
from senone.files import storage
from senone.files.tables import as_markdown_text, markdown_table, spreadsheet_cell
from senone.pipeline.comparison import task_of
from senone.pipeline.plan import folder_suffix
from senone.pipeline.sweep import Outcome
from senone.pipeline.sweep_folders import record_sweep
from senone.reports.plots import error_bars

_METHOD = (
    "The interval is a 95% bootstrap over utterances. p is from a paired test against the "
    "baseline, and * marks a difference that is significant at 5% after Holm's correction for the "
    "number of rows."
)
_REPEATS = (
    "Each figure is the mean of {} trainings from different seeds, and the spread is their "
    "standard deviation. p is the larger of those of the paired test and of Welch's t-test "
    "on those trainings, so a starred difference stands above both kinds of noise."
)
_ONE_TRAINING = (
    "Each system was trained once, so p knows nothing of the noise of training. "
    "--repeats measures it."
)
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}"}
_LATEX |= {mark: "\\" + mark for mark in "&%$#_{}"}


def write_sweep(
    exp: Path, outcomes: Sequence[Outcome], changes: Mapping[str, str], defaults: Mapping[str, Any]
) -> tuple[Path, str]:
    """Write a sweep's table as Markdown, CSV, LaTeX and JSON under ``sweeps/``, with a plot.

    Args:
        exp: The experiment's folder.
        outcomes: What `sweep` returned.
        changes: Those that every cell has.
        defaults: The baseline's value of each key that the cells or the choices change.

    Returns:
        The files' folder, and the text of ``table.md``.
    """
    keys = list(dict.fromkeys(key for outcome in outcomes for key in outcome.cell))
    folder = exp / "sweeps" / (("+".join(keys)[:80] or "baseline") + folder_suffix(changes))
    chosen = list(dict.fromkeys(key for outcome in outcomes for key in outcome.chosen))
    keys += [key for key in chosen if key not in keys]
    folder.mkdir(parents=True, exist_ok=True)
    entries = _entries(outcomes)
    settings = [[cell.get(key, show(defaults[key])) for key in keys] for cell, _ in entries]
    rows = _with_significance([row for _, row in entries])
    header = ["system", *keys, "set", "metric", "error %", "95% interval", "change", "p", "dev %"]
    header += ["states", "Gaussians"]
    repeats = max((len(row.get("error_rates", ())) for row in rows), default=0)
    if repeats:
        header.insert(header.index("95% interval"), "spread")
    lines = [
        [row["system"], *values, *_cells(row, bool(repeats))]
        for values, row in zip(settings, rows, strict=True)
    ]
    failures = [f"{describe(o.cell)} failed: {o.failure}" for o in outcomes if o.failure]
    notes = [_METHOD, _REPEATS.format(repeats) if repeats else _ONE_TRAINING]
    if chosen:
        notes.append(f"Dev chose {', '.join(chosen)} for each row that does not set it.")
    notes += [*dict.fromkeys(note for row in rows for note in row["notes"]), *failures]
    if changes:
        notes.insert(0, f"Every row has {describe(changes)}.")

    blocks = [markdown_table(header, lines, len(keys) + 3), *map(as_markdown_text, notes)]
    storage.write_text(folder / "table.md", "\n\n".join(blocks) + "\n")
    storage.write_text(folder / "table.tex", _latex(header, lines, len(keys) + 3, notes))
    storage.write_text(folder / "table.csv", _csv(keys, settings, rows))
    labelled = [
        {"cell": dict(zip(keys, values, strict=True))} | row
        for values, row in zip(settings, rows, strict=True)
    ]
    storage.write_text(folder / "results.json", json.dumps(labelled, indent=1) + "\n")
    if rows:
        labels = [describe(cell) or "baseline" for cell, _ in entries]
        with storage.replacing(folder / "plot.png") as partial:
            error_bars(labels, rows).savefig(partial, dpi=130, format="png")
    record_sweep(folder, rows)
    return folder, "\n\n".join(blocks)


def _entries(outcomes: Sequence[Outcome]) -> list[tuple[Mapping[str, str], Row]]:
    """The rows of the systems that the sweep changed, by task, with dev beside each other set."""
    changed = {row["system"] for outcome in outcomes[1:] for row in outcome.rows}
    entries = []
    for outcome in outcomes:
        dev = {
            (r["system"], r["metric"]): r["error_rate"] for r in outcome.rows if r["set"] == "dev"
        }
        shown = [row for row in outcome.rows if row["set"] != "dev"] or outcome.rows
        entries += [
            (
                {**outcome.cell, **outcome.chosen},
                row | {"dev_error_rate": dev.get((row["system"], row["metric"]))},
            )
            for row in shown
            if row["system"] in changed or not changed
        ]
    tasks = list(dict.fromkeys(task_of(row) for _, row in entries))
    return sorted(entries, key=lambda entry: tasks.index(task_of(entry[1])))


def _with_significance(rows: Sequence[Row]) -> list[Row]:
    """Holm's method: the k-th smallest of n p-values must be at most 0.05 / (n - k + 1)."""
    marked = [row | {"significant": False} for row in rows]
    for task in set(map(task_of, rows)):
        tested = [row for row in marked if task_of(row) == task and "p_value" in row]
        for rank, row in enumerate(sorted(tested, key=lambda row: row["p_value"])):
            if row["p_value"] > 0.05 / (len(tested) - rank):
                break
            row["significant"] = True
    return marked


def _cells(row: Row, with_spread: bool) -> list[str]:
    tested, dev = "p_value" in row, row["dev_error_rate"]
    p_value = f"{row['p_value']:.3f}".replace("0.000", "<0.001") if tested else ""
    return [
        row["set"],
        row["metric"].upper(),
        f"{row['error_rate']:.2f}",
        *([f"{row['spread']:.2f}" if "spread" in row else ""] if with_spread else []),
        "{:.1f}-{:.1f}".format(*row["interval"]),
        f"{row['difference']:+.2f}{'*' * row['significant']}" if tested else "",
        p_value,
        "" if dev is None else f"{dev:.2f}",
        str(row["states"]),
        str(row["gaussians"]),
    ]


def _csv(keys: Sequence[str], settings: Sequence[Sequence[str]], rows: Sequence[Row]) -> str:
    names = ["set", "metric", "error_rate", "low", "high", "difference", "p_value", "significant"]
    names += ["dev_error_rate", "errors", "tokens", "states", "gaussians"]
    if any("spread" in row for row in rows):
        names += ["spread", "p_utterances", "p_training"]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["system", *keys, *names])
    for cell, row in zip(settings, rows, strict=True):
        values = row | dict(zip(("low", "high"), row["interval"], strict=True))
        writer.writerow(map(spreadsheet_cell, [row["system"], *cell, *map(values.get, names)]))
    return text.getvalue()


def _latex(header: list[str], lines: list[list[str]], text_columns: int, notes: list[str]) -> str:
    def row(cells: Sequence[str]) -> str:
        return " & ".join(cell.translate(str.maketrans(_LATEX)) for cell in cells) + r" \\"

    columns = "l" * text_columns + "r" * (len(header) - text_columns)
    body = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", row(header), r"\hline", *map(row, lines)]
    comments = ["% " + " ".join(note.split()) for note in notes]
    return "\n".join([*comments, *body, r"\hline", r"\end{tabular}", ""])
