"""Flat against true: the usual hand calculation, and the steps from it to the full result."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from thermomesh.arrays import Bools, Floats, Ints, dot, length, mean_by, numbered, ratio
from thermomesh.constants import ZERO_C_K
from thermomesh.cores import both, together
from thermomesh.emissivity.equation import COLDEST_K
from thermomesh.emissivity.planck import total_kelvin
from thermomesh.geom.surface import Surface
from thermomesh.geom.views import Views
from thermomesh.heat.correction_stages import Stage, correction_stages
from thermomesh.heat.loss import Flux, surface_flux
from thermomesh.heat.measurement import Solution
from thermomesh.notes import Notes, listed
from thermomesh.steps.scene import Scene
from thermomesh.summary import FlatLadder, LadderStep, PartResult
from thermomesh.survey.resolve.shots import PlacedShot

STEPS = ("true area", "viewing angle", "local sky and ground", "neighbours")
_NO_LOSS_W_M2 = 0.1  # a share of less than this would be a share of rounding


def flat_ladders(
    scene: Scene,
    exposed: Bools,
    solution: Solution,
    flux: Flux,
    shots: Sequence[PlacedShot],
    parts: Mapping[str, PartResult],
    notes: Notes,
) -> tuple[FlatLadder, dict[str, FlatLadder]]:
    """The total's, and that of each part with a figure."""
    surface, views, part, count = scene.surface, solution.views, scene.surface.part, len(scene.parts)
    areas_m2 = surface.areas_m2 * (exposed & np.isfinite(solution.temperature_k))
    seen_m2, view_m2 = areas_m2 * solution.seen, areas_m2[views.facet] * solution.weights

    def mean(values: Floats | Bools, weights: Floats, group: Ints = part) -> Floats:
        return mean_by(group, values, weights, count)

    air_k, h_w_m2k, true_m2 = (
        solution.radiation.air_k,
        flux.coefficient_w_m2k,
        np.bincount(part, areas_m2, count),
    )
    stages, flat_m2 = both(
        lambda: correction_stages(
            surface, solution.radiation, np.array([own.pose.position for own in shots])
        ),
        lambda: true_m2 * mean(projected_share(surface, exposed, views, shots), view_m2, part[views.facet]),
    )
    first = stages[0]
    reading_k = mean(first.view_k, _as_pixels(surface, views, view_m2), part[views.facet])
    hand = (mean(values, areas_m2) for values in (air_k, first.irradiance_w_m2, first.emissivity, h_w_m2k))
    watts, kelvin = [flat_m2 * surface_flux(reading_k, *hand).total_w_m2], [reading_k]

    def results_of(stage: Stage) -> tuple[Floats, Floats]:
        # Fused and filled with the full result's weights, so that a step shows its own cause alone.
        fused_k = np.bincount(views.facet, solution.weights * stage.view_k, len(air_k))
        surface_k = solution.fill(fused_k - air_k) + air_k
        staged = surface_flux(surface_k, air_k, stage.irradiance_w_m2, stage.emissivity, h_w_m2k)
        return true_m2 * mean(staged.total_w_m2, areas_m2), mean(surface_k, seen_m2)

    for stage_w, stage_k in together([partial(results_of, stage) for stage in stages]):
        watts.append(np.asarray(stage_w))
        kelvin.append(stage_k)
    watts.append(true_m2 * mean(flux.total_w_m2, areas_m2))
    kelvin.append(mean(solution.temperature_k, seen_m2))

    part_w, part_k = np.array(watts).T, np.array(kelvin).T
    reflected_c = total_kelvin(mean(first.irradiance_w_m2, areas_m2)) - ZERO_C_K
    known = [
        k for k, own in enumerate(scene.parts) if own.counted and parts[own.name].heat_loss_w is not None
    ]
    ladders = {}
    for k in known:
        name, ladder = scene.parts[k].name, _ladder(part_w[k], part_k[k], flat_m2[k], true_m2[k])
        ladders[name] = ladder.plus(emissivity=parts[name].emissivity, reflected_c=reflected_c[k])
    total_k = np.average(part_k[known], axis=0, weights=np.bincount(part, seen_m2, count)[known])
    weights = np.array([parts[name].weight_in_total for name in ladders])
    total_m2 = [float(np.abs(weights) @ m2[known]) for m2 in (flat_m2, true_m2)]

    unsolved = mean(first.view_k <= COLDEST_K, view_m2, part[views.facet])
    if names := [scene.parts[index].name for index in known if unsolved[index] > 0.01]:
        notes.assume(
            f"With one reflected temperature, some readings of {listed(names)} have no solution. The flat "
            f"figure, and no other, takes them as {COLDEST_K - ZERO_C_K:.0f} C."
        )
    return _ladder(weights @ part_w[known], total_k, *total_m2), ladders


