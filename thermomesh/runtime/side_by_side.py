"""Jobs that run beside the caller. NumPy, Embree, zlib, Pillow and Typst all release the GIL."""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed, wait
from contextvars import copy_context
from functools import partial
from typing import Any, ParamSpec, Self, TypeVar

Given = ParamSpec("Given")
Out = TypeVar("Out")


class SideBySide:
    """Jobs start in their order, on `threads` threads. Leaving the block waits for all, and raises what one raised.

    After an error or Ctrl-C, those that wait are dropped and those that run are waited for: nothing may write
    into a folder while it is being removed.
    """

    def __init__(self, threads: int) -> None:
        self._pool, self._threads = ThreadPoolExecutor(threads), threads
        self._jobs: list[Future[Any]] = []

    def start(self, job: Callable[Given, Out], *args: Given.args, **keys: Given.kwargs) -> Future[Out]:
        """The job may use the threads that were lent to the caller."""
        self._jobs.append(future := self._pool.submit(copy_context().run, partial(job, *args, **keys)))
        return future

    def finish(self, jobs: Sequence[Callable[[], Out]]) -> list[Out]:
        """A `cores.Runner`. The caller works too, and idle threads help it, so jobs may start jobs of their own."""
        waiting, found = deque(enumerate(jobs)), dict[int, Out]()

        def work() -> None:
            try:
                while taken := _next(waiting):
                    found[taken[0]] = taken[1]()
            finally:
                waiting.clear()

        helpers = [self._pool.submit(work) for _ in range(min(self._threads, len(jobs) - 1))]
        try:
            work()
        finally:
            wait(helpers := [own for own in helpers if not own.cancel()])
        for own in helpers:
            own.result()
        return [found[number] for number in range(len(jobs))]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        try:
            for job in () if error else as_completed(self._jobs):
                job.result()
        finally:
            self._pool.shutdown(cancel_futures=True)


def _next(waiting: deque[Out]) -> Out | None:
    try:
        return waiting.popleft()
    except IndexError:  # another thread may have taken the last
        return None
