import contextlib
import io
import logging
import os
import shutil
import subprocess
import sys
from pathlib import Path
from unittest import mock

import pytest
import tiny
from filelock import FileLock
from hypothesis import settings

from senone import commands, pipeline
from senone.runtime.jit import COMPILING

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50)
settings.load_profile("seeded")


# One worker starts on the longest file, which compiles every kernel, while the other takes tests
# that need few of them. The other long files follow, so that both workers finish together.
FIRST = [
    "test_readme.py",
    "corpus/",
    "files/",
    "lang/",
    "scoring/",
    "synthesis/",
    "features/",
    "runtime/",
    "commands/",
    "pipeline/",
    "inference/",
    "settings/",
]


def pytest_collection_modifyitems(items):
    def rank(item):
        name = item.nodeid.removeprefix("tests/")
        return next((n for n, start in enumerate(FIRST) if name.startswith(start)), len(FIRST))

    items.sort(key=rank)


@pytest.fixture(scope="session")
def corpora():
    """The folder of real speech."""
    folder = os.environ.get("SENONE_CORPORA")
    if not folder:
        pytest.skip("needs real speech: set SENONE_CORPORA")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def made_once(tmp_path_factory):
    """`made_once(name, make)` is a folder that `make(folder)` fills once for all xdist workers."""
    root = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        root = root.parent  # each worker has its own folder within the session's

    def folder_for(name, make):
        folder, done = root / name, root / f"{name}.done"
        with FileLock(root / f"{name}.lock"):
            if not done.exists():
                folder.mkdir(exist_ok=True)
                make(folder)
                done.touch()
        return folder

    return folder_for


@pytest.fixture(scope="session")
def data(made_once):
    """One data folder, so that each synthetic corpus is spoken once."""
    return made_once("data", lambda folder: None)


def without_compiling(printed):
    """Which test is the first to compile a kernel is a matter of chance."""
    return printed.replace(f"{COMPILING}\n", "")


@pytest.fixture(scope="session")
def senone():
    """Run the command, and return what it printed. It must end with the status given."""

    def run(*arguments, status=0, **options):
        command = [sys.executable, "-m", "senone", *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", **options)
        assert done.returncode == status and "Traceback" not in done.stderr, done.stderr
        return without_compiling(done.stdout + done.stderr)

    return run


@pytest.fixture(scope="session")
def command():
    """As `senone`, but in this process, which saves seconds of importing and loading kernels."""

    def run(*arguments, status=0, cwd="."):
        out, err, log = io.StringIO(), io.StringIO(), logging.getLogger("senone")
        with (
            contextlib.chdir(cwd),
            contextlib.redirect_stdout(out),
            contextlib.redirect_stderr(err),
            mock.patch.object(sys, "argv", ["senone", *map(str, arguments)]),
            mock.patch.object(log, "handlers", []),
            mock.patch.object(logging, "raiseExceptions", True),
            pytest.raises(SystemExit) as ending,
        ):
            commands.main()
        code = ending.value.code or 0
        if isinstance(code, str):  # Python prints such a message, and ends with status 1
            print(code, file=err)
            code = 1
        assert code == status, err.getvalue()
        return without_compiling(out.getvalue() + err.getvalue())

    return run


@pytest.fixture(scope="session")
def finished(made_once, data):
    """The tiny recipe's experiment. Tests that change it take `exp`, which is a copy."""

    def run(folder):
        pipeline.run(tiny.recipe, folder / "exp", data=data, jobs=2)

    return made_once("finished", run) / "exp"


@pytest.fixture
def exp(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "exp")
