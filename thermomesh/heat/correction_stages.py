"""The same views, read again with less of the physics."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from thermomesh.arrays import Floats, Ints, dot, in_blocks, unit
from thermomesh.emissivity.equation import COLDEST_K, surface_temperature_k
from thermomesh.emissivity.inversion import Condition, Sightlines
from thermomesh.emissivity.planck import total_power_w_m2
from thermomesh.emissivity.radiation import RadiationModel
from thermomesh.emissivity.radiosity import Radiation
from thermomesh.emissivity.sky import Environment
from thermomesh.geom.lobes import BAND_UPWARD
from thermomesh.geom.skybands import open_shares
from thermomesh.geom.surface import Surface

_TILTS = 4096


@dataclass(frozen=True, eq=False)
class Stage:
    """Each view's temperature; and for each facet, the irradiance and the emissivity that its loss takes."""

    view_k: Floats
    irradiance_w_m2: Floats
    emissivity: Floats


def correction_stages(
    surface: Surface, radiation: RadiationModel, cameras: Floats
) -> tuple[Stage, Stage, Stage]:
    """As the camera reads; then with the viewing angle; then with each facet alone under its sky.

    `cameras` are the (shots, 3) positions.
    """
    materials, views = radiation.materials, radiation.views
    normal = np.array([material.emissivity.normal for material in materials.kinds])[materials.index]
    shares = partial(_shares_in_the_open, surface, radiation.view_factors.surroundings)
    plain_k, angled_k, open_k = all_k = np.empty((3, len(views)))
    for rows, lines in radiation.groups:
        curve = lines.condition.curve
        one = np.full(len(lines.views), _upright_signal(lines.condition))
        plain_k[rows] = surface_temperature_k(curve, lines.radiosity, normal[lines.views.facet], one)
        angled_k[rows] = lines.temperature_k(one)
        open_k[rows] = lines.temperature_k(_reflected_in_the_open(surface, cameras, lines, shares))
    np.fmax(all_k, COLDEST_K, out=all_k)

    conditions = {condition.environment: condition for condition in radiation.conditions}
    one_w_m2 = radiation.weather(
        lambda around: total_power_w_m2(conditions[around].curve.kelvin(_upright_signal(conditions[around])))
    )
    powers_w_m2 = radiation.weather(Environment.total_powers_w_m2)
    open_w_m2 = in_blocks(lambda own, powers: dot(shares(own), powers), np.arange(len(surface)), powers_w_m2)
    return (
        Stage(plain_k, one_w_m2, normal),
        Stage(angled_k, one_w_m2, materials.hemispherical),
        Stage(open_k, open_w_m2, materials.hemispherical),
    )


def _upright_signal(condition: Condition) -> float:
    """What crumpled foil shows, held upright in the open."""
    return float(_share_table()[_TILTS // 2] @ condition.environment.band_signals(condition.curve))


@cache
def _share_table() -> Floats:
    return open_shares(np.linspace(-1, 1, _TILTS + 1))


def _shares_in_the_open(surface: Surface, traced: Floats, facets: Ints) -> Floats:
    tilt = np.rint((surface.normals[:, 2][facets] + 1) / 2 * _TILTS).astype(np.intp)
    shares, clear = (
        _share_table().astype(np.float32).take(tilt, axis=0),
        np.flatnonzero(surface.clear[facets]),
    )
    # Exact where nothing is in the way, so that a lone body owes nothing to neighbours.
    shares[clear] = traced[facets[clear]]
    return np.asarray(shares)


def _reflected_in_the_open(
    surface: Surface, cameras: Floats, lines: Sightlines, shares: Callable[[Ints], Floats]
) -> Floats:
    views, condition = lines.views, lines.condition
    signals = condition.environment.band_signals(condition.curve)
    irradiance = in_blocks(lambda own: shares(own) @ signals, views.facet)
    if len(lines.rough):
        alone = replace(lines, views=replace(views, obstruction=None))
        irradiance[lines.rough] = alone.lobe_mean(condition.beyond(BAND_UPWARD))
    if views.mirror is None:
        return irradiance
    # One facet for each view, since the weather may be this shot's alone. No mirror ray meets the model.
    materials = replace(lines.materials, index=lines.materials.index[views.facet])
    mirror = replace(views.mirror, first=np.full(len(views), -1))
    alone = Sightlines(
        replace(views, facet=np.arange(len(views)), mirror=mirror, lobe=None), condition, materials
    )
    reflected = alone.reflected(Radiation(irradiance, irradiance, irradiance))

    # Those that did meet it go on to the sky or the ground.
    met = np.flatnonzero(views.mirror.first >= 0)
    rays = unit(surface.centres[views.facet[met]] - cameras[views.shot[met]])
    normals = unit(surface.corner_normals[views.facet[met]].sum(axis=1))
    beyond = condition.beyond(rays[:, 2] - 2 * dot(rays, normals) * normals[:, 2])
    reflected[met] += (materials.specularity * (1 - mirror.sky - mirror.ground))[met] * beyond
    return reflected
