"""The threads that a run lends to the library change its time and nothing else."""

import threading
from contextlib import contextmanager

import numpy as np
import pytest
from surveys import box, model, pipe, shot, wall

from thermomesh import Survey, run
from thermomesh.cores import both, lending, together
from thermomesh.runtime.side_by_side import SideBySide


@contextmanager
def lent(threads):
    with SideBySide(threads) as spare, lending(spare.finish):
        yield


def test_with_no_threads_lent_jobs_run_on_the_caller_s():
    assert together([threading.get_ident] * 3) == [threading.get_ident()] * 3


def test_jobs_run_at_once_under_the_caller_s_numpy_settings():
    meeting = threading.Barrier(2, timeout=60)

    def divide(top):
        meeting.wait()
        return np.float64(top) / 0

    with lent(1), np.errstate(divide="ignore"):
        assert both(lambda: divide(1), lambda: divide(-1)) == (np.inf, -np.inf)


@pytest.mark.parametrize("threads", [1, 3])
def test_jobs_may_start_more_jobs_than_there_are_threads(threads):
    def counted(low, high):
        middle = (low + high) // 2
        halves = [lambda: counted(low, middle), lambda: counted(middle, high)]
        return [low] if high - low == 1 else [number for half in together(halves) for number in half]

    with lent(threads):
        assert counted(0, 200) == list(range(200))


@pytest.mark.parametrize("on_the_caller", [True, False])
def test_an_error_is_raised_once_the_other_job_has_ended(on_the_caller):
    meeting, caller, ended = threading.Barrier(2, timeout=60), threading.get_ident(), []

    def job():
        meeting.wait()
        if (threading.get_ident() == caller) == on_the_caller:
            raise MemoryError
        ended.append(sum(range(200_000)))

    with lent(1):
        with pytest.raises(MemoryError):
            together([job, job])
        assert len(ended) == 1


def test_a_run_in_many_blocks_is_the_same_on_one_core_and_on_three(monkeypatch):
    frame_c = 8 + np.random.default_rng(0).normal(size=(60, 80))
    plant = model(hut=box([0, 0, 0], [3, 2, 2]), main=pipe([0, -1, 1], [3, -1, 1], 1.0))
    survey = Survey(
        **wall(
            model=plant | {"facet_size_m": 0.024},
            shots=[shot(stand, (1.5, 0, 1), frame_c) for stand in ((-3, -6, 4), (6, -5, 1))],
            method={"rays": 16},
        )
    )
    found = []
    for cores in (1, 3):
        monkeypatch.setattr("thermomesh.runtime.workers.core_count", lambda cores=cores: cores)
        found.append(run(survey, cache=False))
    assert found[0].summary["model"]["facets"] > 100_000
    assert found[0].summary == found[1].summary
    np.testing.assert_equal(found[0].facets, found[1].facets)
