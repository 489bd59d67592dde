"""Real processes, killed and starved. Each run must end as an undisturbed one does."""

import json
import logging
import multiprocessing
import os
import random
import resource
import shutil
import signal
import subprocess
import sys
import threading
import time
from functools import partial

import pytest
import tiny

from senone import pipeline as p


def start(exp, data, *options, **settings):
    """`senone run` on the tiny recipe, as a process whose messages can be read."""
    command = [sys.executable, "-m", "senone", "run", tiny.__file__, "--exp", exp, "--data", data]
    streams = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    return subprocess.Popen([*command, *options], text=True, **streams, **settings)


def run_until_killed(exp, data, step, delay):
    """Run the tiny recipe, and kill this very process `delay` seconds after `step` starts."""
    killer = threading.Timer(delay, os.kill, (os.getpid(), signal.SIGKILL))

    class Trigger(logging.Handler):
        def emit(self, record):
            if f"{step}: running" in record.getMessage():
                killer.start()

    logging.getLogger("senone").setLevel(logging.INFO)
    logging.getLogger("senone").addHandler(Trigger())
    p.run(tiny.recipe, exp, data=data)
    killer.join()


def interrupt(exp, data, sent=signal.SIGKILL):
    """Stop a run a few iterations into `tri`, and return what it then said."""
    shutil.rmtree(exp / "04_tri")
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a background job ignores it
    with start(exp, data, "--set=tri.training.iterations=400", preexec_fn=heed) as process:
        while not any("iteration 7" in path.read_text() for path in exp.glob("04_tri*/log.txt")):
            assert process.poll() is None
            time.sleep(0.01)
        process.send_signal(sent)
        return process.wait(20), process.stderr.read()


def same(exp, other):
    names = [
        path.relative_to(other)
        for kind in ("system.npz", "*.hyp.trn")
        for path in other.rglob(kind)
    ]
    return len(names) > 3 and all(
        (exp / name).read_bytes() == (other / name).read_bytes() for name in names
    )


def test_twenty_kills_change_nothing(finished, exp, data, tmp_path):
    # The victims are forks of this process, so once it has loaded the kernels they start at once.
    p.run(tiny.recipe, exp, data=data, stage=3)
    draw, victim = random.Random(0), tmp_path / "victim"
    steps = sorted(path.parent.relative_to(exp) for path in exp.glob("*/*/step.json"))
    # Every kind of step is hit, and training most often.
    targets = [step for step in steps if step.name != "export" or step.parts[0] == "03_mono"]
    targets += draw.choices([step for step in steps if step.name == "train"], k=20 - len(targets))
    order = ["corpus", "lexicon", "lm", "mfcc", "train", "decode", "export"]
    for step in sorted(targets, key=lambda step: (step.parts[0], order.index(step.name))):
        seconds = json.loads((exp / step / "step.json").read_text())["seconds"]
        (victim / step / "step.json").unlink(missing_ok=True)  # in case the last kill came late
        process = multiprocessing.get_context("fork").Process(
            target=run_until_killed,
            args=(victim, data, step, draw.uniform(0, min(seconds, 0.5))),
            daemon=True,
        )
        process.start()
        process.join(120)
        assert process.exitcode == -signal.SIGKILL, step
    p.run(tiny.recipe, victim, data=data)
    assert len(targets) == 20 and same(victim, finished)
    assert not list(victim.rglob(".partial-*"))


def test_ctrl_c_says_how_to_resume_and_it_does(exp, data):
    status, said = interrupt(exp, data, signal.SIGINT)
    assert status == 130 and "To resume, run this again" in said and "Traceback" not in said
    with start(exp, data, "--set=tri.training.iterations=400") as process:
        (log,) = exp.glob("04_tri+*/log.txt")
        while "resuming after iteration" not in log.read_text():
            assert process.poll() is None
            time.sleep(0.01)
        process.kill()


def test_a_full_disk_gives_a_message(finished, data, tmp_path):
    def small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000))

    with start(tmp_path, data, preexec_fn=small_files) as process:
        said = process.stderr.read()
    assert process.returncode == 1 and "File too large" in said and "Traceback" not in said
    p.run(tiny.recipe, tmp_path, data=data)
    assert same(tmp_path, finished)


def test_a_second_run_waits_for_the_first(finished, exp, data):
    for stage in exp.glob("0[4-7]_*"):
        shutil.rmtree(stage)
    with start(exp, data) as first, start(exp, data) as second:
        said = first.stderr.read() + second.stderr.read()
    assert (first.returncode, second.returncode) == (0, 0) and "waiting for another run" in said
    assert said.count("04_tri/train: running") == 1 and same(exp, finished)


@pytest.fixture
def dask(tmp_path):
    """A scheduler and two worker processes on loopback: its address, and the workers."""
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address=None, scheduler_port=0
    ) as cluster:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
        workers = [subprocess.Popen(command, cwd="/", stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            cluster.wait_for_workers(2, timeout=60)
            yield cluster.scheduler_address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_a_cluster_that_loses_a_worker_gives_the_local_result(
    finished, data, tmp_path, dask, command
):
    address, workers = dask
    exp, log = tmp_path / "exp", tmp_path / "exp/04_tri/log.txt"
    with start(exp, data, "--scheduler", address) as process:
        while not (log.exists() and "iteration 2" in log.read_text()):
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.005)
        workers[0].kill()
        assert process.wait(300) == 0, process.stderr.read()
    assert same(exp, finished)

    options = "--exp", "exp", "--data", data, "--stop", 4
    command(
        "sweep",
        tiny.__file__,
        "distance=kl,weighted-kl",
        *options,
        "--scheduler",
        address,
        cwd=tmp_path,
    )
    (hypotheses,) = exp.glob("04_tri+distance=kl/decode/test.hyp.trn")
    there = hypotheses.read_text()
    command("run", tiny.__file__, "--set=distance=kl", "--stage=4", *options, cwd=tmp_path)
    assert hypotheses.read_text() == there
