"""The convective coefficient h, in `flux = h * (surface - air)`.

Array arguments broadcast together, over facets and over Monte Carlo draws alike. NaN in gives NaN out.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from thermomesh.arrays import BLOCK_ROWS, Floats, in_blocks
from thermomesh.errors import InputError, suggest
from thermomesh.geom.form import Form
from thermomesh.heat.convection import auto
from thermomesh.heat.convection.catalogue import CORRELATIONS, ROUND, Correlation
from thermomesh.heat.convection.flow import Flow, Sizes
from thermomesh.notes import Notes

NAMES = ("auto", *CORRELATIONS)

# A few facets at air temperature, or a pipe's end caps, are outside any range and carry little heat.
_TOLERATED_SHARE = 0.05


def coefficient_w_m2k(
    name: str,
    form: Form,
    *,
    surface_k: ArrayLike,
    air_k: ArrayLike,
    wind_m_s: ArrayLike,
    normal_z: ArrayLike,
    notes: Notes | None = None,
    area_m2: ArrayLike = 1.0,
) -> Floats:
    """h by the correlation `name`, one of `NAMES`. `normal_z` is the upward part of the outward normal.

    `notes` gets a warning for each condition of a named correlation that fails on more than 5 % of the
    facets, weighted by `area_m2` and by the temperature difference. "auto" has no conditions.
    """
    flow = Flow.of(surface_k, air_k, wind_m_s, normal_z)
    if notes is not None and name != "auto":
        for reason in _breaches(_correlation(name, form), form, flow, _weights(flow, area_m2)):
            notes.warn("convection", f"The convection correlation '{name}' is outside its range: {reason}.")
    return _evaluate(name, form, flow)


def describe(name: str, form: Form) -> str:
    """A phrase for the list of assumptions."""
    return auto.phrase(form) if name == "auto" else _correlation(name, form).phrase


@dataclass(frozen=True)
class Spread:
    """A part's mean h by "auto" and by each named correlation that is within its range there."""

    by_name_w_m2k: Mapping[str, float]

    @property
    def low_w_m2k(self) -> float:
        return min(self.by_name_w_m2k.values())

    @property
    def high_w_m2k(self) -> float:
        return max(self.by_name_w_m2k.values())


def spread(
    form: Form,
    *,
    surface_k: ArrayLike,
    air_k: ArrayLike,
    wind_m_s: ArrayLike,
    normal_z: ArrayLike,
    area_m2: ArrayLike = 1.0,
) -> Spread:
    """How far the correlations that apply to a part disagree.

    Means are weighted by area and temperature difference, as the watts are. Facets with a NaN are left
    out; with none left, the result is "auto" alone, as NaN. Correlations share data and ancestry, so a
    narrow spread does not show that they are right.
    """
    flow = Flow.of(surface_k, air_k, wind_m_s, normal_z)
    weights = _weights(flow, area_m2)
    if not weights.any():
        return Spread({"auto": np.nan})
    names = [name for name, known in CORRELATIONS.items() if not _breaches(known, form, flow, weights)]
    return Spread(
        {name: float(np.nansum(weights * _evaluate(name, form, flow))) for name in ("auto", *names)}
    )


def _evaluate(name: str, form: Form, flow: Flow) -> Floats:
    if flow.blank.ndim == 1 and len(flow.blank) > BLOCK_ROWS:
        each = np.broadcast_arrays(flow.surface_k, flow.air_k, flow.wind_m_s, flow.normal_z)
        return in_blocks(lambda *own: _evaluate(name, form, Flow(*own)), *each)
    if name == "auto":
        return np.asarray(auto.mixed_w_m2k(form, flow) + flow.blank)
    return np.asarray(_correlation(name, form).formula(Sizes.of(form), flow) + flow.blank)


def _correlation(name: str, form: Form) -> Correlation:
    if name not in CORRELATIONS:
        raise InputError(f"there is no convection correlation '{name}'. {suggest(name, NAMES)}")
    correlation = CORRELATIONS[name]
    if correlation.body in ROUND and not form.diameter_m:
        raise InputError(
            f"the convection correlation '{name}' is for {correlation.body}, and this part has no diameter. "
            "Use 'auto', a correlation for walls, or a number in W/(m2 K)."
        )
    return correlation


def _weights(flow: Flow, area_m2: ArrayLike) -> Floats:
    """Shares that sum to 1, or all zero. A part wholly at air temperature is weighted by area."""
    weights = np.nan_to_num((flow.difference_k + 1e-9 + flow.blank) * np.asarray(area_m2, float))
    return np.asarray(weights / (weights.sum() or 1.0))


def _breaches(correlation: Correlation, form: Form, flow: Flow, weights: Floats) -> list[str]:
    conditions = correlation.breaches(form, flow)
    return [reason for reason, outside in conditions if np.sum(weights * outside) > _TOLERATED_SHARE]
