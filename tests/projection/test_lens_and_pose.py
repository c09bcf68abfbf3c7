import cv2
import numpy as np
import pytest

from thermomesh import InputError
from thermomesh.projection.lens import Lens
from thermomesh.projection.pnp import solve_pose
from thermomesh.projection.pose import Pose

LENS = Lens(320, 240, 330, 335, 162, 117.5, (-0.22, 0.08, 0.001, -0.002, 0.01))


def test_projection_equals_opencvs():
    points = np.random.default_rng(0).uniform([-2, -1.5, 4], [2, 1.5, 9], (200, 3))
    matrix = np.array([[330, 0, 162], [0, 335, 117.5], [0, 0, 1]])
    theirs = cv2.projectPoints(points, np.zeros(3), np.zeros(3), matrix, np.array(LENS.distortion))[0][:, 0]
    assert LENS.project(points) == pytest.approx(theirs, abs=1e-8)
    assert np.cross(LENS.rays(theirs), points) == pytest.approx(0, abs=1e-6)


def test_field_of_view_runs_from_edge_to_edge():
    left, right = Lens.from_fov(320, 240, 25).rays(np.array([[-0.5, 119.5], [319.5, 119.5]]))
    assert np.degrees(np.arccos(left @ right)) == pytest.approx(25)


def test_a_point_past_the_fold_does_not_land_in_the_frame():
    # With k1 alone, the radius r (1 + k1 r^2) comes back to 0 at r^2 = -1 / k1.
    lens = Lens(640, 512, 760, 760, 320, 256, (-0.6, 0, 0, 0, 0))
    assert np.isnan(lens.project(np.array([np.sqrt(1 / 0.6), 0, 1]))).all()


def test_an_unrolled_camera_has_the_sky_on_top():
    pose = Pose.looking_at(np.array([0.0, -5, 0]), np.zeros(3))
    column, row = LENS.project(pose.to_camera(np.array([1.0, 0, 1])))
    assert column > 162
    assert row < 117.5
    assert Pose.looking_at(np.array([1.0, -5, 2]), np.zeros(3), 20).roll_deg == pytest.approx(20)


@pytest.mark.parametrize("seed", range(12))
def test_pose_is_recovered_from_points_at_map_coordinates(seed):
    random, centre = np.random.default_rng(seed), np.array([334500.0, 5573200.0, 230.0])
    corners = np.array([[-2, 0, -1.5], [2, 0, -1.5], [2, 0, 1.5], [-2, 0, 1.5]])
    points = centre + (corners if seed % 2 else random.uniform(-2, 2, (4 + seed, 3)))
    true = Pose.looking_at(
        centre + random.uniform([-6, -14, -3], [6, -10, 6]), centre, random.uniform(-30, 30)
    )
    fit = solve_pose(LENS, LENS.project(true.to_camera(points)), points)
    assert fit.rms_px < 1e-4
    assert fit.pose.position == pytest.approx(true.position, abs=1e-3, rel=0)


@pytest.mark.parametrize(
    ("pixels", "points", "cause"),
    [
        ([[10, 10], [90, 10], [90, 90]], [[0, 0, 0], [1, 0, 0], [1, 1, 0]], "too few points"),
        ([[10, 10], [90, 10], [90, 90], [10, 90]], [[k, k, 0] for k in range(4)], "collinear on the model"),
        ([[10, 10], [900, 10], [90, 90], [10, 90]], [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]], "point 2"),
    ],
)
def test_points_that_fix_no_pose_are_refused(pixels, points, cause):
    with pytest.raises(InputError, match=cause):
        solve_pose(LENS, np.array(pixels, float), np.array(points, float))


@pytest.mark.parametrize("k1", [-0.6, -0.2, 0.0, 0.4])
def test_the_sides_of_a_lens_hold_all_that_lands_in_its_frame(k1):
    lens = Lens(80, 60, 70.0, 65.0, 30.0, 35.0, (k1, 0.0, 0.01, -0.01, 0.0), 2.0)
    points = np.random.default_rng(0).normal(size=(100_000, 3))
    pixels = np.rint(lens.project(points))
    landed = ((pixels >= 0) & (pixels < (80, 60))).all(axis=1)
    within = (points @ lens.sides.T > 0).all(axis=1)
    assert within[landed].all()
    assert k1 < 0 or landed.sum() > 0.7 * within.sum()  # a lens that folds within its frame gets wider ones
