import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def test_score_ignores_case_and_counts_a_missing_utterance(senone, tmp_path):
    (tmp_path / "ref").write_text("A B C (u1)\nD (u2)\n")
    (tmp_path / "hyp").write_text("u1 a x c\n")
    output = senone("score", "ref", "hyp", cwd=tmp_path)
    assert "WER 50.00%" in output and "such as u2, have no hypothesis" in output
    assert "WER 100.00%" in senone("score", "ref", "hyp", "--case-sensitive", cwd=tmp_path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run an5", "Did you mean 'an4'"),
        ("run demo --stage 9", "stages 0 to 6"),
        ("run demo --corpus nowhere", "nowhere: is missing"),
        ("run bad.py", "bad.py:2: NameError"),
        ("report .", "is not an experiment"),
    ],
)
def test_mistakes_get_a_message(senone, tmp_path, arguments, message):
    (tmp_path / "bad.py").write_text("x = 1\nrecipe = y\n")
    assert message in senone(*arguments.split(), status=1, cwd=tmp_path)


def test_make_passes_values_as_text(tmp_path):
    shutil.copy(ROOT / "Makefile", tmp_path)
    (tmp_path / ".venv/bin").mkdir(parents=True)
    for name in ("pyproject.toml", ".venv/bin/python", ".venv/.base"):
        (tmp_path / name).touch()
    (tmp_path / ".venv/bin/senone").write_text('#!/bin/sh\nprintf "%s\\n" "$@"\n')
    (tmp_path / ".venv/bin/senone").chmod(0o755)
    odd = "it's $(shell touch x) `touch x`; ok"
    command = ["make", "-s", "recipe=an4", f"corpus={odd}", "stage=4", "distance=kl", "set=a=1 b=2"]
    printed = subprocess.check_output(command, cwd=tmp_path, text=True, env={"PATH": os.defpath})
    assert printed.splitlines() == [
        *("run", "an4", "--corpus", odd, "--stage", "4"),
        *("--set", "distance=kl", "--set", "a=1", "--set", "b=2"),
    ]
    assert not (tmp_path / "x").exists()


def test_an_installed_wheel_runs_outside_the_checkout(tmp_path, data):
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    site = tmp_path / "site"
    subprocess.run([*pip, "install", "--no-deps", "--target", site, ROOT], check=True)
    program = f"import senone.commands as c; assert c.__file__.startswith({str(site)!r}); c.main()"
    for arguments in (["run", "demo", "--data", data, "--stop", "2"], ["report", "exp/demo"]):
        environment = os.environ | {"PYTHONPATH": str(site)}
        subprocess.run(
            [sys.executable, "-c", program, *arguments], check=True, cwd=tmp_path, env=environment
        )
    assert (tmp_path / "exp/demo/02_features/mfcc/train.f32").exists()
    assert (site / "senone/models/english.senone").exists()


def test_score_ignores_sentence_punctuation_unless_asked(senone, tmp_path):
    (tmp_path / "ref").write_text('u1 "Hello, world." I don\'t—know: a: 3.5\n', "utf-8")
    (tmp_path / "hyp").write_text("u1 hello world i don't know a 3.5\n")
    assert "WER 14.29%: 1 errors in 7 words" in senone("score", "ref", "hyp", cwd=tmp_path)
    assert "5 errors in 6 words" in senone("score", "ref", "hyp", "--punctuation", cwd=tmp_path)


def test_version(senone):
    assert senone("--version").startswith("senone 0.")
