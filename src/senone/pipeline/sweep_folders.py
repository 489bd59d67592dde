"""The folders under ``sweeps/``, whose tables are set aside when one of their rows turns stale.

Each has a record of the steps that its rows came from, and of what those steps then held.
"""

import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath

from senone.experiment.rows import Row
from senone.experiment.stamp import read_stamp
from senone.files import storage
from senone.pipeline.comparison import hypothesis_files

_FILES = ("table.md", "table.csv", "table.tex", "plot.png", "results.json")
_RECORD, _ASIDE = "sweep.json", "stale"
_NOTICE = (
    "This sweep is stale: today's recipe would not give all of its rows. Run it again.\n\n"
    f"Its tables as they were are in `{_ASIDE}/`.\n"
)


def record_sweep(folder: Path, rows: Sequence[Row]) -> None:
    """Note that the tables just written in a sweep's `folder` show `rows`."""
    record = {"format_version": storage.NEWEST_VERSION, "steps": _steps(folder.parents[1], rows)}
    storage.write_text(folder / _RECORD, json.dumps(record, indent=1) + "\n")
    for name in _FILES:
        (folder / _ASIDE / name).unlink(missing_ok=True)
    with suppress(OSError):
        (folder / _ASIDE).rmdir()


def set_aside_stale_sweeps(exp: Path, current: Sequence[Row], any_stale: bool) -> None:
    """Move the tables of each stale sweep into a subfolder, and back if they hold again.

    Args:
        exp: The experiment's folder.
        current: Its rows under today's recipe.
        any_stale: Whether it has any stale rows. A sweep of format 1 has no record, and is trusted
            only if there are none.
    """
    steps = _steps(exp, current)
    for table in exp.glob("sweeps/*/table.md"):
        folder, is_aside = table.parent, (table.parent / _ASIDE / "table.md").exists()
        if not (folder / _RECORD).exists() and not any_stale and not is_aside:
            record_sweep(folder, current)
        holds = False
        with suppress(OSError, ValueError, KeyError, TypeError):
            holds = json.loads((folder / _RECORD).read_bytes())["steps"].items() <= steps.items()
        if holds and is_aside:
            _move(folder / _ASIDE, folder)
            with suppress(OSError):
                (folder / _ASIDE).rmdir()
        elif not holds and not is_aside:
            _move(folder, folder / _ASIDE)
            storage.write_text(table, _NOTICE)


def _steps(exp: Path, rows: Sequence[Row]) -> dict[str, str]:
    """The content of each step that one of the rows came from."""
    titles = {str(PurePosixPath(name).parent) for row in rows for name in hypothesis_files(row)}
    return {title: stamp.content for title in sorted(titles) if (stamp := read_stamp(exp / title))}


def _move(source: Path, target: Path) -> None:
    target.mkdir(exist_ok=True)
    for name in _FILES:
        if (source / name).exists():
            (source / name).replace(target / name)
