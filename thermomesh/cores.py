"""Jobs that do not wait for each other. The library starts no thread: a run lends it its own."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import partial
from typing import Any, TypeVar

Out = TypeVar("Out")
Other = TypeVar("Other")
Runner = Callable[[Sequence[Callable[[], Any]]], list[Any]]
"""Given jobs, returns their results in order. None is still running when it returns or raises."""

_LENT: ContextVar[Runner | None] = ContextVar("runner", default=None)


@contextmanager
def lending(runner: Runner | None) -> Iterator[None]:
    """Within the block, and in the jobs that inherit its context, `together` hands its jobs to the runner."""
    before = _LENT.set(runner)
    try:
        yield
    finally:
        _LENT.reset(before)


def together(jobs: Sequence[Callable[[], Out]]) -> list[Out]:
    """The jobs' results, which must not depend on the order in which they run."""
    if len(jobs) < 2 or (runner := _LENT.get()) is None:
        return [job() for job in jobs]
    # NumPy keeps its `errstate` in the context too.
    return runner([partial(copy_context().run, job) for job in jobs])


def both(one: Callable[[], Out], other: Callable[[], Other]) -> tuple[Out, Other]:
    """The same for two jobs of different kinds."""
    jobs: list[Callable[[], Any]] = [one, other]
    first, second = together(jobs)
    return first, second
