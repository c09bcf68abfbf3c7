"""View factors to the sky bands, the ground and the model: facet to facet, or part to part in constant memory."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from operator import matmul
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from thermomesh.arrays import BLOCK_ROWS, Bools, Floats, Ints, dot_rows, in_blocks, ratio
from thermomesh.cores import together
from thermomesh.errors import InputError
from thermomesh.geom.sampling import corner_weights, cosine_directions, spread_points
from thermomesh.geom.skybands import SKY_BANDS, open_shares
from thermomesh.geom.surface import Facing, Surface, tangent_frames

FEWEST_RAYS, MOST_RAYS = 16, 2**20
_HIDDEN_RAYS = 8
_CHUNK_RAYS = 2**17
_PATTERN_RAYS = 2**16

Mapper = Callable[[str, Callable[[Any, Any], Any], Any, Sequence[Any]], Iterable[Any]]
"""Given a step's name, `function`, `shared` and items, yields each `function(shared, item)` in order."""
_PILOT_RAYS = 32
# The lattice's error falls as this power of the rays. It is 0.5 for random rays and at best 0.75.
_ORDER = 0.64


def in_turn(step: str, function: Callable[..., Any], shared: Any, items: Sequence[Any]) -> Iterable[Any]:
    """The Mapper with no threads."""
    return (function(shared, item) for item in items)


@dataclass(frozen=True, eq=False)
class ViewFactors:
    """View factors, one row for each facet. Each is counted on its own, and a row sums to 1.

    sky, ground: (n,). facets: sparse (n, 2 n), to the fronts of the n facets and then to their backs.
    surroundings: (n, 17), to the ground and then to 16 sky bands of equal solid angle, from the horizon up.
    """

    surroundings: Floats
    facets: csr_array

    @property
    def sky(self) -> Floats:
        return np.asarray(
            in_blocks(lambda own: own[:, 1:].astype(float) @ np.ones(own.shape[1] - 1), self.surroundings)
        )

    @property
    def ground(self) -> Floats:
        return self.surroundings[:, 0].astype(float)

    def gather(self, front: Floats | Bools, back: Floats | None = None) -> Floats:
        """Sum (..., n) values over the facets in view. A sheet's back has its front's value unless told."""
        # float32 spares SciPy a float64 copy of the matrix on every call.
        both = np.concatenate([front, front if back is None else back], axis=-1, dtype=np.float32).T
        sums = together([partial(matmul, rows, both) for rows in self.row_blocks])
        return np.concatenate(sums, dtype=float).T

    @cached_property
    def row_blocks(self) -> list[csr_array]:
        """`facets` in runs of rows, which share its arrays."""
        whole, blocks = self.facets, []
        for first in range(0, whole.shape[0], 4 * BLOCK_ROWS):
            starts = whole.indptr[first : first + 4 * BLOCK_ROWS + 1]
            rows, own = csr_array((len(starts) - 1, whole.shape[1])), slice(starts[0], starts[-1])
            # Its constructor would copy so small a part of an array.
            rows.data, rows.indices, rows.indptr = whole.data[own], whole.indices[own], starts - starts[0]
            blocks.append(rows)
        return blocks or [whole]


@dataclass(frozen=True)
class Chunk:
    """Faces that are traced together, with this many rays from each."""

    faces: Ints
    rays: int
    seed: int


def view_factors(facets: Surface, rays: int | None = None) -> ViewFactors:
    """Each facet's diffuse view factors to the sky, the ground (an endless level plane) and the other facets.

    F = 1 / (pi A) * the integral of cos(theta) over the facet's area and the target's solid angle. In the open
    it is exact, and the sky's is (1 + cos tilt) / 2. Elsewhere `rays` quasi-Monte-Carlo rays from each facet
    measure what is obstructed: by default 32 to 512, by the number of facets.
    """
    if rays is not None and rays not in range(FEWEST_RAYS, MOST_RAYS + 1):
        raise InputError(f"rays must be a whole number from {FEWEST_RAYS} to {MOST_RAYS}.")
    return trace_view_factors(facets, int(rays or rays_within_budget(facets)))


def rays_within_budget(surface: Surface, budget: float = 16e6, most: int = 512) -> int:
    """Rays for each facet, so that those that could be obstructed send about `budget` in all."""
    return int(np.clip(budget / max(1, int(np.count_nonzero(~surface.clear))), 32, most))


