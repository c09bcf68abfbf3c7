"""A model's faces, cut where they pass from the open air into a room or a solid, and marked with what they face."""

from dataclasses import replace

import numpy as np

from thermomesh.arrays import Bools, Floats, Ints, dot, in_blocks, length, unit
from thermomesh.geom.air import ESCAPED, ON_BACK
from thermomesh.geom.doubles import lifted, overlay_lifts_m
from thermomesh.geom.facets import cut_evenly
from thermomesh.geom.mesh import area_vectors
from thermomesh.geom.obstacles import gaps_over, nearest_faces, rims
from thermomesh.geom.rooms import Rooms
from thermomesh.geom.sampling import hemisphere_rays, points_by_area
from thermomesh.geom.surface import Facing, Surface, is_aired, tangent_frames
from thermomesh.geom.topology import Seams

_KINDS = (Facing.AIR, Facing.INDOORS, Facing.ROOM, Facing.SOLID)
_VOTES, _AT_ONCE, _SIDE_POINTS = 8, 50_000, 3000
_SPECK, _SPECK_M2 = 3e-7, 0.001  # of the model's area, and at most; view factors decide on so small a piece
_LONGEST_M, _MOST_SQUARES = 2.0, 10_000
_MOST_PIECES, _MOST_AT_ONCE, _ROUNDS = 200_000, 40_000, 24
_LEAST_M2 = 0.005
_LEAST_SHARE, _SHORTEST = 2e-6, 4  # of the model's area, and in widest joints; a smaller piece is left whole


def facing_inward(surface: Surface, panel: Ints, rooms: Rooms) -> Bools:
    """Panels, such as panes, that face a room with the air that counts at their back."""
    points, face = points_by_area(surface, _SIDE_POINTS)
    own = np.argsort(-surface.areas_m2, kind="stable")[:_SIDE_POINTS]
    points = np.vstack([points, surface.centres[own] + surface.lift_m[own, None] * surface.normals[own]])
    face = np.concatenate([face, own])
    normals = surface.normals[face]
    behind = points - 2 * surface.lift_m[face, None] * normals
    turn = _facing(surface, points, normals, rooms, False) == Facing.ROOM
    turn[turn] = is_aired(_facing(surface, behind[turn], -normals[turn], rooms))
    count = int(panel.max()) + 1
    return (2 * np.bincount(panel[face], turn, count) > np.bincount(panel[face], minlength=count))[panel]


def marked_pieces(surface: Surface, seams: Seams, panel: Ints, rooms: Rooms) -> tuple[Surface, Ints, int]:
    """The pieces with their `facing`, the face that each is from, and how many faces cover another."""
    joint_m = rooms.air.lift_m
    borders = rims(surface, seams, joint_m / 2)
    pieces, source = split_at_contacts(surface, [surface, borders, rooms.air.lids], joint_m)
    lift_m = overlay_lifts_m(pieces, panel[source], crowded=True)
    pieces = lifted(pieces, lift_m)
    points = pieces.centres + pieces.lift_m[:, None] * pieces.normals
    speck_m2 = min(_SPECK * float(surface.areas_m2.sum()), _SPECK_M2)

    def facing_of(at: Floats, normals: Floats, may_vote: Bools) -> Ints:
        return _facing(pieces, at, normals, rooms, may_vote)

    facing = in_blocks(facing_of, points, pieces.normals, pieces.areas_m2 > speck_m2, rows=_AT_ONCE)
    overlaid = len(np.unique(source[(lift_m > 0) & (facing < Facing.ROOM)]))
    return *_rejoined(surface, replace(pieces, facing=facing), source, lift_m, speck_m2), overlaid


def _rejoined(
    surface: Surface, pieces: Surface, source: Ints, lift_m: Floats, speck_m2: float
) -> tuple[Surface, Ints]:
    """Put each face together again whose pieces, but for specks, all count or are all hidden."""
    hidden = pieces.facing >= Facing.ROOM
    order = np.lexsort((-pieces.areas_m2, source))
    largest = order[np.searchsorted(source[order], np.arange(len(surface)))]
    kind = np.where(hidden, -1, 2 * pieces.facing + (lift_m > 0))
    whole = np.bincount(source, pieces.areas_m2 * (kind != kind[largest][source])) < speck_m2
    keep = ~whole[source]
    keep[largest] = True
    kept, place = pieces.select(keep), np.cumsum(keep)[largest[whole]] - 1
    kept.corners[place] = lifted(surface, (lift_m * ~hidden)[largest]).corners[whole]
    kept.corner_normals[place] = surface.corner_normals[whole]
    return kept, source[keep]


