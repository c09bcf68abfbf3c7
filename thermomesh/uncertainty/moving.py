"""The cells, moved from a run's inputs to others by one solution of the measurement model.

Arrays of two rows hold the run and the what-if. Only their difference is added to the run's own means.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from thermomesh.arrays import Bools, Floats, Ints, mean_by, ratio
from thermomesh.constants import ZERO_C_K
from thermomesh.emissivity.equation import (
    COLDEST_K,
    grey_radiosity,
    radiosity_at_surface,
    signal_at_lens,
    surface_temperature_k,
)
from thermomesh.emissivity.planck import Band, total_power_w_m2
from thermomesh.emissivity.radiosity import Radiation
from thermomesh.emissivity.sky import Environment
from thermomesh.errors import InputError
from thermomesh.geom.lobes import BAND_UPWARD
from thermomesh.heat.loss import Body
from thermomesh.survey.resolve.parts import Part
from thermomesh.uncertainty.bundles import Bundles
from thermomesh.uncertainty.cell_model import HOTTEST_K, cell_flux, cell_irradiance_w_m2, cell_temperatures_k
from thermomesh.uncertainty.cells import Cells
from thermomesh.uncertainty.edits import RUN_AGAIN, Exposure, Inputs

_SETTLED_K, _SETTLED_SHARE, _MOST_ROUNDS = 0.002, 1e-5, 150
_LIKE_K = 5.0
_MOST_LOST = 1e-3  # of a part's seen area


@dataclass(frozen=True, eq=False)
class Makeup:
    """What a large change needs to know of each cell, beyond its means.

    surroundings: (cells, 17), its view factors to the ground and the sky's bands. parts: (cells, parts), the share of
    each. as_ground, as_unknown: the shares that radiate as the ground does, and as a surface of unknown temperature.
    """

    surroundings: Floats
    parts: csr_array
    as_ground: Floats
    as_unknown: Floats


@dataclass(frozen=True, eq=False)
class _BundleViews:
    """Each reflects `direct`, and `of_model` times what its `cell` reflects of the cells, by the shares `mirrors`."""

    curve: Band
    radiosity: Floats
    emissivity: Floats
    direct: Floats
    cell: Ints
    of_model: Floats
    mirrors: csr_array

    def reflected(self, state: Radiation) -> Floats:
        return np.asarray(self.direct + self.of_model * (self.mirrors @ state.radiosity.T).T[..., self.cell])


def moved(
    cells: Cells, makeup: Makeup, bundles: Bundles, bodies: Mapping[int, Body], old: Inputs, new: Inputs
) -> Cells:
    """The cells that a run with the `new` inputs would give, as far as the watts and their draws need them."""
    band, weather = cells.band, replace(cells.weather, environments=_environments(cells, old, new))

    def by(read: Callable[[Environment], Floats | float]) -> Floats:
        return np.asarray(weather(read) - cells.weather(read))

    air_by_k, around_by_k = by(lambda own: own.air_k), by(lambda own: own.ground_k)
    in_band_by = makeup.surroundings * by(lambda own: own.band_signals(band))
    whole_by_w_m2 = makeup.surroundings * by(Environment.total_powers_w_m2)
    levels = [np.array([part.material.emissivity.hemispherical for part in own.parts]) for own in (old, new)]
    _check_presets(cells, makeup, old.parts, levels[1] != levels[0])
    hemispherical = _both(cells.hemispherical, makeup.parts @ (levels[1] - levels[0]))
    start_k, views = np.maximum(cells.surface_k, COLDEST_K), _views(cells, bundles, old, new)
    preset_by_k = makeup.as_ground * around_by_k + makeup.as_unknown * by(lambda own: own.unknown_k)
    rising_k = _both(0.0, np.where(cells.seen | cells.filled, air_by_k, preset_by_k))
    in_cell, in_fill = _fusing(cells, bundles)
    view_then_k = band.kelvin(bundles.emissive_power) + rising_k[:, bundles.cell]

    def fuse(view_k: Floats) -> Floats:
        """As in a run, it is the excess over the air that is filled in."""
        by_k = (in_cell + in_fill) @ (np.fmax(view_k, COLDEST_K) - view_then_k).T
        return np.asarray((start_k + rising_k + by_k.T).clip(COLDEST_K, HOTTEST_K))

    direct_by = _both(0.0, in_band_by.sum(axis=1))
    surface_k, state = cell_temperatures_k(
        cells, views, fuse, hemispherical, direct_by, _SETTLED_K, _MOST_ROUNDS
    )
    view_k = surface_temperature_k(band, views.radiosity, views.emissivity, views.reflected(state))
    _check_solved(cells, bundles, view_k, [part.name for part in old.parts], bodies)
    irradiance_w_m2 = cell_irradiance_w_m2(
        cells, surface_k, hemispherical, _both(0.0, whole_by_w_m2.sum(axis=1)), _SETTLED_SHARE
    )

    air_k, wind_m_s = (
        _both(cells.air_k, air_by_k),
        _both(cells.wind_m_s, by(lambda own: own.wind_m_s)).clip(0),
    )
    radiative_w_m2, convective_w_m2 = np.zeros((2, *surface_k.shape))
    for index, body in bodies.items():
        own = cells.of_part(index)
        flux = cell_flux(
            body,
            surface_k[:, own],
            air_k[:, own],
            wind_m_s[:, own],
            cells.normal_z[own],
            irradiance_w_m2[:, own],
            hemispherical[:, own],
        )
        radiative_w_m2[:, own], convective_w_m2[:, own] = flux.radiative_w_m2, flux.convective_w_m2

    sky_signal = _both(
        band.signal(cells.sky_k), ratio(in_band_by[:, 1:].sum(axis=1), cells.view_factors.sky, 0.0)
    )
    inverse = _plus(1 / cells.sight.emissivity, (in_cell @ (1 / views.emissivity).T).T)
    sight = replace(
        cells.sight,
        emissivity=np.where(inverse == 1 / cells.sight.emissivity, cells.sight.emissivity, 1 / inverse),
        reflected=_plus(cells.sight.reflected, (in_cell @ views.reflected(state).T).T),
    )
    return replace(
        cells,
        weather=weather,
        sight=sight,
        sky_k=_plus(cells.sky_k, np.nan_to_num(band.kelvin(sky_signal), nan=COLDEST_K)),
        irradiance=_plus(cells.irradiance, state.irradiance),
        surface_k=_plus(cells.surface_k, surface_k),
        air_k=air_k[1],
        around_k=cells.around_k + around_by_k,
        wind_m_s=wind_m_s[1],
        hemispherical=hemispherical[1],
        emissive_power_w_m2=_plus(cells.emissive_power_w_m2, total_power_w_m2(surface_k)),
        irradiance_w_m2=_plus(cells.irradiance_w_m2, irradiance_w_m2),
        radiative_w_m2=_plus(cells.radiative_w_m2, radiative_w_m2),
        convective_w_m2=_plus(cells.convective_w_m2, convective_w_m2),
    )


def _both(then: Floats | float, by: Floats) -> Floats:
    return np.stack([then + 0 * by, then + by])


def _plus(nominal: Floats, both: Floats) -> Floats:
    return np.asarray(nominal + (both[1] - both[0]))


def _check_solved(
    cells: Cells, bundles: Bundles, view_k: Floats, names: Sequence[str], counted: Collection[int]
) -> None:
    """A run drops the views that have no solution and fills their place, which the cells cannot."""
    part, seen_m2 = cells.part[bundles.cell], bundles.weight * cells.area_m2[bundles.cell]
    lost = mean_by(part, np.isnan(view_k[1]) & ~np.isnan(view_k[0]), seen_m2, len(names), 0)
    for k in counted:
        if lost[k] > _MOST_LOST:
            raise InputError(
                f"some of '{names[k]}' would reflect more than the frames show, so no temperature explains it. "
                "Check the emissivity, and the sky, the ground or the room."
            )


def _check_presets(cells: Cells, makeup: Makeup, parts: Sequence[Part], changed: Bools) -> None:
    """A part with a given temperature shares its cell with all unseen area of its material."""
    for k in np.flatnonzero(changed).tolist():
        if (given_c := parts[k].entry.temperature_c) is not None:
            own_k = cells.surface_k[makeup.parts[:, [k]].nonzero()[0]]
            if (np.abs(own_k - given_c - ZERO_C_K) > _LIKE_K).any():
                raise InputError(
                    f"'{parts[k].name}' has a temperature of its own, and shares its material with unseen area that "
                    f"has another, so its emissivity cannot be tried. {RUN_AGAIN}"
                )


def _environments(cells: Cells, old: Inputs, new: Inputs) -> list[Environment]:
    """What becomes of each of the cells' own."""
    after: dict[Environment, Environment] = {}
    for then, now in zip(old.exposures, new.exposures, strict=True):
        if (
            after.setdefault(then.condition.environment, now.condition.environment)
            != now.condition.environment
        ):
            raise InputError(
                f"shots that shared their weather would differ, as some have their own keys. {RUN_AGAIN}"
            )
    return [after[own] for own in cells.weather.environments]


