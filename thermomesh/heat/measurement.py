"""The measurement model: from what the cameras saw to the surface's temperatures, with no ray.

Each facet reflects the others, so all are solved together. The pixel's own equation is in `emissivity.equation`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from thermomesh.arrays import Bools, Floats, Ints, mean_by, ratio
from thermomesh.emissivity.equation import COLDEST_K, surface_temperature_k
from thermomesh.emissivity.planck import Curve
from thermomesh.emissivity.radiation import RadiationModel
from thermomesh.emissivity.radiosity import Enclosure, Radiation
from thermomesh.errors import InputError
from thermomesh.geom.form import Form
from thermomesh.geom.surface import Surface
from thermomesh.geom.views import Views
from thermomesh.heat.fill import Fill, beyond_the_fill, plan_fill
from thermomesh.notes import Notes

_MOST_EDGE_ERROR_K = 2.0
_LEAST_FILM_W_M2K = 6.0  # convection and radiation together
_ROUGH_K, _SETTLED_K = 0.1, 0.002

States = dict[Curve, Radiation]
"""The radiation in the band of each camera's curve."""


class Observed(Protocol):
    """Views on one curve: the radiosity towards the camera, the emissivity there, and what is reflected."""

    @property
    def curve(self) -> Curve: ...
    @property
    def radiosity(self) -> Floats: ...
    @property
    def emissivity(self) -> Floats: ...
    def reflected(self, state: Radiation) -> Floats: ...


@dataclass(frozen=True, eq=False)
class MeasurementModel:
    """For facets, or for cells of them. Arrays are (..., n), and a leading axis of draws broadcasts.

    observed: groups of views, each with its rows among all views.
    fuse: from the views' temperatures, NaN where there is none, to those of all n, unseen ones included.
    """

    enclosures: Mapping[Curve, Enclosure]
    observed: Sequence[tuple[Ints | slice, Observed]]
    fuse: Callable[[Floats], Floats]

    def radiation(self, temperature_k: Floats, earlier: States | None = None) -> States:
        """Settled; or, given an `earlier` state, one reflection on from it."""
        return {
            curve: own.bounce(curve.signal(temperature_k), earlier[curve].irradiance)
            if earlier
            else own.settle(curve.signal(temperature_k))
            for curve, own in self.enclosures.items()
        }

    def view_temperatures_k(self, states: States) -> Floats:
        """The equation's inverse for each view, given what its facet reflects."""
        found = [
            surface_temperature_k(own.curve, own.radiosity, own.emissivity, own.reflected(states[own.curve]))
            for _, own in self.observed
        ]
        view_k = np.empty((*found[0].shape[:-1], sum(own.shape[-1] for own in found)))
        for (rows, _), own_k in zip(self.observed, found, strict=True):
            view_k[..., rows] = own_k
        return view_k

    def solve(
        self, temperature_k: Floats, states: States, settled_k: float, rounds: int = 150
    ) -> tuple[Floats, States, float]:
        """Invert, fuse and reflect in turn, from a first guess. Also returns how far the temperatures still moved."""
        pace, last = 1.0, None
        for _ in range(rounds):
            change = self.fuse(self.view_temperatures_k(states)) - temperature_k
            # Shiny neighbours overcorrect each other; shorter steps calm that.
            if last is not None and np.vdot(change, last) < -0.5 * np.vdot(last, last):
                pace = max(0.2, 0.6 * pace)
            temperature_k, last = np.maximum(temperature_k + pace * change, COLDEST_K), change
            states = self.radiation(temperature_k, states)
            moved_k = float(np.sqrt(np.vdot(change, change) / (np.count_nonzero(change) or 1)) * 3)
            if moved_k < settled_k:
                break
        return temperature_k, states, moved_k


@dataclass(frozen=True, eq=False)
class Solution:
    """temperature_k: for each facet, and NaN where it is neither seen nor filled.
    radiating_k: the same, with what was given or assumed for the other facets.
    view_k, weights: for each view; a facet's weights sum to 1, and a view that was left out has none.
    at_mirror_edge: the views left out for that reason; the others without weight had no solution.
    error_k: what each view is expected to be off by, against the others.
    """

    radiation: RadiationModel
    temperature_k: Floats
    radiating_k: Floats
    fill: Fill
    states: States
    view_k: Floats
    weights: Floats
    at_mirror_edge: Bools
    error_k: Floats

    @property
    def seen(self) -> Bools:
        return self.fill.seen

    @property
    def views(self) -> Views:
        return self.radiation.views

    def over_views(self, values: Floats) -> Floats:
        """Each facet's weighted mean of a value of its views; NaN where it is unseen."""
        weighted = np.where(self.weights > 0, self.weights * values, 0.0)
        return np.where(self.seen, np.bincount(self.views.facet, weighted, len(self.seen)), np.nan)

    def of_every(self, step: int) -> "Solution":
        """With only the views of every `step`-th facet."""
        if step == 1:
            return self
        rows = np.flatnonzero(self.views.facet % step == 0)
        each = {
            name: getattr(self, name)[rows] for name in ("view_k", "weights", "at_mirror_edge", "error_k")
        }
        return replace(self, radiation=replace(self.radiation, views=self.views.take(rows)), **each)

    @cached_property
    def scatter(self) -> tuple[Floats, Floats]:
        """The weighted variance of each facet's views in K2, and the share of the true one that it can show."""
        off_k = self.view_k - self.temperature_k[self.views.facet]
        return self.over_views(off_k**2), 1 - self.over_views(self.weights)


