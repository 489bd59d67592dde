import json
import runpy
from pathlib import Path

ROOT = Path(__file__).parents[1]
script = runpy.run_path(str(ROOT / "benchmarks/doc_tables.py"))


def test_the_docs_tables_are_those_of_the_stored_results():
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        text = page.read_text("utf-8")
        assert script["rewritten"](text) == text, "Run python -m benchmarks.doc_tables"


def test_a_table_and_a_figure_come_from_results_json(finished, tmp_path, monkeypatch):
    monkeypatch.setitem(script["store"].__globals__, "STORE", tmp_path)
    script["store"]("tiny", finished / "results.json")
    rows = json.loads((finished / "results.json").read_text())
    dev, test = (row["error_rate"] for row in rows if row["system"] == "tri")
    page = script["rewritten"](
        '<!-- table tiny {"by": ["system"], "show": ["dev", "rate"]} -->old<!-- end -->\n'
        "So <!-- figure tiny system=tri show=rate --><!-- end -->."
    )
    cells = [line.replace("|", " ").split() for line in page.splitlines()]
    assert ["tri", f"{dev:.1f}", f"{test:.1f}"] in cells and "old" not in page
    assert page.endswith(f"-->{test:.1f}<!-- end -->.")


def test_the_reference_pages_are_those_of_the_code():
    for path, text in runpy.run_path(str(ROOT / "benchmarks/reference.py"))["pages"]().items():
        assert path.read_text("utf-8") == text, "Run python -m benchmarks.reference"
