"""The terms of the radiometric equation for each view: its emissivity, its air path, and what it reflects."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from thermomesh.arrays import Floats, Ints, floats
from thermomesh.emissivity.camera import AirPath
from thermomesh.emissivity.equation import (
    grey_radiosity,
    radiosity_at_surface,
    signal_at_lens,
    surface_temperature_k,
)
from thermomesh.emissivity.planck import Curve, signal_per_k
from thermomesh.emissivity.radiosity import FacetMaterials, Radiation
from thermomesh.emissivity.sky import Environment
from thermomesh.geom.lobes import BAND_UPWARD, open_mean
from thermomesh.geom.views import Mirror, Views

# What a view's expected error is made of. These only weigh views against each other.
_NOISE_K, _FLOOR_K, _REFLECTED_K = 0.1, 0.1, 2.0
_EMISSIVITY, _ANGLE_RAD, _BLUR = 0.01, math.radians(3.0), 0.25
_LOBE_SHIFT_RAD = 0.015


@dataclass(frozen=True)
class Condition:
    """The camera's curve and the surroundings at the time of a shot."""

    curve: Curve
    environment: Environment
    air_path: AirPath

    def transmission(self, range_m: Floats) -> Floats:
        air = self.environment
        if air.transmission is not None:
            return np.full_like(floats(range_m), air.transmission)
        return np.clip(self.air_path.transmission(range_m, air.air_k, air.humidity_pct), 0.05, 1.0)

    def beyond(self, upward: Floats) -> Floats:
        """The signal of the sky or the ground along rays with these upward parts."""
        sky_k = self.environment.sky_at_k(np.arccos(np.clip(upward, 0, 1)))
        return self.curve.signal(np.where(upward > 0, sky_k, self.environment.ground_k))


