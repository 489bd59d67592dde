"""One self-contained HTML page for an experiment. The page builds itself from JSON, as text."""

import base64
import json
from importlib import resources
from pathlib import Path
from typing import Any

from filelock import FileLock

from senone.errors import InputError
from senone.experiment.rows import Row
from senone.experiment.settings import describe
from senone.experiment.stamp import broken_chain, read_stamp, stage_name, title_of
from senone.files import storage
from senone.hmm.model import AcousticModel, tree_offsets
from senone.pipeline.results import tabulate, write_results
from senone.pipeline.runner import is_experiment
from senone.reports.graphviz import trees_as_dot
from senone.reports.plots import as_svg, learning_curves
from senone.scoring.alignment import aligned_pairs
from senone.scoring.error_rate import confusions, worst_first
from senone.scoring.trn import read_transcripts
from senone.training.system import System

_CONFUSIONS, _UTTERANCES = 30, 15


def write_report(exp: Path, dot: bool = False) -> Path:
    """Write ``report.html`` in `exp` and, with `dot`, a ``trees.dot`` beside each system."""
    if not is_experiment(exp):
        raise InputError(exp, "is not an experiment", "Give the folder of a run, such as exp/demo")
    results, systems = write_results(exp), []
    rows = results.rows
    for path in sorted(exp.glob("[0-9][0-9]_*/train/system.npz"), key=lambda path: path.parts):
        if title_of(path.parent) not in results.unscored and not broken_chain(path.parent):
            model = storage.load(path, System).model
            systems.append(_system(path.parent, model))
            if dot:
                storage.write_text(path.parent.parent / "trees.dot", trees_as_dot(model))
    data = {
        "name": exp.resolve().name,
        "tables": [{"header": header, "lines": lines} for header, lines in tabulate(rows)],
        "notes": results.notes,
        "sweeps": [
            {"name": path.parent.name, "plot": _image("png", path.read_bytes())}
            for path in sorted(exp.glob("sweeps/*/plot.png"))
        ],
        "systems": systems,
        "errors": [_errors(exp, row) for row in sorted(rows, key=lambda row: row["set"] == "dev")],
    }
    page, script = (
        (resources.files(__package__) / name).read_text("utf-8")
        for name in ("page.html", "page.js")
    )
    # No "<" is left in the data, so nothing in it can close its element.
    embedded = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    before, after = page.replace("SCRIPT", script).split("DATA", 1)
    with FileLock(exp / ".lock"):  # a run clears this folder of half-written files
        storage.write_text(exp / "report.html", before + embedded + after)
    return exp / "report.html"


def _image(kind: str, data: bytes) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"


def _system(folder: Path, model: AcousticModel) -> dict[str, Any]:
    """What the page needs to draw a system's learning curves and trees."""
    stamp, forest, scheme = read_stamp(folder), model.forest, model.scheme
    curves = {
        path.stem.removeprefix("curve-"): json.loads(path.read_bytes())["log_likelihoods"]
        for path in sorted(folder.glob("curve-*.json"))
    }
    name = stage_name(folder)
    asked = set(forest.question.tolist())
    return {
        "name": f"{name} {describe(stamp.changes if stamp else {})}".strip(),
        "curves": _image("svg+xml", as_svg(learning_curves(curves)).encode()),
        "roots": [root.name for root in scheme.roots],
        "trees": tree_offsets(scheme).tolist(),
        "attributes": [vars(attribute) for attribute in scheme.attributes],
        "questions": {i: vars(q) for i, q in enumerate(forest.questions) if i in asked},
        **{name: getattr(forest, name).tolist() for name in ("question", "yes", "leaf")},
        "gain": [float(f"{gain:.4g}") for gain in forest.gain],
        "count": forest.count.round().astype(int).tolist(),
    }


def _errors(exp: Path, row: Row) -> dict[str, Any]:
    """A row's commonest confusions, and its worst utterances word by word."""
    said, heard = (read_transcripts(exp / row[key]) for key in ("ref", "hyp"))
    aligned = {name: aligned_pairs(words, heard.get(name, ())) for name, words in said.items()}
    parts = row["system"], describe(row["settings"]), row["set"], row["metric"].upper()
    return {
        "name": " ".join(filter(None, parts)),
        "confusions": [
            [*pair, n] for pair, n in confusions(aligned.values()).most_common(_CONFUSIONS)
        ],
        "worst": [
            {"id": name, "errors": wrong, "pairs": aligned[name]}
            for name, wrong in worst_first(aligned)[:_UTTERANCES]
        ],
    }
