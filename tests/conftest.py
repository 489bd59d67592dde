import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import tiny
from hypothesis import settings

from senone import pipeline

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def corpora():
    """The folder of real speech."""
    folder = os.environ.get("SENONE_CORPORA")
    if not folder:
        pytest.skip("needs real speech: set SENONE_CORPORA")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def data(tmp_path_factory):
    """One data folder, so that each synthetic corpus is spoken once."""
    return tmp_path_factory.mktemp("data")


@pytest.fixture(scope="session")
def senone():
    """Run the command, and return what it printed. It must end with the status given."""

    def run(*arguments, status=0, **options):
        command = [sys.executable, "-m", "senone", *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", **options)
        assert done.returncode == status and "Traceback" not in done.stderr, done.stderr
        return done.stdout + done.stderr

    return run


@pytest.fixture(scope="session")
def finished(tmp_path_factory, data):
    """The tiny recipe's experiment. Tests that change it take `exp`, which is a copy."""
    folder = tmp_path_factory.mktemp("finished") / "exp"
    pipeline.run(tiny.recipe, folder, data=data, jobs=2)
    return folder


@pytest.fixture
def exp(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "exp")
