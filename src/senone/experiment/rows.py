"""The rows that a decoding step leaves for the experiment's table."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from senone.files import storage

Row = dict[str, Any]
"""One error rate of one system on one set. docs/recipes.md lists the fields."""

ROWS = "rows.json"


def save_rows(folder: Path, rows: Sequence[Row]) -> None:
    """Store `rows` in a step's `folder`. Their ``ref`` and ``hyp`` are relative to that folder."""
    versioned = [row | {"format_version": storage.FORMAT_VERSION} for row in rows]
    storage.write_text(folder / ROWS, json.dumps(versioned, indent=1) + "\n")


def load_rows(folder: Path) -> list[Row]:
    """The rows that `save_rows` stored in a step's `folder`."""
    return json.loads((folder / ROWS).read_bytes())
