"""The long steps on a Dask cluster. They are the same functions that the local threads run."""

import io
import pickle
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, cast

from distributed import Client, KilledWorker, WorkerPlugin, get_worker

from thermomesh.errors import InputError
from thermomesh.geom.surface import Surface
from thermomesh.runtime.cache import Cache, code_version
from thermomesh.runtime.memory import reuse_freed_memory
from thermomesh.runtime.progress import Progress
from thermomesh.runtime.workers import Item, Out, Shared, Workers

_CONNECT_S, _NO_WORKER_S = 15, 60
_MOST_AT_ONCE = 512
_MOST_IN_A_TASK_BYTES = 50_000


@contextmanager
def on_cluster(address: str, progress: Progress, cache: Cache) -> Iterator[Workers]:
    """Workers on the Dask scheduler at this address. The meshes that they were sent are dropped at the end."""
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at '{address}' ({error}). Check the address.") from error
    workers = _ClusterWorkers(progress, cache=cache, client=client)
    try:
        yield workers
    finally:
        workers.drop(*workers.sent.values())
        client.close()


class _Held(WorkerPlugin):  # type: ignore[misc]
    """A mesh that stays on each worker. The scheduler also gives it to those that join or restart later."""

    def __init__(self, surface: Surface) -> None:
        self.surface = surface


class _Job(WorkerPlugin):  # type: ignore[misc]
    """A step's function with what all its items share. It is unpacked once on each worker, at the first item."""

    def __init__(self, packed: bytes) -> None:
        self.packed = packed

    @cached_property
    def unpacked(self) -> Any:
        return _Unpacker(io.BytesIO(self.packed)).load()


@dataclass
class _ClusterWorkers(Workers):
    """Local threads each wait for one task, so the cache and the order of results work as they do locally."""

    client: Any = None
    sent: dict[str, str] = field(default_factory=dict)
    _sending: "threading.RLock" = field(default_factory=threading.RLock)
    _given_up: threading.Event = field(default_factory=threading.Event)

    def _at_once(self) -> int:
        return min(max(2 * int(sum(self.client.nthreads().values())), 4), _MOST_AT_ONCE)

    def _wind_down(self, pool: ThreadPoolExecutor) -> None:
        self._given_up.set()
        pool.shutdown()
        self._given_up.clear()

    @contextmanager
    def _computing(
        self, function: Callable[[Shared, Item], Out], shared: Shared
    ) -> Iterator[Callable[[Item], Out]]:
        """Nothing is sent until an item is asked for, as all may be in the cache."""
        job: list[bytes | str] = []

        def compute(item: Item) -> Out:
            with self._sending:
                if not job:
                    packed = self._packed((function, shared))
                    job.append(packed if len(packed) < _MOST_IN_A_TASK_BYTES else self._held(_Job(packed)))
            return cast(Out, self._submit(job[0], self._packed(item)))

        try:
            yield compute
        finally:
            self.drop(*(name for name in job if isinstance(name, str)))

    def drop(self, *names: str) -> None:
        """Free the workers of what they hold under these names."""
        with suppress(OSError, ValueError, RuntimeError):
            for name in names:
                self.client.unregister_worker_plugin(name)

    def _packed(self, value: object) -> bytes:
        stream = io.BytesIO()
        _Packer(stream, self._name_of).dump(value)
        return stream.getvalue()

    def _submit(self, job: bytes | str, item: bytes) -> object:
        try:
            return self._outcome(self.client.submit(_run, code_version(), job, item, pure=False))
        except KilledWorker as error:
            raise InputError(
                "the cluster's workers keep dying on one task. Give them more memory."
            ) from error

    def _outcome(self, future: Any) -> object:
        last_worker_s, done = time.monotonic(), threading.Event()
        future.add_done_callback(lambda _: done.set())
        while not self._given_up.is_set():
            # A short timeout on `result` would cancel a fetch that is under way, and Dask can then fail.
            if done.wait(1):
                with suppress(TimeoutError):
                    return future.result(timeout=max(_NO_WORKER_S, 1))
            if self.client.nthreads():
                last_worker_s = time.monotonic()
            elif time.monotonic() - last_worker_s > _NO_WORKER_S:
                break
        raise InputError(
            "the cluster has no workers. Start some and run again: what is done is in the cache."
        )

    def _name_of(self, surface: Surface) -> str:
        with self._sending:
            if surface.fingerprint not in self.sent:
                self.sent[surface.fingerprint] = self._held(_Held(surface))
        return self.sent[surface.fingerprint]

    def _held(self, plugin: _Held | _Job) -> str:
        name = f"thermomesh-{uuid.uuid4().hex}"
        try:
            self.client.register_plugin(plugin, name=name)
        except ImportError as error:
            raise InputError(f"the cluster lacks a package ({error}). Install thermomesh there.") from error
        return name


class _Packer(pickle.Pickler):
    """Puts a mesh's name in place of the mesh."""

    def __init__(self, stream: io.BytesIO, name_of: Callable[[Surface], str]) -> None:
        super().__init__(stream, protocol=5)
        self._name_of = name_of

    def persistent_id(self, value: object) -> str | None:
        return self._name_of(value) if isinstance(value, Surface) else None


class _Unpacker(pickle.Unpickler):
    def persistent_load(self, name: str) -> Surface:
        return cast(Surface, get_worker().plugins[name].surface)


def _run(version: str, job: bytes | str, item: bytes) -> object:
    if version != code_version():
        raise InputError("a worker has another release of thermomesh. Install the same one everywhere.")
    reuse_freed_memory()
    function, shared = (get_worker().plugins[job] if isinstance(job, str) else _Job(job)).unpacked
    return function(shared, _Unpacker(io.BytesIO(item)).load())
