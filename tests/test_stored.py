"""What each released format stored must open in every later release. Never rewrite `stored/`.

Each folder there is a format version, with a model and an experiment made from three synthetic
utterances.
"""

import json
import os
import shutil
import subprocess
import sys
import tarfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import senone
from senone import pipeline as p
from senone.corpus.utterance import Corpus
from senone.decoding.archive import LatticeArchive
from senone.features.analysis import Analysis
from senone.features.store import FeatureSet
from senone.files import storage
from senone.lang.lexicon import Lexicon
from senone.lang.ngram import NgramModel
from senone.pipeline import format1
from senone.pipeline.keys import Keys
from senone.pipeline.plan import plan
from senone.pipeline.recipe import built_in_recipes
from senone.reports.page import write_report
from senone.scoring.text import Text
from senone.training.stored_alignments import Alignments
from senone.training.system import System

STORED = Path(__file__).parent / "stored"
VERSIONS = [STORED / str(version) for version in range(1, storage.NEWEST_VERSION + 1)]
KINDS = Alignments, Analysis, Corpus, FeatureSet, LatticeArchive, Lexicon, NgramModel, System, Text
CHANGES = {"dev.fraction": "0.3", "training.iterations": "3"}
NOISE = np.random.default_rng(0).normal(0, 0.1, 16_000)

each_version = pytest.mark.parametrize("folder", VERSIONS, ids=lambda folder: folder.name)


@each_version
def test_a_stored_model_and_a_stored_stage_align(folder):
    for path in folder / "model.senone", *folder.glob("exp/0[34]_*"):
        alignment = senone.load(path).align(NOISE, "Jim bin", rate=16_000)
        assert [phone.text for phone in alignment.phones] == ["JH", "IH", "M", "B", "IH", "N"]


@each_version
def test_a_stored_experiment_opens_whole(folder, tmp_path):
    exp = shutil.copytree(folder / "exp", tmp_path / "exp")
    kinds = {k.__name__: k for k in KINDS}
    opened = set()
    for path in exp.rglob("*.npz"):
        with np.load(path) as arrays:
            kind = kinds[json.loads(arrays["header"].tobytes())["kind"]]
        opened.add(type(storage.load(path, kind)))
    assert opened == set(KINDS)
    rows = json.loads((exp / "results.json").read_text())
    write_report(exp)
    again = json.loads((exp / "results.json").read_text())
    assert [row | {"notes": None} for row in again] == [row | {"notes": None} for row in rows] != []


def test_the_steps_stored_in_format_1_are_current(monkeypatch):
    """Their corpus and lexicon are not kept, so those two steps are left to the next test."""
    change, outside = format1.change, ("corpus", "lexicon")
    monkeypatch.setattr(
        format1,
        "change",
        lambda step, *rest: None if step.step.name in outside else change(step, *rest),
    )
    steps = p.status(p.built_in("demo"), STORED / "1/exp", stop=4, changes=CHANGES)
    assert [step.state for step in steps] == ["current"] * 10


@pytest.fixture(scope="module")
def release_1(tmp_path_factory):
    """Run the command of the release that wrote format 1."""
    folder = tmp_path_factory.mktemp("release")
    archive = ["git", "archive", "-o", folder / "release.tar", "f06c199", "src"]
    if not shutil.which("git") or subprocess.run(archive, cwd=STORED.parents[1]).returncode:
        pytest.skip("needs the project's git history")
    with tarfile.open(folder / "release.tar") as tar:
        tar.extractall(folder, filter="data")
    environment = os.environ | {"PYTHONPATH": str(folder / "src")}
    environment.pop("NUMBA_CACHE_LOCATOR_CLASSES", None)

    def run(*arguments):
        subprocess.run([sys.executable, "-m", "senone", *arguments], env=environment, check=True)

    return run


def test_an_experiment_of_that_release_is_adopted_and_then_watched(release_1, tmp_path):
    corpus, exp, file = tmp_path / "corpus", tmp_path / "exp", tmp_path / "mine.py"
    corpus.mkdir()
    for number in range(5):
        (corpus / f"{number}.wav").write_bytes(b"never read")
        (corpus / f"{number}.txt").write_text("one two")
    (corpus / "lexicon.txt").write_text("one W AH N\ntwo T UW\n")
    file.write_text(
        "from dataclasses import replace\nfrom senone import pipeline as p\n"
        "recipe = p.Recipe(p.data(''), replace(p.lang(), steps=p.lang().steps[:1]))\n"
    )
    release_1("run", file, "--corpus", corpus, "--exp", exp)
    recipe = p.built_in(str(file))

    def states(recipe):
        return [step.state for step in p.status(recipe, exp, corpus=corpus)]

    def versions():
        return {
            json.loads(path.read_text())["format_version"] for path in exp.glob("*/*/step.json")
        }

    prepared = p.data("", prepare=lambda corpus: replace(corpus, credit="mine"))
    cantonese = replace(recipe.stages[1], steps=p.cantonese_lang().steps[:1])
    for version in 1, storage.NEWEST_VERSION:
        assert versions() == {version} and states(recipe) == ["current", "current"]
        assert states(p.Recipe(prepared, recipe.stages[1])) == ["stale", "waiting"]
        assert states(p.Recipe(recipe.stages[0], cantonese)) == ["current", "stale"]
        (corpus / "lexicon.txt").write_text("one W AH N\ntwo T OW\n")
        assert states(recipe) == ["current", "stale"]
        (corpus / "lexicon.txt").write_text("one W AH N\ntwo T UW\n")
        written = (exp / "01_lang/lexicon/lexicon.npz").stat().st_mtime_ns
        p.run(recipe, exp, corpus=corpus)
        assert (exp / "01_lang/lexicon/lexicon.npz").stat().st_mtime_ns == written


def built_in_code():
    """What stands for the code in the key of each step of each built-in recipe."""
    keys = Keys(Path("nowhere"), None)
    return {
        f"{name} {step.title}": keys.code(step)["function"]
        for name in built_in_recipes()
        for step in plan(p.built_in(name), Path(name), {})
    }


def test_built_in_steps_keep_their_identity():
    """Renaming a step's function, or binding other arguments to it, would rerun users' steps."""
    assert json.loads((STORED / "2/steps.json").read_text()).items() <= built_in_code().items()
