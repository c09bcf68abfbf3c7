"""The figures of each facet, and their sums over each part."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from thermomesh.arrays import Array, Floats, Ints, in_blocks
from thermomesh.constants import ZERO_C_K
from thermomesh.emissivity.inversion import Sightlines
from thermomesh.emissivity.planck import total_kelvin
from thermomesh.heat.loss import Body, Flux
from thermomesh.heat.measurement import Solution
from thermomesh.notes import Notes, listed
from thermomesh.steps.scene import Scene
from thermomesh.summary import PartMeasurement
from thermomesh.survey.resolve.parts import Part

Columns = dict[str, Array]


@dataclass(frozen=True, eq=False)
class FacetTable:
    """One row for each of `facets`: the outer skin of the counted parts, part by part.

    columns: those of facets.csv, with NaN for a missing value. The column `part` indexes `part_names`.
    """

    facets: Ints
    columns: Columns
    part_names: list[str]

    def __len__(self) -> int:
        return len(self.facets)

    def rows(self, part: int) -> slice:
        return slice(*np.searchsorted(self.columns["part"], np.array([part, part + 1], np.int32)))

    def plus(self, by_facet: Columns) -> "FacetTable":
        """With more columns, given for all facets of the scene."""
        return replace(self, columns=self.columns | {key: own[self.facets] for key, own in by_facet.items()})


def facet_table(scene: Scene, bodies: Mapping[int, Body], solution: Solution, flux: Flux) -> FacetTable:
    surface, radiation, axes = scene.surface, solution.radiation, scene.axes
    view_factors, curve, over_views = radiation.view_factors, radiation.main.curve, solution.over_views
    facets = np.concatenate([own.facets for own in bodies.values()])

    def vectors(names: tuple[str, ...], turn: Callable[[Floats], Floats], local: Array) -> Columns:
        rows = in_blocks(lambda own: turn(local.take(own, axis=0)), facets)
        return {name: np.ascontiguousarray(own) for name, own in zip(names, rows.T, strict=True)}

    def of_views(read: Callable[[Sightlines], Floats]) -> Floats:
        return over_views(radiation.per_view(lambda lines, _: read(lines))).take(facets)

    columns = {
        "part": surface.part[facets],
        **vectors(("x_m", "y_m", "z_m"), axes.output_from_local, surface.centres),
        **vectors(("nx", "ny", "nz"), axes.turned_for_output, surface.normals),
        "area_m2": surface.areas_m2[facets],
        "sky_view": view_factors.sky[facets],
        "ground_view": (view_factors.ground + view_factors.gather(scene.is_ground))[facets],
        "seen": solution.seen[facets],
        "view_angle_deg": of_views(lambda lines: np.degrees(np.arccos(lines.views.cosine.clip(0, 1)))),
        "emissivity": of_views(lambda lines: lines.emissivity),
        "apparent_c": of_views(lambda lines: lines.curve.kelvin(lines.views.signal)) - ZERO_C_K,
        "temperature_c": solution.temperature_k[facets] - ZERO_C_K,
        "ambient_band_c": curve.kelvin(solution.states[curve].irradiance[facets]) - ZERO_C_K,
        "ambient_total_c": total_kelvin(flux.irradiance_w_m2[facets]) - ZERO_C_K,
        "flux_w_m2": flux.total_w_m2[facets],
    }
    return FacetTable(facets, columns, [own.name for own in scene.parts])


def facet_corners_m(scene: Scene, table: FacetTable) -> Floats:
    """(n, 3, 3) triangles of the table's facets, in the model's axes."""

    def placed(facets: Ints) -> Floats:
        points = scene.surface.corners.take(facets, axis=0).reshape(-1, 3)
        return scene.axes.output_from_local(points).reshape(-1, 3, 3)

    return in_blocks(placed, table.facets)


def measure_parts(
    scene: Scene, bodies: Mapping[int, Body], table: FacetTable, solution: Solution, flux: Flux, notes: Notes
) -> dict[str, PartMeasurement]:
    """The counted parts, by name."""
    parts = {}
    for index, part in enumerate(scene.parts):
        if part.counted:
            rows = table.rows(index)
            own = {name: values[rows] for name, values in table.columns.items()}
            parts[part.name] = _part(part, bodies.get(index), own, solution.scatter, flux)
    if unseen := [name for name, part in parts.items() if part.area_m2 and not part.seen_fraction]:
        notes.warn(
            "unseen_part",
            f"No frame shows {listed(unseen)} large and square-on enough: "
            f"{sum(parts[name].area_m2 for name in unseen):.4g} m2 have no figure and are not in the total.",
        )
        notes.assume(
            "A part that no frame shows radiates to its neighbours at the air's or the room's temperature."
        )
    if glimpsed := [name for name, part in parts.items() if 0 < part.seen_fraction < 0.25]:
        notes.warn(
            "little_seen",
            f"Less than a quarter of {listed(glimpsed)} was seen: most of the loss there is filled in, not measured.",
        )
    if any(part.filled_w for part in parts.values()):
        notes.assume("Unseen area is like the seen area of the same part, less its local defects (filled_w).")
    return parts


def with_unadjusted(
    parts: Mapping[str, PartMeasurement],
    bodies: Mapping[int, Body],
    areas_m2: Floats,
    solution: Solution,
    flux: Flux,
) -> dict[str, PartMeasurement]:
    """Each adjusted part, with what the solution before the adjustment gave."""
    found, flux_w_m2 = dict(parts), flux.total_w_m2
    for name, facets, _, _ in bodies.values():
        disagree_k = _disagree_k(
            solution.scatter, facets[solution.seen[facets]], areas_m2[facets[solution.seen[facets]]]
        )
        loss_w = float(areas_m2[facets] @ flux_w_m2[facets])
        found[name] = parts[name].plus(unadjusted_heat_loss_w=loss_w, unadjusted_views_disagree_k=disagree_k)
    return found


def _disagree_k(scatter: tuple[Floats, Floats], seen: Ints, seen_m2: Floats) -> float | None:
    variance, overlap_m2 = (seen_m2 @ values[seen] for values in scatter)
    return math.sqrt(variance / overlap_m2) if overlap_m2 > 0.01 * seen_m2.sum() else None


def _part(
    part: Part, body: Body | None, own: Columns, scatter: tuple[Floats, Floats], flux: Flux
) -> PartMeasurement:
    areas_m2, seen, facets = own["area_m2"], own["seen"], body.facets if body else np.zeros(0, int)
    seen_m2, known = areas_m2[seen], bool(seen.any())

    def watts(flux_w_m2: Floats) -> float | None:
        return float(areas_m2 @ flux_w_m2) if known else None

    def mean(values: Floats, weights: Floats = seen_m2) -> float | None:
        return float(np.average(values, weights=weights)) if known else None

    found = PartMeasurement(
        area_m2=areas_m2.sum(),
        seen_fraction=seen_m2.sum() / areas_m2.sum() if known else 0.0,
        mean_temperature_c=mean(own["temperature_c"][seen]),
        mean_apparent_c=mean(own["apparent_c"][seen]),
        mean_view_angle_deg=mean(own["view_angle_deg"][seen]),
        heat_loss_w=watts(own["flux_w_m2"]),
        measured_w=watts(own["flux_w_m2"] * seen),
        filled_w=watts(own["flux_w_m2"] * ~seen),
        radiative_w=watts(flux.radiative_w_m2[facets]),
        convective_w=watts(flux.convective_w_m2[facets]),
        material=part.entry.material,
        emissivity=part.material.emissivity.normal,
        hemispherical_emissivity=part.material.emissivity.hemispherical,
        convection=part.convection,
        convection_w_m2k=mean(flux.coefficient_w_m2k[facets], areas_m2),
        form=body.form if body else None,
        views_disagree_k=_disagree_k(scatter, facets[seen], seen_m2),
    )
    if body and (length_m := body.form.pipe_length_m):
        return found.plus(heat_loss_w_per_m=found.heat_loss_w and found.heat_loss_w / length_m)
    return found
