"""What a black body sends into a camera's band, and the temperature that a signal stands for."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from thermomesh.arrays import Floats, floats
from thermomesh.constants import SECOND_RADIATION_UM_K, STEFAN_BOLTZMANN_W_M2K4
from thermomesh.errors import InputError
from thermomesh.tabulated import Tabulated

LONG_WAVE_UM = (7.5, 13.0)
MID_WAVE_UM = (3.0, 5.0)
_COLDEST_K, _HOTTEST_K = 60.0, 4000.0


@dataclass(frozen=True)
class Band:
    """A camera with a flat response between two wavelengths, by default a long-wave one.

    Its signal B(T) is Planck's law integrated over the band: a black body's emissive power in W/m2.
    """

    low_um: float = LONG_WAVE_UM[0]
    high_um: float = LONG_WAVE_UM[1]

    def __post_init__(self) -> None:
        if not 0.1 <= self.low_um < self.high_um <= 1e4:
            raise InputError("a band is two rising wavelengths in micrometres, such as 7.5 and 13.")

    def signal(self, temperature_k: ArrayLike) -> Floats:
        """B(T) in W/m2, for any shape. 0 below 60 K, and NaN above 4000 K."""
        return _tables(self.low_um, self.high_um)[0](floats(temperature_k))

    def kelvin(self, signal: ArrayLike) -> Floats:
        """The inverse of `signal`; NaN where no temperature gives it."""
        return _tables(self.low_um, self.high_um)[1](floats(signal))


@dataclass(frozen=True)
class Calibration:
    """A camera's own curve, `signal = r / (exp(b_k / T) - f)`.

    In FLIR's terms r is R1 / R2, and the signal is the raw count plus O.
    """

    r: float
    b_k: float
    f: float

    def signal(self, temperature_k: ArrayLike) -> Floats:
        return np.asarray(self.r / (np.exp(self.b_k / np.asarray(temperature_k, float)) - self.f))

    def kelvin(self, signal: ArrayLike) -> Floats:
        """NaN where no temperature gives the signal."""
        exponent = _log(self.r / _positive(signal) + self.f)
        return np.asarray(self.b_k / _positive(exponent))

    @property
    def likely_band_um(self) -> tuple[float, float]:
        """The usual band around the curve's effective wavelength."""
        return LONG_WAVE_UM if SECOND_RADIATION_UM_K / self.b_k > 6.5 else MID_WAVE_UM


Curve = Band | Calibration


def total_power_w_m2(temperature_k: ArrayLike) -> Floats:
    """sigma T^4: a black body's emissive power over the whole spectrum."""
    return np.asarray(STEFAN_BOLTZMANN_W_M2K4 * np.square(np.square(np.asarray(temperature_k, float))))


def total_kelvin(power_w_m2: ArrayLike) -> Floats:
    """The inverse of `total_power_w_m2`; NaN for a power that is not positive."""
    return np.asarray(np.sqrt(np.sqrt(_positive(power_w_m2) / STEFAN_BOLTZMANN_W_M2K4)))


def signal_per_k(curve: Curve, temperature_k: ArrayLike) -> Floats:
    """dB/dT on this curve."""
    centre_k = np.asarray(temperature_k, float)
    return np.asarray(curve.signal(centre_k + 0.5) - curve.signal(centre_k - 0.5))


def _positive(values: ArrayLike) -> Floats:
    array = floats(values)
    return np.where(array > 0, array, np.nan)


def _log(values: ArrayLike) -> Floats:
    return np.asarray(np.log(_positive(values)))


@lru_cache(maxsize=16)
def _tables(low_um: float, high_um: float) -> tuple[Tabulated, Tabulated]:
    """B(T) and its inverse. In float64 both are good to 0.01 mK at the temperatures of buildings and pipes."""
    temperature_k = np.geomspace(_COLDEST_K, _HOTTEST_K, 4097)
    nodes, weights = np.polynomial.legendre.leggauss(48)
    half = 0.5 * np.log(high_um / low_um)
    wavelength_um = low_um * np.exp(half * (nodes + 1))
    x = np.minimum(SECOND_RADIATION_UM_K / np.outer(temperature_k, wavelength_um), 600)
    fraction = 15 / np.pi**4 * half * ((np.square(x * x) / np.expm1(x)) @ weights)
    # By Wien's law, log B is all but linear in 1 / T.
    log_power, coldness = np.log(fraction * total_power_w_m2(temperature_k)), -1 / temperature_k

    def signal(kelvin: Floats) -> Floats:
        return np.asarray(np.exp(np.interp(-1 / kelvin, coldness, log_power)))

    def kelvin(signal: Floats) -> Floats:
        return np.asarray(-1 / np.interp(np.log(signal), log_power, coldness))

    low, high = np.exp(log_power[[0, -1]])
    forward = Tabulated.of(signal, _COLDEST_K, _HOTTEST_K, 13, (0.0, np.nan))
    return forward, Tabulated.of(kelvin, low, high, 11, (np.nan, np.nan))