def _as_pixels(surface: Surface, views: Views, view_m2: Floats) -> Floats:
    """Each view's say in its part's mean reading: by pixels within a frame, and by area between frames."""
    # Not `views.pixels`: facets smaller than a pixel each count that pixel whole.
    pixels = (view_m2 > 0) * surface.areas_m2[views.facet] * views.cosine / views.footprint_m**2
    pairs = views.shot.astype(np.int64) * (surface.part.max() + 1) + surface.part[views.facet]
    pair = numbered(pairs)
    return np.asarray(pixels * ratio(np.bincount(pair, view_m2), np.bincount(pair, pixels), 0.0)[pair])


def _ladder(watts: Floats, kelvin: Floats, flat_m2: float, true_m2: float) -> FlatLadder:
    """`watts` and `kelvin` run from the hand calculation to the full result."""
    flat_w, true_w = watts[0], watts[-1]
    steps = zip(STEPS, np.diff(watts), np.diff(kelvin), strict=True)
    return FlatLadder(
        heat_loss_w=flat_w,
        area_m2=flat_m2,
        true_area_m2=true_m2,
        mean_temperature_c=kelvin[0] - ZERO_C_K,
        error_pct=100 * (flat_w - true_w) / abs(true_w) if abs(true_w) > _NO_LOSS_W_M2 * true_m2 else None,
        steps=[LadderStep(name=name, watts=step_w, kelvin=step_k) for name, step_w, step_k in steps],
    )


_MOST_PROJECTIONS, _POINTS = 2_000_000, (20_000, 200_000)


def projected_share(surface: Surface, exposed: Bools, views: Views, shots: Sequence[PlacedShot]) -> Floats:
    """For each view: pixels times the size of a pixel at their depth, over the true area.

    A curved sheet has one share in each frame, which takes in its rim: the rim's pixels are left out of
    the measurement, but not out of the outline.
    """
    curved = np.flatnonzero(surface.patch >= 0)
    sheet = np.full(len(surface), -1)
    keys = surface.patch[curved].astype(np.int64) * (surface.part.max() + 1) + surface.part[curved]
    sheet[curved] = np.unique(keys, return_inverse=True)[1]
    areas_m2 = surface.areas_m2[curved]
    bend_m = np.abs(np.bincount(sheet[curved], areas_m2 * surface.curvature_per_m[curved]))
    radius_m = ratio(np.bincount(sheet[curved], areas_m2), bend_m, np.inf)
    sample, points = _sample(surface, curved[exposed[curved]], len(shots))

    share, order = (
        np.zeros(len(views)),
        np.argsort(views.shot.astype(np.min_scalar_type(len(shots))), kind="stable"),
    )
    ends = np.cumsum(np.bincount(views.shot, minlength=len(shots)))
    for shot, rows in zip(shots, np.split(order, ends[:-1]), strict=True):
        share[rows] = _share(surface, views.facet[rows], shot).clip(min=0)
        rows = rows[sheet[views.facet[rows]] >= 0]
        if not len(rows):
            continue
        own = sheet[views.facet[rows]]
        # A long pipe runs on in the frame where it is too thin to measure. That stretch has no say.
        reach_m = np.full(len(radius_m), -np.inf)
        np.maximum.at(reach_m, own, views.range_m[rows] + radius_m[own])
        near = np.flatnonzero(length(points - shot.pose.position) < reach_m[sheet[sample]])
        facets = sample[near[_in_frame(points[near], shot)]]
        shown = _share(surface, facets, shot)
        facing_m2 = surface.areas_m2[facets] * (shown > 0)
        shown_m2 = np.bincount(sheet[facets], facing_m2 * shown, len(radius_m))
        whole = ratio(shown_m2, np.bincount(sheet[facets], facing_m2, len(radius_m)))
        share[rows] = np.where(np.isnan(whole[own]), share[rows], whole[own])
    return share


def _share(surface: Surface, facets: Ints, shot: PlacedShot) -> Floats:
    """1 for a facet parallel to the sensor, wherever it is in the frame; negative for one that faces away."""
    offsets = surface.centres.take(facets, axis=0) - shot.pose.position
    return ratio(-dot(offsets, surface.normals.take(facets, axis=0)), offsets @ shot.pose.forward, 0.0)


def _sample(surface: Surface, facets: Ints, shots: int) -> tuple[Ints, Floats]:
    """Points spread over the facets, as many on each, and the facet of each. A long facet may leave the frame."""
    random, wanted = np.random.default_rng(0), np.clip(_MOST_PROJECTIONS // shots, *_POINTS)
    if len(facets) > wanted:
        facets = facets[np.arange(wanted) * len(facets) // wanted]
    facets = facets.repeat(wanted // max(1, len(facets)))
    depth, side = np.sqrt(random.random(len(facets))), random.random(len(facets))
    return facets, surface.points(facets, depth * (1 - side), depth * side)


def _in_frame(points: Floats, shot: PlacedShot) -> Bools:
    pixels = shot.lens.project(shot.pose.to_camera(points)) + 0.5
    return np.asarray(((pixels >= 0) & (pixels <= (shot.lens.columns, shot.lens.rows))).all(axis=1))
