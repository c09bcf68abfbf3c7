import pytest


@pytest.fixture(params=["embree", "packets", "open3d"])
def any_caster(request, monkeypatch):
    """Run the test on each ray caster."""
    pytest.importorskip(
        {"embree": "embreex", "packets": "numba", "open3d": "open3d"}[request.param], exc_type=ImportError
    )
    monkeypatch.setenv("THERMOMESH_CASTER", request.param)