def trace_view_factors(surface: Surface, rays: int, mapper: Mapper = in_turn) -> ViewFactors:
    """Trace `rays` rays over the area and the hemisphere of every facet that something could obstruct.

    One that faces a solid or a room with no camera loses no heat, and gets few.
    """
    count = len(surface)
    chunks = chunks_of(surface, np.where(surface.facing >= Facing.ROOM, min(rays, _HIDDEN_RAYS), rays))
    shares, entries = np.empty((count, 1 + SKY_BANDS), np.float32), np.zeros(count + 1, np.int64)
    shares[surface.clear] = open_shares(surface.normals[surface.clear, 2])
    found = []
    steps = mapper("View factors", trace_chunk, surface, chunks)
    for chunk, (open_rows, rows) in zip(chunks, steps, strict=True):
        shares[chunk.faces] = open_rows
        entries[chunk.faces + 1] = np.diff(rows.indptr)
        found.append(rows)
    starts = np.cumsum(entries, dtype=np.int32 if entries.sum() < 2**31 else np.int64)
    weights, columns = np.empty(starts[-1], np.float32), np.empty(starts[-1], np.int32)
    for chunk in reversed(chunks):
        rows = found.pop()  # freed as it is copied
        place: slice | Ints = slice(starts[chunk.faces[0]], starts[chunk.faces[-1] + 1])
        if (
            starts[chunk.faces[-1] + 1] - starts[chunk.faces[0]] > rows.nnz
        ):  # another chunk's faces lie between
            place = np.repeat(starts[chunk.faces] - rows.indptr[:-1], np.diff(rows.indptr)) + np.arange(
                rows.nnz
            )
        weights[place], columns[place] = rows.data, rows.indices
    return ViewFactors(shares, csr_array((weights, columns, starts), (count, 2 * count)))


