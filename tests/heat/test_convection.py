import ht
import numpy as np
import pytest
from fluids.atmosphere import ATMOSPHERE_1976
from scipy.integrate import solve_bvp

from thermomesh.errors import InputError
from thermomesh.geom.form import Form
from thermomesh.heat.convection import NAMES, coefficient_w_m2k, describe, nusselt, spread
from thermomesh.heat.convection.flow import PRANDTL, Flow
from thermomesh.notes import Notes


def pipe(diameter_m):
    return Form("pipe", diameter_m, 10, diameter_m, diameter_m, 10)


def wall(height_m):
    return Form("panels", height_m, height_m, 0)


ROOF, BALL = Form("panels", 0, 4, 4), Form("sphere", 1, 1, 1, 1)
STACK, TANK = Form("pipe", 20, 1, 1, 1, 20, True), Form("vessel", 4, 3, 3, 3, 4, True)
FORMS = [pipe(0.2), wall(3), ROOF, BALL, STACK, TANK, Form("panels", 5, 10, 8), Form("panels", 0, 0, 0)]


def h(name, form, difference_k=20, wind_m_s=0, normal_z=0, air_k=280, notes=None):
    return coefficient_w_m2k(
        name,
        form,
        surface_k=air_k + np.asarray(difference_k),
        air_k=air_k,
        wind_m_s=wind_m_s,
        normal_z=normal_z,
        notes=notes,
    )


def air(kelvin):
    """Conductivity and kinematic viscosity at sea level, from `fluids`."""
    density = ATMOSPHERE_1976.density(kelvin, 101325)
    return ATMOSPHERE_1976.thermal_conductivity(kelvin), ATMOSPHERE_1976.viscosity(kelvin) / density


# The formulas of Zator, Ciuman (eq. 6 to 9), Yakushkin (eq. 6) and ISO 6946, at inputs easy by hand.
PUBLISHED = [
    ("pipe_outdoor", pipe(0.5), 5, 2, 8.9 * 2**0.9 / 0.5**0.1),
    ("pipe_indoor", pipe(0.25), 4, 0, 1.25 * 2),
    ("wall_outdoor", wall(32), 1, 32, 6.34 * 16 / 2),
    ("wall_outdoor_low", wall(6), 1, 32, 4.43 * 16),
    ("wall_outdoor_tall", wall(30), 1, 32, 3.21 * 16),
    ("wall_indoor", wall(2.9), -16, 0, 1.42 * 2),
    ("wall_indoor", wall(3.0), 8, 0, 1.65 * 2),
    ("boiler_wall", TANK, 27, 0, 1.66 * 3),
    ("iso_6946", wall(6), 1, 4, 20),
]
NATURAL = {
    "churchill_chu_plate": (wall(0.5), ht.Nu_vertical_plate_Churchill),
    "churchill_chu_cylinder": (pipe(0.5), ht.Nu_horizontal_cylinder_Churchill_Chu),
    "morgan": (pipe(0.5), ht.Nu_horizontal_cylinder_Morgan),
    "kuehn_goldstein": (pipe(0.5), ht.Nu_horizontal_cylinder_Kuehn_Goldstein),
    "churchill_sphere": (Form("sphere", 0.5, 0.5, 0.5, 0.5), ht.Nu_sphere_Churchill),
}
FORCED = {
    "churchill_bernstein": ht.Nu_cylinder_Churchill_Bernstein,
    "zukauskas": ht.Nu_cylinder_Zukauskas,
    "sanitjai_goldstein": ht.Nu_cylinder_Sanitjai_Goldstein,
    "fand": ht.Nu_cylinder_Fand,
    "mcadams_cylinder": ht.Nu_cylinder_McAdams,
    "whitaker": ht.Nu_cylinder_Whitaker,
}
# Form, temperature difference, wind and normal_z outside each range, and the words of the warning.
OUTSIDE = {
    "pipe_outdoor": (pipe(0.5), 5, 0, 0, "Reynolds number of at least 600"),
    "pipe_indoor": (pipe(0.5), 20, 0, 0, "diameter in m of at most 0.3"),
    "wall_outdoor": (wall(2), 0.1, 0.5, 0, "Reynolds number of at least"),
    "wall_outdoor_low": (wall(12), 1, 3, 0, "height in m of at most 7"),
    "wall_outdoor_tall": (wall(12), 1, 3, 0, "height in m of at least 24"),
    "wall_indoor": (wall(3), 2, 3, 0, "leaves out the wind"),
    "boiler_wall": (ROOF, 30, 0, 1, "for upright faces"),
    "iso_6946": (wall(6), 1, 15, 0, "wind speed in m/s of at most 10"),
    "churchill_chu_plate": (wall(30), 20, 0, 0, "Rayleigh number of at most 1e+12"),
    "churchill_chu_laminar": (wall(3), 20, 0, 0, "Rayleigh number of at most 1e+09"),
    "mcadams_plate": (Form("panels", 0, 10, 10), 20, 0, -1, "stable face"),
    "flat_plate": (wall(3), 20, 0.05, 0, "leaves out buoyancy"),
    "churchill_chu_cylinder": (STACK, 20, 0, 0, "for a level cylinder"),
    "morgan": (pipe(10), 50, 0, 0, "Rayleigh number of at most 1e+12"),
    "kuehn_goldstein": (pipe(0.5), 5, 4, 0, "leaves out the wind"),
    "churchill_bernstein": (pipe(10), 5, 20, 0, "Reynolds number of at most 1e+07"),
    "zukauskas": (pipe(2), 5, 10, 0, "Reynolds number of at most 1e+06"),
    "sanitjai_goldstein": (pipe(2), 5, 10, 0, "Reynolds number of at most 90000"),
    "fand": (pipe(1), 5, 5, 0, "Reynolds number of at most 100000"),
    "mcadams_cylinder": (pipe(1), 5, 5, 0, "Reynolds number of at most 100000"),
    "whitaker": (pipe(1), 5, 5, 0, "Reynolds number of at most 100000"),
    "churchill_sphere": (pipe(1), 20, 0, 0, "for a sphere"),
    "gnielinski_sphere": (BALL, 5, 20, 0, "Reynolds number of at most 1e+06"),
}


