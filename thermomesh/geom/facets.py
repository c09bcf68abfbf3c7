"""Cutting triangles into facets that follow the pixels' size.

A triangle is cut across into slabs parallel to its shortest edge, and each slab into cells of two facets.
A long thin one so gives length / size pieces, where bisection would give the square of that.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.spatial import cKDTree

from thermomesh.arrays import Bools, Floats, Ints, dot, in_blocks, length
from thermomesh.errors import InputError
from thermomesh.geom.surface import Facing, Surface
from thermomesh.geom.terrain import clearance_m

FACET_BUDGET = 1_000_000
MOST_FACETS = 20_000_000
_GROWTH = 0.25  # metres of facet size for each metre away from what the cameras see
_LAST_CUT = 8  # a cell at most this many facets long is cut straight to size
_HALVINGS = 3
_NEAR_CORNERS = 0.97 * np.eye(3) + 0.01
# Weights of a triangle's corners: the corners themselves, then the middles of its edges.
_NODES = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [0.5, 0.5, 0], [0, 0.5, 0.5], [0.5, 0, 0.5]])
_QUARTERS = _NODES[np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]])]


@dataclass(frozen=True)
class Detail:
    """Points that the cameras see (n, 3), the facet size wanted at each, and the distance between them."""

    points: Floats
    size_m: Floats
    spacing_m: Floats


class _OverBudget(Exception):
    def __init__(self, count: float) -> None:
        self.count = count


@dataclass(frozen=True)
class _Triangles:
    """A point is `apex + depth * (down + side * across)`, with position and normal in rows of six."""

    parent: Ints
    apex: Floats
    down: Floats
    across: Floats


@dataclass(frozen=True)
class _Cells:
    """`bounds` is (4, n): from and to in depth, and from and to in side."""

    triangle: Ints
    bounds: Floats

    @classmethod
    def whole(cls, triangles: _Triangles) -> "_Cells":
        count = len(triangles.parent)
        return cls(np.arange(count), np.repeat([[0.0], [1.0], [0.0], [1.0]], count, axis=1))

    def take(self, index: Ints | Bools) -> "_Cells":
        return _Cells(self.triangle[index], self.bounds[:, index])

    @property
    def facets(self) -> int:
        return len(self.triangle) + int(np.count_nonzero(self.bounds[0]))


def cut_evenly(surface: Surface, size_m: Floats | float) -> Surface:
    """Cut each triangle into facets about `size_m` on a side."""
    if (surface.longest_edges_m <= size_m).all():
        return surface
    sizes_m = np.broadcast_to(size_m, len(surface))
    triangles = _triangles(surface, sizes_m)
    try:
        cells, _ = _split(triangles, _Cells.whole(triangles), sizes_m[triangles.parent], MOST_FACETS)
    except _OverBudget as over:
        raise InputError(
            f"this facet size gives over {over.count:,.0f} facets, and the limit is {MOST_FACETS:,}. "
            "Raise facet_size_m or leave it out, and check the model's unit."
        ) from None
    return _facets(surface, triangles, cells)


def cut_to_detail(
    surface: Surface, detail: Detail, largest_m: Floats, budget: int = FACET_BUDGET
) -> tuple[Surface, float]:
    """Cut finely where the cameras look, and up to each triangle's `largest_m` away from there.

    Returns the facets, and the factor by which their size was raised to stay within the budget.
    """
    tree, coarser = cKDTree(detail.points), 1.0
    budget = max(budget, int(1.5 * len(surface)))
    while True:
        triangles = _triangles(surface, coarser * np.minimum(largest_m, 2 * np.median(detail.size_m)))
        try:
            cells = _split_to_detail(triangles, tree, detail, largest_m[triangles.parent], coarser, budget)
        except _OverBudget as over:
            coarser *= max(1.2, np.sqrt(over.count / budget))
        else:
            return (surface if cells.facets == len(surface) else _facets(surface, triangles, cells)), coarser


def _split_to_detail(
    triangles: _Triangles, tree: cKDTree, detail: Detail, largest_m: Floats, coarser: float, budget: int
) -> _Cells:
    cells, spent = _Cells.whole(triangles), 0
    done: list[_Cells] = []
    while len(cells.triangle):
        tall_m, wide_m = _extent_m(triangles, cells)
        top, bottom, left, right = cells.bounds
        longest_m, size_m = np.maximum(tall_m, wide_m * bottom), np.full(len(top), np.inf)
        large = np.flatnonzero(longest_m > coarser * min(detail.size_m.min(), largest_m.min()))
        own = cells.triangle[large]
        middles = _point(triangles, own, (top + bottom)[large] / 2, (left + right)[large] / 2)[:, :3]
        distance_m, near = tree.query(middles, k=list(range(1, min(6, tree.n) + 1)), eps=0.5, workers=-1)
        away_m = np.maximum(0, distance_m - 0.7 * longest_m[large, None] - detail.spacing_m[near])
        wanted_m = (detail.size_m[near] + _GROWTH * away_m).min(axis=1)
        size_m[large] = coarser * np.minimum(wanted_m, largest_m[own])
        last = longest_m <= _LAST_CUT * size_m
        step_m = np.where(last, size_m, np.maximum(0.6 * _LAST_CUT * size_m, longest_m / 6))
        try:
            cells, source = _split(triangles, cells, step_m, budget - spent)
        except _OverBudget as over:
            raise _OverBudget(over.count + spent) from None
        done.append(cells.take(last[source]))
        cells, spent = cells.take(~last[source]), spent + done[-1].facets
    cells = _Cells(np.concatenate([own.triangle for own in done]), np.hstack([own.bounds for own in done]))
    return cells.take(np.argsort(cells.triangle, kind="stable"))


def _triangles(surface: Surface, size_m: Floats) -> _Triangles:
    """A triangle with a wide angle has no short edge to cut along, so it is first split at that angle's foot."""
    data = np.concatenate([surface.corners, surface.corner_normals], axis=-1)
    edges_m = _edge_lengths(data)
    shortest, middle, longest = np.sort(edges_m, axis=1).T ** 2
    blunt = np.flatnonzero((longest > 1.3 * (shortest + middle)) & (shortest > size_m**2))
    a, b, c = _corners_from(data[blunt], edges_m[blunt].argmax(axis=1))
    base = (c - b)[:, :3]
    foot = b + (c - b) * (dot((a - b)[:, :3], base) / dot(base, base))[:, None]
    parent = np.repeat(np.arange(len(data)), 1 + np.bincount(blunt, minlength=len(data)))
    data, first = data[parent], blunt + np.arange(len(blunt))
    data[first], data[first + 1] = np.stack([a, b, foot], axis=1), np.stack([a, foot, c], axis=1)
    a, b, c = _corners_from(data, _edge_lengths(data).argmin(axis=1))
    return _Triangles(parent, a, b - a, c - b)