@dataclass(frozen=True, eq=False)
class Sightlines:
    """Views taken under one condition. What does not depend on temperatures is worked out once.

    `open_shift` is added to what falls on each view's facet, where its weather is not this condition's.
    """

    views: Views
    condition: Condition
    materials: FacetMaterials
    open_shift: Floats | float = 0.0

    @property
    def curve(self) -> Curve:
        return self.condition.curve

    @cached_property
    def emissivity(self) -> Floats:
        return self.materials.emissivity(self.views.facet, self.views.cosine)

    @cached_property
    def transmission(self) -> Floats:
        return self.condition.transmission(self.views.range_m)

    @cached_property
    def radiosity(self) -> Floats:
        """What left each view's facet towards the camera: its signal without the air's share."""
        return radiosity_at_surface(self.views.signal, self.transmission, self._air)

    def reflected(self, state: Radiation) -> Floats:
        """The signal that each view's facet reflects towards the camera: diffusely, as a mirror, or over a lobe."""
        reflected = state.irradiance.take(self.views.facet, axis=-1) + self.open_shift
        if self.views.mirror is not None:
            specularity = self.materials.specularity[self.views.facet]
            reflected = reflected + specularity * (self._mirrored(state) - reflected)
        if len(self.rough):
            choice, shares = self.lobe_facets
            reflected[..., self.rough] = self._lobe_direct + (choice @ (shares @ state.radiosity.T)).T
        return np.asarray(reflected)

    @cached_property
    def rough(self) -> Ints:
        """The views of rough facets. What follows has one row for each of these."""
        return (
            np.zeros(0, int)
            if self.views.lobe is None
            else np.flatnonzero(self.materials.roughness[self.views.facet])
        )

    def lobe_mean(self, values: Floats) -> Floats:
        """What gets through to each lobe of a value of the ground and the rings of the sky."""
        views, means = self.views, np.empty(len(self.rough))
        roughness = self.materials.roughness[views.facet[self.rough]]
        for alpha in {material.roughness for material in self.materials.kinds if material.roughness}:
            if views.lobe is not None and len(rows := self.rough[roughness == alpha]):
                means[roughness == alpha] = open_mean(
                    alpha, views.cosine[rows], views.lobe.take(rows), values
                )
        choice, shares = self._obstruction
        return np.asarray(
            means * (1 - choice @ shares.sum(axis=1)) + choice @ (shares[:, : len(values)] @ values)
        )

    @cached_property
    def lobe_facets(self) -> tuple[csr_array, csr_array]:
        """The share of each facet in each lobe, as a product: the pixels on one facet all have the same."""
        choice, shares = self._obstruction
        return choice, shares[:, len(BAND_UPWARD) :]

    def temperature_k(self, reflected: Floats) -> Floats:
        """NaN where no temperature explains the signal."""
        return surface_temperature_k(self.curve, self.radiosity, self.emissivity, reflected)

    def signal(self, temperature_k: Floats, reflected: Floats) -> Floats:
        """What the camera would get from surfaces at these temperatures."""
        radiosity = grey_radiosity(self.emissivity, self.curve.signal(temperature_k), reflected)
        return signal_at_lens(radiosity, self.transmission, self._air)

    def expected_error_k(self, temperature_k: Floats, reflected: Floats) -> tuple[Floats, Floats]:
        """All of it, and the part that comes from the blur of a mirrored edge."""
        views, curve, emissivity = self.views, self.condition.curve, np.maximum(self.emissivity, 1e-6)
        slope = signal_per_k(curve, temperature_k)
        steeper = self.materials.emissivity(
            views.facet, np.cos(np.arccos(views.cosine.clip(0, 1)) + _ANGLE_RAD)
        )
        # No surface follows its ideal curve towards grazing.
        doubt = _EMISSIVITY + np.abs(steeper - emissivity) + 0.05 * (1 - views.cosine) ** 3
        edge_k = (self._edge(reflected) + self._lobe_edge(reflected)) * (1 - emissivity) / slope / emissivity
        variance = (
            (_NOISE_K**2 / views.pixels + _FLOOR_K**2) / self.transmission**2
            + (doubt * (self.radiosity - reflected) / emissivity / slope) ** 2
            + ((1 - emissivity) * _REFLECTED_K) ** 2
        )
        return np.sqrt(variance / emissivity**2 + edge_k**2), edge_k

    @cached_property
    def _air(self) -> float:
        return float(self.condition.curve.signal(self.condition.environment.air_k))

    @cached_property
    def _lobe_direct(self) -> Floats:
        return self.lobe_mean(self.condition.beyond(BAND_UPWARD))

    @cached_property
    def _obstruction(self) -> tuple[csr_array, csr_array]:
        """Which of some rows of the views' obstruction each rough view has, and those rows."""
        lobe, obstruction = self.views.lobe, self.views.obstruction
        if lobe is None or obstruction is None:
            return csr_array((len(self.rough), 1)), csr_array(
                (1, len(BAND_UPWARD) + len(self.materials.index))
            )
        traced = np.flatnonzero(lobe.row[self.rough] >= 0)
        rows, which = np.unique(lobe.row[self.rough[traced]], return_inverse=True)
        return csr_array(
            (np.ones(len(traced)), (traced, which)), (len(self.rough), len(rows))
        ), obstruction.shares[rows]

    def _lobe_edge(self, reflected: Floats) -> Floats:
        """What a small shift of a neighbour's image changes: most where it fills half of a narrow lobe."""
        edge = np.zeros(len(reflected))
        if len(self.rough):
            choice, shares = self.lobe_facets
            apart = np.abs(reflected[self.rough] * (1 - choice @ shares.sum(axis=1)) - self._lobe_direct)
            apart *= _LOBE_SHIFT_RAD / np.maximum(self.materials.roughness[self.views.facet[self.rough]], 0.1)
            # The better views stay whatever their error, or a crowded pipe would have none.
            edge[self.rough] = np.where(apart > np.quantile(apart, 0.6), apart, 0.0)
        return edge

    def _edge(self, reflected: Floats) -> Floats:
        mirror = self.views.mirror
        if mirror is None:
            return np.zeros(len(reflected))
        sky, ground = self.condition.beyond(np.array([1e-3, -1.0]))
        outline = np.maximum(
            np.abs(self.radiosity - reflected), np.abs(self.radiosity - self._open_mirror[0])
        )
        contrast = np.maximum(mirror.at_horizon * abs(sky - ground), mirror.at_object * outline)
        return np.asarray(_BLUR * self.materials.specularity[self.views.facet] * contrast)

    @cached_property
    def _open_mirror(self) -> tuple[Floats, Floats]:
        """The mirrored sky's signal, and the sum of the sky's and the ground's shares of signal."""
        mirror, curve, air = self.views.mirror, self.condition.curve, self.condition.environment
        assert mirror is not None
        sky = sum(
            curve.signal(air.sky_at_k(mirror.zenith_rad + side * mirror.spread_rad)) for side in (-1, 1)
        )
        return np.asarray(sky / 2), mirror.sky * sky / 2 + mirror.ground * curve.signal(air.ground_k)

    @cached_property
    def _path(self) -> tuple[Ints, Mirror, Floats, Floats]:
        assert self.views.mirror is not None
        rows = np.flatnonzero(self.views.mirror.first >= 0)
        path = self.views.mirror.take(rows)
        return (
            rows,
            path,
            self.materials.emissivity(path.first, path.first_cosine),
            self.condition.beyond(path.second_z),
        )

    def _mirrored(self, state: Radiation) -> Floats:
        """Two mirror reflections are followed; the facet after them counts as diffuse."""
        rows, path, emissivity, beyond = self._path
        onward = np.where(path.second >= 0, state.radiosity[..., path.second], beyond)
        irradiance = state.irradiance[..., path.first]
        reflected = irradiance + self.materials.specularity[path.first] * (onward - irradiance)
        from_model = grey_radiosity(emissivity, state.emissive_power[..., path.first], reflected)
        mirrored = np.tile(self._open_mirror[1], (*from_model.shape[:-1], 1))
        mirrored[..., rows] += (1 - path.sky - path.ground) * from_model
        return mirrored
