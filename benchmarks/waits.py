"""Whole runs, with all default outputs: against the imports, the first release and bare Embree."""

import re
import shutil
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from peers import Row
from town import write_town

from thermomesh import run
from thermomesh.cores import lending
from thermomesh.geom.packets import Packets
from thermomesh.runtime.workers import core_count

RELEASE = "4256f4a"
PRESENT = (sys.executable, "-P", "-m", "thermomesh")
WALL = "--corners 38,33 250,25 250,218 27,216 --size 4.8x4.1 --air -2 --sky -40 --material brick --inside 20"


class Cost(NamedTuple):
    seconds: float
    gigabytes: float
    processor_s: float


def timed(*words: object) -> Cost:
    """Of a command. A small parent starts it, since a child inherits the peak of memory."""
    parent = (
        "import os, subprocess, sys, time; start = time.perf_counter()\n"
        "_, status, used = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)\n"
        "print(time.perf_counter() - start, used.ru_maxrss * 1024 / 1e9, used.ru_utime + used.ru_stime)\n"
        "sys.exit(bool(status))"
    )
    return Cost(
        *map(float, subprocess.check_output([sys.executable, "-c", parent, *map(str, words)]).split())
    )


def start_up(folder: Path, frame: Path) -> Iterator[Row]:
    def least_s(*commands: Sequence[object]) -> np.ndarray:
        """They take turns, so that a busy spell of the machine slows all alike."""
        return np.min([[timed(*words).seconds for words in commands] for _ in range(11)], axis=0)

    for words in (["--help"], ["info", frame]):
        numpy_s, seconds = least_s([sys.executable, "-c", "import numpy"], [*PRESENT, *words])
        yield f"thermomesh {words[0]}", f"{seconds:.2f} s, {seconds / numpy_s:.1f} times importing NumPy"
    imports_s, seconds = least_s(
        [sys.executable, "-c", "import numpy, scipy.sparse, scipy.spatial, cv2"],
        [*PRESENT, "wall", frame, *WALL.split(), "--out", folder / "wall", "--no-cache"],
    )
    yield "wall on one real frame", f"{seconds:.2f} s, {seconds / imports_s:.1f} times its imports"


def against_release(folder: Path, courtyard: Path) -> Iterator[Row]:
    release = _installed(folder / "release")
    for command in (release, PRESENT):  # Python and Numba compile once for each installation
        timed(
            *command,
            "run",
            write_town(folder / "warm", 400_000, 1),
            "--out",
            folder / "warm/out",
            "--no-cache",
        )
    fine = shutil.copytree(courtyard, folder / "courtyard", copy_function=shutil.copyfile) / "survey.toml"
    fine.write_text(fine.read_text().replace("[model]", "[model]\nfacet_size_m = 0.06"))
    for name, survey in (
        ("town", write_town(folder / "town", 1_000_000, 200)),
        ("courtyard at 0.06 m", fine),
    ):
        for turn in ("first run", "another sky or emissivity"):
            then, now = (
                timed(*command, "run", survey, "--out", folder / f"out{k}", "--cache", folder / f"cache{k}")
                for k, command in enumerate((release, PRESENT))
            )
            yield (
                f"{name}, {turn}",
                f"{now.seconds:.1f} s, {now.gigabytes:.2f} GB; {RELEASE}: {then.seconds:.1f} s, "
                f"{then.gigabytes:.2f} GB; {then.seconds / now.seconds:.2f} times as fast",
            )
            text = re.sub(r"(?m)^(sky_c = |emissivity = (?=0))(-?[\d.]+)$", _lowered, survey.read_text())
            survey.write_text(text)


def _lowered(found: re.Match[str]) -> str:
    return f"{found[1]}{0.95 * float(found[2]):.3f}"


def _installed(folder: Path) -> tuple[object, ...]:
    """The release's command. It shares the present one's libraries."""
    folder.mkdir()
    root = Path(__file__).parents[1]
    archive = subprocess.check_output(["git", "-C", root, "archive", RELEASE, "thermomesh"])
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return "env", f"PYTHONPATH={folder}", *PRESENT


def against_rays(folder: Path) -> Iterator[Row]:
    """The town's first run by its steps, and the processor time that Embree itself takes of it."""
    survey, casts, marks = write_town(folder / "town", 1_000_000, 200), [], []
    plain = Packets.cast

    def counted(packets: Packets, origins: np.ndarray, directions: np.ndarray, columns: int | None) -> object:
        with lending(None):  # so that all of its time is this thread's
            start, found = time.thread_time(), plain(packets, origins, directions, columns)
        casts.append((len(origins), time.thread_time() - start))
        return found

    def mark(step: str, done: int, total: int) -> None:
        if done in (0, total):
            marks.append((step if done else f"before {step}", time.perf_counter()))

    start = time.perf_counter()
    with patch.object(Packets, "cast", counted):
        run(survey, folder / "rays", cache=False, progress=mark)
    marks.append(("after that", time.perf_counter()))
    (rays, embree_s), whole_s = np.sum(casts, axis=0), marks[-1][1] - start
    limit_s, steps = embree_s / core_count(), Counter()
    yield "town, first run, without imports", f"{whole_s:.1f} s, {whole_s / limit_s:.1f} times bare Embree"
    yield f"  its {rays / 1e6:.0f} million rays, on all cores", f"{limit_s:.1f} s"
    for (step, end), begin in zip(marks, [start, *(end for _, end in marks)], strict=False):
        steps[step] += end - begin
    yield from ((f"  {step.lower()}", f"{seconds:.1f} s") for step, seconds in steps.items() if seconds > 0.1)


def district(folder: Path) -> Iterator[Row]:
    """Ten towns side by side. It needs 25 GB of disk."""
    tenth, whole = (
        timed(*PRESENT, "run", survey, "--out", folder / "district/out", "--no-cache")
        for k, plots in ((1, (8, 8)), (10, (20, 32)))
        for survey in [write_town(folder / "district", k * 1_000_000, k * 200, plots=plots)]
    )
    yield (
        "10 M facets and 2,000 frames",
        f"{whole.seconds:.0f} s, {whole.gigabytes:.1f} GB; {whole.seconds / tenth.seconds:.1f} times a tenth of it",
    )
