"""Rays against triangles: Embree through embreex, or through Open3D where embreex has no wheel."""

import importlib.util
import os
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple, Protocol

import numpy as np

from thermomesh.arrays import Floats, Ints
from thermomesh.errors import InputError

_FEWEST_FOR_PACKETS = 300_000  # triangles: a quicker build and quicker rays then pay for loading Numba


class Hits(NamedTuple):
    """Per ray: the face (-1 for none), the distance, and the weights of the face's second and third corner."""

    face: Ints
    distance: Floats
    u: Floats
    v: Floats


class Caster(Protocol):
    """Origins and unit directions are (n, 3). Casting is in float32, so keep the scene near the origin.

    columns: tells that the rays run side by side, in rows of so many. It only saves time.
    """

    def first_face(self, origins: Floats, directions: Floats) -> Ints: ...

    def cast(self, origins: Floats, directions: Floats, columns: int | None = None) -> Hits: ...


def make_caster(corners: Floats) -> Caster:
    """A caster for (n, 3, 3) triangles. THERMOMESH_CASTER chooses "embree", "packets" or "open3d"."""
    default = "embree" if importlib.util.find_spec("embreex") else "open3d"
    name = os.environ.get("THERMOMESH_CASTER", default)
    if "THERMOMESH_CASTER" not in os.environ and name == "embree" and len(corners) >= _FEWEST_FOR_PACKETS:
        with suppress(ImportError, OSError):  # single rays find the same
            return _Packets(corners)
    if name not in _CASTERS:
        raise InputError(f"THERMOMESH_CASTER is '{name}'. Set it to embree, packets or open3d, or unset it.")
    try:
        caster = _CASTERS[name](corners)
    except (ImportError, OSError) as error:
        raise InputError(f"the {name} ray caster does not load ({error}). {_CURES[name]}") from error
    # The first ray builds the tree, which is not safe from two threads.
    caster.first_face(np.zeros((1, 3)), np.eye(3)[:1])
    return caster


def _float32(values: Floats) -> Floats:
    if values.ndim == 2 and not values.flags.c_contiguous:
        return np.stack(list(values.T), axis=1, dtype=np.float32)  # several times faster than a plain copy
    return np.require(values, np.float32, ["C", "W"])


class _Embree:
    def __init__(self, corners: Floats) -> None:
        from embreex import mesh_construction, rtcore_scene

        self._scene = rtcore_scene.EmbreeScene()
        mesh_construction.TriangleMesh(self._scene, _float32(corners))

    def first_face(self, origins: Floats, directions: Floats) -> Ints:
        return np.asarray(self._scene.run(_float32(origins), _float32(directions)))

    def cast(self, origins: Floats, directions: Floats, columns: int | None = None) -> Hits:
        found = self._scene.run(_float32(origins), _float32(directions), output=1)
        face = found["primID"]
        return Hits(face, np.where(face >= 0, found["tfar"], np.float32(np.inf)), found["u"], found["v"])


class _Packets:
    def __init__(self, corners: Floats) -> None:
        from thermomesh.geom.packets import Packets

        self._packets = Packets(corners)

    def first_face(self, origins: Floats, directions: Floats) -> Ints:
        return self.cast(origins, directions).face

    def cast(self, origins: Floats, directions: Floats, columns: int | None = None) -> Hits:
        face, found = self._packets.cast(origins, directions, columns)
        return Hits(face, *found)


class _Open3D:
    def __init__(self, corners: Floats) -> None:
        import open3d

        self._tensor = open3d.core.Tensor.from_numpy
        self._scene = open3d.t.geometry.RaycastingScene()
        faces = np.arange(3 * len(corners), dtype=np.uint32).reshape(-1, 3)
        self._scene.add_triangles(self._tensor(_float32(corners).reshape(-1, 3)), self._tensor(faces))

    def first_face(self, origins: Floats, directions: Floats) -> Ints:
        return self.cast(origins, directions).face

    def cast(self, origins: Floats, directions: Floats, columns: int | None = None) -> Hits:
        if not len(origins):
            return Hits(np.zeros(0, np.int32), *np.zeros((3, 0), np.float32))
        found = self._scene.cast_rays(self._tensor(_float32(np.hstack([origins, directions]))))
        u, v = found["primitive_uvs"].numpy().T
        # Open3D marks a miss with the largest uint32, which is -1 as an int32.
        return Hits(found["primitive_ids"].numpy().astype(np.int32), found["t_hit"].numpy(), u, v)


_CASTERS: dict[str, Callable[[Floats], Caster]] = {"embree": _Embree, "packets": _Packets, "open3d": _Open3D}
_CURES = {
    "embree": "Install it with: pip install embreex",
    "packets": "It needs embreex and numba, on Linux or macOS. Else unset THERMOMESH_CASTER.",
    "open3d": "Install it with: pip install open3d. On Debian it also needs libusb-1.0-0, libgl1 and libegl1.",
}
