"""The memory that a survey's facets, rays and frames will take."""

import numpy as np

from thermomesh.arrays import Floats
from thermomesh.geom.surface import Surface
from thermomesh.geom.viewfactors import FEWEST_RAYS, Chunk, trace_chunk
from thermomesh.runtime.memory import FACET_BYTES, PIXEL_BYTES, RAY_BYTES, require, room_bytes

_PILOT_FACETS = 2000
_UNMERGED_RAYS = 2048
_AMPLE = 8  # times the lower bound: a size that is advised must run, with its rays, threads and report


def check_facet_size(areas_m2: Floats, size_m: float) -> None:
    """Refuse a `facet_size_m` whose facets would not fit in memory, and advise one that does."""
    count = float(np.maximum(2 * areas_m2 / size_m**2, 1).sum())
    enough_m = np.sqrt(2 * areas_m2.sum() * _AMPLE * FACET_BYTES / max(room_bytes(), 1e8))
    cure = f"Raise it to {1.05 * max(enough_m, size_m):.2g} or more, or leave it out, and check the model's unit."
    require(count * FACET_BYTES, f"facet_size_m = {size_m:g} gives {count:,.0f} facets, which", cure)


def check_facets(surface: Surface, rays: int | None) -> None:
    """`rays` as the survey gives them: the default is within a budget."""
    cure = "Lower facet_budget, raise facet_size_m, or simplify the model with `thermomesh scan simplify`."
    # The facets themselves are held already.
    require(len(surface) * FACET_BYTES * 0.8, f"{len(surface):,} facets", cure)
    obstructed = np.flatnonzero(~surface.clear)
    if rays is None or rays * len(obstructed) * RAY_BYTES < room_bytes() or not len(obstructed):
        return
    pilot = obstructed[:: len(obstructed) // _PILOT_FACETS + 1]
    share = trace_chunk(surface, Chunk(pilot, FEWEST_RAYS, 0))[1].nnz / len(pilot) / FEWEST_RAYS
    # Past this many, the rays that meet one facet are kept as one.
    kept = rays * share if rays <= _UNMERGED_RAYS else min(rays, len(surface) / 4) * share / 2
    what = f"{rays:,} rays from each of {len(obstructed):,} facets"
    require(len(obstructed) * kept * RAY_BYTES, what, "Lower rays under [method], or leave it out.")


def check_frame(rows: int, columns: int, cure: str = "Export it at a lower resolution.") -> None:
    """Refuse a frame whose pixels would not fit in memory."""
    require(rows * columns * PIXEL_BYTES, f"a frame of {columns} x {rows} pixels", cure)
