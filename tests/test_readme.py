import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import tiny
from accuracy import assert_as_measured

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
    for u in speech["train"]:
        (speaker := folder / "recordings" / u.speaker).mkdir(parents=True, exist_ok=True)
        shutil.copy(u.audio, speaker / f"{u.id}.wav")
        (speaker / f"{u.id}.txt").write_text(" ".join(u.words))
    shutil.copy(speech["test"][0].audio, folder / "hello.wav")


def test_every_command_runs(tmp_path, data):
    checkout_with_recordings(tmp_path, data)
    path = f"{tmp_path / '.venv/bin'}{os.pathsep}{os.environ['PATH']}"
    endings = {
        "pip install .": " --no-deps --target site",  # to leave this .venv as it is
        "make stage=4 distance=kl": " stop=5",  # for time
    }
    printed = {}
    for line in "".join(re.findall("```sh\n(.*?)```", README, re.S)).splitlines():
        command = line.partition("#")[0].strip()
        if command != "make test":  # which is what runs this
            printed[command] = subprocess.check_output(
                command + endings.get(command, ""),
                shell=True,
                cwd=tmp_path,
                env=os.environ | {"PATH": path},
                text=True,
            )

    def systems(table):
        return re.findall(r"^\| (\w+) +\| (\S*) +\| test", table, re.M)

    first = [(name, "") for name in ("mono", "tri", "lda", "sat")]
    assert systems(printed["make"]) == first and "synthetic" in printed["make"]
    rates = re.findall(r"^\| (\w+) +\| +\| test +\| +(\S+)", printed["make"], re.M)
    measured = {"mono": 19.2, "tri": 17.8, "lda": 14.3, "sat": 11.1}
    assert_as_measured({system: float(rate) for system, rate in rates}, measured, margin=2)
    siblings = [(name, "distance=kl") for name in ("tri", "lda")]
    assert sorted(systems(printed["make stage=4 distance=kl"])) == sorted(first + siblings)
    assert re.fullmatch(r"hello\t\w.*\n", printed["senone transcribe model.senone hello.wav"])
    assert len(list(tmp_path.glob("aligned/*/*.TextGrid"))) == 96
    assert (tmp_path / "exp/demo/report.html").exists()
    assert (tmp_path / "site/senone/recipes/demo.py").exists()


def test_every_link_leads_to_a_file():
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
    assert all(f"docs/{page.name}" in README for page in ROOT.glob("docs/*.md"))
