"""Radiation between the facets and their surroundings, when each shot may have its own weather and camera."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from thermomesh.arrays import Bools, Floats, Ints, dot, in_blocks, ratio
from thermomesh.emissivity.inversion import Condition, Sightlines
from thermomesh.emissivity.planck import Curve, total_power_w_m2
from thermomesh.emissivity.radiosity import Enclosure, FacetMaterials
from thermomesh.emissivity.sky import Environment
from thermomesh.emissivity.zones import Zones, zones_of
from thermomesh.geom.viewfactors import ViewFactors
from thermomesh.geom.views import Views


@dataclass(frozen=True, eq=False)
class Outlook:
    """What a view's sightlines need of the model, which is far less than the factors between its facets.

    in_the_open: where the weather varies, each facet's share of the surroundings, and what it gets from them on
    each curve in its own mean weather.
    """

    materials: FacetMaterials
    zones: Zones | None
    in_the_open: tuple[Floats, dict[Curve, Floats]] | None

    def sightlines(self, views: Views, condition: Condition) -> Sightlines:
        """For views that were taken under this condition, whatever their facets' mean weather."""
        views = views if self.zones is None else self.zones.mirrors_within(views)
        if self.in_the_open is None:
            return Sightlines(views, condition, self.materials)
        shares, direct = self.in_the_open
        then = shares[views.facet] @ condition.environment.band_signals(condition.curve)
        return Sightlines(views, condition, self.materials, then - direct[condition.curve][views.facet])


@dataclass(frozen=True, eq=False)
class RadiationModel:
    """A facet's weather is that of the shots that saw it; an unseen facet's is its part's mean in its zone.

    conditions: one for each shot. part: each facet's. zones: None if all shots stand in one.
    """

    view_factors: ViewFactors
    materials: FacetMaterials
    part: Ints
    conditions: Sequence[Condition]
    views: Views
    zones: Zones | None = None

    @cached_property
    def group(self) -> Ints:
        """Each facet's part and zone as one number: part + parts * zone."""
        return self.part if self.zones is None else self.part + (self.part.max() + 1) * self.zones.of_facet

    @cached_property
    def environments(self) -> list[Environment]:
        return list(dict.fromkeys(condition.environment for condition in self.conditions))

    @cached_property
    def main(self) -> Condition:
        """That of the shot with most views."""
        return self.conditions[int(np.bincount(self.views.shot).argmax())]

    def weather(self, read: Callable[[Environment], Floats | float]) -> Floats:
        """A value of the weather, or a row of them, for each facet."""
        values = np.array([read(environment) for environment in self.environments])
        if len(values) == 1:
            return np.asarray(np.broadcast_to(values, (len(self.part), *values.shape[1:])))
        own, by_group, seen = self._mix
        blended = (by_group @ values)[self.group]
        blended[seen] = (own @ values)[seen]
        return np.asarray(blended)

    def weather_shares(self, means: csr_array) -> Floats:
        """(k, environments), the weight of each in k means over the facets."""
        if len(self.environments) == 1:
            return np.asarray(means.sum(axis=1)).reshape(-1, 1)
        own, by_group, seen = self._mix
        unseen = csr_array((1.0 * ~seen, self.group, np.arange(len(seen) + 1)), (len(seen), len(by_group)))
        return np.asarray((means @ own).toarray() + (means @ unseen) @ np.nan_to_num(by_group))

    @cached_property
    def air_k(self) -> Floats:
        return self.weather(lambda environment: environment.air_k)

    @cached_property
    def enclosures(self) -> dict[Curve, Enclosure]:
        """In the band of each camera's curve."""

        def in_band(curve: Curve) -> Enclosure:
            return self._enclosure(lambda environment: environment.band_signals(curve))

        return {curve: in_band(curve) for curve in dict.fromkeys(own.curve for own in self.conditions)}

    def irradiance_w_m2(self, temperature_k: Floats) -> Floats:
        """Over the whole spectrum, with the facets at these temperatures."""
        return (
            self._enclosure(Environment.total_powers_w_m2).settle(total_power_w_m2(temperature_k)).irradiance
        )

    @cached_property
    def outlook(self) -> Outlook:
        if len(self.environments) == 1:
            return Outlook(self.materials, self.zones, None)
        direct = {curve: own.direct for curve, own in self.enclosures.items()}
        return Outlook(self.materials, self.zones, (self.view_factors.surroundings, direct))

    def sightlines(self, views: Views, condition: Condition) -> Sightlines:
        return self.outlook.sightlines(views, condition)

    @cached_property
    def groups(self) -> list[tuple[Ints | slice, Sightlines]]:
        """The views by condition, each with its rows in `views`."""
        distinct = {condition: number for number, condition in enumerate(dict.fromkeys(self.conditions))}
        if len(distinct) == 1:
            return [(slice(None), self.sightlines(self.views, self.conditions[0]))]
        number = np.array([distinct[condition] for condition in self.conditions])[self.views.shot]
        rows = np.split(np.argsort(number, kind="stable"), np.cumsum(np.bincount(number))[:-1])
        return [
            (own, self.sightlines(self.views.take(own), key))
            for key, own in zip(distinct, rows, strict=False)
        ]

    def per_view(self, read: Callable[[Sightlines, Ints | slice], Floats]) -> Floats:
        """A value of each group's sightlines, in the order of `views`."""
        values = np.empty(len(self.views))
        for rows, lines in self.groups:
            values[rows] = read(lines, rows)
        return values

    def _enclosure(self, surroundings: Callable[[Environment], Floats]) -> Enclosure:
        direct = in_blocks(dot, self.view_factors.surroundings, self.weather(surroundings))
        return Enclosure(self.view_factors, self.materials.hemispherical, direct)

    @cached_property
    def _mix(self) -> tuple[csr_array, Floats, Bools]:
        """Each environment's weight on each facet and on each group, and which facets have any."""
        numbers = {environment: number for number, environment in enumerate(self.environments)}
        which = np.array([numbers[condition.environment] for condition in self.conditions])[self.views.shot]
        facet, quality = self.views.facet, self.views.quality.astype(float)
        totals = np.bincount(facet, quality, len(self.part))
        weights = quality / totals[facet]
        zone = zones_of(self.environments) * (self.zones is not None)
        group_zone = np.arange(zone.max() + 1).repeat(int(self.part.max()) + 1)
        by_group = np.zeros((len(group_zone), len(numbers)))
        np.add.at(by_group, (self.group[facet], which), weights)
        usual = (by_group.sum(axis=0) + 1e-9) * (group_zone[:, None] == zone)
        by_group = np.where(by_group.any(axis=1, keepdims=True), by_group, usual)
        own = csr_array((weights, (facet, which)), (len(self.part), len(numbers)))
        return own, ratio(by_group, by_group.sum(axis=1, keepdims=True)), totals > 0
