"""Embree's packets of eight rays, for large models.

embreex ships the library, but binds only its single rays, and copies a mesh number by number while it holds the GIL.
This module calls the same library through its C interface (Embree 4: rtcore_ray.h, rtcore_scene.h), from a loop
that Numba compiles. Importing it takes half a second, so it pays only on a large model.
"""

import ctypes
import weakref
from collections.abc import Callable
from ctypes import c_char_p, c_int, c_size_t, c_ssize_t, c_void_p
from functools import cache, lru_cache, partial
from typing import Any

import numba
import numpy as np
from embreex import rtcore_scene

from thermomesh.arrays import BLOCK_ROWS, Array, Floats, Ints, each_block
from thermomesh.cores import both

_LANES = 8
# The rows of an RTCRayHit8, with room for the instances' rows that follow.
_ORIGIN, _DIRECTION, _FAR, _MASK, _U, _V, _FACE, _GEOMETRY, _ROWS = 0, 4, 8, 9, 15, 16, 17, 18, 40
_TRIANGLES, _INDEX_BUFFER, _VERTEX_BUFFER, _UINT3, _FLOAT3 = 0, 0, 1, 0x5003, 0x9003
_MAJOR_VERSION, _OUT_OF_MEMORY, _ROBUST, _COHERENT, _ALL_FEATURES = 1, 4, 4, 1 << 16, 0xFFFFFFFF
_SIGNATURES: dict[str, tuple[Any, ...]] = {  # the result, and then the arguments
    "rtcNewDevice": (c_void_p, c_char_p),
    "rtcGetDeviceProperty": (c_ssize_t, c_void_p, c_int),
    "rtcGetDeviceError": (c_int, c_void_p),
    "rtcNewScene": (c_void_p, c_void_p),
    "rtcSetSceneFlags": (None, c_void_p, c_int),
    "rtcNewGeometry": (c_void_p, c_void_p, c_int),
    "rtcSetNewGeometryBuffer": (c_void_p, c_void_p, c_int, c_int, c_int, c_size_t, c_size_t),
    "rtcCommitGeometry": (None, c_void_p),
    "rtcAttachGeometry": (c_int, c_void_p, c_void_p),
    "rtcReleaseGeometry": (None, c_void_p),
    "rtcCommitScene": (None, c_void_p),
    "rtcReleaseScene": (None, c_void_p),
    "rtcIntersect8": (None, c_void_p, c_void_p, c_void_p, c_void_p),
}


class Packets:
    """A tree of (n, 3, 3) triangles. Raises OSError where the library cannot be reached."""

    def __init__(self, corners: Floats) -> None:
        embree, device = _embree()
        self._scene = embree.rtcNewScene(device)
        weakref.finalize(self, embree.rtcReleaseScene, self._scene).atexit = False
        embree.rtcSetSceneFlags(self._scene, _ROBUST)  # or rays would slip between neighbouring triangles
        geometry = embree.rtcNewGeometry(device, _TRIANGLES)
        embree.rtcAttachGeometry(self._scene, geometry)
        embree.rtcReleaseGeometry(geometry)  # the scene holds it now

        def buffer(role: int, layout: int, kind: type[Any], rows: int) -> Array:
            address = embree.rtcSetNewGeometryBuffer(geometry, role, 0, layout, 12, rows)
            _check(embree.rtcGetDeviceError(device))
            return np.asarray((ctypes.c_byte * (12 * rows)).from_address(address)).view(dtype=np.dtype(kind))

        if count := len(corners):
            buffer(_VERTEX_BUFFER, _FLOAT3, np.float32, 3 * count).reshape(-1, 3, 3)[:] = corners
            buffer(_INDEX_BUFFER, _UINT3, np.uint32, count)[:] = np.arange(3 * count, dtype=np.uint32)
        embree.rtcCommitGeometry(geometry)
        both(partial(embree.rtcCommitScene, self._scene), _loop)  # the first time, the loop loads meanwhile
        _check(embree.rtcGetDeviceError(device))

    def cast(self, origins: Floats, directions: Floats, columns: int | None) -> tuple[Ints, Floats]:
        """The (n,) faces, and the (3, n) distances, u and v. The arguments are those of `Caster.cast`."""
        count = len(directions)
        rays = (np.broadcast_to(np.asarray(own, np.float32), (count, 3)) for own in (origins, directions))
        arguments = np.zeros(16, np.uint32)  # RTCIntersectArguments, with no callbacks
        arguments[:2] = _COHERENT * bool(columns), _ALL_FEATURES
        order = _tiles(count, columns) if columns and columns < count else np.arange(count, dtype=np.uint32)
        face, found = np.empty(count, np.int32), np.empty((3, count), np.float32)
        run = partial(_loop(), _embree()[0].rtcIntersect8, self._scene, arguments, *rays)
        each_block(lambda own: run(own, _packet(), face, found), order, rows=4 * BLOCK_ROWS)
        return face, found


