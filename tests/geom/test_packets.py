"""Packets find what single rays find."""

import numpy as np
import pytest

from thermomesh.geom import casting, shapes
from thermomesh.geom.casting import make_caster

pytest.importorskip("embreex")
packets = pytest.importorskip("thermomesh.geom.packets", exc_type=ImportError)


@pytest.mark.parametrize(("count", "columns"), [(0, None), (1, None), (13, 13), (35, 7), (140_003, None)])
def test_faces_distances_and_places_are_those_of_embreex(count, columns):
    random = np.random.default_rng(count)
    corners = random.uniform(-5, 5, (400, 1, 3)) + random.normal(size=(400, 3, 3))
    origins, directions = random.uniform(-5, 5, (count, 3)), random.normal(size=(3, count)).T
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    single = casting._Embree(corners).cast(origins, directions)
    found = casting._Packets(corners).cast(origins, directions, columns)
    np.testing.assert_array_equal(found.face, single.face)
    np.testing.assert_allclose(found.distance, single.distance, rtol=1e-4, atol=1e-5)
    met = single.face >= 0
    np.testing.assert_allclose([found.u[met], found.v[met]], [single.u[met], single.v[met]], atol=1e-3)


@pytest.mark.parametrize("columns", [None, 64])
def test_no_ray_slips_out_between_the_faces_of_a_sphere(columns):
    corners = shapes.sphere(2.0, np.array([30.0, 40, 50])).corners
    origin, shares = np.array([30.1, 40.2, 49.7]), np.linspace(0, 1, 9)[:, None, None]
    to_edges = (corners[:, 0] + shares * (corners[:, 1] - corners[:, 0])).reshape(-1, 3) - origin
    directions = to_edges / np.linalg.norm(to_edges, axis=1, keepdims=True)
    hits = casting._Packets(corners).cast(np.broadcast_to(origin, directions.shape), directions, columns)
    np.testing.assert_allclose(hits.distance, np.linalg.norm(to_edges, axis=1), atol=1e-4)


def test_a_large_model_gets_packets_unless_embree_cannot_be_reached(monkeypatch):
    monkeypatch.delenv("THERMOMESH_CASTER", raising=False)
    monkeypatch.setattr(casting, "_FEWEST_FOR_PACKETS", 12)
    corners = shapes.box(np.ones(3), np.zeros(3)).corners
    assert (type(make_caster(corners)), type(make_caster(corners[1:]))) == (casting._Packets, casting._Embree)
    packets._embree.cache_clear()
    monkeypatch.setitem(packets._SIGNATURES, "rtcNoSuchFunction", (None,))
    assert type(make_caster(corners)) is casting._Embree
