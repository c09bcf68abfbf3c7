"""Which faces of a mesh touch which, and the smooth normals and the curvature across their seams."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from thermomesh.arrays import Array, Bools, Floats, Ints, bounds, dot, in_blocks, length, numbered, unit
from thermomesh.geom.surface import Surface

CREASE_DEG = 35.0
_GRID_BITS = 21
_FEWEST_DIRECTIONS = 4


def welded_ids(corners: Floats) -> Ints:
    """(n, 3) vertex numbers, equal for corners that lie within a two-millionth of the model's size."""
    low, high = bounds(corners)
    step = (high - low).max() / (2**_GRID_BITS - 2)

    def keys(points: Floats) -> Ints:
        x, y, z = (np.rint((points[:, k] - low[k]) / step).astype(np.int64) for k in range(3))
        return np.asarray((x << 2 * _GRID_BITS) | (y << _GRID_BITS) | z)

    return numbered(in_blocks(keys, corners.reshape(-1, 3))).reshape(-1, 3)


def first_alike(ids: Ints, merit: Floats) -> Ints:
    """For each face, the one of most merit, and of those the first, on the same three vertices."""
    a, b, c = ids.T
    low, high = np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)
    ends, middle = high * (int(high.max()) + 1) + low, a + b + c - low - high
    order = np.lexsort((-merit, middle, ends))
    fresh = np.ones(len(ids), bool)
    fresh[1:] = (
        (np.diff(ends[order]) != 0) | (np.diff(middle[order]) != 0) | ~_has_three_vertices(ids)[order[1:]]
    )
    first = np.empty(len(ids), np.intp)
    first[order] = order[fresh][np.cumsum(fresh) - 1]
    return first


@dataclass(frozen=True)
class Seams:
    """The edges that join exactly two faces.

    An edge is numbered 3 * face + k and runs from corner k to the next. `opposed` is true where the two
    faces run along it in opposite directions, as they do when wound alike.
    """

    first: Ints
    second: Ints
    opposed: Bools

    @classmethod
    def of(cls, ids: Ints) -> "Seams":
        """From (n, 3) welded vertex numbers."""
        start, end = ids.ravel(), np.roll(ids, -1, axis=1).ravel()
        edges = np.flatnonzero(np.repeat(_has_three_vertices(ids), 3))
        keys = (np.minimum(start, end) * (int(ids.max()) + 1) + np.maximum(start, end))[edges]
        order = np.argsort(keys, kind="stable")
        runs = np.flatnonzero(np.diff(keys[order], prepend=-1, append=-1))
        pairs = runs[:-1][np.diff(runs) == 2]
        first, second = edges[order[pairs]], edges[order[pairs + 1]]
        return cls(first, second, start[first] != start[second])


def loose_edges(count: int, seams: Seams) -> Ints:
    """The edges of `count` faces that are no seam."""
    loose = np.ones(3 * count, bool)
    loose[seams.first] = loose[seams.second] = False
    return np.flatnonzero(loose)


def next_corner(corner: Ints) -> Ints:
    """Where each edge ends, with corners and edges numbered as in Seams."""
    return np.asarray(corner - corner % 3 + (corner + 1) % 3)


def groups(count: int, first: Ints, second: Ints) -> Ints:
    """Number the connected groups of `count` things that are linked in pairs."""
    links = coo_array((np.ones(len(first), bool), (first, second)), shape=(count, count))
    return np.asarray(connected_components(links, directed=False)[1])


def sheets(count: int, seams: Seams) -> tuple[Ints, Bools]:
    """Number the connected sheets, and say which faces to turn so that each sheet is wound one way."""
    a, b = seams.first // 3, seams.second // 3
    # Each face stands twice, as it is and turned. A one-sided sheet joins the two and is left alone.
    same = np.where(seams.opposed, b, b + count)
    label = groups(2 * count, np.r_[a, a + count], np.r_[same, (same + count) % (2 * count)])
    as_is, turned = label[:count], label[count:]
    return numbered(np.minimum(as_is, turned)), as_is > turned


