"""Write the docs' tables and figures from stored results, so that none is typed by hand.

    python -m benchmarks.doc_tables NAME FILE   keep FILE as docs/results/NAME, and rewrite pages
    python -m benchmarks.doc_tables             only rewrite pages

With a third argument such as ``system=tri``, each row is tested against the nearest such row.
FILE is the ``results.json`` of an experiment or of a sweep, or a Markdown table that a step wrote.
In a page, each of these is followed by its text and then by ``<!-- end -->``:

    <!-- table NAME {"by": ["distance"], "show": ["error", "dev", "change"]} -->
    <!-- table NAME {"by": ["distance"], "across": "tying.leaves", "show": ["rate"]} -->
    <!-- figure NAME distance=kl -->        one row's error rate and interval, within a line
    <!-- figure NAME distance=kl show=change -->
    <!-- copy NAME -->                      a stored Markdown table

A row's fields and its changed settings can all be named in ``by``, ``across`` and ``"where":
{"metric": "wer"}``. A setting that a row does not change has the value "". Unless ``where`` names
a set, it is test. ``show`` takes the names in `COLUMNS`, or any field. Columns are renamed by
``"titles": {"rate": "WER"}``, and ``"beside": {"paper": {"kl": "30.1"}}`` adds one of outside
figures, each under its line's ``by`` values joined by spaces.
"""

import json
import re
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from senone.experiment.settings import describe, show
from senone.files.tables import markdown_table
from senone.pipeline.comparison import compared

DOCS = Path(__file__).parents[1] / "docs"
STORE = DOCS / "results"

Row = dict[str, Any]

_MARKED = re.compile(r"(<!-- (table|figure|copy) (\S+) ?(.*?) ?-->).*?(<!-- end -->)", re.S)
_DROPPED = ("ref", "hyp", "hyps", "notes", "format_version")


def _change(row: Row) -> str:
    return (
        f"{row['difference']:+.1f}{'*' * row.get('significant', False)}"
        if "difference" in row
        else ""
    )


def _removed(row: Row) -> str:
    """The share of the baseline's errors that the row does not make."""
    if "difference" not in row:
        return ""
    return f"{-row['difference'] / (row['error_rate'] - row['difference']):.1%}"


def _p_value(row: Row) -> str:
    return f"{row['p_value']:.3f}".replace("0.000", "<0.001") if "p_value" in row else ""


COLUMNS: dict[str, Callable[[Row], str]] = {
    "rate": lambda row: f"{row['error_rate']:.1f}",
    "error": lambda row: "{:.1f} ({:.1f}-{:.1f})".format(row["error_rate"], *row["interval"]),
    "dev": lambda row: f"{row['dev_error_rate']:.1f}" if row.get("dev_error_rate") else "",
    "spread": lambda row: f"{row['spread']:.2f}" if "spread" in row else "",
    "changed": lambda row: describe(row["settings"]),
    "change": _change,
    "removed": _removed,
    "p": _p_value,
}


def store(name: str, source: Path, against: str = "") -> None:
    """Keep a results file under `name`, with a row a line, and without its paths.

    With `against`, a ``KEY=VALUE``, each row is tested against the nearest row that has that.
    """
    STORE.mkdir(exist_ok=True)
    if source.suffix != ".json":
        (STORE / f"{name}.md").write_text(source.read_text("utf-8"), "utf-8")
        return
    rows = json.loads(source.read_bytes())
    if against:
        exp = next(folder for folder in source.parents if (folder / "RESULTS.md").exists())
        rows = [_set_against(exp, row, rows, *against.split("=")) for row in rows]
    kept = [{key: value for key, value in row.items() if key not in _DROPPED} for row in rows]
    (STORE / f"{name}.json").write_text("[\n" + ",\n".join(map(json.dumps, kept)) + "\n]\n")


def _set_against(exp: Path, row: Row, rows: Sequence[Row], key: str, value: str) -> Row:
    """The nearest row is the one whose settings differ from those of `row` in the fewest keys."""

    def settings(of: Row) -> set[tuple[str, str]]:
        return {
            (name, show(given)) for name, given in (of["settings"] | of.get("cell", {})).items()
        }

    def is_baseline(other: Row) -> bool:
        return (key, value) in settings(other) or other.get(key) == value

    plain = {
        name: row[name] for name in row if name not in ("difference", "p_value", "significant")
    }
    like = sorted(filter(is_baseline, rows), key=lambda other: len(settings(other) ^ settings(row)))
    baselines = [other | {"system": row["system"]} for other in like]
    return plain if is_baseline(row) else compared(exp, plain, baselines)


def rewritten(page: str) -> str:
    """The text of a page, with each marked table and figure as the stored results give it."""

    def fill(match: re.Match[str]) -> str:
        opening, kind, name, arguments, closing = match.groups()
        if kind == "figure":
            where = dict(pair.split("=", 1) for pair in arguments.split())
            column = where.pop("show", "error")
            (row,) = _selected(name, where)
            return opening + _cell(row, column) + closing
        if kind == "copy":
            return f"{opening}\n{(STORE / f'{name}.md').read_text('utf-8').strip()}\n{closing}"
        return f"{opening}\n{_table(name, json.loads(arguments))}\n{closing}"

    return _MARKED.sub(fill, page)


def _selected(name: str, where: Mapping[str, object]) -> list[Row]:
    rows = json.loads((STORE / f"{name}.json").read_bytes())

    def task(row: Row) -> str:
        return str([row["system"], row["settings"], row["metric"]])

    dev = {task(row): row["error_rate"] for row in rows if row["set"] == "dev"}
    flat = [
        {"dev_error_rate": dev.get(task(row))} | row["settings"] | row.get("cell", {}) | row
        for row in rows
    ]
    wanted = {"set": "test", **where}
    return [row for row in flat if all(_cell(row, key) == show(wanted[key]) for key in wanted)]


def _cell(row: Row, column: str) -> str:
    return COLUMNS[column](row) if column in COLUMNS else show(row.get(column, ""))


def _table(name: str, layout: Mapping[str, Any]) -> str:
    rows, by, shown = _selected(name, layout.get("where", {})), layout["by"], layout["show"]
    across, beside = layout.get("across"), layout.get("beside", {})
    groups = list(dict.fromkeys(_cell(row, across) for row in rows)) if across else [""]
    lines: dict[tuple[str, ...], dict[str, Row]] = {}
    for row in rows:
        line = lines.setdefault(tuple(_cell(row, key) for key in by), {})
        group = _cell(row, across) if across else ""
        if line.setdefault(group, row) is not row:
            raise ValueError(f"two rows of {name} fall in one cell: add to `by` or `where`")

    def title(key: str) -> str:
        return str(layout.get("titles", {}).get(key, key))

    def cells(line: Mapping[str, Row]) -> Sequence[str]:
        return [_cell(line[g], column) if g in line else "" for g in groups for column in shown]

    header = [
        " ".join(map(title, filter(None, [group, column if len(shown) > 1 or not across else ""])))
        for group in groups
        for column in shown
    ]
    body = [
        [*labels, *cells(line), *(figures.get(" ".join(labels), "") for figures in beside.values())]
        for labels, line in lines.items()
    ]
    return markdown_table([*map(title, by), *header, *beside], body, len(by))


def main(arguments: Sequence[str]) -> None:
    if arguments:
        name, source, *against = arguments
        store(name, Path(source), *against)
    for page in (DOCS.parent / "README.md", *DOCS.glob("*.md")):
        text = page.read_text("utf-8")
        if (new := rewritten(text)) != text:
            page.write_text(new, "utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
