"""The directions that a rough surface reflects towards a camera, and what stands in their way.

`roughness` is the alpha of its GGX slopes. The surroundings are the ground and `LOBE_BANDS` rings of sky, which are
even in the upward part of a direction.
"""

from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
from scipy.sparse import csr_array, vstack

from thermomesh.arrays import Floats, Ints, dot, mean_by, unit
from thermomesh.cores import together
from thermomesh.geom.ggx import sample_lobe
from thermomesh.geom.surface import Surface
from thermomesh.geom.views import Lobe, Obstruction, Views

LOBE_BANDS = 64
BAND_UPWARD = np.append(-1.0, (np.arange(LOBE_BANDS) + 0.5) / LOBE_BANDS)
"""The upward part of a direction to the ground, and to the middle of each ring."""

_VIEW_RAD, _VIEWS, _ELEVATIONS, _TURNS = np.radians(88.0), 12, 91, 7
_RAY_BUDGET, _FEWEST_RAYS, _MOST_RAYS, _RAYS_AT_ONCE = 4e6, 24, 256, 2**16


def open_shares(roughness: float, cosine: Floats, lobe: Lobe) -> Floats:
    """(n, 1 + LOBE_BANDS) shares of the ground and the rings in each view's lobe, sampled view by view."""
    about_mirror, weights = _about_mirror(roughness, cosine)
    return _binned(_upward(about_mirror, lobe.mirror_z[:, None], _turn_rad(cosine, lobe)[:, None]), weights)


def open_mean(roughness: float, cosine: Floats, lobe: Lobe, values: Floats) -> Floats:
    """(n,) means over the lobe of a value of the ground and the rings, from a table: for views by the million."""
    from scipy.ndimage import map_coordinates

    places = [
        np.arccos(cosine.clip(0, 1)) * ((_VIEWS - 1) / _VIEW_RAD),
        (np.arcsin(lobe.mirror_z.clip(-1, 1)) / np.pi + 0.5) * (_ELEVATIONS - 1),
        _turn_rad(cosine, lobe) * ((_TURNS - 1) / np.pi),
    ]
    return np.asarray(map_coordinates(_table(roughness) @ values, places, order=1, mode="nearest"))


