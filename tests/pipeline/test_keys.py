"""What reruns a step and what does not, on recipes of the user's own that need no speech."""

import json
import logging
import os
import re
from dataclasses import dataclass, replace
from unittest import mock

import pytest

from senone import SenoneError
from senone import pipeline as p
from senone.files import digests
from senone.pipeline.recipe import load_recipe

RECIPE = '''
import functools
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import helper
from other import offset
from senone import pipeline as p

FACTOR = 2
TABLE = np.arange(2000)
UNUSED = 1

@dataclass(frozen=True)
class Sum:
    """Some words."""
    start: int = 10
    source: Path = Path("numbers.txt")

    def first(self):
        return self.start + 0

class Rounder:
    places = 3

@functools.cache
def cached(x):
    return x + 0.0

def add(job):
    """Adds."""
    import late
    settings = job.settings(Sum)
    total = settings.first() + sum(map(int, settings.source.read_text().split()))
    total = helper.scale(total) * FACTOR + offset() + late.EXTRA + TABLE[1000] + cached(0)
    (job.out / "total").write_text(str(round(total, Rounder.places)))

def show(job):
    (job.out / "shown").write_text((job.inputs["sum"] / "total").read_text() + "!")

recipe = p.Recipe(
    p.Stage("a", [p.Step("add", add, {"sum": Sum()})]),
    p.Stage("b", [p.Step("show", show, needs={"sum": "a/add"})]),
)
'''
FILES = {
    "mine.py": RECIPE,
    "helper.py": "import deeper\ndef scale(x):\n    return deeper.times(x, 3)\n",
    "deeper.py": "def times(x, y):\n    return x * y\n",
    "other.py": "def offset(by=5):\n    return by\ndef unused():\n    return 1\n",
    "late.py": "EXTRA = 0\n",
    "numbers.txt": "1 2 3\n",
}
BOTH, FIRST = ["00_a/add", "01_b/show"], ["00_a/add"]


