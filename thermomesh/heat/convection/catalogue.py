"""The correlations that a survey can name, each with the bodies and the range that it is for."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from thermomesh.arrays import Bools, Floats
from thermomesh.geom.form import Form
from thermomesh.heat.convection import auto, empirical, nusselt
from thermomesh.heat.convection.flow import Flow, Sizes

Formula = Callable[[Sizes, Flow], Floats]
Body = Literal[
    "a level cylinder", "a cylinder", "a sphere", "upright faces", "walls", "level faces", "panels"
]
ROUND: tuple[Body, ...] = ("a level cylinder", "a cylinder", "a sphere")

_ROUNDING = 1e-9  # the mean of many winds of 1 m/s may be just under that


@dataclass(frozen=True)
class Limit:
    """A quantity that must lie between `low` and `high`."""

    label: str
    quantity: Callable[[Sizes, Flow], ArrayLike]
    low: float
    high: float


@dataclass(frozen=True)
class Correlation:
    """`phrase` names it among the assumptions. A regime is out of range where the other one is stronger."""

    formula: Formula
    phrase: str
    body: Body
    regime: Literal["natural", "forced", "mixed"]
    limits: tuple[Limit, ...] = ()

    def breaches(self, form: Form, flow: Flow) -> Iterator[tuple[str, Bools]]:
        """Each condition of use, as words, and where it does not hold."""
        yield f"it is for {self.body}", np.logical_not(_fits(self.body, form, flow))
        if self.regime != "mixed":
            natural, forced = auto.natural_w_m2k(form, flow), auto.forced_w_m2k(form, flow)
            if self.regime == "natural":
                yield "it leaves out the wind, which here outweighs buoyancy", forced > natural
            else:
                yield "it leaves out buoyancy, which here outweighs the wind", natural > forced
        for limit in self.limits:
            value = np.asarray(limit.quantity(Sizes.of(form), flow))
            yield f"it needs {limit.label} of at least {limit.low:g}", value < limit.low * (1 - _ROUNDING)
            yield f"it needs {limit.label} of at most {limit.high:g}", value > limit.high * (1 + _ROUNDING)


def _fits(body: Body, form: Form, flow: Flow) -> ArrayLike:
    cylinder, panels = form.kind in ("pipe", "vessel"), form.kind == "panels"
    steep = np.abs(flow.normal_z) <= 0.5
    fits: dict[Body, ArrayLike] = {
        "a level cylinder": cylinder and not form.upright,
        "a cylinder": cylinder,
        "a sphere": form.kind == "sphere",
        "upright faces": steep & (panels or (cylinder and form.upright)),
        "walls": steep & panels,
        "level faces": (np.abs(flow.normal_z) >= 0.866) & panels,
        "panels": panels,
    }
    return fits[body]


def _rayleigh(size: str, low: float, high: float) -> Limit:
    return Limit("a Rayleigh number", lambda sizes, flow: flow.rayleigh(getattr(sizes, size)), low, high)


def _reynolds(size: str, low: float, high: float) -> Limit:
    return Limit("a Reynolds number", lambda sizes, flow: flow.reynolds(getattr(sizes, size)), low, high)


def _height(low_m: float, high_m: float) -> Limit:
    return Limit("a height in m", lambda sizes, _: sizes.height_m, low_m, high_m)


def _natural(
    number: Callable[[Floats], Floats], author: str, body: Body, low: float, high: float
) -> Correlation:
    size = "diameter_m" if body in ROUND else "height_m"

    def formula(sizes: Sizes, flow: Flow) -> Floats:
        length_m = getattr(sizes, size)
        return flow.coefficient_w_m2k(number(flow.rayleigh(length_m)), length_m)

    phrase = f"natural convection on {body} ({author})"
    return Correlation(formula, phrase, body, "natural", (_rayleigh(size, low, high),))


def _forced(
    number: Callable[[Floats], Floats], author: str, body: Body, low: float, high: float, film: bool = True
) -> Correlation:
    size = "diameter_m" if body in ROUND else "run_m"

    def formula(sizes: Sizes, flow: Flow) -> Floats:
        length_m = getattr(sizes, size)
        air = flow if film else replace(flow, surface_k=flow.air_k)
        return air.coefficient_w_m2k(number(air.reynolds(length_m)), length_m)

    phrase = f"forced convection on {body} ({author})"
    return Correlation(formula, phrase, body, "forced", (_reynolds(size, low, high),))


def _level_plate(sizes: Sizes, flow: Flow) -> Floats:
    return flow.coefficient_w_m2k(
        nusselt.mcadams_plate(flow.rayleigh(sizes.level_m), flow.unstable), sizes.level_m
    )


CORRELATIONS: Mapping[str, Correlation] = {
    "pipe_outdoor": Correlation(
        empirical.pipe_outdoor,
        "8.9 v^0.9 / d^0.1 for a pipe in wind",
        "a cylinder",
        "forced",
        (_reynolds("diameter_m", 600, np.inf),),
    ),
    "pipe_indoor": Correlation(
        empirical.pipe_indoor,
        "1.25 (dT / d)^(1/4) for a level pipe in still air",
        "a level cylinder",
        "natural",
        (
            Limit("a diameter in m", lambda sizes, _: sizes.diameter_m, 0, 0.3),
            Limit("a temperature difference in K", lambda _, flow: flow.difference_k, 0, 35),
        ),
    ),
    "wall_outdoor": Correlation(
        empirical.wall_outdoor,
        "6.34 v^0.8 / height^0.2 for a wall in wind",
        "walls",
        "forced",
        (_reynolds("height_m", 1e5, np.inf),),
    ),
    "wall_outdoor_low": Correlation(
        empirical.wall_outdoor_low, "4.43 v^0.8 for a low wall in wind", "walls", "forced", (_height(5, 7),)
    ),
    "wall_outdoor_tall": Correlation(
        empirical.wall_outdoor_tall,
        "3.21 v^0.8 for a tall wall in wind",
        "walls",
        "forced",
        (_height(24, 38),),
    ),
    "wall_indoor": Correlation(
        empirical.wall_indoor,
        "1.42 dT^(1/4) up to 2.9 m high, else 1.65 dT^(1/3), for a wall in still air",
        "upright faces",
        "natural",
    ),
    "boiler_wall": Correlation(
        empirical.boiler_wall, "1.66 dT^(1/3) for a boiler's casing in still air", "upright faces", "natural"
    ),
    "iso_6946": Correlation(
        empirical.iso_6946,
        "4 + 4 v for the outside of a building (ISO 6946)",
        "panels",
        "mixed",
        (Limit("a wind speed in m/s", lambda _, flow: flow.wind_m_s, 1, 10),),
    ),
    "churchill_chu_plate": _natural(nusselt.churchill_chu_plate, "Churchill-Chu", "upright faces", 0.1, 1e12),
    "churchill_chu_laminar": _natural(
        nusselt.churchill_chu_laminar, "Churchill-Chu, laminar", "upright faces", 0.1, 1e9
    ),
    "mcadams_plate": Correlation(
        _level_plate,
        "natural convection on level faces (McAdams)",
        "level faces",
        "natural",
        (
            _rayleigh("level_m", 1e4, 1e11),
            Limit(
                "a Rayleigh number on a stable face",
                lambda sizes, flow: np.where(flow.unstable, np.nan, flow.rayleigh(sizes.level_m)),
                1e5,
                1e10,
            ),
        ),
    ),
    "flat_plate": _forced(nusselt.flat_plate, "turbulent plate", "panels", 0, 1e8),
    "churchill_chu_cylinder": _natural(
        nusselt.churchill_chu_cylinder, "Churchill-Chu", "a level cylinder", 1e-5, 1e12
    ),
    "morgan": _natural(nusselt.morgan, "Morgan", "a level cylinder", 1e-10, 1e12),
    "kuehn_goldstein": _natural(nusselt.kuehn_goldstein, "Kuehn-Goldstein", "a level cylinder", 0, np.inf),
    "churchill_bernstein": _forced(
        nusselt.churchill_bernstein, "Churchill-Bernstein", "a cylinder", 0.3, 1e7
    ),
    "zukauskas": _forced(nusselt.zukauskas, "Zukauskas", "a cylinder", 1, 1e6, film=False),
    "sanitjai_goldstein": _forced(nusselt.sanitjai_goldstein, "Sanitjai-Goldstein", "a cylinder", 2e3, 9e4),
    "fand": _forced(nusselt.fand, "Fand", "a cylinder", 0.1, 1e5),
    "mcadams_cylinder": _forced(nusselt.mcadams_cylinder, "McAdams", "a cylinder", 0.1, 1e5),
    "whitaker": _forced(nusselt.whitaker, "Whitaker", "a cylinder", 1, 1e5, film=False),
    "churchill_sphere": _natural(nusselt.churchill_sphere, "Churchill", "a sphere", 0, 1e13),
    "gnielinski_sphere": _forced(nusselt.gnielinski_sphere, "Gnielinski", "a sphere", 1, 1e6),
}