def with_obstruction(surface: Surface, views: Views, cameras: Floats, roughness: Floats) -> Views:
    """Trace the lobes of the rough facets that something could obstruct, once for each facet and shot.

    cameras: (shots, 3). roughness: one for each facet, and 0 where it has no lobe.
    """
    if views.lobe is None:
        return views
    traced = np.flatnonzero((roughness[views.facet] > 0) & ~surface.clear[views.facet])
    pairs, row = np.unique(
        views.shot[traced].astype(np.int64) * len(surface) + views.facet[traced], return_inverse=True
    )
    if not len(pairs):
        return views
    shot, facet = np.divmod(pairs, len(surface))
    rays = int(np.clip(_RAY_BUDGET / len(pairs), _FEWEST_RAYS, _MOST_RAYS))
    batches = np.array_split(np.arange(len(pairs)), 1 + len(pairs) * rays // _RAYS_AT_ONCE)
    shown = np.column_stack(
        [mean_by(row, own[traced], np.ones(len(row))) for own in (views.lobe.normal_z, views.cosine)]
    )
    given = ((facet[some], cameras[shot[some]], shown[some], roughness[facet[some]]) for some in batches)
    found = together([partial(_trace, surface, *own, rays) for own in given])
    rows = np.full(len(views), -1, np.int32)
    rows[traced] = row
    shares = csr_array(vstack(found))
    return replace(views, lobe=replace(views.lobe, row=rows), obstruction=Obstruction(facet, shares))


def _where_seen(surface: Surface, facet: Ints, cameras: Floats, shown: Floats) -> tuple[Floats, Floats]:
    """The point and the normal on each facet that has its pixels' mean (upward part of the normal, view cosine).

    On a curved facet of a pixel or two they are off its centre, and a neighbour's image moves with them.
    """
    corners, normals = surface.corners[facet].astype(float), surface.corner_normals[facet].astype(float)
    at_corners = np.stack([normals[..., 2], dot(normals, unit(cameras[:, None] - corners))], axis=1)
    slopes = at_corners - at_corners.mean(axis=2, keepdims=True)
    damped = slopes @ slopes.transpose(0, 2, 1) + 0.003**2 * np.eye(2)
    moved = slopes.transpose(0, 2, 1) @ np.linalg.solve(damped, (shown - at_corners.mean(axis=2))[..., None])
    weights = (1 / 3 + moved).clip(0.02)
    weights /= weights.sum(axis=1, keepdims=True)
    return (weights * corners).sum(axis=1), unit((weights * normals).sum(axis=1))


def _trace(
    surface: Surface, facet: Ints, cameras: Floats, shown: Floats, roughness: Floats, count: int
) -> csr_array:
    points, normals = _where_seen(surface, facet, cameras, shown)
    back = unit(cameras - points)
    cosine, flat = dot(normals, back), surface.normals[facet]
    across = unit(np.cross(normals, back + 1e-6 * np.roll(normals, 1, axis=1) * (1, 2, -3)))
    alpha, shift = (own[:, None].astype(np.float32) for own in (roughness, facet * 0.7548776662 % 1))
    local, _, weights = sample_lobe(alpha, cosine.astype(np.float32), shift, count)
    rays = local.transpose(1, 2, 0) @ np.stack(
        [np.cross(across, normals), across, normals], axis=1, dtype=np.float32
    )
    # A smooth normal can send a ray into its own flat face; keep the ray just clear of it.
    rise = (rays @ flat.astype(np.float32)[..., None])[..., 0]
    view, ray = np.nonzero(rise < 0.01)
    rays[view, ray] += (0.01 - rise[view, ray, None]) * flat[view]
    starts = (points + flat * surface.lift_m[facet, None]).astype(np.float32).repeat(count, axis=0)
    met = surface.caster.first_face(starts, rays.reshape(-1, 3)).reshape(-1, count)
    weights /= weights.sum(axis=1, keepdims=True) + 1e-30
    stopped = weights * (met >= 0)
    # The table has the whole lobe in the open. These rays only tell by how much the part that gets through differs.
    change = _binned(rays[..., 2], weights * stopped.sum(axis=1, keepdims=True) - stopped)
    shares = np.hstack([change, stopped], dtype=np.float32)
    bands = np.arange(1 + LOBE_BANDS, dtype=np.int32)
    columns = np.hstack([np.broadcast_to(bands, change.shape), met + len(bands)])
    kept = shares != 0
    ends = np.append(0, np.cumsum(np.count_nonzero(kept, axis=1))).astype(np.int32)
    found = csr_array((shares[kept], columns[kept], ends), (len(facet), len(bands) + len(surface)))
    found.sum_duplicates()
    return found


def _about_mirror(roughness: float, cosine: Floats) -> tuple[Floats, Floats]:
    """Directions as (towards the normal, across, along the mirror direction), and weights that sum to 1."""
    (x, y, z), _, weights = sample_lobe(roughness, cosine)
    cosine = np.clip(cosine, 0.02, 1.0)[:, None]
    sine = np.sqrt(1 - cosine**2)
    return np.stack([x * cosine + z * sine, y, z * cosine - x * sine]), weights / weights.sum(
        axis=1, keepdims=True
    )


def _turn_rad(cosine: Floats, lobe: Lobe) -> Floats:
    """The angle about the mirror direction from the zenith to the normal."""
    span = np.sqrt(np.maximum((1 - cosine**2) * (1 - lobe.mirror_z**2), 1e-12))
    return np.asarray(np.arccos(np.clip((lobe.normal_z - cosine * lobe.mirror_z) / span, -1, 1)))


def _upward(about_mirror: Floats, mirror_z: Floats, turn_rad: Floats) -> Floats:
    towards, across, along = about_mirror
    level = np.sqrt(np.maximum(1 - mirror_z**2, 0))
    return np.asarray(along * mirror_z + level * (towards * np.cos(turn_rad) + across * np.sin(turn_rad)))


def _binned(upward: Floats, weights: Floats) -> Floats:
    """Sum the weights along the last axis into the ground and the rings."""
    band, width = np.ceil(upward * LOBE_BANDS).clip(0, LOBE_BANDS).astype(np.intp), 1 + LOBE_BANDS
    rows = band.size // band.shape[-1]
    cell = band.reshape(rows, -1) + width * np.arange(rows)[:, None]
    sums = np.bincount(cell.ravel(), np.broadcast_to(weights, band.shape).ravel(), rows * width)
    return np.asarray(sums, float).reshape(*band.shape[:-1], width)


@lru_cache(maxsize=8)
def _table(roughness: float) -> Floats:
    """The shares by view angle, elevation of the mirror direction, and turn about it."""
    about_mirror, weights = _about_mirror(roughness, np.cos(np.linspace(0, _VIEW_RAD, _VIEWS)))
    mirror_z = np.sin(np.linspace(-np.pi / 2, np.pi / 2, _ELEVATIONS, dtype=np.float32))[:, None, None]
    turn_rad = np.linspace(0, np.pi, _TURNS, dtype=np.float32)[:, None]
    views = zip(about_mirror.astype(np.float32).transpose(1, 0, 2), weights, strict=True)
    return np.stack([_binned(_upward(own, mirror_z, turn_rad), share) for own, share in views])
