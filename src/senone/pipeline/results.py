"""An experiment's results, for programs and for people: only rows that today's recipe would give.

Each run judges every row under its recipe, and leaves that verdict in the experiment. What comes
later without a recipe, such as the report, follows the verdict and checks that it still stands.
"""

import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock

from senone.experiment.code import senone_source
from senone.experiment.rows import ROWS, Row, load_rows
from senone.experiment.settings import describe
from senone.experiment.stamp import Stamp, broken_chain, read_stamp, stamped_steps, title_of
from senone.files import storage
from senone.files.digests import Digests
from senone.files.tables import as_markdown_text, markdown_table
from senone.pipeline.sweep_folders import set_aside_stale_sweeps

_VERDICT = ".verdict.json"


@dataclass(frozen=True)
class Verdict:
    """What the last run found.

    Attributes:
        stale: Why each step that is not current is so, by its folder within the experiment.
        sources: The digest of each file that this depends on: the recipe, the user's other code,
            lexicons, language models and so on.
    """

    stale: dict[str, str] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)
    format_version: int = storage.NEWEST_VERSION


class Results(NamedTuple):
    """What an experiment's table shows, and what it leaves out.

    Attributes:
        rows: Those to show.
        stale: Why each step whose rows are left out is stale, by its folder.
        unscored: The other stale steps, which have no rows.
    """

    rows: list[Row]
    stale: dict[str, str]
    unscored: frozenset[str]

    @property
    def notes(self) -> list[str]:
        """The sentences that belong beneath the table."""
        notes = list(dict.fromkeys(note for row in self.rows for note in row["notes"]))
        by_cause: dict[str, list[str]] = {}
        for title, cause in self.stale.items():
            by_cause.setdefault(cause, []).append(title.removesuffix("/decode"))
        return notes + [
            f"Stale, and left out until run again: {', '.join(titles)} ({cause})."
            for cause, titles in by_cause.items()
        ]

    def markdown(self) -> str:
        """The tables and their notes, as Markdown that lines up in a terminal too."""
        tables = [markdown_table(*table, text_columns=3) for table in tabulate(self.rows)]
        blocks = tables or ["No system has been scored yet."]
        return "\n\n".join([*blocks, *map(as_markdown_text, self.notes)])


def write_results(exp: Path, judge: Callable[[], Verdict] | None = None) -> Results:
    """Rewrite ``results.json`` and ``RESULTS.md``, and set aside the tables of stale sweeps.

    Args:
        exp: The experiment's folder.
        judge: Gives a new verdict. Without it, the last one stands.
    """
    with FileLock(exp / ".lock"):
        storage.remove_partial_files(exp)
        if judge:
            storage.write_text(exp / _VERDICT, json.dumps(asdict(judge()), indent=1) + "\n")
        results = read_results(exp, recheck=judge is None)
        storage.write_text(exp / "results.json", json.dumps(results.rows, indent=1) + "\n")
        storage.write_text(exp / "RESULTS.md", f"# Results\n\n{results.markdown()}\n")
        if judge:
            set_aside_stale_sweeps(exp, results.rows, bool(results.stale))
    return results


def read_results(exp: Path, recheck: bool = True) -> Results:
    """The rows of the experiment `exp` under the last verdict.

    With `recheck`, every row is marked ``stale`` if a file has changed since that verdict.
    """
    verdict, sound = _read_verdict(exp), set[Path]()
    rows, stale, other_source = [], {}, []
    for folder, stamp in stamped_steps(exp):
        if ROWS not in stamp.files:
            continue
        if cause := verdict.stale.get(title_of(folder)) or broken_chain(folder, sound):
            stale[title_of(folder)] = cause
            continue
        rows += (step_rows := _step_rows(exp, folder, stamp))
        if _has_other_source(exp, stamp):
            other_source += step_rows
    _note_other_source(other_source)
    if recheck:
        _mark_if_sources_changed(exp, rows, verdict.sources)
    return Results(rows, stale, frozenset(verdict.stale.keys() - stale.keys()))


def tabulate(rows: Sequence[Row]) -> list[tuple[list[str], list[list[str]]]]:
    """A header and lines for each metric among `rows`, with dev beside each other set."""

    def identity(row: Row) -> tuple[str, str, str]:
        return row["system"], describe(row["settings"]), row["metric"]

    dev = {identity(row): row for row in rows if row["set"] == "dev"}
    tested = {identity(row) for row in rows if row["set"] != "dev"}
    tables = []
    for metric in dict.fromkeys(row["metric"] for row in rows):
        header = ["system", "settings", "set", f"{metric.upper()} %", "95% interval", "sub", "del"]
        header += ["ins", "tokens", "dev %", "states", "Gaussians", "train s", "decode s"]
        lines = [
            _cells(row, dev.get(identity(row)))
            for row in rows
            if row["metric"] == metric and (row["set"] != "dev" or identity(row) not in tested)
        ]
        tables.append((header, lines))
    return tables


def _read_verdict(exp: Path) -> Verdict:
    with suppress(OSError, ValueError, TypeError):
        verdict = Verdict(**json.loads((exp / _VERDICT).read_bytes()))
        storage.check_version(exp / _VERDICT, verdict.format_version)
        return verdict
    return Verdict()


def _step_rows(exp: Path, folder: Path, stamp: Stamp) -> list[Row]:
    """A step's rows as ``results.json`` has them."""
    return [
        {"system": row["system"], "settings": stamp.changes}
        | row
        | {key: (folder / row[key]).relative_to(exp).as_posix() for key in ("ref", "hyp")}
        for row in load_rows(folder)
    ]


def _has_other_source(exp: Path, decoding: Stamp) -> bool:
    """Whether the system was trained or decoded by a senone whose source differs from this one."""
    training = [read_stamp(exp / title) for title in decoding.inputs if title.endswith("/train")]
    return any(s and s.source not in ("", senone_source()) for s in (decoding, *training))


def _note_other_source(rows: Sequence[Row]) -> None:
    """Keys follow senone's own code only by its steps' versions, so an edit to it is just said."""
    names = dict.fromkeys(f"{row['system']} {describe(row['settings'])}".strip() for row in rows)
    note = (
        f"Made by other senone source than is installed now: {', '.join(names)}. An upgrade reruns "
        "whatever it changes; if you edited senone yourself, rerun with stage=N."
    )
    for row in rows:
        row["notes"] = [*row["notes"], note]


def _mark_if_sources_changed(exp: Path, rows: Sequence[Row], sources: Mapping[str, str]) -> None:
    """Only the recipe could tell which rows are affected, and a report runs no code."""
    digests = Digests(exp)
    for name, content in sources.items():
        if Path(name).is_file() and digests.of(Path(name)) != content:
            reason = f"{name} has changed since the last run"
            note = f"These rows may be stale, as {reason}. Run the recipe again to check them."
            for row in rows:
                row.update(stale=reason, notes=[*row["notes"], note])
            return


def _cells(row: Row, dev: Row | None) -> list[str]:
    return [
        row["system"] + (" (stale?)" if "stale" in row else ""),
        describe(row["settings"]),
        row["set"],
        f"{row['error_rate']:.2f}",
        "{:.1f}-{:.1f}".format(*row["interval"]),
        *(str(row[name]) for name in ("substitutions", "deletions", "insertions", "tokens")),
        f"{dev['error_rate']:.2f}" if dev and dev is not row else "",
        *(str(row[name]) for name in ("states", "gaussians")),
        *(f"{row[name]:.1f}" for name in ("train_seconds", "decode_seconds")),
    ]
