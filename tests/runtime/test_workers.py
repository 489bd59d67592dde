import signal
import threading
import time
import traceback
import warnings

import pytest

from senone.errors import InputError
from senone.runtime.workers import workers


@pytest.fixture(params=[1, 3])
def jobs(request):
    return request.param


def test_results_keep_their_order_when_later_tasks_end_first():
    last_has_run = threading.Event()

    def task(number):
        if number == 2:
            last_has_run.set()
        assert last_has_run.wait(10)
        return number

    with workers(3) as parallel:
        assert list(parallel(task, range(50))) == list(range(50))
        assert list(parallel(task, [])) == []


def test_a_slow_reader_holds_the_tasks_back_and_may_stop_quietly(jobs):
    started = []
    with warnings.catch_warnings(action="error"), workers(jobs) as parallel:
        results = parallel(started.append, range(1000))
        for _ in range(5):
            next(results)
        list(parallel(time.sleep, [0.02] * jobs))
        assert len(started) == 5 + 2 * jobs
        results.close()
    assert len(started) == 5 + 2 * jobs


def test_an_error_comes_in_its_turn_and_as_it_was_raised(jobs):
    errors = {number: InputError("a.wav", "is bad", "Mend it") for number in (3, 4)}

    def failing_task(number):
        time.sleep(0.02 if number == 3 else 0)
        if number in errors:
            raise errors[number]
        return number

    results = []
    with workers(jobs) as parallel, pytest.raises(InputError) as caught:
        results.extend(parallel(failing_task, range(100)))
    assert results == [0, 1, 2] and caught.value is errors[3]
    assert traceback.extract_tb(caught.tb)[-1].name == "failing_task"


def test_maps_that_are_open_together_share_the_threads(jobs):
    def thread(_):
        time.sleep(0.001)
        return threading.get_ident()

    with workers(jobs) as parallel:
        used = {
            ident
            for outer in parallel(thread, range(10))
            for ident in (outer, *parallel(thread, range(4)))
        }
    assert len(used) <= jobs and threading.get_ident() not in used


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs POSIX signals")
def test_ctrl_c_waits_only_for_the_running_tasks(jobs):
    started, ended = [], []

    def task(number):
        started.append(number)
        time.sleep(0.05)
        if number == 0:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        time.sleep(0.1)
        ended.append(number)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), workers(jobs) as parallel:
            list(parallel(task, range(1000)))
    finally:
        signal.signal(signal.SIGINT, previous)
    assert sorted(ended) == sorted(started) and len(started) <= 2 * jobs + 1


def test_the_reader_is_woken_and_does_not_poll(monkeypatch):
    monkeypatch.setattr(time, "sleep", lambda _: pytest.fail("the map slept"))
    with workers(2) as parallel:
        assert list(parallel(threading.Event().wait, [0.005] * 7)) == [False] * 7
