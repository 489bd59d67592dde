import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import tiny
from accuracy import assert_as_measured

from senone.runtime.jit import COMPILING
from senone.synthesis import make_synthetic

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text("utf-8")


def checkout_with_recordings(folder, data):
    """A checkout whose .venv is the running one, and a user's files."""
    for name in ("Makefile", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    for name in ("src", "recipes"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    (folder / "data").symlink_to(data)
    (folder / ".venv").mkdir()
    (folder / ".venv/bin").symlink_to(Path(sys.executable).parent)
    (folder / ".venv/.base").touch()
    speech = make_synthetic(data, tiny.SPEECH).sets
    for u in speech["train"][::4]:
        (speaker := folder / "recordings" / u.speaker).mkdir(parents=True, exist_ok=True)
        shutil.copy(u.audio, speaker / f"{u.id}.wav")
        (speaker / f"{u.id}.txt").write_text(" ".join(u.words))
    shutil.copy(speech["test"][0].audio, folder / "hello.wav")


def blocks(page, kind):
    return "".join(re.findall(f"```{kind}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S))


@pytest.fixture(scope="module")
def folder(tmp_path_factory, data):
    checkout_with_recordings(folder := tmp_path_factory.mktemp("checkout"), data)
    return folder


def follow(page, folder):
    """Run a page's commands, and return what each printed. Pages share the demo's stages."""
    path = f"{folder / '.venv/bin'}{os.pathsep}{os.environ['PATH']}"
    endings = {
        "pip install .": " --no-deps --target site",  # to leave this .venv as it is
        "make stage=4 distance=kl": " stop=4",  # for time
    }
    printed = {}
    for line in blocks(page, "sh").splitlines():
        command = line.partition("#")[0].strip()
        if command != "make test":  # which is what runs this
            printed[command] = subprocess.check_output(
                command + endings.get(command, ""),
                shell=True,
                cwd=folder,
                env=os.environ | {"PATH": path},
                stderr=subprocess.STDOUT,
                text=True,
            ).replace(f"{COMPILING}\n", "")
    return printed


def systems(table):
    return re.findall(r"^\| (\w+) +\| (\S*) +\| test", table, re.M)


def test_the_students_tutorial(folder):
    printed = follow("docs/first-recogniser.md", folder)
    curve = re.findall(r"likelihood (\S+)", printed["grep iteration exp/demo/03_mono/log.txt"])
    assert float(curve[0]) < float(curve[-1])
    assert "04_tri+tying.leaves=300" in printed["senone status demo --set tying.leaves=300"]


def test_the_readme(folder):
    printed = follow("README.md", folder)
    first = [(name, "") for name in ("mono", "tri", "lda", "sat")]
    assert systems(printed["make"]) == first and "synthetic" in printed["make"]
    rates = re.findall(r"^\| (\w+) +\| +\| test +\| +(\S+)", printed["make"], re.M)
    measured = {"mono": 19.2, "tri": 17.8, "lda": 14.3, "sat": 11.1}
    assert_as_measured({system: float(rate) for system, rate in rates}, measured, margin=2)
    swapped = systems(printed["make stage=4 distance=kl"])
    assert sorted(swapped) == sorted([*first, ("tri", "distance=kl")])
    assert re.fullmatch(r"hello\t\w.*\n", printed["senone transcribe model.senone hello.wav"])
    assert len(list(folder.glob("aligned/*/*.TextGrid"))) == 24
    assert (folder / "exp/demo/report.html").exists()
    assert (folder / "site/senone/recipes/demo.py").exists()


def test_the_phoneticians_tutorial(folder):
    printed = follow("docs/first-alignment.md", folder)
    assert "mean error: 0.0 ms" in printed["senone compare corrected aligned"]
    assert (folder / "aligned/report.html").exists()


def test_the_researchers_tutorial(folder, command):
    page = "docs/your-own-distance.md"
    (folder / "mine.py").write_text(blocks(page, "python"))
    (table,) = follow(page, folder).values()
    assert re.search(r"\| tri +\| hellinger +\| test", table)
    (folder / "mine.py").write_text(blocks(page, "python").replace("1 - ", "2 - "))
    status = [
        "status",
        "mine.py",
        "--exp",
        "exp/demo",
        "--stop",
        "4",
        "--set",
        "distance=hellinger",
    ]
    rerun = [line for line in command(*status, cwd=folder).splitlines() if "stale" in line]
    assert rerun and all("hellinger" in line for line in rerun)


def test_every_link_leads_to_a_file():
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
    assert all(f"docs/{page.name}" in README for page in ROOT.glob("docs/*.md"))
