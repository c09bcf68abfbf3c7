"""The town on two local Dask workers: what stays on the client, and what more machines would gain."""

import os
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from peers import Row
from town import write_town

from thermomesh import run

LINK_BYTES_S = 1.25e8  # on paper, each machine is like this one, and the client has a gigabit link


def on_workers(folder: Path) -> Iterator[Row]:
    from distributed import Client, LocalCluster

    survey, out = write_town(folder / "town", 1_000_000, 200), folder / "cluster"
    start = time.process_time()
    alone = run(survey, out, cache=False).summary
    whole_s = time.process_time() - start
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(silence_logs=50, **options) as cluster, Client(cluster, set_as_default=False) as client:
        address, victim = cluster.scheduler_address, next(iter(client.run(os.getpid).values()))
        scheduler_s = partial(client.run_on_scheduler, lambda: time.thread_time())
        spread_s: list[float] = []

        def note(step: str, done: int, total: int) -> None:
            if done in (0, total):
                spread_s.append(time.perf_counter() * (1 if done else -1))

        def clocks() -> np.ndarray:
            return np.array([time.process_time(), scheduler_s(), time.perf_counter(), _loopback_bytes()])

        before = clocks()
        run(survey, out, cache=False, scheduler=address, progress=note)
        process_s, relay_s, seconds, looped = clocks() - before
        # Each byte passes the loopback twice: to the scheduler, and on from it.
        client_s, moved, serial_s = process_s - relay_s, looped / 2, seconds - sum(spread_s)

        def kill(step: str, done: int, total: int) -> None:
            if (step, done) == ("Frames", total // 2):
                os.kill(victim, 9)

        begin = time.perf_counter()
        same = run(survey, out, cache=False, scheduler=address, progress=kill).summary == alone
        killed_s = time.perf_counter() - begin
    yield "town on two local workers", f"{seconds:.0f} s; {moved / 1e9:.2f} GB moved"
    yield (
        "  the client, of a local run's processor time",
        f"{client_s:.1f} s, {client_s / whole_s:.0%}; the scheduler takes {relay_s:.1f} s more",
    )
    yield "  time in which the workers wait for the client", f"{serial_s:.1f} s"
    yield (
        "  one killed half way through the frames",
        f"{killed_s:.0f} s, {'same' if same else 'OTHER'} results",
    )
    for machines in (10, 100):
        paper_s = serial_s + max(sum(spread_s) / machines, moved / LINK_BYTES_S, relay_s)
        yield f"  on paper, {machines} machines", f"{paper_s:.0f} s"


def _loopback_bytes() -> int:
    return int(Path("/sys/class/net/lo/statistics/rx_bytes").read_text())
