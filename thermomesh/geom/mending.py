"""From a mesh as it was drawn to a surface that rays can trust."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from thermomesh.arrays import Array, Bools, Floats, Ints, checked, dot, in_blocks
from thermomesh.cores import both
from thermomesh.errors import InputError
from thermomesh.geom.doubles import lifted, naming_merit, originals, overlay_lifts_m
from thermomesh.geom.envelope import facing_inward, marked_pieces
from thermomesh.geom.facets import cut_evenly, refine_at_contacts
from thermomesh.geom.mesh import Mesh, as_mesh
from thermomesh.geom.rooms import RoomFindings, Site, find_rooms
from thermomesh.geom.sides import Sight, faces_to_turn, walled_in
from thermomesh.geom.surface import Surface
from thermomesh.geom.topology import CREASE_DEG, Seams, panels, sheets, smoothed, welded_ids

_MOST_PLANE_TESTS = 3e8


@dataclass(frozen=True)
class Mended:
    """The surface, each of its faces' number in the mesh, and how many faces had each fault.

    stand_in: for each face of the mesh, the one of the surface that is it or stands for it; -1 with no area.
    """

    surface: Surface
    source_face: Ints
    stand_in: Ints
    degenerate: int
    doubled: int
    turned: int
    overlaid: int
    rooms: RoomFindings | None


def make_facets(
    model: Any, size_m: float | None = None, *, crease_deg: float = CREASE_DEG, keep_winding: bool = False
) -> Surface:
    """Mend a model (anything that `as_mesh` takes) and cut it into facets about `size_m` on a side.

    Faces with no area and copies are dropped, the outer side is turned to the front, and normals are smoothed
    across bends under `crease_deg`. Faces inside solids and rooms stay: `outer_skin` tells them. The default size
    cuts the area into about 2,000 squares. `keep_winding` turns no face and seeks no rooms, as suits an
    enclosure that is drawn facing inward.
    """
    mesh = as_mesh(model)
    if size_m is not None and checked("size_m", size_m) <= 0:
        raise InputError("size_m must be above zero.")
    low, high = mesh.extent
    if np.abs(low + high).max() / 2 > max(100, 5 * (high - low).max()):
        raise InputError(
            f"the model is too far from the origin for rays in float32. Subtract {((low + high) / 2).round().tolist()} "
            "from its vertices and from the cameras' positions."
        )
    outdoors = Site(high[None] + 1, False, None, np.ones(len(mesh.part_names), bool))
    site = None if keep_winding else outdoors
    surface = mend(mesh, np.zeros(3), crease_deg=crease_deg, keep_winding=keep_winding, site=site).surface
    facets = cut_evenly(surface, size_m or np.sqrt(surface.areas_m2.sum() / 2000))
    return refine_at_contacts(facets, surface, np.ones(len(facets), bool), None)


def local_origin(mesh: Mesh) -> Floats:
    """The point to subtract before any cast: float32 steps by half a metre at a UTM northing."""
    return np.asarray(mesh.extent.mean(axis=0))


def mend(
    mesh: Mesh,
    origin: Floats,
    sight: Sight | None = None,
    *,
    crease_deg: float = CREASE_DEG,
    keep_winding: bool = False,
    keep_doubles: bool = False,
    keep_hidden: bool = False,
    site: Site | None = None,
) -> Mended:
    """Move the mesh to `origin`, drop faces with no area and copies, and turn the outer side to the front.

    `keep_hidden` leaves overlays and the faces between solids as they are; `keep_doubles` leaves copies too.
    With a `site`, faces are cut where they pass into a room or a solid, and marked with what they face.
    """
    raw = Surface.flat(
        in_blocks(lambda own: mesh.vertices.take(own, axis=0) - origin, mesh.faces), mesh.face_part
    )
    solid = np.flatnonzero(raw.areas_m2 > 1e-9 * raw.longest_edges_m**2)
    if not len(solid):
        raise InputError("no face of the model has an area. Export it again as a surface mesh.")
    drawn = raw if len(solid) == len(raw) else raw.select(solid)

    def joined() -> tuple[Ints, Seams, Ints]:
        ids = welded_ids(drawn.corners)
        seams = Seams.of(ids)
        if keep_doubles:
            return ids, seams, np.arange(len(drawn))
        return ids, seams, originals(drawn, ids, seams, np.zeros(len(drawn)), keep_contacts=keep_hidden)

    # The rays' tree is nearly always wanted next.
    ids, seams, original = both(joined, lambda: keep_winding or drawn.caster)[0]
    once = _oriented(drawn, ids, seams, original, sight, keep_winding)
    if (drawn.part != drawn.part[original]).any():
        # Only now is it known which copy faces outward.
        fronts = np.where(once.turn[:, None], -once.surface.normals, once.surface.normals)
        outward = dot(drawn.normals, fronts[np.searchsorted(once.kept, original)]) > 0
        merit = naming_merit(drawn, mesh.part_names, outward)
        original = originals(drawn, ids, seams, merit, keep_contacts=keep_hidden)
        once = _oriented(drawn, ids, seams, original, sight, keep_winding)

    surface, seams = once.turned()
    rooms, findings = (None, None) if site is None else find_rooms(surface, seams, once.panel, site)
    if rooms is not None and not keep_winding and (inward := facing_inward(surface, once.panel, rooms)).any():
        once = replace(once, turn=once.turn ^ inward)
        surface, seams = once.turned()
    surface, overlaid = smoothed(surface, seams, crease_deg), 0
    source: Ints = np.arange(len(surface))
    if rooms is not None:
        surface, source, overlaid = marked_pieces(surface, seams, once.panel, rooms)
    elif not (keep_doubles or keep_hidden):
        lift_m = overlay_lifts_m(surface, once.panel)
        surface, overlaid = lifted(surface, lift_m), int(np.count_nonzero(lift_m))
    stand_in = np.full(len(raw), -1)
    stand_in[solid] = np.searchsorted(once.kept[source], original)
    return Mended(
        surface.marked(clear=_nothing_in_front(surface)),
        solid[once.kept[source]],
        stand_in,
        len(raw) - len(solid),
        len(drawn) - len(once.kept),
        int(once.turn.sum()),
        overlaid,
        findings,
    )


@dataclass(frozen=True)
class _Oriented:
    """The faces that are `kept`, still wound as drawn, and those of them to `turn`."""

    kept: Ints
    surface: Surface
    ids: Ints
    seams: Seams
    panel: Ints
    turn: Bools

    def turned(self) -> tuple[Surface, Seams]:
        """The surface with its outer sides in front, and its seams."""
        if not self.turn.any():
            return self.surface, self.seams
        corners = np.where(self.turn[:, None, None], self.surface.corners[:, ::-1], self.surface.corners)
        ids = np.where(self.turn[:, None], self.ids[:, ::-1], self.ids)
        return Surface.flat(corners, self.surface.part), Seams.of(ids)


def _oriented(
    surface: Surface, ids: Ints, seams: Seams, original: Ints, sight: Sight | None, keep_winding: bool
) -> _Oriented:
    kept = np.flatnonzero(original == np.arange(len(surface)))
    is_back = dot(surface.normals, surface.normals.take(original, axis=0)) < 0
    backs_m2: Array = np.bincount(original, surface.areas_m2 * is_back)[kept]
    if len(kept) < len(surface):
        surface, ids = surface.select(kept), ids[kept]
        seams = Seams.of(ids)
    panel, sheet = both(lambda: panels(surface.normals, seams), lambda: sheets(len(kept), seams))
    turn = np.zeros(len(kept), bool)
    if not keep_winding:
        turn = faces_to_turn(surface, seams, *sheet, backs_m2, sight)
        if not (sight and sight.indoors):
            turn ^= walled_in(surface, turn, panel)
    return _Oriented(kept, surface, ids, seams, panel, turn)


def _nothing_in_front(surface: Surface) -> Bools:
    """Faces on the convex hull, whose view of sky and ground is known without a ray."""
    if len(surface) > 200_000:
        return np.zeros(len(surface), bool)
    points = surface.corners.reshape(-1, 3)
    height = dot(surface.centres, surface.normals) + surface.lift_m
    # A few far-out points settle most faces, which spares large meshes the hull.
    axes = np.random.default_rng(0).normal(size=(24, 3))
    outliers = points[[int(np.argmax(points @ axis)) for axis in axes]]
    clear = _reach(surface.normals, outliers) <= height
    if not clear.any():
        return np.zeros(len(surface), bool)
    try:
        hull = points[ConvexHull(points).vertices]
    except QhullError:  # a flat model
        hull = np.unique(points, axis=0)
    if len(hull) * clear.sum() > _MOST_PLANE_TESTS:
        return np.zeros(len(surface), bool)
    clear[clear] = _reach(surface.normals[clear], hull) <= height[clear]
    return np.asarray(clear)


def _reach(normals: Floats, points: Floats) -> Floats:
    """How far the points reach along each normal."""
    step = max(1, 1_000_000 // len(points))
    blocks = (normals[start : start + step] for start in range(0, len(normals), step))
    return np.concatenate([(block @ points.T).max(axis=1) for block in blocks])