@pytest.fixture
def ran(tmp_path, monkeypatch, caplog):
    """Load the recipe afresh and run it, and list the steps that did any work."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path / "nothing")  # so that the path is put back afterwards
    monkeypatch.setattr("sys.dont_write_bytecode", True)  # edits come within the same second
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)

    def run(recipe=None, **options):
        caplog.clear()
        with caplog.at_level(logging.INFO):
            p.run(recipe or load_recipe("mine.py")[1], "exp", **options)
        return [line.split(":")[0] for line in caplog.messages if ": running" in line]

    assert run() == BOTH
    return run


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [
        ("mine.py", "FACTOR = 2", "FACTOR = 4", BOTH),
        ("mine.py", "np.arange(2000)", "np.arange(2000) + (np.arange(2000) == 1000)", BOTH),
        ("mine.py", "start: int = 10", "start: int = 11", BOTH),
        ("mine.py", "self.start + 0", "self.start + 1", BOTH),
        ("mine.py", "x + 0.0", "x + 0.5", BOTH),
        ("mine.py", '+ "!"', '+ "?"', ["01_b/show"]),
        ("helper.py", "(x, 3)", "(x, 4)", BOTH),
        ("deeper.py", "x * y", "x + y", BOTH),
        ("other.py", "by=5", "by=6", BOTH),
        ("late.py", "= 0", "= 1", BOTH),
        ("numbers.txt", "1 2 3", "1 2 4", BOTH),
        # These give the same total, which spares the step after.
        ("numbers.txt", "1 2 3", "3 2 1", FIRST),
        ("mine.py", "places = 3", "places = 4", FIRST),
        ("mine.py", '{"sum": Sum()}', '{"sum": Sum()}, version=2', FIRST),
        # These are no change at all.
        ("mine.py", '"""Adds."""', '"""Adds up."""\n    # and a comment\n', []),
        ("mine.py", "UNUSED = 1", "UNUSED = 2", []),
        ("other.py", "return 1", "return 2", []),
        ("mine.py", "start: int = 10", "start: int = 10\n    added: float = 0.5", []),
        ("mine.py", '{"sum": Sum()}', '{"sum": Sum(), "added": 3}', []),
    ],
)
def test_an_edit_reruns_the_steps_that_it_reaches(ran, tmp_path, name, old, new, expected):
    edit(tmp_path / name, old, new)
    states = [step.state for step in p.status(load_recipe("mine.py")[1], "exp")]
    assert (states == ["current", "current"]) == (not expected)
    assert ran() == expected
    assert ran() == []


def test_a_new_setting_counts_once_it_leaves_its_default(ran, tmp_path):
    key = json.loads((tmp_path / "exp/00_a/add/step.json").read_text())["key"]
    edit(tmp_path / "mine.py", "start: int = 10", "start: int = 10\n    added: float = 0.5")
    assert ran(stage=0) == BOTH
    assert json.loads((tmp_path / "exp/00_a/add/step.json").read_text())["key"] == key
    edit(tmp_path / "mine.py", "Sum()", "Sum(added=0.7)")
    assert ran() == FIRST


def test_other_bytes_from_a_rerun_renew_what_follows(ran, monkeypatch):
    def draw(job):
        (job.out / "total").write_text(os.environ["DRAWN"])  # a change that no key can see

    first, second = load_recipe("mine.py")[1].stages
    recipe = p.Recipe(replace(first, steps=[p.Step("add", draw)]), second)
    for drawn, after in ("1", ["01_b/show"]), ("1", []), ("2", ["01_b/show"]):
        monkeypatch.setenv("DRAWN", drawn)
        assert ran(recipe, stage=0, stop=0) == FIRST
        assert ran(recipe) == after


def test_code_that_counts_its_calls_is_not_thereby_edited(ran):
    calls = []
    recipe = p.Recipe(p.Stage("c", [p.Step("count", lambda job: calls.append(job.out.name))]))
    assert (ran(recipe), ran(recipe), calls) == (["00_c/count"], [], ["out"])


def test_a_file_is_read_again_only_if_its_size_or_date_has_changed(ran, tmp_path):
    with mock.patch.object(digests, "file_digest", wraps=digests.file_digest) as reading:
        assert ran() == [] and not reading.called
        os.utime(tmp_path / "numbers.txt", (1, 1))
        assert ran() == []
        assert [call.args[0].name for call in reading.call_args_list] == ["numbers.txt"]


def test_a_result_that_is_damaged_without_changing_size_is_rebuilt(ran, tmp_path):
    total = tmp_path / "exp/00_a/add/total"
    right = total.read_text()
    total.write_text("9" * len(right))
    os.utime(total, (1, 1))
    assert ran() == FIRST and total.read_text() == right


def test_status_says_why_and_touches_nothing(ran, command, tmp_path):
    def everything():
        return {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}

    edit(tmp_path / "mine.py", "Sum()", "Sum(start=12)")
    before = everything()
    said = command("status", "mine.py", "--exp", "exp", "--jobs", 2)
    assert re.search(r"00_a/add +stale \(sum.start is now 12, not 10\)", said)
    assert re.search(r"01_b/show +stale unless", said) and "1 step would run, and up to 1" in said
    said = command("status", "mine.py", "--exp", "exp", "--set", "sum.start=1", "--stop", 0)
    assert re.match(r"00_a\+sum.start=1/add +missing\n\n1 step would run\.", said)
    assert "asked" in command("status", "mine.py", "--exp", "exp", "--stage", 1)
    assert "missing" in command("status", "demo") and everything() == before


def test_a_fault_in_a_users_step_names_its_line(ran, senone, tmp_path):
    edit(tmp_path / "deeper.py", "x * y", "x * z")
    said = senone("run", "mine.py", "--exp", "exp", status=1, cwd=tmp_path)
    assert "deeper.py:2: NameError" in said
    assert "Traceback" in (tmp_path / "exp/00_a/log.txt").read_text()
    (tmp_path / "deeper.py").write_text("\ndef times(:\n")
    with pytest.raises(SenoneError, match="deeper.py:2: SyntaxError"):
        ran()


def test_settings_are_found_by_type_and_parsed_by_annotation(tmp_path):
    @dataclass(frozen=True)
    class Sizes:
        widths: tuple[int, ...] = (1,)

    seen = {}

    def look(job):
        seen.update(sizes=job.settings(Sizes), depth=job.settings(int, "depth"))
        with pytest.raises(SenoneError, match="2 settings of type int"):
            job.settings(int)

    step = p.Step("look", look, {"sizes": Sizes(), "depth": 1, "height": 2})
    p.run(p.Recipe(p.Stage("a", [step])), tmp_path, changes={"sizes.widths": "2,3", "depth": "4"})
    assert seen == {"sizes": Sizes((2, 3)), "depth": 4}