def _edge_lengths(data: Floats) -> Floats:
    """(n, 3) lengths of the edge that faces each corner."""
    return np.stack([length(data[:, k - 1, :3] - data[:, k - 2, :3]) for k in range(3)], axis=1)


def _corners_from(data: Floats, corner: Ints) -> list[Floats]:
    return [data[np.arange(len(data)), (corner + k) % 3] for k in range(3)]


def _extent_m(triangles: _Triangles, cells: _Cells) -> tuple[Floats, Floats]:
    """Each cell's height, and the width that it would have at depth 1."""
    top, bottom, left, right = cells.bounds
    down, across = triangles.down[cells.triangle, :3], triangles.across[cells.triangle, :3]
    tall_m = (bottom - top) * length(down + across * (left + right)[:, None] / 2)
    return tall_m, (right - left) * length(across)


def _split(triangles: _Triangles, cells: _Cells, size_m: Floats, most: int) -> tuple[_Cells, Ints]:
    """The smaller cells, and the one that each came from."""
    tall_m, wide_m = _extent_m(triangles, cells)
    top, bottom, left, right = cells.bounds
    slabs, wide = _rounded_up(tall_m / size_m), wide_m / size_m
    if (least := float((slabs * np.maximum(wide * (top + bottom), 1)).sum())) > most:
        raise _OverBudget(least)
    source, top, bottom = _divided(top, bottom, slabs)
    slab, left, right = _divided(left[source], right[source], _rounded_up(wide[source] * (top + bottom) / 2))
    smaller = _Cells(cells.triangle[source[slab]], np.stack([top[slab], bottom[slab], left, right]))
    if smaller.facets > most:
        raise _OverBudget(smaller.facets)
    return smaller, source[slab]