def _facing(model: Surface, points: Floats, normals: Floats, rooms: Rooms, vote: Bools | bool = True) -> Ints:
    """What (n, 3) points just off the model face: the same as the nearest node in sight.

    Where there is none, those that may `vote` send rays.
    """
    air = rooms.air
    gaps = gaps_over(model, points, normals, air.lift_m)
    points = points + np.where(gaps.width_m < air.lift_m, gaps.width_m / 2, air.lift_m)[:, None] * normals
    facing = np.where(gaps.covered | gaps.joint, Facing.SOLID, Facing.UNKNOWN).astype(np.int8)

    # A shallow slot is a joint too if it leads into a room.
    slots = np.flatnonzero(vote & gaps.slot & (facing == Facing.UNKNOWN))
    turns = np.tile(2 * np.pi * (np.arange(_VOTES) + 0.5) / _VOTES, len(slots))
    along = tangent_frames(np.repeat(normals[slots], _VOTES, axis=0), turns)[:, 0]
    met = _facing_at_ray_ends(rooms, np.repeat(points[slots], _VOTES, axis=0), along)
    outdoors, indoors, in_room, _ = (met[..., None] == _KINDS).any(axis=1).T
    facing[slots[in_room | outdoors & indoors]] = Facing.SOLID

    left = np.flatnonzero(facing == Facing.UNKNOWN)
    node = air.node_near(points[left], normals[left])
    facing[left[node >= 0]] = rooms.facing[node[node >= 0]]

    left = np.flatnonzero(vote & (facing == Facing.UNKNOWN))
    met = _facing_at_ray_ends(rooms, *hemisphere_rays(points[left], normals[left], _VOTES))
    outdoors, indoors, in_room, in_solid = (met[..., None] == _KINDS).sum(axis=1).T
    aired = outdoors + indoors
    facing[left] = np.select(
        [in_solid == _VOTES, in_room > aired, aired <= in_solid, indoors > outdoors],
        [Facing.SOLID, Facing.ROOM, Facing.UNKNOWN, Facing.INDOORS],
        Facing.AIR,
    )
    return facing


def _facing_at_ray_ends(rooms: Rooms, origins: Floats, directions: Floats) -> Ints:
    """(n, _VOTES) what the rays find, short of any lid."""
    ends = rooms.air.follow(origins, directions)
    met = np.select(
        [ends.lid >= 0, ends.node >= 0, ends.node == ESCAPED, ends.node == ON_BACK],
        [Facing.UNKNOWN, rooms.facing[np.maximum(ends.node, 0)], rooms.outdoors, Facing.SOLID],
        Facing.UNKNOWN,
    )
    return met.reshape(-1, _VOTES)


