import threading

import pytest

from thermomesh.runtime.side_by_side import SideBySide


def test_jobs_run_at_once_and_an_error_that_nobody_asked_for_is_raised():
    both = threading.Barrier(2, timeout=60)

    def fail():
        both.wait()
        raise OSError("full")

    with pytest.raises(OSError, match="full"), SideBySide(2) as beside:
        beside.start(both.wait)
        beside.start(fail)


def test_ctrl_c_drops_the_jobs_that_wait_and_outlasts_the_one_that_runs():
    running, dropped, done = threading.Event(), threading.Event(), []

    def first():
        running.set()
        dropped.wait(60)
        done.append("first")

    with pytest.raises(KeyboardInterrupt), SideBySide(1) as beside:
        beside.start(first)
        beside.start(done.append, "second").add_done_callback(lambda _: dropped.set())
        running.wait(60)
        raise KeyboardInterrupt
    assert done == ["first"]