def _rounded_up(count: Floats) -> Floats:
    # The slack keeps rounding in a moved or rescaled model from adding a row.
    return np.asarray(np.maximum(1, np.ceil(count - 1e-4)))


def _divided(low: Floats, high: Floats, counts: Floats) -> tuple[Ints, Floats, Floats]:
    """Cut each range into equal steps: the range that each came from, and its ends."""
    whole = counts.astype(np.intp)
    owner = np.repeat(np.arange(len(whole)), whole)
    place, step = np.arange(len(owner)) - (np.cumsum(whole) - whole)[owner], ((high - low) / whole)[owner]
    return owner, low[owner] + place * step, low[owner] + (place + 1) * step


def _point(triangles: _Triangles, triangle: Ints, depth: Floats, side: Floats) -> Floats:
    down, across = triangles.down.take(triangle, axis=0), triangles.across.take(triangle, axis=0)
    return np.asarray(
        triangles.apex.take(triangle, axis=0) + depth[:, None] * (down + side[:, None] * across)
    )


def _facets(surface: Surface, triangles: _Triangles, cells: _Cells) -> Surface:
    """A cell at the apex is one facet, and any other two."""
    cell = np.repeat(np.arange(len(cells.triangle)), 1 + (cells.bounds[0] > 0))
    upper = np.diff(cell, prepend=-1) == 0
    triangle, (top, bottom, left, right) = cells.triangle[cell], cells.bounds[:, cell]
    corners, normals = np.empty((len(cell), 3, 3)), np.empty((len(cell), 3, 3), np.float32)
    grid = [(top, left), (bottom, np.where(upper, right, left)), (np.where(upper, top, bottom), right)]
    for k, (depth, side) in enumerate(grid):
        corners[:, k], normals[:, k] = np.hsplit(
            in_blocks(partial(_point, triangles), triangle, depth, side), 2
        )
    return replace(surface.select(triangles.parent[triangle]), corners=corners, corner_normals=normals)


def refine_at_contacts(
    facets: Surface, model: Surface, wanted: Bools, level_m: float | None, terrain: Surface | None = None
) -> Surface:
    """A facet counts as buried or not as a whole, so quarter the `wanted` ones that are partly so.

    `model` is the uncut surface, and `level_m` the ground's height if that is known; or the `terrain` is.
    """
    # Faces that are known to face the air were cut along their contacts already, but not at the ground.
    unsure = ~facets.clear & (facets.facing == Facing.UNKNOWN)
    if level_m is not None or terrain is not None:
        unsure |= facets.facing < Facing.ROOM
    room, suspects = max(60_000, len(facets) // 10), np.flatnonzero(wanted & unsure)
    for _ in range(_HALVINGS):
        tried = facets if len(suspects) == len(facets) else facets.select(suspects)
        astride = suspects[_partly_buried(tried, model, level_m, terrain)]
        room -= 3 * len(astride)
        if not len(astride) or room < 0:
            break
        counts = np.ones(len(facets), np.intp)
        counts[astride] = 4
        suspects = ((np.cumsum(counts) - counts)[astride, None] + np.arange(4)).ravel()
        cut = facets.select(np.repeat(np.arange(len(facets)), counts))
        cut.corners[suspects] = _quartered(facets.corners[astride])
        cut.corner_normals[suspects] = _quartered(facets.corner_normals[astride])
        facets = cut
    return facets


def _quartered(at_corners: Floats) -> Floats:
    return np.asarray((_QUARTERS @ at_corners[:, None]).reshape(-1, 3, 3))


def _partly_buried(facets: Surface, model: Surface, level_m: float | None, terrain: Surface | None) -> Bools:
    def astride(corners: Floats, normals: Floats, lift_m: Floats) -> Bools:
        covered, lift = np.zeros(len(corners), np.uint8), 2 * lift_m[:, None] * normals
        for weights in _NEAR_CORNERS:
            points = np.einsum("c,nck->nk", weights, corners)
            hit = model.caster.first_face(points + lift, normals)
            under = (hit >= 0) & (dot(model.normals.take(hit, axis=0), normals) > 0)
            if terrain is not None:
                under |= clearance_m(terrain, points) < 0
            covered += under if level_m is None else under | (points[:, 2] < level_m)
        return np.asarray(covered % 3 != 0)

    return in_blocks(astride, facets.corners, facets.normals, facets.lift_m)