@pytest.mark.parametrize(("name", "form", "difference_k", "wind_m_s", "expected"), PUBLISHED)
def test_the_papers_formulas(name, form, difference_k, wind_m_s, expected):
    notes = Notes()
    assert h(name, form, difference_k, wind_m_s, notes=notes) == pytest.approx(expected)
    assert not notes.warnings


@pytest.mark.parametrize(("height_m", "expected"), [(6, 4.43), (30, 3.21)])
def test_zators_wall_gives_ciumans_constants(height_m, expected):
    assert h("wall_outdoor", wall(height_m), 1, 1) == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("name", NATURAL)
def test_natural_convection_agrees_with_ht(name):
    (form, function), (conductivity, viscosity), notes = NATURAL[name], air(290), Notes()
    grashof = 9.80665 * 20 / 290 * 0.5**3 / viscosity**2
    expected = function(Pr=PRANDTL, Gr=grashof) * conductivity / 0.5
    assert h(name, form, notes=notes) == pytest.approx(expected, rel=1e-3)
    assert not notes.warnings


@pytest.mark.parametrize("name", FORCED)
def test_forced_convection_agrees_with_ht(name):
    (conductivity, viscosity), notes = air(280 if name in ("zukauskas", "whitaker") else 290), Notes()
    expected = FORCED[name](Re=3 * 0.2 / viscosity, Pr=PRANDTL) * conductivity / 0.2
    assert h(name, pipe(0.2), 20, 3, notes=notes) == pytest.approx(expected, rel=1e-3)
    assert not notes.warnings


def test_plates_and_the_sphere_in_wind_agree_with_ht():
    reynolds = np.array([1e3, 1e7])
    laminar, turbulent = nusselt.flat_plate(reynolds)
    assert laminar == pytest.approx(ht.Nu_horizontal_plate_laminar_Baehr(1e3, PRANDTL))
    assert turbulent == pytest.approx(ht.Nu_horizontal_plate_turbulent_Kreith(1e7, PRANDTL), rel=0.03)
    # Gnielinski's packed bed with no packing is his single sphere.
    single = ht.Nu_packed_bed_Gnielinski(dp=1, voidage=1, vs=1e4, rho=1, mu=1, Pr=PRANDTL)
    assert nusselt.gnielinski_sphere(np.array(1e4)) == pytest.approx(single)


def test_the_examples_in_hts_documentation():
    assert nusselt.churchill_chu_plate(2.63e9 * 0.69, 0.69) == pytest.approx(147.161852)
    assert nusselt.churchill_chu_cylinder(2.63e9 * 0.69, 0.69) == pytest.approx(139.134940)
    assert nusselt.churchill_bernstein(6071, 0.7) == pytest.approx(40.637086)
    # Zukauskas: 50.523613 at Re 7992 has Pr 0.707 and the factor (0.707 / 0.69)^(1/4) for the wall.
    conductivity, viscosity = air(280)
    number = h("zukauskas", pipe(0.1), 20, 7992 * viscosity / 0.1) * 0.1 / conductivity
    assert number * (0.707 / 0.69) ** 0.25 == pytest.approx(50.523613, rel=2e-3)


