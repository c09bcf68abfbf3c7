"""Refusing work that cannot fit in memory, before it starts."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from thermomesh.errors import InputError

# The least that a whole run takes, measured at its peak. A lower bound never refuses what would have run.
FACET_BYTES, PIXEL_BYTES, RAY_BYTES = 700, 180, 16
_LOWER = "Raise facet_size_m; lower facet_budget, rays or draws; or use a smaller model or smaller frames."
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_EXHAUSTED = ("can't start new thread", "Insufficient memory", "bad_alloc")


def require(needed_bytes: float, what: str, cure: str) -> None:
    """Refuse `what` unless so many bytes are free."""
    if needed_bytes > (room := room_bytes()):
        raise InputError(
            f"{what} would take over {needed_bytes / 1e9:.1f} GB of memory, and {room / 1e9:.1f} GB are free. {cure}"
        )


def room_bytes() -> float:
    """The least of the machine's memory with its swap, a container's limit, and what `ulimit -v` leaves."""
    limits = [float("inf")]
    if sys.platform == "linux":
        import resource

        with suppress(OSError, KeyError, ValueError):
            sizes = dict(line.split()[:2] for line in Path("/proc/meminfo").read_text().splitlines())
            swap_bytes = 1024 * int(sizes["SwapTotal:"])
            limits.append(1024 * int(sizes["MemTotal:"]) + swap_bytes)
            limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()) + swap_bytes)
        with suppress(OSError):
            if (allowed := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
                pages = int(Path("/proc/self/statm").read_text().split()[0])
                limits.append(max(allowed - pages * os.sysconf("SC_PAGE_SIZE"), 0))
    return min(limits)


def reuse_freed_memory() -> None:
    """For a process of our own: stop glibc from handing each freed array back to the system.

    Each frame would else have its pages cleared and mapped anew, which takes a sixth of its time.
    """
    if sys.platform == "linux":
        import ctypes

        if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
            mallopt(_M_MMAP_THRESHOLD, 32 * 2**20)
            mallopt(_M_TRIM_THRESHOLD, 128 * 2**20)


@contextmanager
def refusing_when_full() -> Iterator[None]:
    """For what no estimate foresaw. Threads and OpenCV report a full memory with errors of their own."""
    try:
        yield
    except Exception as error:
        if not isinstance(error, MemoryError) and not any(words in str(error) for words in _EXHAUSTED):
            raise
        raise InputError(f"the memory ran out: this is too large for it. {_LOWER}") from None