def chunks_of(surface: Surface, rays: Ints, seed: int = 0) -> list[Chunk]:
    """The faces that something could obstruct, in batches of one count of rays."""
    chunks = []
    for count in np.unique(rays).tolist():
        faces, step = np.flatnonzero((rays == count) & ~surface.clear), max(1, _CHUNK_RAYS // count)
        chunks += [Chunk(faces[i : i + step], count, seed) for i in range(0, len(faces), step)]
    return chunks


@lru_cache(maxsize=32)
def _patterns(rays: int) -> tuple[Floats, Floats]:
    """(patterns, rays, 3) directions and corner weights. With one alone, all facets would share its error."""
    random, count = np.random.default_rng(0), int(np.clip(_PATTERN_RAYS // rays, 1, 64))
    points = np.vstack([spread_points(rays, (k + 0.5) / count, random) for k in range(count)])
    both = np.array([cosine_directions(points), corner_weights(points[:, 2:])], np.float32)
    return both[0].reshape(count, rays, 3), both[1].reshape(count, rays, 3)


def trace_chunk(surface: Surface, chunk: Chunk, *, merge: bool = True) -> tuple[Floats, csr_array]:
    """The chunk's rows of the ViewFactors. `merge` adds up the rays that meet the same facet."""
    faces, rays, count = chunk.faces, chunk.rays, len(chunk.faces)
    random = np.random.default_rng([faces[0], chunk.seed])
    local, weights = _patterns(rays)
    if len(local) > 1:
        drawn = random.integers(len(local), size=count)
        local, weights = local.take(drawn, axis=0), weights.take(drawn, axis=0)
    normals = surface.normals.take(faces, axis=0)
    frames = tangent_frames(normals, 2 * np.pi * random.random(count)).astype(np.float32)
    lifted = surface.corners.take(faces, axis=0).reshape(-1, 9) + np.tile(
        normals * surface.lift_m[faces, None], 3
    )
    directions = (local @ frames).reshape(-1, 3)
    hit = surface.caster.first_face(
        (weights @ lifted.astype(np.float32).reshape(-1, 3, 3)).reshape(-1, 3), directions
    )

    band = np.ceil(directions[:, 2] * np.float32(SKY_BANDS)).clip(0, SKY_BANDS).reshape(count, rays)
    band += (1 + SKY_BANDS) * np.arange(count, dtype=np.float32)[:, None]
    cell = band.ravel().astype(np.intp)
    blocked = np.flatnonzero(hit >= 0)
    sent = np.bincount(cell, minlength=count * (1 + SKY_BANDS)).reshape(count, -1)
    cell = cell[blocked]
    stopped = np.bincount(cell, minlength=sent.size).reshape(count, -1)
    shares, weight = _shares(open_shares(normals[:, 2]), sent, stopped)
    closure = np.einsum("nk->n", shares + weight * stopped)
    if not np.abs(closure - 1).max() < 1e-4:
        raise ArithmeticError(f"view factors sum to {closure.min():.5f} .. {closure.max():.5f}, not to 1")

    target = hit[blocked]
    normals = surface.normal_rows.take(target.astype(np.intp), axis=1)
    from_behind = dot_rows(normals, np.array([along[blocked] for along in directions.T])) > 0
    starts = np.concatenate([[0], np.cumsum(np.einsum("nk->n", stopped))]).astype(np.int32)
    columns = target + from_behind * np.int32(len(surface))
    factors = weight.astype(np.float32).take(cell)
    rows = csr_array((factors, columns, starts), (count, 2 * len(surface)))
    if merge and rays > 2048:  # with fewer rays, the sort costs more than the memory that it saves
        rows.sum_duplicates()
        rows = rows.copy()  # without the room that they took
    return shares.astype(np.float32), rows


def _shares(exact: Floats, sent: Ints, stopped: Ints) -> tuple[Floats, Floats]:
    """Scale the exact shares in the open by the part of their rays that got through.

    The noise then comes from the obstruction alone. Returns the open shares, and the view factor that
    one stopped ray in each direction carries to the facet that it hit.
    """
    halves = [slice(0, 1), slice(1, None)]  # ground, sky
    exact_half, sent_half, stopped_half = (
        np.stack([np.einsum("nk->n", array[:, half]) for half in halves], axis=1)
        for array in (exact, sent, stopped)
    )
    # A sliver of sky or ground that no ray went to shares the lot of the other half.
    sampled = sent_half > 0
    carried = np.where(sampled.all(axis=1, keepdims=True), exact_half, 1.0)
    weight = ratio(carried, sent_half, 0.0)
    passed = 1 - ratio(stopped_half, sent_half)
    passed = np.where(sampled, passed, passed[:, ::-1])

    bands = (exact * (sent - stopped + (sent == 0) * passed[:, 1:]) / np.maximum(sent, 1))[:, 1:]
    open_half = exact_half * passed
    sky = bands * ratio(open_half[:, 1], np.einsum("nk->n", bands), 0.0)[:, None]
    return np.hstack([open_half[:, :1], sky]), np.repeat(weight, [1, SKY_BANDS], axis=1)


@dataclass(frozen=True, eq=False)
class PartViewFactors:
    """between_m2: sparse, area times view factor from each part to each."""

    sky: Floats
    ground: Floats
    between_m2: csr_array


def trace_sky_views(
    surface: Surface, rays: Ints, parts: int, mapper: Mapper = in_turn, seed: int = 0
) -> PartViewFactors:
    """`rays` has one count for each face."""
    sky = (1 + surface.normals[:, 2].clip(-1, 1)) / 2
    ground, between_m2, chunks = 1 - sky, csr_array((parts, parts)), chunks_of(surface, rays, seed)
    steps = mapper("View factors", _trace_parts, (surface, parts), chunks)
    for chunk, found in zip(chunks, steps, strict=True):
        sky[chunk.faces], ground[chunk.faces] = found.sky, found.ground
        between_m2 += found.between_m2
    return PartViewFactors(sky, ground, between_m2)


def rays_for_error(surface: Surface, error: float, mapper: Mapper = in_turn) -> Ints:
    """The fewest rays for each face that bring the sky view's root-mean-square error to about `error`.

    Two short trials show how far each face is obstructed, and how noisy that makes this model. Their rays
    are not used again: a face that seemed open by chance would otherwise stay so.
    """
    trial = np.full(len(surface), _PILOT_RAYS)
    first, second = (trace_sky_views(surface, trial, 0, mapper, seed).sky for seed in (1, 2))
    open_sky, sky = (1 + surface.normals[:, 2].clip(-1, 1)) / 2, (first + second) / 2
    # A share that is all open or all shut has no noise, but a trial can miss a little of the other.
    noise = (sky * (1 - ratio(sky, open_sky, 1.0)).clip(0) + 0.2 * open_sky / _PILOT_RAYS) * ~surface.clear
    if not noise.any():
        return np.full(len(surface), FEWEST_RAYS)
    # With few faces the two trials may agree by chance, so their finding is pooled with a usual one.
    scale = (np.sum((first - second) ** 2) / 2 + 0.25 / _PILOT_RAYS) / (noise.sum() + 1)
    share = noise ** (1 / (1 + 2 * _ORDER))
    rays = _PILOT_RAYS * share * (scale * share.mean() / error**2) ** (1 / (2 * _ORDER))
    return np.asarray(np.rint(2 ** (np.rint(2 * np.log2(rays.clip(FEWEST_RAYS, MOST_RAYS))) / 2)), int)


def _trace_parts(shared: tuple[Surface, int], chunk: Chunk) -> PartViewFactors:
    surface, parts = shared
    shares, rows = trace_chunk(surface, chunk, merge=False)
    between_m2 = csr_array((parts, parts))
    if parts:
        entries, target = np.diff(rows.indptr), surface.part.take(rows.indices, mode="wrap")
        own, place = np.unique(surface.part[chunk.faces], return_inverse=True)
        areas_m2 = rows.data * surface.areas_m2[chunk.faces].repeat(entries)
        sums = np.bincount(place.repeat(entries) * parts + target, areas_m2)
        cell = np.flatnonzero(sums)
        between_m2 = csr_array((sums[cell], (own[cell // parts], cell % parts)), (parts, parts))
    return PartViewFactors(shares[:, 1:].sum(axis=1, dtype=float), shares[:, 0], between_m2)