@cache
def _embree() -> tuple[ctypes.CDLL, int]:
    """The library and its device. The extension's handle also finds the symbols of what it links to."""
    embree = ctypes.CDLL(rtcore_scene.__file__)
    try:
        for name, (result, *arguments) in _SIGNATURES.items():
            getattr(embree, name).restype, getattr(embree, name).argtypes = result, arguments
    except AttributeError as error:
        raise OSError(str(error)) from error
    device = embree.rtcNewDevice(None)
    if not device or embree.rtcGetDeviceProperty(device, _MAJOR_VERSION) != 4:
        raise OSError("embreex does not hold Embree 4")
    return embree, device


def _check(error: int) -> None:
    if error:
        raise MemoryError if error == _OUT_OF_MEMORY else OSError(f"Embree's error {error}")


@lru_cache(maxsize=4)
def _tiles(count: int, columns: int) -> Ints:
    """An image's pixels in pairs of rows, so that a packet takes 2 x 4 of them."""
    pixels, paired = np.arange(count, dtype=np.uint32), count - count % (2 * columns)
    return np.append(pixels[:paired].reshape(-1, 2, columns).transpose(0, 2, 1), pixels[paired:])


def _packet() -> Floats:
    """An RTCRayHit8, aligned as Embree needs it, and a last row for its mask of valid lanes."""
    room = np.zeros((_ROWS + 2) * _LANES, np.float32)
    return room[-room.ctypes.data % 32 // 4 :][: (_ROWS + 1) * _LANES].reshape(-1, _LANES)


@cache
def _loop() -> Any:
    """One signature for arrays of any strides, so that it is compiled once for each installation."""
    types: Any = numba.types
    rays, counts = types.Array(types.float32, 2, "A", readonly=True), types.uint32[::1]
    function, table = numba.typeof(_embree()[0].rtcIntersect8), types.float32[:, ::1]
    signature = types.void(function, types.uintp, counts, rays, rays, counts, table, types.int32[::1], table)
    try:
        return numba.njit(signature, nogil=True, cache=True)(_cast_in_packets)
    except (RuntimeError, OSError):  # no folder takes the compiled code
        return numba.njit(signature, nogil=True)(_cast_in_packets)


def _cast_in_packets(
    intersect: Callable[[int, int, int, int], None],
    scene: int,
    arguments: Ints,
    origins: Floats,
    directions: Floats,
    order: Ints,
    packet: Floats,
    face: Ints,
    found: Floats,
) -> None:
    words = packet.view(np.int32)
    valid = words[_ROWS]
    words[_MASK] = -1
    for start in range(0, len(order), _LANES):
        lanes = min(_LANES, len(order) - start)
        for lane in range(_LANES):
            packet[_FAR, lane] = np.inf
            words[_FACE, lane] = words[_GEOMETRY, lane] = -1
            valid[lane] = -1 if lane < lanes else 0
        for lane in range(lanes):
            ray = order[start + lane]
            for axis in range(3):
                packet[_ORIGIN + axis, lane] = origins[ray, axis]
                packet[_DIRECTION + axis, lane] = directions[ray, axis]
        intersect(valid.ctypes.data, scene, packet.ctypes.data, arguments.ctypes.data)
        for lane in range(lanes):
            ray = order[start + lane]
            face[ray], found[0, ray] = words[_FACE, lane], packet[_FAR, lane]
            found[1, ray], found[2, ray] = packet[_U, lane], packet[_V, lane]
