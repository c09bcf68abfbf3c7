"""Faces in one place: two-sided ones, a model that was exported twice, or a window drawn on a wall."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import cKDTree

from thermomesh.arrays import Bools, Floats, Ints, bounds, dot, in_blocks, length, unit
from thermomesh.geom.casting import make_caster
from thermomesh.geom.sampling import hemisphere_rays
from thermomesh.geom.surface import Surface
from thermomesh.geom.topology import Seams, closed_sheets, extents, first_alike, groups, panels, sheets

_ROUNDING_M, _ROUNDING_OF_SIZE = 0.0015, 2e-4
_DIAGONALS = unit(np.array([[1.0, 1, 1], [1, 1, -1], [1, -1, 1], [-1, 1, 1]]))
_MOST_FOR_LAYERS = 200_000
_PROBE_RAYS = 16
_PLACEHOLDER = re.compile(
    r"default|unnamed|untitled|\bcopy\b|_copy|\.\d{3}$|^(none|material|)$", re.IGNORECASE
)
# Corner weights, a little askew so that no point falls on another copy's diagonal.
_POINTS = np.array([[0.31, 0.33, 0.36], [0.96, 0.017, 0.023], [0.023, 0.96, 0.017], [0.017, 0.023, 0.96]])
_MOST_LAYERS, _SPREAD = 8, 3
_DEEPEST_M = 0.001


def originals(
    surface: Surface, ids: Ints, seams: Seams, merit: Floats, *, keep_contacts: bool = False
) -> Ints:
    """For each face, the one that stands for it: itself, or a face of the copy that is kept.

    ids: (n, 3) welded vertex numbers, and `seams` theirs. merit: (n,); the copy with most is kept, and of
    equals the first. Where two solids touch, both faces are real. One of a pair on the very same vertices
    is dropped even there, unless `keep_contacts`.
    """
    count, (low, high) = len(surface), bounds(surface.corners)
    rounding_m = min(_ROUNDING_M, _ROUNDING_OF_SIZE * float(length(high - low)))
    original = first_alike(ids, merit)
    repeated = original != np.arange(count)
    single, rest = np.flatnonzero(~repeated), surface
    if repeated.any():
        rest, seams = surface.select(single), Seams.of(ids[single])
    panel, sheet = panels(rest.normals, seams), sheets(len(rest), seams)[0]
    twin = _twins(rest, ids[single], panel, sheet, merit[single], rounding_m)
    # Copies that share some of their vertices, or none, need not fall into the same panels.
    alive = np.flatnonzero(twin == np.arange(len(rest)))
    spare = ~closed_sheets(sheet, seams)[sheet[alive]]
    if len(alive) <= _MOST_FOR_LAYERS and spare.any():
        by_merit, panel_m2 = -merit[single[alive]], np.bincount(panel, rest.areas_m2)[panel[alive]]
        tie_breaks = (alive, panel_m2.max() - panel_m2, alive[-1] - alive)
        orders = [by_merit + key / (2 * key.max() + 1) for key in tie_breaks]
        cover = covering_faces(rest.select(alive), spare, sheet[alive], orders, rounding_m)
        twin = alive[cover][np.searchsorted(alive, twin)]
    original = single[twin][np.searchsorted(single, original)]

    copies = np.flatnonzero((original != np.arange(count)) & (keep_contacts | ~repeated))
    copies = copies[dot(surface.normals[copies], surface.normals[original[copies]]) < 0]
    if len(copies):
        group = np.full(count, -1)
        group[single] = panel
        group[repeated] = panel.max() + 1 + np.arange(repeated.sum())
        touching = copies[_between_solids(surface, copies, group[copies], original, rounding_m)]
        original[touching] = touching
    return np.asarray(original)


def naming_merit(surface: Surface, names: Sequence[str], outward: Bools) -> Floats:
    """(n,) which copy should name the part: one with a real name, then an `outward` one, then the smaller part.

    The last makes a window win over the piece of wall that it was drawn on.
    """
    named = np.array([not _PLACEHOLDER.search(name) for name in names])
    octaves = np.floor(np.log2(np.bincount(surface.part, surface.areas_m2, len(names)) + 1e-12) + 0.37)
    return np.asarray(2000.0 * named[surface.part] + 1000.0 * outward - octaves[surface.part])


def _twins(surface: Surface, ids: Ints, panel: Ints, sheet: Ints, merit: Floats, rounding_m: float) -> Ints:
    """Match whole panels by their extent, area and centroid, none of which depends on how they are cut."""
    twin, count = np.arange(len(surface)), int(panel.max()) + 1
    box = extents(surface.corners, panel)
    a, b = cKDTree(box).query_pairs(rounding_m, p=np.inf, output_type="ndarray").T
    if not len(a):
        return twin

    areas = np.bincount(panel, surface.areas_m2)
    moments = np.column_stack([np.bincount(panel, surface.areas_m2 * x) for x in surface.centres.T])
    centroids = moments / areas[:, None]
    size_m = length(box[:, 3:] - box[:, :3])
    slanted = extents(np.stack([surface.corners @ axis for axis in _DIAGONALS], axis=-1), panel)
    alike = np.abs(slanted[a] - slanted[b]).max(axis=1) < 1.5 * rounding_m
    # The two ways to cut a warped quad differ a little in area and centroid.
    slack_m2 = 0.03 * areas[a] + np.minimum(rounding_m * size_m[a], 0.2 * areas[a])
    alike &= np.abs(areas[a] - areas[b]) < slack_m2
    alike &= length(centroids[a] - centroids[b]) < 0.04 * size_m[a]
    alike &= np.minimum(size_m[a], size_m[b]) > 8 * rounding_m
    # The two faces of a thin plate are joined by its rim. Copies are apart, or meet at their own vertices.
    sheet_of = np.zeros(count, int)
    sheet_of[panel] = sheet
    alike &= (sheet_of[a] != sheet_of[b]) | _share_vertex(ids, panel, a, b)

    family = groups(count, a[alike], b[alike])
    order = np.lexsort((-np.round(np.bincount(panel, surface.areas_m2 * merit) / areas, 3), family))
    kept = np.zeros(count, bool)
    kept[order[np.diff(family[order], prepend=-1) > 0]] = True
    copies = np.flatnonzero(~kept[panel])
    if len(copies):
        apart = np.column_stack([surface.centres, 2 * size_m.max() * family[panel]])
        targets = np.flatnonzero(kept[panel] & (np.bincount(family) > 1)[family[panel]])
        twin[copies] = targets[cKDTree(apart[targets]).query(apart[copies])[1]]
    return twin


def _share_vertex(ids: Ints, panel: Ints, a: Ints, b: Ints) -> Bools:
    uses = csr_array((np.ones(ids.size, np.int32), (np.repeat(panel, 3), ids.ravel())))
    return np.asarray(uses[a].multiply(uses[b]).sum(axis=1) > 0)


def _between_solids(surface: Surface, copies: Ints, group: Ints, original: Ints, rounding_m: float) -> Bools:
    """Copies with a closed space on either side whose walls are drawn once: a two-sided house's are not."""
    doubled = np.bincount(original, minlength=len(surface))[original] > 1
    group = np.unique(group, return_inverse=True)[1]
    if surface.areas_m2[doubled].sum() > 0.98 * surface.areas_m2.sum():
        return np.zeros(len(copies), bool)
    sizes = np.bincount(group)
    between = np.ones(len(sizes), bool)
    for side in (1, -1):
        normals = side * surface.normals[copies]
        starts = surface.centres[copies] + normals * (rounding_m + surface.lift_m[copies, None])
        probes = hemisphere_rays(starts, normals, _PROBE_RAYS)
        hit = surface.caster.first_face(*probes).reshape(len(copies), -1)
        escaped = np.bincount(group, (hit < 0).mean(axis=1)) / sizes
        on_single = np.bincount(group, ((hit >= 0) & ~doubled[hit]).mean(axis=1)) / sizes
        between &= (escaped < 0.02) & (on_single > 0.1)
    return np.asarray(between[group])


