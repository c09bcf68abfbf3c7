"""Hot spots: connected areas that stand out from what is typical of their part at their tilt."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.spatial import cKDTree

from thermomesh.arrays import Bools, Floats, Ints, dot, length, unit
from thermomesh.constants import ZERO_C_K
from thermomesh.emissivity.inversion import Sightlines
from thermomesh.geom.surface import Surface
from thermomesh.geom.topology import groups, welded_ids
from thermomesh.heat.loss import Body, Flux
from thermomesh.heat.measurement import Solution
from thermomesh.notes import Notes
from thermomesh.steps.scene import Scene
from thermomesh.summary import HotSpot
from thermomesh.survey.resolve.shots import PlacedShot

# A spot's core must pass all three. Its skirt must pass half of each.
_SIGMAS, _FLOOR_K, _SHARE_OF_RISE = 5.0, 0.5, 0.05
_EDGE_ERRORS = 3.0
_FEWEST_PIXELS = 9  # in the core, so that a dead pixel is no finding
_TILT_STEP_DEG, _FEWEST_FACETS = 15.0, 20
_MOST_SPOTS = 200


def find_hot_spots(
    scene: Scene,
    bodies: Mapping[int, Body],
    solution: Solution,
    flux: Flux,
    shots: Sequence[PlacedShot],
    notes: Notes,
) -> list[HotSpot]:
    """The largest excess first. On the room's side of a wall, a weak place is cold."""
    surface, views = scene.surface, solution.views
    typical_k, standing, excess_w_m2 = _against_typical(scene, bodies, solution, flux.total_w_m2)
    facets, core = np.flatnonzero((standing > 0.5) & (excess_w_m2 > 0)), solution.seen & (standing > 1)
    if not core[facets].any():
        return []
    core &= np.abs(solution.temperature_k - typical_k) > _mirrored_edge_k(solution)
    per_m2 = solution.weights * views.cosine / views.footprint_m**2
    pixels = surface.areas_m2 * np.bincount(views.facet, per_m2, len(surface))
    spot = _connected(surface, facets)
    is_found = np.bincount(spot, (pixels * core)[facets]) >= _FEWEST_PIXELS
    excess_w = np.bincount(spot, (excess_w_m2 * surface.areas_m2)[facets])
    ranked = np.flatnonzero(is_found)[np.argsort(-excess_w[is_found], kind="stable")]
    if len(ranked) > _MOST_SPOTS:
        notes.warn(
            "hot_spots_cut",
            f"Only the {_MOST_SPOTS} largest of {len(ranked):,} hot spots are listed. The others have an excess "
            f"of {excess_w[ranked[_MOST_SPOTS:]].sum():.3g} W together, which is in the total.",
        )
    spots = (facets[spot == number] for number in ranked[:_MOST_SPOTS])
    return [_record(scene, solution, shots, own, typical_k, excess_w_m2) for own in spots]


def _against_typical(
    scene: Scene, bodies: Mapping[int, Body], solution: Solution, flux_w_m2: Floats
) -> tuple[Floats, Floats, Floats]:
    """For each facet: the typical temperature, its rise above that over a core's, and its excess flux."""
    surface, air_k, noise = scene.surface, solution.radiation.air_k, _relative_noise(solution)
    tilt_deg = np.degrees(np.arccos(unit(np.einsum("nck->nk", surface.corner_normals))[:, 2].clip(-1, 1)))
    typical_k, standing, excess_w_m2 = np.zeros((3, len(surface)))
    for index, body in bodies.items():
        part, facets = scene.parts[index], body.facets[np.isfinite(flux_w_m2[body.facets])]
        seen, tilt, areas_m2 = solution.seen[facets], tilt_deg[facets], surface.areas_m2[facets]
        if not seen.any():
            continue
        # Above the air, since shots of one part may be hours apart.
        rise_k = solution.temperature_k[facets] - air_k[facets]
        usual_k = _by_tilt(tilt, rise_k, areas_m2 * seen)
        off_k = part.outwards * (rise_k - usual_k)
        # 1.48 median deviations are one standard deviation.
        sigma_k = 1.48 * np.maximum(
            _by_tilt(tilt, np.abs(off_k), areas_m2 * seen),
            noise[facets] * _median(np.abs(off_k[seen]) / noise[facets[seen]], areas_m2[seen]),
        )
        core_k = np.maximum(_SIGMAS * sigma_k, np.maximum(_FLOOR_K, _SHARE_OF_RISE * np.abs(usual_k)))
        typical_k[facets], standing[facets] = usual_k + air_k[facets], off_k / core_k
        if standing[facets].max() > 1:
            # Flux alone would not do: an even wall loses more where it sees more sky.
            ordinary_m2 = areas_m2 * (standing[facets] <= 0.5)
            lost_w_m2 = part.outwards * flux_w_m2[facets]
            excess_w_m2[facets] = lost_w_m2 - _by_tilt(tilt, lost_w_m2, ordinary_m2)
    return typical_k, standing, excess_w_m2


