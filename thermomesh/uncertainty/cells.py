"""The survey reduced to a few cells of like facets, so that it can be solved thousands of times.

A cell is of one part and one side of the walls, seen or filled, and of like tilt and temperature.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse import csr_array, hstack

from thermomesh.arrays import (
    Array,
    Bools,
    Floats,
    Ints,
    dot,
    in_blocks,
    mean_by,
    nan_as_zero,
    ratio,
)
from thermomesh.cores import together
from thermomesh.emissivity.planck import Band, Curve, total_power_w_m2
from thermomesh.emissivity.radiation import RadiationModel
from thermomesh.emissivity.sky import Environment
from thermomesh.geom.lobes import BAND_UPWARD
from thermomesh.geom.surface import Surface
from thermomesh.geom.viewfactors import ViewFactors
from thermomesh.heat.fill import Fill
from thermomesh.heat.loss import Flux
from thermomesh.heat.measurement import Solution, States
from thermomesh.survey.resolve.parts import Part

_SEEN_CELLS = 96  # shared among the parts, each of which has at least one
_TILT_EDGES = (-0.5, 0.5)
_LEVELS = 4


@dataclass(frozen=True, eq=False)
class Sight:
    """How the cameras saw each cell; meaningless for an unseen one.

    sky, ground, cells: the shares of what it reflects towards them. `cells` is (cells, cells).
    """

    emissivity: Floats
    cosine: Floats
    transmission: Floats
    reflected: Floats
    sky: Floats
    ground: Floats
    cells: csr_array


@dataclass(frozen=True, eq=False)
class CellWeather:
    """`shares` is (cells, environments)."""

    shares: Floats
    environments: Sequence[Environment]

    def __call__(self, read: Callable[[Environment], Floats | float]) -> Floats:
        """Each cell's mean of a value of the weather, or of a row of them."""
        return np.asarray(self.shares @ np.array([read(own) for own in self.environments]))


@dataclass(frozen=True, eq=False)
class Cells:
    """In the order of their parts, with the full solution's means. Signals, and `irradiance`, are on `band`.

    of_facet: each facet's cell. view_means: (cells, views), which averages by weight and area.
    part: for facets with no temperature from the frames, the first part of their material.
    fill: (cells, cells), from the seen ones to the filled ones. around_k: the ground's or the room's.
    """

    of_facet: Ints
    view_means: csr_array
    weather: CellWeather
    part: Ints
    seen: Bools
    filled: Bools
    indoors: Bools
    area_m2: Floats
    band: Band
    view_factors: ViewFactors
    fill: csr_array
    sight: Sight
    sky_k: Floats
    irradiance: Floats
    surface_k: Floats
    air_k: Floats
    around_k: Floats
    wind_m_s: Floats
    normal_z: Floats
    hemispherical: Floats
    emissive_power_w_m2: Floats
    irradiance_w_m2: Floats
    radiative_w_m2: Floats
    convective_w_m2: Floats
    conducted_w_m2: Floats

    def __len__(self) -> int:
        return len(self.part)

    def of_part(self, index: int) -> Ints:
        """Its seen and its filled cells."""
        own = np.arange(*np.searchsorted(self.part, (index, index + 1)))
        return own[self.seen[own] | self.filled[own]]


def conducted_flux_w_m2(fill: Fill, flux: Flux) -> Floats:
    """Each facet's flux, with the unseen ones' filled in from the seen ones'."""
    return fill(nan_as_zero(flux.total_w_m2))


