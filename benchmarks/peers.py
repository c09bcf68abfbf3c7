"""View factors beside bare Embree, Radiance, raystrack and pyViewFactor, on one mesh and in one run."""

import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from thermomesh.arrays import Floats
from thermomesh.formats.models import load_model
from thermomesh.geom import shapes
from thermomesh.geom.casting import _Embree
from thermomesh.geom.facets import cut_evenly
from thermomesh.geom.mending import local_origin, mend
from thermomesh.geom.mesh import Mesh
from thermomesh.geom.sampling import corner_weights, cosine_directions, spread_points
from thermomesh.geom.surface import Surface, tangent_frames
from thermomesh.geom.viewfactors import rays_for_error, trace_sky_views, trace_view_factors
from thermomesh.runtime.workers import Workers, core_count

RAYS, ERROR = 1024, 0.002
Row = tuple[str, str]


def best_s(work: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def in_turns_s(*works: Callable[[], object], repeats: int = 5) -> Floats:
    """The best time of each. They take turns, so that a busy spell of the machine slows all alike."""
    return np.min([[best_s(work, 1) for work in works] for _ in range(repeats)], axis=0)


def compare(model: Path) -> Iterator[Row]:
    mesh = load_model(model).mesh
    surface = _prepared(mesh)
    with tempfile.TemporaryDirectory() as folder:
        radiance = _Radiance(surface, Path(folder))
        yield from _rates(surface, radiance)
        yield from _time_to_error(mesh, surface, radiance)
    yield from _small_mesh()


def _prepared(mesh: Mesh) -> Surface:
    return mend(mesh, local_origin(mesh), keep_winding=True, keep_doubles=True).surface


def _rays(surface: Surface, count: int) -> tuple[Floats, Floats]:
    """The product's own kind of rays, so that the peers are spared any poorer sampling."""
    random = np.random.default_rng(0)
    points = spread_points(count, 0.5, random)
    frames = tangent_frames(surface.normals, 2 * np.pi * random.random(len(surface))).astype(np.float32)
    lifted = (surface.corners + (surface.normals * (surface.lift_m[:, None] + 1e-4))[:, None]).astype(
        np.float32
    )
    origins = corner_weights(points[:, 2:]).astype(np.float32) @ lifted
    return origins.reshape(-1, 3), (cosine_directions(points).astype(np.float32) @ frames).reshape(-1, 3)


class _Radiance:
    def __init__(self, surface: Surface, folder: Path) -> None:
        import pyradiance

        self._tools, self._octree = Path(pyradiance.BINPATH), folder / "model.oct"
        polygons = (
            f"grey polygon p{k} 0 0 9 {' '.join(map(str, face.ravel()))}"
            for k, face in enumerate(surface.corners)
        )
        (folder / "model.rad").write_text("\n".join(["void plastic grey 0 0 5 .5 .5 .5 0 0", *polygons]))
        self._octree.write_bytes(self._call("oconv", "-w", "-f", folder / "model.rad"))

    def _call(self, tool: str, *words: object, data: bytes | None = None) -> bytes:
        return subprocess.run(
            [self._tools / tool, *map(str, words)], input=data, capture_output=True, check=True
        ).stdout

    def escapes(self, origins: Floats, directions: Floats) -> Floats:
        """One process for each core, which is faster than its own -n."""

        def share(_: None, rays: Floats) -> bytes:
            return self._call("rtrace", "-h", "-w", "-ff", "-oL", self._octree, data=rays.tobytes())

        pieces = np.array_split(np.hstack([origins, directions]), 4 * core_count())
        return np.frombuffer(b"".join(Workers().map("", share, None, pieces)), np.float32) > 1e9


def _raystrack(surface: Surface, rays: int) -> Callable[[], int]:
    import raystrack as rs

    mesh = rs.Mesh(surface.corners.reshape(-1, 3), np.arange(3 * len(surface)).reshape(-1, 3))
    solver = rs.Solver(rs.Scene.from_meshes({"model": mesh}), device="cpu", bvh="builtin")
    sampling, accuracy = (
        rs.Sampling(density=1, rays_per_cell=1),
        rs.Accuracy(max_replicates=10_000, tolerance=1e-9),
    )
    options = rs.SolveOptions(sampling=sampling, accuracy=accuracy)
    return lambda: solver.solve(rs.Query.sky(), options, rs.Budget(rays=rays)).rays_used


def _rates(surface: Surface, radiance: _Radiance) -> Iterator[Row]:
    origins, directions = _rays(surface.select(~surface.clear), RAYS)
    pieces = [slice(start, start + 2**17) for start in range(0, len(origins), 2**17)]
    scene = _Embree(surface.corners)._scene

    def bare() -> None:
        list(Workers().map("", lambda _, rows: scene.run(origins[rows], directions[rows]), None, pieces))

    def traced() -> None:
        trace_view_factors(surface, RAYS, Workers().trace)

    ours = len(origins) / best_s(traced)
    tries = [np.divide(*in_turns_s(bare, traced)) for _ in range(3)]
    alone = len(origins) / best_s(lambda: trace_view_factors(surface, RAYS, Workers(threads=1).trace))
    yield "view factors, million rays a second", f"{ours / 1e6:.2f}"
    yield "  all cores against one", f"{ours / alone:.2f} times"
    yield "  against bare Embree, in three tries", ", ".join(f"{own:.2f}" for own in tries)
    solve = _raystrack(surface, 2_000_000)
    peers = {
        "Radiance rtrace": len(origins) / best_s(lambda: radiance.escapes(origins, directions), 2),
        "raystrack": solve() / best_s(solve, 2),
    }
    for name, rate in peers.items():
        yield f"  {name}", f"{rate / 1e6:.2f} (thermomesh: {ours / rate:.2f} times)"


def _time_to_error(mesh: Mesh, surface: Surface, radiance: _Radiance) -> Iterator[Row]:
    """The error is over the triangles, against 32768 rays each. Only thermomesh's time includes its set-up."""
    reference = trace_sky_views(surface, np.full(len(surface), 32768), 0, Workers().trace, seed=9).sky
    found = {}

    def ours() -> None:
        fresh = _prepared(mesh)
        found["rays"] = rays_for_error(fresh, ERROR, Workers().trace)
        found["sky"] = trace_sky_views(fresh, found["rays"], 0, Workers().trace).sky

    def theirs(count: int) -> None:
        origins, directions = _rays(surface, count)
        found["sky"] = (
            (radiance.escapes(origins, directions) & (directions[:, 2] > 0)).reshape(-1, count).mean(axis=1)
        )

    def error() -> float:
        return float(np.sqrt(np.mean((found["sky"] - reference) ** 2)))

    ours_s = best_s(ours)
    yield (
        f"sky view to an RMS error of {ERROR}",
        f"{ours_s:.2f} s, error {error():.4f}, {found['rays'].mean():.0f} rays a triangle",
    )
    goal = error()
    for count in (round(256 * 2 ** (step / 4)) for step in range(20)):
        theirs_s = best_s(lambda count=count: theirs(count), 1)
        if error() <= max(goal, ERROR):
            break
    yield (
        "  Radiance rtrace",
        f"{theirs_s:.2f} s, error {error():.4f}, {count} rays (thermomesh: {theirs_s / ours_s:.1f} times faster)",
    )


def _small_mesh() -> Iterator[Row]:
    import pyviewfactor
    import pyvista

    room = shapes.box(np.ones(3), np.zeros(3))
    surface = cut_evenly(Surface.flat(room.corners[:, ::-1], np.arange(12, dtype=np.int32) // 2), 0.25)
    mesh = pyvista.PolyData.from_regular_faces(
        surface.corners.reshape(-1, 3), np.arange(3 * len(surface)).reshape(-1, 3)
    )
    floor, ceiling, found = surface.part == 0, surface.part == 1, {}

    def ours() -> None:
        found["ours"] = trace_sky_views(surface, np.full(len(surface), RAYS), 6, Workers().trace).between_m2[
            0, 1
        ]

    def theirs() -> None:
        matrix = pyviewfactor.compute_viewfactor_matrix(mesh, obstacles=[mesh])
        found["theirs"] = matrix[ceiling][:, floor].sum(axis=0) @ surface.areas_m2[floor]

    # Opposite faces of a cube: Howell's catalogue, C-11.
    for name, key, work in (
        (f"a cube of {len(surface)} triangles", "ours", ours),
        ("  pyViewFactor", "theirs", theirs),
    ):
        yield name, f"{best_s(work, 2):.2f} s, error {abs(found[key] - 0.199824896):.1e}"
