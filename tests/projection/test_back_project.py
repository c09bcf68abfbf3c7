"""The public names of thermomesh.projection, against closed forms."""

import numpy as np
import pytest

from thermomesh import InputError, geom
from thermomesh.projection import Lens, Pose, back_project, render, solve_pose

WALL = geom.make_facets(geom.wall(4, 3, [-2, 0, -1.5]), 0.25)
LENS, POSE = Lens.from_fov(160, 120, 60), Pose.looking_at([0, -5, 0], [0, 0, 0])
COLUMNS = np.tile(np.arange(160.0), (120, 1))


def test_a_ramp_lands_where_a_pinhole_puts_it():
    views = back_project(WALL, LENS, POSE, COLUMNS, edge_margin_px=2)
    inner = (np.abs(WALL.centres[views.facet][:, ::2]) < [1.7, 1.2]).all(axis=1)
    x, _, z = WALL.centres[views.facet[inner]].T
    assert WALL.areas_m2[views.facet].sum() > 0.85 * 12
    assert views.signal[inner] == pytest.approx(79.5 + 80 / np.tan(np.radians(30)) * x / 5, abs=0.6)
    assert views.range_m[inner] == pytest.approx(np.sqrt(25 + x**2 + z**2), rel=0.003)
    assert views.cosine[inner] == pytest.approx(5 / np.sqrt(25 + x**2 + z**2), rel=0.003)
    assert views.mirror is None


def test_what_is_rendered_comes_back():
    values = np.arange(len(WALL), dtype=float)
    frame = render(WALL, LENS, POSE, values)
    views = back_project(WALL, LENS, POSE, frame)
    assert np.isfinite(frame).sum() == pytest.approx(12 * (LENS.fx / 5) ** 2, rel=0.02)
    assert views.signal == pytest.approx(values[views.facet])


def test_masked_pixels_are_left_out():
    views = back_project(WALL, LENS, POSE, np.ma.masked_less(COLUMNS, 80))
    assert views.signal.min() >= 80


def test_an_upright_mirror_shows_sky_above_the_camera_and_ground_below():
    views = back_project(WALL, LENS, POSE, COLUMNS, mirror_rays=True)
    z = WALL.centres[views.facet, 2]
    assert (views.mirror.sky[z > 0.25] == 1).all()
    assert (views.mirror.ground[z < -0.25] == 1).all()


def test_a_pipe_is_used_up_to_the_view_angle():
    facets = geom.make_facets(geom.pipe(1, [[-0.5, 0, 0], [0.5, 0, 0]]), 0.02)
    lens, pose = Lens.from_fov(400, 400, 1.4), Pose.looking_at([0, -50, 0], [0, 0, 0])
    views = back_project(facets, lens, pose, np.ones((400, 400)), max_view_angle_deg=60)
    assert facets.areas_m2[views.facet].sum() == pytest.approx(np.pi * 120 / 360, rel=0.03)


def test_a_pose_from_point_pairs_through_a_calibrated_lens():
    lens = Lens.from_matrix(160, 120, [[200, 0, 80], [0, 210, 60], [0, 0, 1]], np.zeros((1, 8)))
    points = [[-1, 0, -1], [1, 0, -1], [1, 1, 1], [-1, 0, 1], [0, 2, 0]]
    pixels = [[80 + 200 * x / (y + 5), 60 - 210 * z / (y + 5)] for x, y, z in points]
    fit = solve_pose(lens, pixels, points)
    assert fit.pose.position == pytest.approx([0, -5, 0], abs=1e-6)
    assert fit.pose.camera_from_world == pytest.approx(POSE.camera_from_world, abs=1e-6)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: back_project(WALL, LENS, POSE, COLUMNS.T), "120 rows"),
        (lambda: back_project(WALL, LENS, Pose.looking_at([0, 5, 0], [0, 0, 0]), COLUMNS), "back_face"),
        (lambda: back_project(WALL, LENS, Pose(POSE.position, -POSE.camera_from_world), COLUMNS), "rotation"),
        (lambda: render(WALL, LENS, POSE, [1, 2]), "each of the"),
        (lambda: Lens.from_fov(160, 120, 180), "field of view"),
        (lambda: Lens.from_matrix(160, 120, [[200, 0, 0], [0, 200, 0], [80, 60, 1]]), "fx, 0, cx"),
        (lambda: Lens.from_matrix(160, 120, np.eye(3), np.ones(8)), "more terms"),
        (lambda: solve_pose(LENS, np.ones((4, 2)), np.ones((5, 3))), r"\(5, 2\)"),
    ],
)
def test_bad_arguments_are_refused(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_every_facet_smaller_than_a_pixel_is_seen_up_to_the_frame_s_rim():
    facets = geom.make_facets(geom.wall(4.0, 3.0), 0.012)
    lens = Lens.from_fov(12, 9, 30)
    middle, normal = facets.centres.mean(axis=0), facets.normals[0]
    pose = Pose.looking_at(middle + 5 * normal, middle)
    views = back_project(facets, lens, pose, np.ones((9, 12)))
    off_m = np.abs(pose.to_camera(facets.centres)[:, :2]) - 5 * np.tan(np.radians(15)) * np.array([1, 0.75])
    seen = np.isin(np.arange(len(facets)), views.facet)
    assert seen[(off_m < -1e-6).all(axis=1)].all()
    assert not seen[(off_m > 1e-6).any(axis=1)].any()
