"""Triangles made ready for rays: near the origin, outer side in front, with smooth normals."""

import hashlib
import threading
from dataclasses import dataclass, fields, replace
from enum import IntEnum
from functools import cached_property, partial
from typing import Any

import numpy as np

from thermomesh.arrays import Array, Bools, Floats, Ints, dot, in_blocks, length, unit
from thermomesh.cores import together
from thermomesh.geom.casting import Caster, make_caster
from thermomesh.geom.mesh import area_vectors

BLOCK = 64
_BUILDING = threading.Lock()


class Facing(IntEnum):
    """What lies in front of a triangle: the open air, a room with a shot in it, any other room, or a solid."""

    UNKNOWN = 0
    AIR = 1
    INDOORS = 2
    ROOM = 3
    SOLID = 4


def is_aired(facing: Ints) -> Bools:
    """Known to face air that a camera stands in."""
    return np.asarray((facing == Facing.AIR) | (facing == Facing.INDOORS))


@dataclass(frozen=True, eq=False)
class Surface:
    """Facets: loose triangles, as `make_facets` gives them. Every array has one row for each.

    corners: (n, 3, 3) in metres. centres, normals: (n, 3). areas_m2: (n,). part: (n,) indices into the
    mesh's `part_names`. These five and `len` are public; the rest serves the ray tracer:

    corner_normals: (n, 3, 3) smooth normals.
    patch: the index of the curved sheet that it lies on, or -1 on a flat one.
    curvature_per_m: the sum of the principal curvatures, positive where convex; right as a mean over a patch.
    clear: nothing lies in front of its plane, so it needs no rays.
    facing: one of Facing, where the model has rooms or joints.
    """

    corners: Floats
    corner_normals: Floats
    part: Ints
    patch: Ints
    curvature_per_m: Floats
    clear: Bools
    facing: Ints

    @classmethod
    def flat(cls, corners: Floats, part: Ints | None = None) -> "Surface":
        """From (n, 3, 3) corners, with no smoothing and no marks."""
        count = len(corners)
        vectors = area_vectors(corners)
        normals = in_blocks(unit, vectors)
        parts = np.zeros(count, np.int32) if part is None else part
        nowhere = np.full(count, -1, np.int32)
        unmarked = np.zeros(count, np.float32), np.zeros(count, bool), np.zeros(count, np.int8)
        surface = cls(
            corners, np.repeat(normals.astype(np.float32)[:, None], 3, axis=1), parts, nowhere, *unmarked
        )
        vars(surface).update(normals=normals, areas_m2=length(vectors))
        return surface

    def __len__(self) -> int:
        return len(self.corners)

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def select(self, keep: Bools | Ints) -> "Surface":
        rows, arrays = np.arange(len(self))[keep], self.__getstate__()
        taken = together([partial(array.take, rows, axis=0) for array in arrays.values()])
        return replace(self, **dict(zip(arrays, taken, strict=True)))

    def marked(self, **arrays: Array) -> "Surface":
        """The same triangles with other normals, patches or marks, and with all that is known of their shape."""
        changed = replace(self, **arrays)
        known = {name: value for name, value in vars(self).items() if name != "fingerprint"}
        vars(changed).update(known | arrays)
        return changed

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the arrays, by which a cache or a cluster knows the surface."""
        digest = hashlib.sha256()
        for array in self.__getstate__().values():
            digest.update(f"{array.dtype}{array.shape}".encode())
            digest.update(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
        return digest.hexdigest()

    @cached_property
    def areas_m2(self) -> Floats:
        return in_blocks(lambda own: length(area_vectors(own)), self.corners)

    @cached_property
    def normals(self) -> Floats:
        return in_blocks(lambda own: unit(area_vectors(own)), self.corners)

    @cached_property
    def normal_rows(self) -> Floats:
        """(3, n) float32, for work on whole frames."""
        return np.stack(list(self.normals.T), dtype=np.float32)

    @cached_property
    def centres(self) -> Floats:
        return in_blocks(lambda own: (own[:, 0] + own[:, 1] + own[:, 2]) / 3, self.corners)

    @cached_property
    def longest_edges_m(self) -> Floats:
        return in_blocks(_longest_edges_m, self.corners)

    @cached_property
    def lift_m(self) -> Floats:
        """How far off its face a ray must start to clear the float32 rounding of that face."""
        return in_blocks(_lift_m, self.corners, self.normals, self.longest_edges_m)

    @cached_property
    def blocks(self) -> tuple[Floats, Floats]:
        """Centres and radii of spheres round the centres of each run of BLOCK triangles."""
        starts = np.arange(0, len(self), BLOCK)
        low, high = np.minimum.reduceat(self.centres, starts), np.maximum.reduceat(self.centres, starts)
        return (low + high) / 2, length(high - low) / 2

    @property
    def caster(self) -> Caster:
        """For rays against these triangles. It is built once, on first use."""
        with _BUILDING:
            if "_caster" not in self.__dict__:
                self.__dict__["_caster"] = make_caster(self.corners)
        caster: Caster = self.__dict__["_caster"]
        return caster

    def forget_rays(self) -> None:
        """Free what only rays need. It is made again if another is cast."""
        for name in ("_caster", "normal_rows", "lift_m", "longest_edges_m"):
            vars(self).pop(name, None)

    def smooth_normals(self, face: Ints, u: Floats, v: Floats) -> Floats:
        """Unit normals at points given by the weights of the second and third corner."""
        return unit(_interpolated(self.corner_normals, face, u, v))

    def points(self, face: Ints, u: Floats, v: Floats) -> Floats:
        """The points given by the weights of the second and third corner."""
        return _interpolated(self.corners, face, u, v)


def _longest_edges_m(corners: Floats) -> Floats:
    a, b, c = corners.transpose(1, 0, 2)
    return np.asarray(np.maximum(np.maximum(length(a - b), length(b - c)), length(c - a)))


def _lift_m(corners: Floats, normals: Floats, longest_m: Floats) -> Floats:
    rounding = dot(np.abs(normals), np.maximum.reduce(np.abs(corners.transpose(1, 0, 2)).copy()))
    # A long face's plane is rounded too, but not where it is square to an axis.
    askew = np.minimum(1, 4 * np.sqrt(np.maximum(1 - (normals.T**2).copy().max(axis=0), 0)))
    return np.asarray(1e-6 * rounding + 4e-7 * askew * longest_m + 1e-7)


def _interpolated(at_corners: Floats, face: Ints, u: Floats, v: Floats) -> Floats:
    a, b, c = at_corners.take(face, axis=0).transpose(1, 0, 2)
    return np.asarray(a + u[:, None] * (b - a) + v[:, None] * (c - a))


def tangent_frames(normals: Floats, turn_rad: Floats) -> Floats:
    """(n, 3, 3) rows of two tangents and the normal, the tangents turned by `turn_rad` from level."""
    x, y, z = np.ascontiguousarray(normals.T, float)
    level = np.sqrt(x * x + y * y)
    sloped = level > 1e-6
    first = np.array([np.where(sloped, -y, 1), x * sloped, 0 * z]) / np.where(sloped, level, 1)
    second = np.array([-z * first[1], z * first[0], x * first[1] - y * first[0]])
    cos, sin = np.cos(turn_rad), np.sin(turn_rad)
    return (
        np.array([cos * first + sin * second, cos * second - sin * first, [x, y, z]])
        .transpose(2, 0, 1)
        .copy()
    )