def closed_sheets(sheet: Ints, seams: Seams) -> Bools:
    """For each sheet, whether every edge of it is a seam."""
    faces = np.bincount(sheet)
    return np.asarray(2 * np.bincount(sheet[seams.first // 3], minlength=len(faces)) == 3 * faces)


def panels(normals: Floats, seams: Seams) -> Ints:
    """Number the pieces between creases, however they are wound."""
    a, b = seams.first // 3, seams.second // 3
    soft = _cosines(normals, a, b) * np.where(seams.opposed, 1, -1) > np.cos(np.radians(CREASE_DEG))
    return groups(len(normals), a[soft], b[soft])


def _cosines(normals: Floats, a: Ints, b: Ints) -> Floats:
    def between(one: Ints, other: Ints) -> Floats:
        return dot(normals.take(one, axis=0), normals.take(other, axis=0))

    return in_blocks(between, a, b)


def extents(corners: Floats, group: Ints) -> Floats:
    """(groups, 2 k): the least and then the greatest of the (n, 3, k) coordinates of each numbered group of faces."""
    order = np.argsort(group, kind="stable")
    starts = 3 * np.flatnonzero(np.diff(group[order], prepend=-1))
    points = corners.take(order, axis=0).reshape(-1, corners.shape[2])
    return np.hstack([np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)])


def _has_three_vertices(ids: Ints) -> Bools:
    a, b, c = ids.T
    return np.asarray((a != b) & (b != c) & (c != a))


def smoothed(surface: Surface, seams: Seams, crease_deg: float = CREASE_DEG) -> Surface:
    """Blend normals across the seams that bend by less than `crease_deg`."""
    normals, count = surface.normals, len(surface)
    a, b = seams.first // 3, seams.second // 3
    soft = seams.opposed & (_cosines(normals, a, b) > np.cos(np.radians(crease_deg)))
    sheet = groups(count, a[soft], b[soft])
    curved = _is_curved(sheet, normals)
    if not curved.any():
        return surface.marked(
            corner_normals=np.repeat(normals.astype(np.float32)[:, None], 3, axis=1),
            patch=np.full(count, -1, np.int32),
            curvature_per_m=np.zeros(count, np.float32),
        )
    soft &= curved[a]
    first, second, a, b = seams.first[soft], seams.second[soft], a[soft], b[soft]

    fan = groups(3 * count, np.r_[first, next_corner(first)], np.r_[next_corner(second), second])
    # Weighing by area as well as angle keeps a small fillet from bending the large face beside it.
    weights = (in_blocks(_corner_angles, surface.corners) * surface.areas_m2[:, None]).ravel()
    sums: Array = np.column_stack([np.bincount(fan, weights * np.repeat(x, 3)) for x in normals.T])

    points = surface.corners.reshape(-1, 3)
    edges = points[next_corner(first)] - points[first]
    angles = np.arctan2(dot(np.cross(normals[a], normals[b]), unit(edges)), dot(normals[a], normals[b]))
    # Each seam's bend is shared by area, so that a sliver does not carry half of it.
    density = angles * length(edges) / (surface.areas_m2[a] + surface.areas_m2[b])
    return surface.marked(
        corner_normals=unit(sums)[fan].reshape(-1, 3, 3).astype(np.float32),
        patch=np.where(curved, sheet, -1).astype(np.int32),
        curvature_per_m=(np.bincount(a, density, count) + np.bincount(b, density, count)).astype(np.float32),
    )


def _is_curved(sheet: Ints, normals: Floats) -> Bools:
    """Two or three planes at a shallow angle are a ridge or a bay, not a coarse curve."""
    first_of = np.unique(sheet, return_index=True)[1]
    left = np.arange(len(sheet))
    for _ in range(_FEWEST_DIRECTIONS - 1):
        left = left[_cosines(normals, left, first_of[sheet[left]]) < np.cos(np.radians(1.0))]
        first_of[sheet[left[::-1]]] = left[::-1]
    return np.asarray((np.bincount(sheet[left], minlength=len(first_of)) > 0)[sheet])


def _corner_angles(corners: Floats) -> Floats:
    onward = unit(np.roll(corners, -1, axis=1) - corners)
    return np.asarray(np.arccos(np.clip(-dot(onward, np.roll(onward, 1, axis=1)), -1, 1)))
