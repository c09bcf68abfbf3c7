import numpy as np
import pytest

from thermomesh.emissivity.angular import Emissivity
from thermomesh.emissivity.planck import Band
from thermomesh.tabulated import Tabulated

ROOT = Tabulated.of(np.sqrt, 0.5, 1000.0, 10, (-1.0, -2.0))


@pytest.mark.parametrize(("kind", "rounding"), [(np.float64, 1e-15), (np.float32, 2e-7)])
def test_the_error_is_that_of_a_chord(kind, rounding):
    """h^2 f'' / 8, with steps h of at most x / 1024."""
    x = np.exp(np.random.default_rng(0).uniform(np.log(0.5), np.log(1000), (300, 300))).astype(kind).T
    found = ROOT(x)
    assert (found.dtype, found.shape) == (kind, x.shape)
    np.testing.assert_allclose(found, np.sqrt(x.astype(float)), rtol=1024.0**-2 / 32 + rounding)


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_beyond_the_nodes_and_at_what_is_no_number(kind):
    x = np.array([-4, -0.0, 0, 0.4999, 0.5, 1002, 1e30, np.inf, -np.inf, np.nan], kind)
    np.testing.assert_allclose(ROOT(x), [-1, -1, -1, -1, 0.5**0.5, -2, -2, *[np.nan] * 3], rtol=1e-6)


def test_a_band_whose_signals_go_beyond_float32_still_takes_it():
    band = Band(1.0, 1.7)
    assert band.kelvin(band.signal(np.float32([600, 1500]))) == pytest.approx([600, 1500], abs=2e-3)


@pytest.mark.parametrize(("n", "k"), [(1.5, 0.0), (25.0, 90.0)])
def test_a_frame_s_cosines_give_fresnel_s_emissivity(n, k):
    cosine = np.geomspace(0.002, 1, 999, dtype=np.float32)
    c, index2 = cosine.astype(float), complex(n, k) ** 2
    root = np.sqrt(index2 - 1 + c**2)
    reflectance = (
        abs((c - root) / (c + root)) ** 2 + abs((index2 * c - root) / (index2 * c + root)) ** 2
    ) / 2
    np.testing.assert_allclose(Emissivity.fresnel(n, k).at(cosine), 1 - reflectance, rtol=2e-5)