def solve_facets(
    radiation: RadiationModel,
    surface: Surface,
    forms: Sequence[Form | None],
    notes: Notes,
    *,
    skin: Bools,
    counted: Bools,
    preset_k: Floats,
    lagged: Bools | bool = False,
    fetch: Callable[..., Any] = lambda compute, *_: compute(),
) -> Solution:
    """Weigh the views, plan how the unseen `skin` is filled, and solve the measurement model on the facets.

    forms: one for each part. preset_k: what a facet radiates at where the frames do not tell.
    lagged: the facets that may follow the sky that they face, where they are filled. Those of rough jackets do.
    fetch: given a computation and all that it depends on, returns its result, as a cache does.
    """
    views, group, air_k, count = radiation.views, radiation.group, radiation.air_k, len(surface)
    facet, quality = views.facet, views.quality

    def roughly(view_k: Floats) -> Floats:
        own_k = mean_by(facet, view_k, quality * np.isfinite(view_k), count)
        part_k = mean_by(group, own_k, surface.areas_m2 * np.isfinite(own_k))[group]
        return _or_else(_or_else(own_k, part_k), preset_k)

    # A first pass settles which views count, and how much. Were they to change later, the rounds could cycle.
    model = MeasurementModel(radiation.enclosures, radiation.groups, roughly)
    rough_k, states, _ = model.solve(preset_k, model.radiation(preset_k), _ROUGH_K, 20)
    view_k = model.view_temperatures_k(states)
    error_k, edge_k = np.empty(len(facet)), np.empty(len(facet))
    for rows, lines in radiation.groups:
        reflected = lines.reflected(states[lines.curve])
        error_k[rows], edge_k[rows] = lines.expected_error_k(rough_k[facet[rows]], reflected)
    at_edge = (edge_k > _MOST_EDGE_ERROR_K) & np.isfinite(view_k)
    weights = np.where(np.isfinite(view_k) & ~at_edge, 1 / (error_k * views.footprint_m) ** 2, 0.0)
    totals = np.bincount(facet, weights, count)
    weights, seen = ratio(weights, totals[facet], 0.0), totals > 0
    if not (seen & counted).any():
        raise InputError(
            "no pixel has a solution: the frames show less radiation than the surface would reflect. Check the "
            "emissivity, the sky, ground or room, and the frames' unit."
        )

    def excess_k(view_k: Floats) -> Floats:
        return np.asarray(np.bincount(facet, weights * np.fmax(view_k, COLDEST_K), count) - air_k)

    by_zone = (surface, forms) if radiation.zones is None else _by_zone(surface, forms, group, counted, seen)
    fill = plan_fill(*by_zone, skin, seen, excess_k(view_k), fetch)
    model = replace(model, fuse=lambda view_k: _or_else(fill(excess_k(view_k)) + air_k, preset_k))
    _, states, left_k = model.solve(rough_k, states, _SETTLED_K)
    if left_k > 0.05:
        notes.warn(
            "no_solution",
            f"The mutual reflections did not settle: temperatures still move by {left_k:.2g} K. Surfaces of low "
            "emissivity that face each other cannot be measured well; use tape or paint.",
        )
    view_k = np.fmax(model.view_temperatures_k(states), COLDEST_K)
    found_k = fill(excess_k(view_k)) + air_k
    if (lagged := lagged | (radiation.materials.roughness > 0))[fill.filled].any():
        irradiance_w_m2 = radiation.irradiance_w_m2(_or_else(found_k, preset_k))
        most_k_per_w_m2 = lagged * radiation.materials.hemispherical / _LEAST_FILM_W_M2K
        found_k += beyond_the_fill(fill, surface, found_k - air_k, irradiance_w_m2, most_k_per_w_m2)
    return Solution(
        radiation, found_k, _or_else(found_k, preset_k), fill, states, view_k, weights, at_edge, error_k
    )


def _by_zone(
    surface: Surface, forms: Sequence[Form | None], group: Ints, counted: Bools, seen: Bools
) -> tuple[Surface, list[Form | None]]:
    """A part's share of each zone as a part of its own, so that the room's side is not filled from the street's."""
    parts = int(surface.part.max()) + 1
    zones = int(group.max()) // parts + 1
    shown = np.bincount(group, seen, zones * parts)
    # A counted part has a figure for all of its area, or for none.
    best = surface.part + parts * shown.reshape(zones, parts).argmax(axis=0)[surface.part]
    return surface.marked(part=np.where(counted & (shown[group] == 0), best, group)), zones * [*forms[:parts]]


def _or_else(values: Floats, fallback: Floats) -> Floats:
    return np.where(np.isnan(values), fallback, values)
