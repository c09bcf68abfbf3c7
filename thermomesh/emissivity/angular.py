"""Emissivity against the view angle, measured from the surface's normal."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from thermomesh.arrays import Floats, floats
from thermomesh.errors import InputError
from thermomesh.geom.ggx import sample_lobe
from thermomesh.tabulated import Tabulated

# Nodes crowd towards grazing, where a metal's curve peaks within a fraction of a degree.
_STEPS = 8192
_ELEVATION_RAD = np.pi / 2 * np.linspace(0.0, 1.0, _STEPS + 1) ** 2
COSINES = np.sin(_ELEVATION_RAD)

_DENSEST_DIELECTRIC = 4.0  # germanium's index; normal emissivity 0.64
_DULLEST_METAL = 0.8  # no index with n = k gives more than 0.83


@dataclass(frozen=True, eq=False)
class Emissivity:
    """Directional emissivity, as a table over the view angle. Build one with a class method.

    normal: the value square-on. hemispherical: the integral of eps(theta) 2 cos(theta) sin(theta), which sets the loss.
    """

    table: Floats = field(repr=False)
    normal: float = field(init=False)
    hemispherical: float = field(init=False)

    def __post_init__(self) -> None:
        table = np.array(self.table, float)
        table.flags.writeable = False
        # Integrating the departure from normal keeps a Lambertian surface exact.
        hemispherical = table[-1] + np.trapezoid(table - table[-1], COSINES**2)
        object.__setattr__(self, "table", table)
        object.__setattr__(self, "normal", float(table[-1]))
        object.__setattr__(self, "hemispherical", float(hemispherical))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Emissivity) and np.array_equal(self.table, other.table)

    def __hash__(self) -> int:
        return hash((self.normal, self.hemispherical))

    def at(self, cosine: ArrayLike) -> Floats:
        """Emissivity at these cosines of the view angle, which are held to [0, 1]. NaN gives NaN."""
        held = np.clip(floats(cosine), 0.0, 1.0)
        return self._for_frames(held) if held.dtype == np.float32 else self._between_nodes(held)

    def _between_nodes(self, cosine: Floats) -> Floats:
        place = np.sqrt(np.arcsin(np.minimum(cosine, 1.0)) * (2 / math.pi)) * _STEPS
        node = np.fmin(place, _STEPS - 1).astype(np.intp)
        return np.asarray(self.table[node] + (place - node) * (self.table[node + 1] - self.table[node]))

    @cached_property
    def _for_frames(self) -> Tabulated:
        return Tabulated.of(self._between_nodes, 2.0**-14, 1.0, 9, (float(self.table[0]), self.normal))

    def at_angle(self, view_deg: ArrayLike) -> Floats:
        """Emissivity at these angles from the normal, of any shape, from 0 to 90 degrees."""
        return self.at(np.cos(np.radians(view_deg)))

    def scaled(self, normal: float) -> "Emissivity":
        """The same shape at another normal emissivity, and never above 1."""
        return Emissivity(np.minimum(self.table / self.normal * _checked(normal), 1.0))

    def roughened(self, roughness: float) -> "Emissivity":
        """The curve of a surface whose GGX slopes each have this one. A masked ray is reflected a second time."""
        nodes = np.linspace(0.02, 1.0, 50)
        _, cosine, unmasked = sample_lobe(roughness, nodes)
        reflectance = (1 - self.at(cosine)) * (1 - (1 - unmasked) * self.hemispherical)
        return Emissivity(np.interp(COSINES, nodes, 1 - reflectance.mean(axis=1)))

    @classmethod
    def lambertian(cls, normal: float) -> "Emissivity":
        """The same in every direction."""
        return cls(np.full(COSINES.shape, _checked(normal)))

    @classmethod
    def fresnel(cls, n: float, k: float) -> "Emissivity":
        """A smooth, opaque surface of refractive index n + ik, unpolarised."""
        if not (0 < n < 1e5 and 0 <= k < 1e5):
            raise InputError(
                f"the refractive index [{n:g}, {k:g}] is not possible. Give [n, k] in the camera's band, "
                "with n above 0 and k at least 0."
            )
        # At exactly grazing an index of 1 is 0 / 0.
        cosine = np.maximum(COSINES, 1e-12)
        permittivity = complex(n, k) ** 2
        inside = np.sqrt(permittivity - 1 + cosine**2)
        s = np.abs((cosine - inside) / (cosine + inside)) ** 2
        p = np.abs((permittivity * cosine - inside) / (permittivity * cosine + inside)) ** 2
        return cls(np.clip(1 - (s + p) / 2, 0.0, 1.0))

    @classmethod
    def dielectric(cls, normal: float) -> "Emissivity":
        """A smooth non-metal: Fresnel's curve for the real index that gives `normal`.

        At 1 that is a black body. Below 0.64 the index would pass 4, beyond any common dielectric,
        so the shape of that index is scaled down.
        """
        amplitude = math.sqrt(1 - _checked(normal))
        n = (1 + amplitude) / max(1 - amplitude, 1e-9)
        return cls.fresnel(min(n, _DENSEST_DIELECTRIC), 0.0).scaled(normal)

    @classmethod
    def metal(cls, normal: float) -> "Emissivity":
        """A smooth conductor: Fresnel's curve for the index with n = k that gives `normal`.

        n = k is the long-wave limit of a conductor (Hagen and Rubens). Above 0.8 the shape is scaled up.
        """
        e = min(max(_checked(normal), 1e-3), _DULLEST_METAL)
        n = (2 - e + math.sqrt((2 - e) ** 2 - 2 * e**2)) / (2 * e)
        return cls.fresnel(n, n).scaled(normal)

    @classmethod
    def tabulated(cls, rows: Iterable[Sequence[float]]) -> "Emissivity":
        """Measured rows of [angle_deg, emissivity], in any order, linear in angle between them.

        The first value holds back to 0 degrees. Past the last row the curve falls as a dielectric's of
        the same normal emissivity does, to 0 at 90 degrees; a row at 90 degrees overrides that.
        """
        angle_deg, values = _checked_rows(rows)
        node_deg = 90 - np.degrees(_ELEVATION_RAD)
        table = np.interp(node_deg, angle_deg, values)
        beyond = node_deg > angle_deg[-1]
        if beyond.any():
            tail = cls.dielectric(values[0])
            table[beyond] *= tail.table[beyond] / tail.at(math.cos(math.radians(angle_deg[-1])))
        return cls(np.minimum(table, 1.0))


def _checked(normal: float) -> float:
    if not 0 < normal <= 1:
        cure = f"Give {normal / 100:g} for {normal:g} %." if 2 <= normal <= 100 else "Paint is about 0.94."
        raise InputError(f"the emissivity {normal:g} is outside (0, 1]. {cure}")
    return float(normal)


def _checked_rows(rows: Iterable[Sequence[float]]) -> tuple[Floats, Floats]:
    form = "Give two or more rows of [angle_deg, emissivity], such as [[0, 0.94], [60, 0.89]]."
    try:
        table = np.array(list(rows), float)
    except (TypeError, ValueError) as error:
        raise InputError(f"the emissivity table is not pairs of numbers. {form}") from error
    if table.ndim != 2 or table.shape[1] != 2 or len(table) < 2:
        raise InputError(f"the emissivity table has the wrong shape. {form}")
    angle_deg, values = table[np.argsort(table[:, 0])].T
    for angle, value in zip(angle_deg, values, strict=True):
        if not 0 <= angle <= 90:
            raise InputError(f"the angle {angle:g} is outside 0 to 90. Give degrees from the normal.")
        if not (0 < value <= 1 or (value == 0 and angle == 90)):
            raise InputError(f"the emissivity {value:g} at {angle:g} degrees is outside (0, 1]. {form}")
    repeated = angle_deg[1:][np.diff(angle_deg) == 0]
    if len(repeated):
        raise InputError(f"the angle {repeated[0]:g} is in the emissivity table twice. Keep one row.")
    if angle_deg[-1] < 2:
        raise InputError(
            f"the emissivity table ends at {angle_deg[-1]:g} degrees. Give degrees, not radians."
        )
    return angle_deg, values