def _relative_noise(solution: Solution) -> Floats:
    """Larger for a facet of few pixels or low emissivity; 0 for an unseen one."""
    views, weights = solution.views, solution.weights
    gain = solution.radiation.per_view(lambda lines, _: lines.emissivity * lines.transmission)
    variance = (weights / np.maximum(gain, 1e-6)) ** 2 / np.maximum(views.pixels, 1)
    return np.sqrt(np.bincount(views.facet, variance, len(solution.seen)))


def _mirrored_edge_k(solution: Solution) -> Floats:
    """How much warmer a facet may read where it mirrors the horizon or an outline."""

    def edge_k(lines: Sightlines, rows: Ints | slice) -> Floats:
        reflected = lines.reflected(solution.states[lines.curve])
        return lines.expected_error_k(solution.view_k[rows], reflected)[1]

    if solution.views.mirror is None:
        return np.zeros(len(solution.seen))
    return _EDGE_ERRORS * solution.over_views(solution.radiation.per_view(edge_k))


def _by_tilt(tilt_deg: Floats, values: Floats, weights: Floats) -> Floats:
    """The median at each facet's tilt, linear between the steps that hold enough facets."""
    step = np.where(weights > 0, np.rint(tilt_deg / _TILT_STEP_DEG), -1).astype(np.int8)
    steps = np.flatnonzero(np.bincount(step[step >= 0]) >= _FEWEST_FACETS)
    members = [np.flatnonzero(step == number) for number in steps] or [np.flatnonzero(step >= 0)]
    tilts = [np.average(tilt_deg[own], weights=weights[own]) for own in members]
    return np.asarray(np.interp(tilt_deg, tilts, [_median(values[own], weights[own]) for own in members]))


def _median(values: Floats, weights: Floats) -> float:
    order = np.argsort(values)
    reach = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(reach, reach[-1] / 2)]])


def _connected(surface: Surface, facets: Ints) -> Ints:
    """Number the groups of facets that share a corner or touch. A fine facet's corner may lie mid-edge."""
    corners, centres, count = surface.corners[facets], surface.centres[facets], len(facets)
    part, normals = surface.part[facets], surface.normals[facets]
    ids = (welded_ids(corners) * (int(part.max()) + 1) + part[:, None]).ravel()
    order = np.argsort(ids, kind="stable")
    shared = np.flatnonzero(np.diff(ids[order]) == 0)

    near = cKDTree(centres).query(centres, k=list(range(1, min(8, count) + 1)))[1]
    a, b = np.arange(count).repeat(near.shape[1]), near.ravel()
    radius_m = length(corners - centres[:, None]).max(axis=1)
    touch: Bools = (length(centres[a] - centres[b]) < radius_m[a] + radius_m[b]) & (part[a] == part[b])
    touch &= dot(normals[a], normals[b]) > -0.5  # not the two faces of a thin wall
    return groups(count, np.r_[order[shared] // 3, a[touch]], np.r_[order[shared + 1] // 3, b[touch]])


def _record(
    scene: Scene,
    solution: Solution,
    shots: Sequence[PlacedShot],
    facets: Ints,
    typical_k: Floats,
    excess_w_m2: Floats,
) -> HotSpot:
    views = solution.views
    surface, seen = scene.surface, facets[solution.seen[facets]]
    seen_m2, filled = surface.areas_m2[seen], facets[~solution.seen[facets]]
    seen_w, filled_w = seen_m2 * excess_w_m2[seen], surface.areas_m2[filled] @ excess_w_m2[filled]
    # The middle of a ring round a pipe is inside the pipe: take the nearest place that was seen.
    middle = seen[length(surface.centres[seen] - seen_w @ surface.centres[seen] / seen_w.sum()).argmin()]
    own = np.flatnonzero(views.facet == middle)
    shot = shots[views.shot[own[solution.weights[own].argmax()]]]
    corners = scene.axes.output_from_local(surface.corners[facets].reshape(-1, 3))
    part = scene.parts[surface.part[middle]]
    return HotSpot(
        part=part.name,
        position_m=scene.axes.output_from_local(surface.centres[middle]).tolist(),
        bounds_m=[corners.min(axis=0).tolist(), corners.max(axis=0).tolist()],
        shot=shot.number,
        pixel=shot.lens.project(shot.pose.to_camera(surface.centres[middle])).tolist(),
        area_m2=surface.areas_m2[facets].sum(),
        seen_fraction=seen_m2.sum() / surface.areas_m2[facets].sum(),
        peak_temperature_c=part.outwards * (part.outwards * solution.temperature_k[seen]).max() - ZERO_C_K,
        mean_temperature_c=float(np.average(solution.temperature_k[seen], weights=seen_m2)) - ZERO_C_K,
        typical_temperature_c=float(np.average(typical_k[seen], weights=seen_m2)) - ZERO_C_K,
        excess_w=seen_w.sum() + filled_w,
        measured_w=seen_w.sum(),
        filled_w=float(filled_w),
    )