def split_at_contacts(surface: Surface, cutters: list[Surface], joint_m: float) -> tuple[Surface, Ints]:
    """Pieces that no face of the `cutters` crosses or comes within `joint_m` of, and the face that each is from.

    Rays skim each piece, above and below, and it is split in the plane of what they meet.
    """
    total_m2 = float(surface.areas_m2.sum())
    # Rays follow a piece's edges and medians, and could miss a hut in the middle of a very large one.
    size_m = max(_LONGEST_M, np.sqrt(total_m2 / _MOST_SQUARES))
    large = surface.longest_edges_m > size_m
    data: Floats = np.zeros((0, 3, 6))
    source: Ints = np.zeros(0, np.intp)
    if large.any():
        cut = cut_evenly(replace(surface.select(large), part=np.flatnonzero(large)), size_m)
        data, source = np.concatenate([cut.corners, cut.corner_normals], axis=-1), cut.part
    small = np.flatnonzero(~large)
    small = small[np.argsort(-surface.areas_m2[small], kind="stable")]
    tried, whole = small[: _MOST_PIECES // 2], small[_MOST_PIECES // 2 :]
    data = np.vstack([data, np.concatenate([surface.corners[tried], surface.corner_normals[tried]], axis=-1)])
    source = np.concatenate([source, tried])

    done, room = [], _MOST_PIECES
    for _ in range(_ROUNDS):
        areas_m2 = length(area_vectors(data[..., :3]))
        order = np.argsort(-areas_m2, kind="stable")[: max(0, room // 2)]
        long = np.ptp(data[order, :, :3], axis=1).max(axis=1) > _SHORTEST * joint_m
        order = order[long & (areas_m2[order] > min(_LEAST_SHARE * total_m2, _LEAST_M2))]
        heights_m = np.zeros((len(data), 3))
        for start in range(0, len(order), _MOST_AT_ONCE):
            own = order[start : start + _MOST_AT_ONCE]
            heights_m[own] = _best_cut(data[own, :, :3], surface.normals[source[own]], cutters, joint_m)
        crossed = heights_m.any(axis=1)
        done.append((data[~crossed], source[~crossed]))
        data, parent = _split(data[crossed], heights_m[crossed])
        source, room = source[crossed][parent], room - len(data) + int(crossed.sum())
        if not len(data):
            break
    data, source = (np.concatenate(column) for column in zip(*done, (data, source), strict=True))
    order = np.argsort(every := np.concatenate([whole, source]), kind="stable")
    pieces, place = surface.select(every[order]), np.argsort(order)[len(whole) :]
    pieces.corners[place], pieces.corner_normals[place] = data[..., :3], data[..., 3:]
    return pieces, every[order]


def _best_cut(corners: Floats, normals: Floats, cutters: list[Surface], joint_m: float) -> Floats:
    """(n, 3) heights of the corners over the plane that halves each triangle best, or zeros if none does."""
    starts, spans = _skimming_lines(corners, joint_m / 20)
    directions, rows = unit(spans).reshape(-1, 3), np.arange(len(corners))
    best, best_m = np.zeros((len(corners), 3)), np.zeros(len(corners))
    # Below the face, the sides of a solid that overlaps it flush are met.
    for height_m in (joint_m, joint_m / 16, -joint_m / 16):
        met = nearest_faces(cutters, (starts + height_m * normals[:, None]).reshape(-1, 3), directions)
        planes = met.normals.reshape(starts.shape)
        over_m = planes @ corners.transpose(0, 2, 1) - met.offset_m.reshape(*starts.shape[:2], 1)
        over_m[np.abs(over_m) < joint_m / 50] = 0
        real = met.distance_m.reshape(starts.shape[:2]) < length(spans)
        real &= np.abs(dot(planes, normals[:, None])) < 0.999
        depth_m = real * np.minimum(over_m.max(axis=2), -over_m.min(axis=2))
        ray = depth_m.argmax(axis=1)
        better = depth_m[rows, ray] > best_m
        best[better], best_m[better] = over_m[rows, ray][better], depth_m[rows, ray][better]
    return best


def _skimming_lines(corners: Floats, inset_m: float) -> tuple[Floats, Floats]:
    """(n, 6, 3) starts and spans of lines just inside each triangle's edges, and from its middle to its corners."""
    opposite_m = length(np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1))
    round_m = opposite_m.sum(axis=1)
    incentres = opposite_m[:, None] @ corners / round_m[:, None, None]
    inradius_m = 2 * length(area_vectors(corners)) / round_m
    inner = corners + (incentres - corners) * np.minimum(inset_m / inradius_m, 0.2)[:, None, None]
    starts = np.hstack([inner, incentres.repeat(3, axis=1)])
    return starts, np.hstack([np.roll(inner, 1, axis=1), inner]) - starts


def _split(data: Floats, heights_m: Floats) -> tuple[Floats, Ints]:
    """Two or three triangles from each that a plane crosses, and the one that each came from."""
    signs = np.sign(heights_m)
    lone = (signs == np.where(signs.sum(axis=1) > 0, -1, 1)[:, None]).argmax(axis=1)
    rows, turned = np.arange(len(data))[:, None], (lone[:, None] + np.arange(3)) % 3
    (a, b, c), (at_a, at_b, at_c) = data[rows, turned].transpose(1, 0, 2), heights_m[rows, turned].T
    ab, ac = (a + (end - a) * (at_a / (at_a - at))[:, None] for end, at in ((b, at_b), (c, at_c)))
    pieces = np.array([(a, ab, ac), (ab, b, c), (ab, c, ac)]).transpose(2, 0, 1, 3)
    real = np.column_stack([at_a, at_b, at_c]) != 0
    return pieces[real], np.nonzero(real)[0]
