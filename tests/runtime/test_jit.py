"""An install where nothing can be written.

Permissions do not bind root, so each folder that numba would make is blocked by a file.
"""

import os
import subprocess
import sys

import pytest

from senone.runtime.jit import COMPILING

KERNELS = """
from senone.runtime.jit import inline, kernel

@inline
def double(x):
    return 2 * x

@kernel
def answer(x):
    return double(x) + 2
"""
LIBRARY = """
import numba

@numba.njit(cache=True)
def answer(x):
    return 2 * x + 2
"""
OURS = "import kernels; print(kernels.answer(20))"
THEIRS = "from senone.runtime import jit; print(jit.import_compiled('library').answer(20))"
NO_TEMPORARY_FOLDER = "import tempfile; tempfile.tempdir = 'blocked/tmp'; "


@pytest.fixture
def run(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNELS)
    (tmp_path / "library.py").write_text(LIBRARY)
    for name in "__pycache__", "blocked":
        (tmp_path / name).touch()
    (tmp_path / "tmp").mkdir()
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("NUMBA_", "XDG_", "MPL"))
    }
    environment |= {"HOME": str(tmp_path / "blocked/home"), "TMPDIR": str(tmp_path / "tmp")}

    def run(program, **variables):
        options = {"cwd": tmp_path, "env": environment | variables, "text": True}
        return subprocess.run([sys.executable, "-c", program], capture_output=True, **options)

    return run


def test_everything_runs_with_one_hint_and_leaves_nothing(run, tmp_path):
    done = run(f"{OURS}; {THEIRS}; import matplotlib; matplotlib.get_cachedir()")
    assert done.stdout.split() == ["42", "42"], done.stderr
    assert len(done.stderr.splitlines()) == 1 and "NUMBA_CACHE_DIR" in done.stderr
    assert not list((tmp_path / "tmp").iterdir())


def test_a_library_may_be_the_first_to_lack_a_cache(run):
    assert run(THEIRS).stdout == "42\n"


def test_our_kernels_need_no_temporary_folder_either(run):
    done = run(f"{NO_TEMPORARY_FOLDER}{OURS}; {THEIRS}")
    assert done.stdout == "42\n" and "SenoneError: library needs a folder" in done.stderr


def test_the_hint_works(run, tmp_path):
    done = run(OURS, NUMBA_CACHE_DIR=str(tmp_path / "cache"))
    assert (done.stdout, done.stderr) == ("42\n", "")
    assert list((tmp_path / "cache").rglob("kernels.answer*.nbc"))


def test_only_a_run_that_compiles_says_so(run, tmp_path):
    program = (
        "import logging, numpy; logging.basicConfig(level='INFO');"
        "from senone.scoring.error_rate import count_errors; count_errors(['a'], ['b'])"
    )
    first, second = (run(program, NUMBA_CACHE_DIR=str(tmp_path / "cache")) for _ in range(2))
    assert (first.stderr.count(COMPILING), second.stderr) == (1, "")
