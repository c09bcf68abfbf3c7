"""What kind of body a part is, and its sizes, recognised from its facets."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from thermomesh.arrays import Floats, Ints, each_block, ratio
from thermomesh.geom.surface import Surface

_PROBES = 256


@dataclass(frozen=True)
class Form:
    """The sizes of a whole part. None depends on how it is cut or turned about the vertical.

    kind: "pipe" (a tube of one diameter, bent or not), "vessel" (a round body with heads or of
        little length), "sphere", or "panels" (everything else: walls, roofs, boxes).
    height_m: from its lowest to its highest point; 0 for a level sheet.
    width_m: the longer side of the rectangle with the same spread in plan.
    depth_m: the shorter side of that rectangle; 0 for a single upright wall.
    diameter_m: for the round kinds.
    length_m: along the axis, for pipes and vessels.
    upright: whether that axis is mostly vertical.
    """

    kind: Literal["pipe", "vessel", "sphere", "panels"]
    height_m: float
    width_m: float
    depth_m: float
    diameter_m: float | None = None
    length_m: float | None = None
    upright: bool = False

    @property
    def pipe_length_m(self) -> float | None:
        """The length over which a loss per metre is given; None for any other kind."""
        return self.length_m if self.kind == "pipe" else None


def measure_form(surface: Surface, faces: Ints) -> Form:
    """The form of the part made of `faces`."""
    corners, areas = surface.corners.take(faces, axis=0), surface.areas_m2[faces]
    depth_m, width_m = np.sqrt(12 * np.maximum(np.linalg.eigvalsh(_covariance(corners, areas)[:2, :2]), 0))
    flat = Form("panels", float(np.ptp(corners[..., 2])), float(width_m), float(depth_m))

    patch = surface.patch[faces] + 1
    bend_m = areas * surface.curvature_per_m[faces]
    convex = (patch > 0) & (np.bincount(patch, bend_m)[patch] > 0)
    round_m2, total_bend_m = areas[convex].sum(), bend_m[convex].sum()
    if round_m2 < 0.5 * areas.sum():
        return flat
    # A tube's bends add up to 2 pi for each metre of length, however it is cut and wherever it turns.
    tube_length_m = float(total_bend_m / (2 * np.pi))
    tube_diameter_m = float(round_m2 / (np.pi * tube_length_m))
    across_m = _across(surface, faces[convex], tube_diameter_m / 2)
    diameter_m = float(np.median(across_m))
    even_share = np.mean(np.abs(across_m / diameter_m - 1) < 0.2)
    if not 0.7 < diameter_m / tube_diameter_m < 2.2 or even_share < 0.55:
        return flat

    normals = surface.normals[faces[convex]]
    weights, axes = np.linalg.eigh((normals * areas[convex, None]).T @ normals / round_m2)
    if weights[0] > 0.3 and diameter_m > 1.7 * tube_diameter_m:
        return replace(flat, kind="sphere", diameter_m=diameter_m)
    upright = bool(np.average(normals[:, 2] ** 2, weights=areas[convex]) < 0.25)
    if diameter_m < 1.05 * tube_diameter_m and round_m2 > 0.85 * areas.sum():
        return replace(flat, kind="pipe", diameter_m=tube_diameter_m, length_m=tube_length_m, upright=upright)
    length_m, upright = float(np.ptp(corners @ axes[:, 0])), bool(abs(axes[2, 0]) > 0.7)
    return replace(flat, kind="vessel", diameter_m=diameter_m, length_m=length_m, upright=upright)


def _covariance(corners: Floats, areas: Floats) -> Floats:
    """The exact (3, 3) covariance of the points of some triangles."""
    middle = np.tile((areas @ corners.reshape(-1, 9)).reshape(3, 3).mean(axis=0) / areas.sum(), 3)

    def moments(own: Floats, own_areas: Floats) -> Floats:
        offsets = own.reshape(-1, 9) - middle
        return np.asarray((offsets * own_areas[:, None]).T @ offsets)

    pairs = np.reshape(sum(each_block(moments, corners, areas)), (3, 3, 3, 3))  # of corners: (c, i, d, j)
    return ratio(pairs.sum(axis=(0, 2)) + np.einsum("cicj->ij", pairs), 12 * areas.sum())


def _across(surface: Surface, faces: Ints, depth_m: float) -> Floats:
    """The distance to the far wall at evenly spread places, measured from inside to pass a bore's near wall."""
    reach = np.cumsum(surface.areas_m2[faces])
    probes = faces[np.searchsorted(reach, (np.arange(_PROBES) + 0.5) / _PROBES * reach[-1])]
    inward = -surface.normals[probes]
    hits = surface.caster.cast(surface.centres[probes] + depth_m * inward, inward)
    return np.asarray(depth_m + np.minimum(hits.distance, 1e3 * depth_m))