@pytest.mark.parametrize(
    ("film_k", "conductivity", "viscosity"),
    [(303, 0.0265, 16.2e-6), (367, 0.0313, 22.8e-6), (400, 0.0338, 26.4e-6)],
)
def test_air_is_as_in_incroperas_examples(film_k, conductivity, viscosity):
    flow = Flow.of(film_k + 10, film_k - 10, 0, 0)
    assert flow.conductivity_w_mk == pytest.approx(conductivity, rel=0.01)
    assert flow.viscosity_m2_s == pytest.approx(viscosity, rel=0.025)


@pytest.mark.parametrize("name", NAMES[1:])
def test_each_correlation_warns_outside_its_range(name):
    (form, difference_k, wind_m_s, normal_z, words), notes = OUTSIDE[name], Notes()
    assert h(name, form, difference_k, wind_m_s, normal_z, notes=notes) >= 0
    assert any(f"'{name}'" in warning and words in warning for warning in notes.warnings)
    assert describe(name, form)


def test_a_sliver_outside_the_range_raises_no_warning():
    notes = Notes()
    conditions = {"surface_k": [300, 340], "air_k": 280, "wind_m_s": 0, "normal_z": 0, "notes": notes}
    coefficient_w_m2k("pipe_indoor", pipe(0.2), area_m2=[1, 0.001], **conditions)
    assert not notes.warnings
    coefficient_w_m2k("pipe_indoor", pipe(0.2), area_m2=[1, 1], **conditions)
    assert "at most 35" in notes.warnings[0]


@pytest.mark.parametrize(
    ("form", "natural", "forced"),
    [
        (pipe(0.3), "churchill_chu_cylinder", "churchill_bernstein"),
        (wall(3), "churchill_chu_plate", "flat_plate"),
        (BALL, "churchill_sphere", "gnielinski_sphere"),
    ],
)
def test_auto_runs_from_the_natural_to_the_forced_correlation(form, natural, forced):
    assert h("auto", form) == pytest.approx(h(natural, form), rel=1e-6)
    assert h("auto", form, 1, 10) == pytest.approx(h(forced, form, 1, 10), rel=1e-3)


def test_auto_knows_which_way_a_level_face_looks():
    warm_up, cold_down, warm_down = (h("auto", ROOF, d, 0, z) for d, z in ((10, 1), (-10, -1), (10, -1)))
    assert warm_up == pytest.approx(h("mcadams_plate", ROOF, 10, 0, 1))
    assert cold_down == pytest.approx(warm_up, rel=0.03)
    assert warm_down < warm_up / 2


def test_the_least_difference_sets_the_direction():
    assert h("auto", ROOF, 0.5, 0, 1) > 2 * h("auto", ROOF, 0.5, 0, -1)


def test_a_normal_that_rounding_made_too_long_is_level():
    assert h("auto", ROOF, 10, 0, [1 + 1e-7, -1 - 1e-7]) == pytest.approx(h("auto", ROOF, 10, 0, [1, -1]))


def grashof(length_m):
    return 9.80665 * 20 / 290 * length_m**3 / air(290)[1] ** 2


@pytest.mark.parametrize("name", ["auto", "mcadams_plate"])
@pytest.mark.parametrize("normal_z", [1, -1])
def test_a_small_level_plate_takes_area_over_perimeter_for_its_length(name, normal_z):
    number = ht.Nu_horizontal_plate_McAdams(PRANDTL, grashof(0.1), buoyancy=normal_z > 0)
    found = h(name, Form("panels", 0, 0.6, 0.3), normal_z=normal_z)
    assert found == pytest.approx(number * air(290)[0] / 0.1, rel=1e-3)


@pytest.mark.parametrize("tilt_deg", [105, 120, 135])
def test_a_warm_overhang_is_an_upright_plate_under_its_share_of_gravity(tilt_deg):
    """To 3 %, since a form does not hold the slope's own length."""
    sine, cosine = np.sin(np.radians(tilt_deg)), np.cos(np.radians(tilt_deg))
    number = ht.Nu_vertical_plate_Churchill(PRANDTL, grashof(0.5) * sine)
    found = h("auto", Form("panels", 0.5 * sine, 2, -0.5 * cosine), normal_z=cosine)
    assert found == pytest.approx(number * air(290)[0] / 0.5, rel=0.03)


