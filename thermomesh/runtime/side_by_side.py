"""Writers that run beside the caller. NumPy, Embree, zlib, Pillow and Typst all release the GIL."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from typing import Any, ParamSpec, Self, TypeVar

Given = ParamSpec("Given")
Out = TypeVar("Out")


class SideBySide:
    """Jobs start in their order, on `threads` threads. Leaving the block waits for all, and raises what one raised.

    After an error or Ctrl-C, those that wait are dropped and those that run are waited for: nothing may write
    into a folder while it is being removed.
    """

    def __init__(self, threads: int) -> None:
        self._pool = ThreadPoolExecutor(threads)
        self._jobs: list[Future[Any]] = []

    def start(self, job: Callable[Given, Out], *args: Given.args, **keys: Given.kwargs) -> Future[Out]:
        self._jobs.append(future := self._pool.submit(job, *args, **keys))
        return future

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        try:
            for job in () if error else as_completed(self._jobs):
                job.result()
        finally:
            self._pool.shutdown(cancel_futures=True)