def reduce_to_cells(
    surface: Surface, parts: Sequence[Part], solution: Solution, flux: Flux, spots: Sequence[Ints] = ()
) -> Cells:
    """Group the facets, and average all that the measurement model needs over each group by area.

    The facets of each of `spots` get a cell of their own.
    """
    radiation, count = solution.radiation, len(surface)
    indoors = radiation.weather(lambda around: float(around.indoors)) > 0.5
    known = solution.seen | solution.fill.filled
    bins = _bins(surface, solution.seen, known, solution.temperature_k - radiation.air_k)
    for number, facets in enumerate(spots, int(bins.max()) + 1):
        bins[facets] = number
    bins = 2 * bins + indoors
    first_of: dict[object, int] = {}
    alike = np.array(
        [first_of.setdefault((own.entry.material, own.material), k) for k, own in enumerate(parts)]
    )
    part, width = np.where(known, surface.part, alike[surface.part]), int(bins.max()) + 1
    key = (3 * part.astype(np.int64) + known + solution.seen) * width + bins
    keys = np.flatnonzero(np.bincount(key))
    cell, cells = np.searchsorted(keys, key).astype(np.int32), len(keys)
    area_m2: Array = np.bincount(cell, surface.areas_m2, cells)
    share = ratio(surface.areas_m2, area_m2[cell], 0.0)
    means = csr_array((share, (cell, np.arange(count, dtype=np.int32))), (cells, count))

    def mean(values: Floats) -> Floats:
        return np.asarray(means @ nan_as_zero(values))

    main, full = radiation.main, radiation.view_factors
    band = Band(*main.environment.band_um)
    between, sky, ground = _between(full, cell, share, cells), mean(full.sky), mean(full.ground)
    from_sky = in_blocks(
        dot, full.surroundings[:, 1:], radiation.weather(lambda around: around.band_signals(band)[1:])
    )
    sky_signal = ratio(mean(from_sky), sky, float(band.signal(main.environment.sky_k[0])))
    facet = solution.views.facet
    view_means = csr_array(
        (share[facet] * solution.weights, (cell[facet], np.arange(len(facet), dtype=np.int32))),
        (cells, len(facet)),
    )
    fronts_alone = hstack([between, csr_array(between.shape)], "csr")
    return Cells(
        of_facet=cell,
        view_means=view_means,
        weather=CellWeather(radiation.weather_shares(means), radiation.environments),
        part=keys // width // 3,
        seen=keys // width % 3 == 2,
        filled=keys // width % 3 == 1,
        indoors=keys % width % 2 == 1,
        area_m2=area_m2,
        band=band,
        view_factors=ViewFactors(np.column_stack([ground, sky]), fronts_alone),
        fill=_fill(solution.fill, means, bins, keys, width),
        sight=_sight(solution, band, cell, share, (sky, ground, between)),
        sky_k=np.nan_to_num(band.kelvin(sky_signal), nan=main.environment.air_k),
        irradiance=mean(_on(band, main.curve, solution.states[main.curve].irradiance)),
        surface_k=mean(solution.radiating_k),
        air_k=mean(radiation.air_k),
        around_k=mean(radiation.weather(lambda around: around.ground_k)),
        wind_m_s=mean(radiation.weather(lambda around: around.wind_m_s)),
        normal_z=mean(surface.normals[:, 2]),
        hemispherical=mean(radiation.materials.hemispherical),
        emissive_power_w_m2=mean(total_power_w_m2(solution.radiating_k)),
        irradiance_w_m2=mean(flux.irradiance_w_m2),
        radiative_w_m2=mean(flux.radiative_w_m2),
        convective_w_m2=mean(flux.convective_w_m2),
        conducted_w_m2=mean(conducted_flux_w_m2(solution.fill, flux)),
    )


def _between(full: ViewFactors, cell: Ints, share: Floats, cells: int) -> csr_array:
    """The view factors between the cells. `share` is each facet's of its cell's area."""

    def by_cell(own: Ints, values: Floats) -> csr_array:
        return csr_array((values, own, np.arange(len(own) + 1, dtype=np.int32)), (len(own), cells))

    # Fronts, then backs. float32 spares a copy of the view factors.
    members = by_cell(np.tile(cell, 2), np.ones(2 * len(cell), np.float32))

    def summed(rows: csr_array, own: Ints, shares: Floats) -> csr_array:
        return csr_array(by_cell(own, shares).T) @ (rows @ members)

    ends = np.cumsum([rows.shape[0] for rows in full.row_blocks])[:-1]
    blocks = zip(full.row_blocks, np.split(cell, ends), np.split(share, ends), strict=True)
    return csr_array(sum(together([partial(summed, *own) for own in blocks])))