@pytest.mark.parametrize("normal_z", [-0.6, 0, 0.5, 0.9])
@pytest.mark.parametrize("wind_m_s", [0, 0.3])
@pytest.mark.parametrize("kind", ["panels", "vessel", "pipe", "sphere"])
def test_similar_flows_have_one_nusselt_number(kind, wind_m_s, normal_z):
    """Twice the size, half the wind and an eighth of the difference keep Re and Ra, and so halve h."""

    def at(scale):
        form = Form(kind, 0.2 * scale, 0.3 * scale, 0.1 * scale, 0.1 * scale, 0.2 * scale, True)
        return h("auto", form, 16 / scale**3, wind_m_s / scale, normal_z, air_k=290 - 8 / scale**3)

    assert at(2) == pytest.approx(at(1) / 2)


@pytest.mark.parametrize("kind", ["pipe", "vessel"])
def test_a_slender_upright_cylinder_lies_between_a_plate_and_popiels_correlation(kind):
    """By `ht`. The term for curvature gives about half of Popiel's gain over a plate."""
    plate = ht.Nu_vertical_plate_Churchill(PRANDTL, grashof(0.5))
    popiel = ht.Nu_vertical_cylinder_Popiel_Churchill(PRANDTL, grashof(0.5), 0.5, 0.015)
    found = h("auto", Form(kind, 0.5, 0.015, 0.015, 0.015, 0.5, True)) * 0.5 / air(290)[0]
    assert 1 / 3 < (found - plate) / (popiel - plate) < 1.1


def test_the_lid_of_a_tank_is_a_level_plate():
    """A disc's area over its perimeter is a quarter of its diameter."""
    number = ht.Nu_horizontal_plate_McAdams(PRANDTL, grashof(0.75))
    assert h("auto", TANK, normal_z=1) == pytest.approx(number * air(290)[0] / 0.75, rel=0.005)


def test_conduction_into_still_air_counts_once():
    assert h("auto", BALL, 0) == pytest.approx(2 * air(280)[0] / 1, rel=1e-4)  # Nu = 2 for a sphere
    wire = ht.Nu_horizontal_cylinder_Churchill_Chu(PRANDTL, grashof(0.001))
    assert h("auto", pipe(0.001)) == pytest.approx(wire * air(290)[0] / 0.001, rel=1e-3)


def test_a_round_body_takes_its_diameter_and_not_its_bounds():
    sloping = Form("pipe", 3, 10, 2, 0.2, 11)
    for name, wind_m_s in (("churchill_chu_cylinder", 0), ("churchill_bernstein", 2), ("auto", 1)):
        assert h(name, sloping, 20, wind_m_s) == pytest.approx(h(name, pipe(0.2), 20, wind_m_s))


def test_the_wind_runs_along_the_geometric_mean_of_a_panels_two_largest_sizes():
    conductivity, viscosity = air(290)
    number = ht.Nu_horizontal_plate_laminar_Baehr(0.2 * 0.6 / viscosity, PRANDTL)
    found = h("flat_plate", Form("panels", 0.4, 0.9, 0.1), 20, 0.2)
    assert found == pytest.approx(number * conductivity / 0.6, rel=1e-3)


def test_tabulated_correlations_agree_with_ht_at_their_far_ends():
    expected = ht.Nu_cylinder_Sanitjai_Goldstein(2e6, PRANDTL)
    assert nusselt.sanitjai_goldstein(np.array(2e6)) == pytest.approx(expected)
    expected = ht.Nu_horizontal_cylinder_Morgan(PRANDTL, 1e-4 / PRANDTL)
    assert nusselt.morgan(np.array(1e-4)) == pytest.approx(expected)


