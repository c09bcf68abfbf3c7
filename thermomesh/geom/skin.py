"""Which facets are the outer skin, the only ones that lose heat."""

import numpy as np

from thermomesh.arrays import Bools, Floats, Ints, dot, length, ratio
from thermomesh.geom.casting import make_caster
from thermomesh.geom.obstacles import STEEPEST_SITE, STOREY_M, depth_behind_m
from thermomesh.geom.surface import Facing, Surface, is_aired
from thermomesh.geom.terrain import clearance_m
from thermomesh.geom.viewfactors import ViewFactors

_WIDEST_BORE_RADIUS_M = 1.5
_CONTACT_M = 0.005
RESTING_M = 0.5  # a terrain's heights are no better, and a floor lies a step above the ground
_LIT = 0.05  # a facet with less of its view on the air around the model is shut in


def outer_skin(facets: Surface, view_factors: ViewFactors, ground_level_m: float | None = None) -> Bools:
    """(n,) true for the facets that are open to the outdoor air, the only ones that lose heat to it.

    The others face a solid, a room, a cavity or a pipe's bore, or lie on or under the ground. With no
    `ground_level_m`, a flat underside at the model's very bottom is taken to rest on the ground.
    """
    buried = floors(facets, view_factors) if ground_level_m is None else below_level(facets, ground_level_m)
    return ~buried & ~shut_in(facets, view_factors, np.zeros(len(facets), bool))


def shut_in(surface: Surface, view_factors: ViewFactors, seen: Bools) -> Bools:
    """Facets inside another solid, in a sealed cavity or in the bore of a pipe."""
    count, areas = len(surface), surface.areas_m2
    nothing = np.zeros(count)
    sky = view_factors.sky
    outside = sky + view_factors.ground
    backs = view_factors.gather(nothing, np.ones(count))
    aired = is_aired(surface.facing)
    # In a house with no floor rays escape downward, but none reaches the sky.
    buried = ~seen & ~aired & (backs > 0.4) & (sky < 0.005)
    # A facet across the rim of a solid is buried if its centre is.
    astride = np.flatnonzero(~seen & ~buried & (backs > 0.1))
    buried[astride] = _centre_is_covered(surface, astride)

    # A camera may glimpse a room through an opening, or a joint through its crack.
    closed = surface.facing >= Facing.ROOM
    buried, seen = buried | closed, seen & ~closed
    lit = seen
    if (areas * outside)[seen].sum() < 0.002 * areas[seen].sum():
        # The cameras are in a closed room, and the air that matters is the room's.
        outside = nothing
        lit = seen | ~buried & ((view_factors.facets.T @ seen.astype(np.float32))[:count] > 0)
    lit = lit | ~buried & aired
    for _ in range(20):
        grown = lit | ~buried & (outside + view_factors.gather(lit, nothing) > _LIT)
        if (grown == lit).all():
            break
        lit = grown
    return np.asarray(~lit | _bores(surface, view_factors, seen))


def below_level(surface: Surface, level_m: float) -> Bools:
    """Facets that rest on a level or lie under it."""
    return _on_level(surface, level_m) | (surface.centres[:, 2] < level_m - _CONTACT_M)


def _on_level(surface: Surface, level_m: float) -> Bools:
    """Flat, downward faces that rest on a level."""
    resting = surface.normals[:, 2] < -0.99
    down = np.flatnonzero(resting)
    flat = dot(surface.corner_normals[down, 0], surface.normals[down]) > 0.9999
    resting[down] = flat & (surface.corners[down, :, 2].max(axis=1) < level_m + _CONTACT_M)
    return resting


def floors(surface: Surface, view_factors: ViewFactors) -> Bools:
    """With no word of the ground: flat undersides at the very bottom, and those of other buildings on the site."""
    lowest = surface.corners.reshape(-1, 3)[surface.corners[..., 2].argmin()]
    found, rise = _on_level(surface, lowest[2]), surface.centres - lowest
    low = rise[:, 2] < STEEPEST_SITE * length(rise[:, :2])
    likely = np.flatnonzero(_on_level(surface, np.inf) & low & ~found & (view_factors.ground > 0.95))
    height_m = depth_behind_m(surface, likely)
    found[likely] = np.isfinite(height_m) & (height_m > STOREY_M)
    return found


def under_ground(surface: Surface, ground: Bools) -> Bools:
    """Facets with one of the `ground` facets straight above them, or resting on one."""
    if not ground.any():
        return ground
    starts = surface.centres + surface.normals * np.maximum(8 * surface.lift_m, 1e-3)[:, None]
    upward = np.broadcast_to([0.0, 0.0, 1.0], starts.shape)
    return np.asarray(~ground & (make_caster(surface.corners[ground]).first_face(starts, upward) >= 0))


def in_terrain(surface: Surface, terrain: Surface, with_floors: bool) -> Bools:
    """Facets under the terrain, whose faces end the `surface`; and level floors that come near it anywhere."""
    own = len(surface) - len(terrain)
    over_m = np.r_[clearance_m(terrain, surface.centres[:own]), np.full(len(terrain), np.nan)]
    found: Bools = over_m < 0
    if with_floors:
        flat = np.flatnonzero(_on_level(surface, np.inf))
        height_m, depth_m = surface.centres[flat, 2], depth_behind_m(surface, flat)
        lowest = height_m < surface.corners[:own, :, 2].min() + _CONTACT_M
        levels = np.round(height_m / _CONTACT_M)
        resting = np.isin(levels, levels[over_m[flat] < RESTING_M])
        found[flat] |= resting & (lowest | (np.isfinite(depth_m) & (depth_m > STOREY_M)))
    return found


def _centre_is_covered(surface: Surface, faces: Ints) -> Bools:
    """Whether rays from the centre, along the normal and around it, all meet the back of a face."""
    normals = surface.normals[faces]
    starts = surface.centres[faces] + normals * surface.lift_m[faces, None]
    covered = np.ones(len(faces), bool)
    for lean in np.vstack([np.zeros(3), 0.9 * np.eye(3), -0.9 * np.eye(3)]):
        directions = (normals + lean) / length(normals + lean)[:, None]
        hit = surface.caster.first_face(starts, directions)
        covered &= (hit >= 0) & (dot(surface.normals[hit], directions) > 0)
    return covered


def _bores(surface: Surface, view_factors: ViewFactors, seen: Bools) -> Bools:
    """Hollow sheets that close round on themselves and that the cameras at most glimpse or that line a pipe."""
    if (surface.patch < 0).all():
        return np.zeros(len(surface), bool)
    patch, areas = surface.patch + 1, surface.areas_m2
    total = np.bincount(patch, areas)

    def mean(values: Floats | Bools) -> Floats:
        return ratio(np.bincount(patch, areas * values), total, 0.0)

    closed_round = length(np.stack([mean(surface.normals[:, k]) for k in range(3)], axis=-1)) < 0.2
    hollow = mean(surface.curvature_per_m) * np.sqrt(total) < -2
    bore = closed_round & hollow & (mean(view_factors.sky + view_factors.ground) < 0.45)
    # A camera may look into a spool's open end, where the next pipe is missing from the model.
    narrow = np.flatnonzero((bore & (mean(surface.curvature_per_m) < -1 / _WIDEST_BORE_RADIUS_M))[patch])
    walled = np.zeros(len(surface), bool)
    walled[narrow] = depth_behind_m(surface, narrow) < _WIDEST_BORE_RADIUS_M
    bore &= (mean(seen) < 0.05) | (mean(walled) > 0.8)
    return np.asarray(bore[patch] & (surface.patch >= 0))
