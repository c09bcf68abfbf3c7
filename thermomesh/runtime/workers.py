"""Running one function over many items, on all cores or on a cluster."""

import importlib.util
import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from dataclasses import dataclass, field
from typing import TypeVar

from threadpoolctl import threadpool_limits

from thermomesh.cores import lending
from thermomesh.errors import InputError
from thermomesh.runtime.cache import MOST_BYTES, Cache, Store, fingerprint
from thermomesh.runtime.memory import refusing_when_full
from thermomesh.runtime.progress import Progress, silent
from thermomesh.runtime.side_by_side import SideBySide
from thermomesh.runtime.spool import Spool

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Out = TypeVar("Out")


def core_count() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


@dataclass
class Workers:
    """Threads on this machine. Embree and NumPy release the GIL, so they run side by side."""

    progress: Progress = silent
    threads: int | None = None
    cache: Cache = field(default_factory=Cache)
    spool: Spool | None = None

    def map(
        self, step: str, function: Callable[[Shared, Item], Out], shared: Shared, items: Sequence[Item]
    ) -> Iterator[Out]:
        """Yield `function(shared, item)` in the items' order, holding only a few results at a time."""
        return self._in_order(step, lambda item: function(shared, item), items, self.threads or core_count())

    def each(self, function: Callable[[Item], Out], items: Sequence[Item]) -> list[Out]:
        """The same for a step that is too short to show its progress."""
        return list(Workers(threads=self.threads).map("", lambda _, item: function(item), None, items))

    def spread(
        self, step: str, function: Callable[[Shared, Item], Out], shared: Shared, items: Sequence[Item]
    ) -> Iterator[Out]:
        """The same for a long step, which a cluster can take over."""
        with self._computing(function, shared) as compute:
            yield from self._in_order(step, compute, items, self._at_once())

    def trace(
        self, step: str, function: Callable[[Shared, Item], Out], shared: Shared, items: Sequence[Item]
    ) -> Iterator[Out]:
        """As `spread`, and the results are cached.

        The result must depend on nothing but the fingerprints of `shared` and the item.
        """
        common = (function.__name__, fingerprint(shared) if self.cache.folder else "")
        with self._computing(function, shared) as compute:

            def fetch(item: Item) -> Out:
                return self.cache.fetch(lambda: compute(item), common, item)

            yield from self._in_order(step, fetch, items, self._at_once())

    def store_for(self, size_bytes: float) -> Store:
        """Where a step leaves what the writing of the results would else compute again.

        That is the cache, unless it is off or so much would push out what is dearer.
        """
        if self.spool is None:
            return Cache()
        return self.cache if self.cache.folder and size_bytes < MOST_BYTES / 2 else self.spool

    def _computing(
        self, function: Callable[[Shared, Item], Out], shared: Shared
    ) -> AbstractContextManager[Callable[[Item], Out]]:
        return nullcontext(lambda item: function(shared, item))

    def _at_once(self) -> int:
        return self.threads or core_count()

    def _in_order(
        self, step: str, call: Callable[[Item], Out], items: Sequence[Item], threads: int
    ) -> Iterator[Out]:
        pool = ThreadPoolExecutor(threads)
        waiting: deque[Future[Out]] = deque()
        self.progress(step, 0, len(items))
        try:
            for done in range(len(items)):
                while len(waiting) <= 2 * threads and done + len(waiting) < len(items):
                    waiting.append(pool.submit(call, items[done + len(waiting)]))
                result = waiting.popleft().result()
                self.progress(step, done + 1, len(items))
                yield result
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            self._wind_down(pool)

    def _wind_down(self, pool: ThreadPoolExecutor) -> None:
        pool.shutdown()


@contextmanager
def workers_for(
    progress: Progress | None,
    cache: bool | str | os.PathLike[str],
    scheduler: str | None,
    *,
    writes: bool = False,
) -> Iterator[Workers]:
    """The threads or the cluster of one run, which `writes` its results or not. The cache is trimmed when it ends."""
    kept, progress = Cache.chosen(cache), progress or silent
    try:
        # Our own threads fill the cores. BLAS's would spin beside them, and make sums depend on their number.
        with (
            refusing_when_full(),
            threadpool_limits(1, "blas"),
            _workers(progress, kept, scheduler) as own,
            closing(Spool()) as spool,
            SideBySide(max(core_count() - 1, 1)) as spare,
            lending(spare.finish if core_count() > 1 else None),
        ):
            # A cluster traces a frame again in less time than its pixels would take to travel.
            own.spool = spool if writes and scheduler is None else None
            yield own
    finally:
        kept.trim()


def _workers(progress: Progress, cache: Cache, scheduler: str | None) -> AbstractContextManager[Workers]:
    if scheduler is None:
        return nullcontext(Workers(progress, cache=cache))
    if not importlib.util.find_spec("distributed"):
        raise InputError(
            'a scheduler needs Dask. Install thermomesh with its extra: pip install ".[cluster]"'
        )
    from thermomesh.runtime.cluster import on_cluster

    return on_cluster(scheduler, progress, cache)