def _bins(surface: Surface, seen: Bools, known: Bools, excess_k: Floats) -> Ints:
    """Each facet's class within its part. The more parts, the fewer classes."""
    allowed = _SEEN_CELLS // int(np.count_nonzero(np.bincount(surface.part[seen])))
    tilts, bins = len(_TILT_EDGES) + 1, np.zeros(len(surface), np.intp)
    if allowed < tilts:
        return bins
    levels, excess_k = min(_LEVELS, allowed // tilts), excess_k[known]
    group = (surface.part * tilts + np.digitize(surface.normals[:, 2], _TILT_EDGES))[known]
    # Weighed by the heat, so that a small hot spot gets a cell of its own.
    weights = surface.areas_m2[known] * (np.abs(excess_k) + 1)
    off_k = excess_k - mean_by(group, excess_k, weights, otherwise=0)[group]
    spread_k = np.sqrt(mean_by(group, off_k**2, weights, otherwise=0))[group] + 0.1
    level = np.floor(off_k / spread_k + levels / 2).clip(0, levels - 1).astype(np.intp)
    bins[known] = group % tilts * levels + level
    return bins


def _fill(fill: Fill, means: csr_array, bins: Ints, keys: Ints, width: int) -> csr_array:
    """The fill is linear and stays within a part, so one probe finds one class's weight in every part."""
    filled = np.flatnonzero(keys // width % 3 == 1)
    rows, columns, weights = [filled[:0]], [filled[:0]], [np.zeros(0)]
    numbers = np.unique(keys[keys // width % 3 == 2] % width).tolist() if len(filled) else []

    def probe(number: int) -> Floats:
        return np.asarray(means @ nan_as_zero(fill((bins == number).astype(float))))[filled]

    for number, weight in zip(numbers, together([partial(probe, own) for own in numbers]), strict=True):
        wanted = (keys[filled] // width + 1) * width + number
        source = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
        there = keys[source] == wanted
        rows.append(filled[there])
        columns.append(source[there])
        weights.append(weight[there])
    return csr_array(
        (np.concatenate(weights), (np.concatenate(rows), np.concatenate(columns))), (len(keys),) * 2
    )


def _sight(
    solution: Solution, band: Band, cell: Ints, share: Floats, diffuse: tuple[Floats, Floats, csr_array]
) -> Sight:
    radiation, views, (sky, ground, between) = solution.radiation, solution.views, diffuse
    own, weights, cells = cell[views.facet], share[views.facet] * solution.weights, len(sky)

    def mean(values: Floats, otherwise: float = 0.0) -> Floats:
        return mean_by(own, values, weights, cells, otherwise)

    shiny, mirror = radiation.materials.specularity[views.facet], views.mirror
    matt = 1 - mean(shiny + (radiation.materials.roughness[views.facet] > 0))
    sky, ground, between = matt * sky, matt * ground, csr_array(between.multiply(matt[:, None]))
    if mirror is not None:
        sky, ground = sky + mean(shiny * mirror.sky), ground + mean(shiny * mirror.ground)
        met = np.flatnonzero((mirror.first >= 0) & (shiny > 0))
        mirrored = (weights * shiny * (1 - mirror.sky - mirror.ground))[met]
        between += csr_array((mirrored, (own[met], cell[mirror.first[met]])), (cells, cells))
    for rows, lines in radiation.groups if views.lobe is not None else ():
        rough, (choice, shares) = np.arange(len(views))[rows][lines.rough], lines.lobe_facets
        means = csr_array((weights[rough], (own[rough], np.arange(len(rough)))), (cells, len(rough)))
        sky, ground = (
            sky + means @ lines.lobe_mean(1.0 * (BAND_UPWARD > 0)),
            ground + means @ lines.lobe_mean(1.0 * (BAND_UPWARD < 0)),
        )
        members = csr_array((np.ones(len(cell)), cell, np.arange(len(cell) + 1)), (len(cell), cells))
        between += means @ choice @ shares @ members
    return Sight(
        emissivity=1 / mean(1 / radiation.per_view(lambda lines, _: lines.emissivity).clip(1e-3), 1.0),
        cosine=mean(views.cosine, 1.0),
        transmission=mean(radiation.per_view(lambda lines, _: lines.transmission), 1.0),
        reflected=mean(reflected_on_band(radiation, solution.states, band), 1.0),
        sky=sky,
        ground=ground,
        cells=between,
    )


def reflected_on_band(radiation: RadiationModel, states: States, band: Band) -> Floats:
    """What each view reflects, on one band whatever its camera's curve."""
    return radiation.per_view(lambda lines, _: _on(band, lines.curve, lines.reflected(states[lines.curve])))


def _on(band: Band, curve: Curve, signal: Floats) -> Floats:
    return signal if curve == band else np.nan_to_num(band.signal(curve.kelvin(signal)))
