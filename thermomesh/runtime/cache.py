"""Results of long steps, kept on disk under a hash of all that they depend on.

An entry that is missing, damaged or cannot be written only costs time.
"""

import dataclasses
import hashlib
import os
import pickle
import re
import shutil
import sys
import time
import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, Protocol, TypeVar, cast

import numpy as np

from thermomesh.errors import InputError
from thermomesh.runtime.packing import packed, read_bytes, unpacked

Value = TypeVar("Value")

MOST_BYTES = 8 * 2**30
_SPARE_BYTES = 2 * 2**30  # never take the last of a disk: the results need it
_MOST_AT_ONCE_BYTES = 2**30
_ENTRY = re.compile(r"[0-9a-f]{64}(\.[0-9a-f]{32}\.part)?")
_LIBRARIES = ("numpy", "scipy", "embreex", "numba", "open3d", "trimesh", "ifcopenshell")
_PLAIN_DATA = {"_frombuffer", "_reconstruct", "csr_array", "dtype", "ndarray", "scalar"}
_TIMES = {"datetime", "timedelta", "timezone"}


class Store(Protocol):
    """Where one step leaves results for another."""

    def fetch(self, compute: Callable[[], Value], *inputs: object) -> Value:
        """The stored value for these inputs, or else the computed one."""

    def keep(self, compute: Callable[[], object], *inputs: object) -> None:
        """The same for a value that is not needed yet. A store that keeps nothing does not compute it."""


@dataclasses.dataclass(frozen=True)
class Cache:
    """With no folder, nothing is kept."""

    folder: Path | None = None
    fingerprint = ""  # where a result is kept has no say in it

    @classmethod
    def chosen(cls, choice: bool | str | os.PathLike[str]) -> "Cache":
        """True is THERMOMESH_CACHE (a folder, or "off"), else the user's own cache folder."""
        if not isinstance(choice, bool):
            return cls(Path(choice))
        named = os.environ.get("THERMOMESH_CACHE")
        if not choice or named == "off":
            return cls()
        if named:
            return cls(Path(named))
        from platformdirs import user_cache_path

        return cls(user_cache_path("thermomesh", appauthor=False))

    def fetch(self, compute: Callable[[], Value], *inputs: object) -> Value:
        """The stored value for these inputs, or else the computed one, which is stored unless it is an error."""
        if self.folder is None:
            return compute()
        software = code_version(), os.environ.get("THERMOMESH_CASTER"), _versions()
        path = self.folder / "entries" / fingerprint(software, *inputs)
        with suppress(OSError, pickle.UnpicklingError):
            return cast(Value, _read(path))
        value = compute()
        if not isinstance(value, InputError):
            with suppress(OSError):
                _write(path, value)
        return value

    def keep(self, compute: Callable[[], object], *inputs: object) -> None:
        if self.folder is not None:
            self.fetch(compute, *inputs)

    def trim(self) -> None:
        """Drop what was used longest ago, down to the limit, and what a killed run left half written."""
        if self.folder is None:
            return
        with suppress(OSError):
            entries = (self.folder / "entries").iterdir()
            found = [(path.stat(), path) for path in entries if _ENTRY.fullmatch(path.name)]
            room = MOST_BYTES
            for status, path in sorted(found, key=lambda entry: -entry[0].st_mtime):
                room -= status.st_size
                if room < 0 or (path.suffix and time.time() - status.st_mtime > 3600):
                    path.unlink(missing_ok=True)


def fingerprint(*values: object) -> str:
    """A hash of arrays, dataclasses, containers, plain values, and things with a `fingerprint` of their own."""
    digest = hashlib.sha256()

    def add(value: Any) -> None:
        if isinstance(value, np.ndarray):
            digest.update(f"{value.dtype}{value.shape}".encode())
            digest.update(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
        elif hasattr(value, "fingerprint"):
            add(value.fingerprint)
        elif dataclasses.is_dataclass(value):
            add((type(value).__name__, *(getattr(value, field.name) for field in dataclasses.fields(value))))
        elif isinstance(value, list | tuple):
            digest.update(f"[{len(value)}".encode())
            for item in value:
                add(item)
        elif value is None or isinstance(value, str | bytes | int | float | np.generic):
            digest.update(f"{value!a},".encode())
        else:
            raise TypeError(f"{type(value).__name__} has no fingerprint")

    add(values)
    return digest.hexdigest()


@cache
def code_version() -> str:
    """A hash of the package's source: any change to it makes older entries stale."""
    files = sorted(Path(__file__).parents[1].rglob("*.py"), key=Path.as_posix)
    return fingerprint([file.read_bytes().replace(b"\r", b"") for file in files])


@cache
def _versions() -> list[str]:
    versions = [sys.version, sys.platform]
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions.append(f"{name} {metadata.version(name)}")
    return versions


def _seal(path: Path, pieces: Sequence[memoryview]) -> bytes:
    """The checksum covers the name too, so an entry under another's name is refused."""
    from imagecodecs import deflate_crc32  # ten times as fast as zlib's

    checksum = deflate_crc32(path.name.encode())
    for piece in pieces:
        for start in range(0, len(piece), _MOST_AT_ONCE_BYTES):
            checksum = deflate_crc32(piece[start : start + _MOST_AT_ONCE_BYTES], checksum)
    return int(checksum).to_bytes(4, "little")


def has_room(folder: str | Path, size_bytes: int) -> bool:
    return shutil.disk_usage(folder).free - size_bytes >= _SPARE_BYTES


def _write(path: Path, value: object) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    pieces = packed(value)
    if not has_room(path.parent, sum(map(len, pieces))):
        return
    fresh = path.with_suffix(f".{uuid.uuid4().hex}.part")
    try:
        with fresh.open("wb") as file:
            file.writelines([*pieces, _seal(path, pieces)])
        fresh.replace(path)
    finally:
        fresh.unlink(missing_ok=True)


def _read(path: Path) -> object:
    with path.open("rb") as file:
        data = read_bytes(file, os.fstat(file.fileno()).st_size)
    if data[-4:].tobytes() != _seal(path, [data[:-4].data]):
        raise pickle.UnpicklingError("damaged")
    with suppress(OSError):
        path.touch()
    return unpacked(data, _DataOnly)


class _DataOnly(pickle.Unpickler):
    """Builds arrays and this package's dataclasses, and calls nothing else."""

    def find_class(self, module: str, name: str) -> Any:
        package = module.partition(".")[0]
        if name in (_TIMES if module == "datetime" else _PLAIN_DATA if package in ("numpy", "scipy") else ()):
            return super().find_class(module, name)
        found = getattr(sys.modules.get(module), name, None)
        if package == "thermomesh" and isinstance(found, type) and dataclasses.is_dataclass(found):
            return found
        raise pickle.UnpicklingError(f"{module}.{name} is not plain data")
