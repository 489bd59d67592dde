import csv
import re
from pathlib import Path

import pytest
import tiny

from senone.files.tables import spreadsheet_cell

DOCS = Path(__file__).parents[2] / "docs"
FAULTY = """
import runpy
def broken(a, b):
    return 1 / 0
recipe = runpy.run_path({!r})["recipe"].with_distances(broken)
"""


def test_a_sweep_survives_a_failed_cell_and_resumes(senone, exp, data, tmp_path):
    (tmp_path / "faulty.py").write_text(FAULTY.format(tiny.__file__))
    command = (
        "sweep",
        tmp_path / "faulty.py",
        "distance=likelihood,broken,kl",
        "tying.leaves=130,160",
    )
    options = "--exp", exp, "--data", data, "--stop", 4
    first = senone(*command, *options, status=1)
    assert re.search(r"broken tying.leaves=130 failed: .*faulty.py:4: .* ZeroDivisionError", first)
    assert "03_mono" not in first
    again = senone(*command, *options, status=1)
    assert all("broken" in line for line in again.splitlines() if "running" in line)

    folder = exp / "sweeps/distance+tying.leaves"
    rows = list(csv.DictReader((folder / "table.csv").read_text().splitlines()))
    cells = [(row["distance"], row["tying.leaves"]) for row in rows]
    assert cells == [("likelihood", "160"), ("likelihood", "130"), ("kl", "130"), ("kl", "160")]
    for row in rows[1:]:
        change = float(row["error_rate"]) - float(rows[0]["error_rate"])
        assert float(row["difference"]) == pytest.approx(change, abs=1e-3)
        assert 0 < float(row["p_value"]) <= 1
    assert r"error \%" in (folder / "table.tex").read_text()
    assert (folder / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_text_is_never_a_formula():
    assert [spreadsheet_cell(x) for x in ("=1+1", "@x", "-2.5", -1)] == ["'=1+1", "'@x", "-2.5", -1]