def _fusing(cells: Cells, bundles: Bundles) -> tuple[csr_array, csr_array]:
    """(cells, bundles) weights in the seen cells, and in the filled ones, which all move as their part's mean does."""
    count, parts, filled = len(bundles.cell), int(cells.part.max()) + 1, np.flatnonzero(cells.filled)
    of_part = csr_array((np.ones(len(filled)), (filled, cells.part[filled])), (len(cells), parts))
    return (
        csr_array((bundles.weight, (bundles.cell, np.arange(count))), (len(cells), count)),
        of_part @ csr_array((bundles.filling, (cells.part[bundles.cell], np.arange(count))), (parts, count)),
    )


def _views(cells: Cells, bundles: Bundles, old: Inputs, new: Inputs) -> _BundleViews:
    band, sight, cell = cells.band, cells.sight, bundles.cell
    factor, part = np.ones(len(cell)), cells.part[cell]
    for index, (then, now) in enumerate(zip(old.parts, new.parts, strict=True)):
        if then.material is not now.material:
            cosine = bundles.cosine[own := part == index]
            factor[own] = ratio(now.material.emissivity.at(cosine), then.material.emissivity.at(cosine), 1.0)

    radiosity = grey_radiosity(bundles.emissivity, bundles.emissive_power, bundles.reflected)
    (radiosity_by, direct_by), shares = np.zeros((2, len(cell))), bundles.exposures.tocsc()
    for k, (before, after) in enumerate(zip(old.exposures, new.exposures, strict=True)):
        if before != after:
            some = slice(*shares.indptr[k : k + 2])
            rows, share = shares.indices[some], shares.data[some]
            again = [
                _read_again(band, before, own, radiosity[rows], bundles.range_m[rows])
                for own in (before, after)
            ]
            radiosity_by[rows] += share * (again[1] - again[0])
            direct_by[rows] += share * (
                _open(band, after, bundles, rows) - _open(band, before, bundles, rows)
            )

    of_model = ratio(
        (1 - bundles.matt.sum(axis=1) - bundles.glossy.sum(axis=1)).clip(0),
        sight.cells.sum(axis=1)[cell],
        0.0,
    )
    shown = sight.cells @ grey_radiosity(
        cells.hemispherical, band.signal(np.maximum(cells.surface_k, COLDEST_K)), cells.irradiance
    )
    return _BundleViews(
        band,
        _both(radiosity, radiosity_by),
        np.stack([bundles.emissivity, bundles.emissivity * factor]).clip(1e-3, 1),
        _both(bundles.reflected - of_model * shown[cell], direct_by),
        cell,
        of_model,
        sight.cells,
    )


def _open(band: Band, exposure: Exposure, bundles: Bundles, rows: Ints) -> Floats:
    """What these bundles reflect straight from the sky and the ground."""
    condition = replace(exposure.condition, curve=band)
    return np.asarray(
        bundles.matt[rows] @ condition.environment.band_signals(band)
        + bundles.glossy[rows] @ condition.beyond(BAND_UPWARD)
    )


def _read_again(band: Band, then: Exposure, now: Exposure, radiosity: Floats, range_m: Floats) -> Floats:
    """Forward to the frame through the air as it was, and back through the air as it is now."""
    air_then, air_now = (band.signal(own.condition.environment.air_k) for own in (then, now))
    signal = signal_at_lens(radiosity, then.condition.transmission(range_m), air_then)
    if now.radiometry != then.radiometry:
        signal = now.radiometry.settings.signal_at_lens(then.radiometry.settings.shown_k(signal, band), band)
    return radiosity_at_surface(signal, now.condition.transmission(range_m), air_now)
