import numpy as np
import pytest
from surveys import box, pipe

from thermomesh import InputError
from thermomesh.arrays import dot, length, unit
from thermomesh.geom import shapes
from thermomesh.geom.facets import Detail, cut_evenly, cut_to_detail
from thermomesh.geom.form import measure_form
from thermomesh.geom.mending import local_origin, mend
from thermomesh.geom.mesh import Mesh
from thermomesh.geom.surface import Surface

ORIGIN, UP = np.zeros(3), np.array([0.0, 0.0, 1.0])
ELBOW = np.array([[0, 0, 0], [3, 0, 0], [3, 0, 2]], float)
ELBOW_M = 5 - 2 * 0.6 + np.pi / 2 * 0.6


def surface_of(mesh):
    return mend(mesh, local_origin(mesh)).surface


@pytest.mark.parametrize(
    ("mesh", "area_m2", "kind", "diameter_m"),
    [
        (pipe([0, 0, 0], [3, 4, 0], 0.5), np.pi * 0.5 * 5, "pipe", 0.5),
        (shapes.pipe(0.4, ELBOW, 0.6), np.pi * 0.4 * ELBOW_M, "pipe", 0.4),  # Pappus
        (shapes.sphere(2, ORIGIN), 4 * np.pi, "sphere", 2),
        (shapes.vessel(1, 2, 0.5, ORIGIN, UP), 3 * np.pi, "vessel", 1),
        (shapes.vessel(1, 1, 0, ORIGIN, UP), 1.5 * np.pi, "vessel", 1),
        (box([0, 0, 0], [1, 2, 3]), 22, "panels", None),
        (shapes.wall(4, 3, ORIGIN, 35, 10), 12, "panels", None),
    ],
)
def test_shapes_have_their_exact_area_and_are_recognised(mesh, area_m2, kind, diameter_m):
    surface = surface_of(mesh)
    form = measure_form(surface, np.arange(len(surface)))
    assert surface.areas_m2.sum() == pytest.approx(area_m2, rel=0.001)
    assert form.kind == kind
    assert form.diameter_m == (diameter_m and pytest.approx(diameter_m, rel=0.005))
    assert mend(mesh, ORIGIN).turned == 0


def test_bends_that_do_not_fit_are_refused():
    with pytest.raises(InputError, match="smaller bend_radius_m"):
        shapes.pipe(0.4, ELBOW, 2.5)


@pytest.mark.parametrize("seed", range(5))
def test_cutting_keeps_area_side_and_centroid(seed):
    random = np.random.default_rng(seed)
    whole = Surface.flat(
        random.normal(size=(20, 3, 3)) * random.choice([0.02, 1, 3], (20, 1, 3)), np.arange(20)
    )
    cut = cut_evenly(whole, 0.2)
    assert np.bincount(cut.part, cut.areas_m2) == pytest.approx(whole.areas_m2)
    assert cut.areas_m2 @ cut.centres == pytest.approx(whole.areas_m2 @ whole.centres)
    assert dot(cut.normals, whole.normals[cut.part]).min() > 0.999
    assert cut.longest_edges_m.max() < 0.5


def test_a_long_thin_triangle_is_cut_across():
    sliver = Surface.flat(np.array([[[0, 0, 0], [40, 0, 0], [40, 0.02, 0]]], float))
    assert len(cut_evenly(sliver, 0.05)) <= 2 * 40 / 0.05


def test_facets_are_fine_only_where_a_camera_looks_and_keep_to_a_budget():
    sliver = Surface.flat(np.array([[[0, 0, 0], [40, 0, 0], [40, 0.02, 0]]], float))
    detail = Detail(np.array([[20.0, 0, 0]]), np.array([0.02]), np.array([0.5]))
    cut, coarser = cut_to_detail(sliver, detail, np.array([0.5]))
    assert (cut.areas_m2.sum(), coarser) == pytest.approx((0.4, 1))
    assert cut.longest_edges_m[np.abs(cut.centres[:, 0] - 20) < 0.5].max() < 0.03
    assert len(cut) < 2 * 2 * (1 / 0.02 + 39 / 0.5)
    cut, coarser = cut_to_detail(sliver, detail, np.array([0.5]), budget=100)
    assert len(cut) <= 100 < 100 * coarser


def test_an_absurd_facet_size_is_refused_before_it_is_cut():
    with pytest.raises(InputError, match="Raise facet_size_m"):
        cut_evenly(surface_of(box([0, 0, 0], [100, 100, 100])), 0.001)


def test_normals_are_smooth_on_a_pipe_and_sharp_on_a_box():
    tube = cut_evenly(surface_of(pipe([-1, 0, 0], [1, 0, 0], 1.0)), 0.3)
    third = np.full(len(tube), 1 / 3)
    smooth = tube.smooth_normals(np.arange(len(tube)), third, third)
    assert length(smooth - unit(tube.centres * [0, 1, 1])).max() < 1e-3
    cube = surface_of(box([0, 0, 0], [1, 1, 1]))
    assert cube.corner_normals == pytest.approx(cube.normals[:, None].repeat(3, axis=1))


@pytest.mark.parametrize("seed", range(4))
def test_flipped_doubled_and_degenerate_faces_are_mended(any_caster, seed):
    cube = box([-1, -1, -1], [2, 2, 2])
    flipped = np.random.default_rng(seed).random(12) < seed / 3
    faces = np.vstack([cube.turn(flipped).faces, cube.faces[:2, ::-1], [[0, 0, 1]]])
    mended = mend(Mesh.of_one_part("cube", cube.vertices, faces), ORIGIN)
    assert (mended.turned, mended.doubled, mended.degenerate) == (flipped.sum(), 2, 1)
    assert (dot(mended.surface.normals, mended.surface.centres) > 0).all()


@pytest.mark.parametrize("drawn_backwards", [False, True])
def test_loose_tiles_in_a_street_face_it_however_few_rays_each_can_have(monkeypatch, drawn_backwards):
    """From a wall, over a third of the rays leave the street. Behind it, those that go down escape too."""
    monkeypatch.setattr("thermomesh.geom.sides._PROBE_RAYS", 100)
    houses = [shapes.box(np.array([60, 10, 12.0]), np.array([0, y, 0.0])) for y in (0, 22)]
    floored = drawn_backwards  # only then is the wrong side sealed
    drawn = Surface.flat(
        np.concatenate([own.corners[floored | (own.normals[:, 2] > -0.5)] for own in houses])
    )
    cut = cut_evenly(drawn, 3.0)
    tiles = cut.centres[:, None] + 0.999 * (cut.corners - cut.centres[:, None])
    tiles = tiles[:, ::-1] if drawn_backwards else tiles
    mesh = Mesh.of_one_part("street", tiles.reshape(-1, 3), np.arange(3 * len(tiles)).reshape(-1, 3))
    outward = dot(mend(mesh, ORIGIN).surface.normals, cut.normals) > 0
    # A tile that was drawn backwards is only turned where its few rays give a reason.
    assert outward.mean() > 0.6 if drawn_backwards else outward.all()