@pytest.mark.parametrize("prandtl", [0.1, 0.7])
def test_the_laminar_plate_follows_the_boundary_layer_equations(prandtl):
    """Their similarity solution gives a mean Nu of 4/3 (Gr/4)^(1/4) times the gradient at the wall."""

    def slopes(_, state):
        stream, speed, shear, warmth, gradient = state
        bending = 2 * speed**2 - 3 * stream * shear - warmth
        return [speed, shear, bending, gradient, -3 * prandtl * stream * gradient]

    def misses(at_wall, far):
        return [at_wall[0], at_wall[1], at_wall[3] - 1, far[1], far[3]]

    across = np.linspace(0, 25, 100)
    fading = np.exp(-across / 2)
    layer = solve_bvp(slopes, misses, across, [1 - fading, fading / 2, -fading / 4, fading, -fading / 2])
    expected = -4 / 3 * layer.y[4, 0] * (1e16 / prandtl / 4) ** 0.25
    assert nusselt.churchill_chu_laminar(np.array(1e16), prandtl) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ("name", "form", "wind_m_s", "normal_z", "fits"),
    [
        ("churchill_chu_plate", TANK, 0, 0, True),
        ("churchill_chu_plate", pipe(0.5), 0, 0, False),
        ("wall_outdoor", wall(3), 4, 0, True),
        ("wall_outdoor", wall(3), 4, 0.8, False),
        ("wall_outdoor", TANK, 4, 0, False),
        ("mcadams_plate", ROOF, 0, 1, True),
        ("mcadams_plate", ROOF, 0, 0.7, False),
        ("mcadams_plate", TANK, 0, 1, False),
    ],
)
def test_the_spread_holds_only_correlations_for_that_body(name, form, wind_m_s, normal_z, fits):
    found = spread(form, surface_k=300, air_k=280, wind_m_s=wind_m_s, normal_z=normal_z)
    assert (name in found.by_name_w_m2k) == fits


def test_the_spreads_means_are_weighted_as_the_watts_are():
    """Yakushkin's h is 1.66 at 1 K and twice that at 8 K."""
    found = spread(wall(3), surface_k=[281, 288], air_k=280, wind_m_s=0, normal_z=0, area_m2=[3, 1])
    assert found.by_name_w_m2k["boiler_wall"] == pytest.approx((3 * 1.66 + 8 * 3.32) / (3 + 8))
    idle = spread(wall(3), surface_k=280, air_k=280, wind_m_s=[1, 3], normal_z=0, area_m2=[3, 1])
    assert idle.by_name_w_m2k["iso_6946"] == pytest.approx((3 * 8 + 16) / 4)


@pytest.mark.parametrize(
    ("form", "words"),
    [(wall(3), "by tilt"), (BALL, "a sphere"), (STACK, "upright cylinder"), (pipe(1), "level cylinder")],
)
def test_the_assumption_names_the_body_that_auto_took(form, words):
    assert words in describe("auto", form)


@pytest.mark.parametrize("form", FORMS)
def test_auto_rises_with_the_wind_without_a_step_and_passes_nan(form):
    generator = np.random.default_rng(0)
    difference_k, normal_z = generator.uniform(-30, 200, (30, 1)), generator.uniform(-1, 1, (30, 1))
    values = h("auto", form, difference_k, np.geomspace(1e-3, 20, 500), normal_z)
    growth = values[:, 1:] / values[:, :-1]
    assert values.min() > 0
    assert 1 - 1e-9 <= growth.min() <= growth.max() < 1.025
    assert np.isnan(h("auto", form, [0, np.nan])).tolist() == [False, True]
    assert describe("auto", form)


def test_the_spread_shows_zators_formula_at_twice_churchill_bernstein():
    found = spread(pipe(0.5), surface_k=[285, np.nan], air_k=280, wind_m_s=2, normal_z=0)
    by_name = found.by_name_w_m2k
    assert by_name["pipe_outdoor"] / by_name["churchill_bernstein"] == pytest.approx(2, abs=0.1)
    assert found.low_w_m2k < by_name["auto"] < found.high_w_m2k == by_name["pipe_outdoor"]
    assert not {"pipe_indoor", "wall_outdoor"} & by_name.keys()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: h("pipe_outdor", pipe(1)), "Did you mean 'pipe_outdoor'"),
        (lambda: h("pipe_outdoor", wall(3)), "no diameter"),
        (lambda: h("auto", wall(3), air_k=20), "kelvin"),
        (lambda: h("auto", wall(3), wind_m_s=-1), "negative"),
    ],
)
def test_bad_input_is_refused(call, words):
    with pytest.raises(InputError, match=words):
        call()


@pytest.mark.parametrize(
    ("wind_m_s", "applies"), [(1 - 1e-15, True), (10 + 1e-14, True), (0.999, False), (10.001, False)]
)
def test_a_mean_that_rounding_puts_past_a_limit_is_within_it(wind_m_s, applies):
    found = spread(wall(3), surface_k=285, air_k=280, wind_m_s=wind_m_s, normal_z=0)
    assert ("iso_6946" in found.by_name_w_m2k) == applies