def covering_faces(
    surface: Surface, spare: Bools, sheet: Ints, orders: list[Floats], rounding_m: float
) -> Ints:
    """For each face: itself, or, if it is `spare` and not needed, a kept face that lies on it.

    A face is not needed if faces that come before it cover it. Of the `orders`, each (n,), the one that
    leaves the least area is taken, place by place. Another part covers it only if it covers that part too:
    a window on a wall is no copy.
    """
    count, points = len(surface), len(_POINTS)
    face, point, other = _coincident(surface, np.flatnonzero(spare), rounding_m)
    gap_m = dot(surface.centres[face] - surface.centres[other], surface.normals[other])
    plate = (sheet[face] == sheet[other]) & (gap_m < -rounding_m / 5)
    plate &= dot(surface.normals[face], surface.normals[other]) < 0
    face, point, other = face[~plate], point[~plate], other[~plate]
    place, stand_in = groups(count, face, other), np.arange(count)
    copy = _mutual(surface.part, place, face, point, other)
    face, point, other = face[copy], point[copy], other[copy]

    saved_m2 = np.zeros(int(place.max()) + 1)
    for order in orders:
        rank = np.argsort(np.argsort(order, kind="stable"))
        before = rank[other] < rank[face]
        dropped = np.bincount(np.unique((points * face + point)[before]) // points, minlength=count) == points
        link = np.arange(count)
        own = np.flatnonzero(before & dropped[face])
        own = own[np.lexsort((-rank[other[own]], point[own] == 0))]  # the first at its middle is written last
        link[face[own]] = other[own]
        for _ in range(_MOST_LAYERS):
            link = link[link]
        now_m2 = np.bincount(place, surface.areas_m2 * dropped)
        better = now_m2 > 1.001 * saved_m2
        saved_m2, stand_in = np.where(better, now_m2, saved_m2), np.where(better[place], link, stand_in)
    return stand_in


def _coincident(surface: Surface, faces: Ints, rounding_m: float) -> tuple[Ints, Ints, Ints]:
    """Rows of a face, one of its _POINTS, and another face that lies there."""
    # A ray finds only one of several faces in one place, so they are moved apart and met in turn.
    spread_m = _SPREAD * rounding_m
    shift_m = np.random.default_rng(0).uniform(-spread_m, spread_m, len(surface))
    caster = make_caster(lifted(surface, shift_m).corners)
    found = [np.zeros((3, 0), np.intp)]
    for point, weights in enumerate(_POINTS):
        own, at_m = faces, np.full(len(faces), -spread_m - rounding_m)
        for _ in range(_MOST_LAYERS):
            if not len(own):
                break
            places, normals = weights @ surface.corners[own], surface.normals[own]
            hits = caster.cast(places + at_m[:, None] * normals, normals)
            at_m, other = at_m + hits.distance + surface.lift_m[own], hits.face
            near = at_m < spread_m + rounding_m
            off_m = np.abs(dot(places - surface.centres[other], surface.normals[other]))
            lies = near & (other != own) & (off_m < rounding_m)
            lies &= np.abs(dot(normals, surface.normals[other])) > 0.995
            found.append(np.stack([own[lies], np.full(lies.sum(), point), other[lies]]))
            own, at_m = own[near], at_m[near]
        if point == 0:
            faces = np.unique(np.hstack(found)[0])
    face, points, others = np.hstack(found)
    return face, points, others


def _mutual(part: Ints, place: Ints, face: Ints, point: Ints, other: Ints) -> Bools:
    """Rows within one part, or between two parts that cover each other wholly in that place."""
    layer = np.unique(place.astype(np.int64) * (int(part.max()) + 1) + part, return_inverse=True)[1]
    count = int(layer.max()) + 1
    pair = layer[face] * count + layer[other]
    rows = np.unique(np.column_stack([pair, len(_POINTS) * face + point]), axis=0)
    pairs, covered = np.unique(rows[:, 0], return_counts=True)
    whole = pairs[covered >= 0.95 * len(_POINTS) * np.bincount(layer)[pairs // count]]
    both_ways = np.isin(pair, whole) & np.isin(layer[other] * count + layer[face], whole)
    return np.asarray((part[face] == part[other]) | both_ways)


def overlay_lifts_m(surface: Surface, panel: Ints, *, crowded: bool = False) -> Floats:
    """(n,) how far to lift the faces that lie on a larger panel so that they are just clear of it.

    Rays then see the smaller panel, and what lies under it counts as buried. `crowded` tells apart panels of
    nearly one size too, as solids that overlap flush have, and lifts by up to a millimetre for that.
    """
    areas_m2 = np.bincount(panel, surface.areas_m2)
    if len(areas_m2) == 1:
        return np.zeros(len(surface))
    gap_m = max(1e-5 * float(max(surface.corners.max(), -surface.corners.min())), 1e-5)
    rank = np.argsort(np.argsort(-areas_m2.round(9) if crowded else -areas_m2, kind="stable"))
    # Sink the smaller panels deeper: a face that is then hidden at its own centre lay on a larger one.
    depth, deepest_m = np.log1p(rank) / np.log(len(rank)), gap_m
    if crowded:
        depth = (depth + _rank_in_plane(surface, panel, rank)) / 2
        deepest_m = max(gap_m, min(10 * gap_m, _DEEPEST_M))
    depth_m = deepest_m * depth[panel]
    caster = make_caster(lifted(surface, -depth_m).corners)

    def lie_on_top(centres: Floats, normals: Floats, own: Ints) -> Bools:
        under, distance_m, _, _ = caster.cast(centres + gap_m * normals, -normals)
        close = (distance_m < 2 * gap_m + deepest_m) & (rank[panel[under]] < rank[own])
        return np.asarray(close & (dot(normals, surface.normals.take(under, axis=0)) > 0.9999))

    on_top = in_blocks(lie_on_top, surface.centres, surface.normals, panel)
    # Several layers on one another stay apart, the smallest in front.
    return np.asarray(on_top * (2 * gap_m + (1 if crowded else 4) * depth_m))


def lifted(surface: Surface, lift_m: Floats) -> Surface:
    """Each triangle moved along its normal by (n,) distances."""
    if not lift_m.any():
        return surface

    def moved(corners: Floats, normals: Floats, by_m: Floats) -> Floats:
        return corners + (normals * by_m[:, None])[:, None]

    return replace(surface, corners=in_blocks(moved, surface.corners, surface.normals, lift_m))


def _rank_in_plane(surface: Surface, panel: Ints, rank: Ints) -> Floats:
    """From 0 to 1, each panel's place by `rank` among those in its plane."""
    normals = unit(np.column_stack([np.bincount(panel, surface.areas_m2 * x) for x in surface.normals.T]))
    offset_m = np.bincount(panel, dot(surface.centres, surface.normals)) / np.bincount(panel)
    key = offset_m + normals @ [31.7, 47.3, 71.9]  # any mix will do that keeps different planes apart
    order, plane = np.argsort(key), np.empty(len(key), np.intp)
    plane[order] = np.cumsum(np.diff(key[order], prepend=key.min()) > _DEEPEST_M)
    order, sizes, place = np.lexsort((rank, plane)), np.bincount(plane), np.empty(len(key))
    place[order] = np.arange(len(key)) - (np.cumsum(sizes) - sizes)[plane[order]]
    return np.asarray(place / sizes[plane])
