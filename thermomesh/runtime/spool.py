"""Bulky results that wait on disk for a later step of the same run."""

import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import IO, TypeVar, cast

from thermomesh.arrays import Bytes
from thermomesh.runtime.cache import fingerprint, has_room
from thermomesh.runtime.packing import packed, read_bytes, unpacked

Value = TypeVar("Value")


class Spool:
    """A Store in one nameless file, which goes with the process however that ends. A full disk only costs time."""

    fingerprint = ""  # where a result is kept has no say in it

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None
        self._places: dict[str, tuple[int, int]] = {}
        self._lock = threading.Lock()

    def fetch(self, compute: Callable[[], Value], *inputs: object) -> Value:
        key = fingerprint(*inputs)
        with suppress(OSError):
            if (data := self._read(key)) is not None:
                return cast(Value, unpacked(data))
        value = compute()
        with suppress(OSError):
            self._write(key, packed(value))
        return value

    def keep(self, compute: Callable[[], object], *inputs: object) -> None:
        self.fetch(compute, *inputs)

    def close(self) -> None:
        with self._lock, suppress(OSError):
            self._places.clear()
            if self._file is not None:
                self._file.close()

    def _read(self, key: str) -> Bytes | None:
        with self._lock:
            if self._file is None or key not in self._places:
                return None
            start, size = self._places[key]
            self._file.seek(start)
            return read_bytes(self._file, size)

    def _write(self, key: str, pieces: list[memoryview]) -> None:
        size = sum(map(len, pieces))
        with self._lock:
            if has_room(tempfile.gettempdir(), size):
                self._file = self._file or tempfile.TemporaryFile(prefix="thermomesh-")  # noqa: SIM115
                start = self._file.seek(0, 2)
                self._file.writelines(pieces)
                self._file.flush()
                self._places[key] = start, size
