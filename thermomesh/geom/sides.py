"""Which side of each sheet is the outer one."""

from dataclasses import dataclass

import numpy as np

from thermomesh.arrays import Bools, Floats, Ints, dot, in_blocks, numbered, ratio
from thermomesh.geom.sampling import corner_weights, cosine_directions
from thermomesh.geom.surface import Surface, tangent_frames
from thermomesh.geom.topology import Seams, closed_sheets, extents

_PROBE_RAYS = 60_000
_SURE_RAYS, _MOST_SURE_RAYS = 128, 8_000_000  # from a sheet that is to be turned, and from all of them
_MOST_PANELS, _FEW_FACES = 2000, 1000
_SEALED = 0.1  # a side this much less open than the other is an inside


@dataclass(frozen=True)
class Sight:
    """A sample of the cameras' rays: (n, 3) origins and directions. Indoors, a camera may be in the model."""

    origins: Floats
    directions: Floats
    indoors: bool = False


def faces_to_turn(
    surface: Surface, seams: Seams, sheet: Ints, odd: Bools, backs_m2: Floats, sight: Sight | None
) -> Bools:
    """Choose each sheet's front. `odd` faces are wound against the others of their sheet.

    A sealed side is never the front, unless a camera stands in there indoors. Otherwise the side that the
    cameras see is the front; and where none sees either, the file's own winding stands. A sheet that
    was drawn two-sided (`backs_m2` were dropped from each face) has none, and faces the more open way.
    """
    areas, count = surface.areas_m2, int(sheet.max()) + 1
    odd_share = np.bincount(sheet, areas * odd) / np.bincount(sheet, areas)
    odd = odd ^ (odd_share > 0.5)[sheet]
    normals = np.where(odd[:, None], -surface.normals, surface.normals)
    low, high = np.hsplit(extents(surface.corners, sheet), 2)

    # A house with no floor is open below, but it stands on the ground: there only the sky counts.
    standing = low[:, 2] < low[:, 2].min() + 0.01 * (high[:, 2].max() - low[:, 2].min())
    careless = np.minimum(odd_share, 1 - odd_share) > 0.2
    closed = closed_sheets(sheet, seams)
    inside_out = closed & (np.bincount(sheet, areas * dot(surface.centres, normals)) < 0)
    either = np.bincount(sheet, backs_m2) > 0.3 * np.bincount(sheet, areas)

    def judged(front: Floats, front_up: Floats, back: Floats, back_up: Floats) -> tuple[Bools, Bools, Bools]:
        front_sealed = (front < _SEALED * back) | standing & (front_up < _SEALED * back_up) & (
            front < 0.9 * back
        )
        back_sealed = (back < _SEALED * front) | standing & (back_up < _SEALED * front_up) & (
            back < 0.9 * front
        )
        less_open = either & (front + front_up < 0.8 * (back + back_up))
        turn = (front_sealed | inside_out | less_open | careless & (front < back)) & ~back_sealed
        return turn, front_sealed, back_sealed

    shares = _openness(surface, np.arange(len(surface)), normals, sheet, _rays_each(count))
    # Among very many sheets each gets a few rays, and in a street all of those may meet a wall by chance.
    doubted = judged(*shares)[0] & ~inside_out
    if _rays_each(count) < _SURE_RAYS and doubted.any():
        faces, rays = np.flatnonzero(doubted[sheet]), min(_SURE_RAYS, _MOST_SURE_RAYS // int(doubted.sum()))
        if rays > _rays_each(count):
            shares[:, doubted] = _openness(surface, faces, normals[faces], numbered(sheet[faces]), rays)
    turn, front_sealed, back_sealed = judged(*shares)

    if sight is not None:
        face = surface.caster.first_face(sight.origins, sight.directions)
        hit, seen = face >= 0, sheet[face[face >= 0]]
        from_behind = dot(normals[face[hit]], sight.directions[hit]) > 0
        behind, before = np.bincount(seen, from_behind, count), np.bincount(seen, ~from_behind, count)
        within = ((sight.origins[hit] > low[seen]) & (sight.origins[hit] < high[seen])).all(axis=1)
        is_room = sight.indoors & (np.bincount(seen, within, count) > 0)
        turn |= (behind > 2 * before) & (is_room | ~back_sealed)
        turn &= ~((before > 2 * behind) & (is_room | ~front_sealed))
    return np.asarray(odd ^ turn[sheet])


def walled_in(surface: Surface, turn: Bools, panel: Ints) -> Bools:
    """Panels that, turned with their sheet, face into a sealed space with the sky at their back.

    A sheet that runs through itself or folds into a solid has no one outer side.
    """
    areas = np.bincount(panel, surface.areas_m2)
    large = np.argsort(-areas, kind="stable")[:_MOST_PANELS]
    number = np.full(len(areas), -1)
    number[large] = np.arange(len(large))
    probed = np.flatnonzero(number[panel] >= 0)
    normals = np.where(turn[probed, None], -surface.normals[probed], surface.normals[probed])
    front, _, _, back_up = _openness(surface, probed, normals, number[panel[probed]], _rays_each(len(large)))
    return np.isin(panel, large[(front == 0) & (back_up > 0.15)])


def _rays_each(groups: int) -> int:
    return int(np.clip(4 * _PROBE_RAYS // groups, 4, 256))


def _openness(surface: Surface, faces: Ints, normals: Floats, group: Ints, fewest: int) -> Floats:
    """(4, groups), for the front and then the back of each group: the share of rays that escape, and upward."""
    random, areas = np.random.default_rng(0), surface.areas_m2[faces]
    group_areas = np.bincount(group, areas)
    offsets = surface.corners[:_FEW_FACES] - surface.corners[0, 0]
    # Nothing can be in the way in a model of one plane.
    plane = len(surface) <= _FEW_FACES and np.abs(offsets @ surface.normals[0]).max() < 1e-9
    rays = np.maximum(
        fewest, (_PROBE_RAYS // 30 if plane else _PROBE_RAYS) * group_areas / group_areas.sum()
    ).astype(int)
    owner = np.repeat(np.arange(len(rays)), rays)
    order = np.argsort(group, kind="stable")
    reach = np.cumsum(group_areas)[owner] - random.random(len(owner)) * group_areas[owner]
    drawn = order[np.searchsorted(np.cumsum(areas[order]), reach).clip(max=len(order) - 1)]

    def escapes(rows: Ints, points: Floats) -> Bools:
        """For each ray, from the front and then the back: whether it escapes, and whether upward."""
        own, facing = faces[rows], normals.take(rows, axis=0)
        origins = np.einsum("nc,nck->nk", corner_weights(points[:, 2:]), surface.corners.take(own, axis=0))
        ways = np.einsum("nc,nck->nk", cosine_directions(points), tangent_frames(facing, np.zeros(len(own))))
        lift, found = facing * surface.lift_m[own, None], []
        for side in (1, -1):
            free = surface.caster.first_face(origins + side * lift, side * ways) < 0
            found += [free, free & (side * ways[:, 2] > 0)]
        return np.column_stack(found)

    found = in_blocks(escapes, drawn, random.random((len(drawn), 4)))
    return np.array([ratio(np.bincount(owner, own), rays) for own in found.T])
