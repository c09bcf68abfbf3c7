"""A still picture of the model, cast ray by ray, so that it needs no OpenGL. It is drawn as drawing.js draws it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from thermomesh.arrays import Bools, Bytes, Floats, dot, in_blocks, length, unit
from thermomesh.geom.casting import Caster, make_caster
from thermomesh.report.colours import Scale
from thermomesh.report.smoothing import SEEN_ABOVE, Skin
from thermomesh.report.viewpoint import ASPECT, Viewpoint

BACKGROUND = (238, 241, 245)
_STEP_OF_AN_EDGE, _BLOCK_PX = 24, 8192
_WITHIN_A_PIXEL = (-0.375, 0.125, 0.375, -0.125), (-0.125, -0.375, 0.125, 0.375)  # across and down


@dataclass(frozen=True, eq=False)
class Sight:
    """The facets that face an eye. The others are left out, so that a room can be seen into."""

    view: Viewpoint
    front: Skin
    caster: Caster | None

    @classmethod
    def of(cls, skin: Skin, view: Viewpoint) -> "Sight":
        facing = dot(skin.normals, view.eye - skin.points.take(skin.ids[:, 0], axis=0)) > 0
        front = Skin(skin.points, skin.ids.compress(facing, axis=0), skin.normals.compress(facing, axis=0))
        return cls(view, front, make_caster(front.corners) if facing.any() else None)

    def shows(self, places: Floats) -> Bools:
        """Whether each of these (n, 3) places on the surface is in sight."""
        if self.caster is None or not len(places):
            return np.zeros(len(places), bool)
        ways = places - self.view.eye
        hits = self.caster.cast(np.broadcast_to(self.view.eye, ways.shape), unit(ways))
        return np.asarray((hits.face >= 0) & (np.abs(hits.distance / length(ways) - 1) < 0.005))

    def picture(self, values: Floats, seen: Floats, scale: Scale, high: int) -> Bytes:
        """(high, wide, 3). `values` and `seen`, their nearness, are the points'. Pixels on an edge take four rays."""
        wide = round(ASPECT * high)
        picture = np.full((high, wide, 3), BACKGROUND, np.uint8)
        if self.caster is None:
            return picture
        shares = self.view.project(self.front.points).clip(0, 1) * [wide, high]
        (left, top), (right, bottom) = shares.min(axis=0).astype(int), np.ceil(shares.max(axis=0)).astype(int)
        if top == bottom or left == right:
            return picture
        colours = partial(self._colours, values=values, seen=seen, scale=scale, high=high)
        x, y = np.meshgrid(np.arange(left, right) + 0.5, np.arange(top, bottom) + 0.5)
        picture[top:bottom, left:right] = _at_places(colours, x, y).reshape(*x.shape, 3)
        row, column = np.nonzero(_on_an_edge(picture))
        if len(row):
            x, y = (
                at[:, None] + 0.5 + steps for at, steps in zip((column, row), _WITHIN_A_PIXEL, strict=True)
            )
            rays = _at_places(colours, x, y).reshape(-1, 4, 3)
            picture[row, column] = (rays[:, 0] + rays[:, 1] + rays[:, 2] + rays[:, 3]) / 4
        return picture

    @cached_property
    def _shades(self) -> Floats:
        light = unit(np.array([-0.4, 0.55, -0.73]) @ self.view.axes.astype(np.float32))
        return np.asarray(0.8 + 0.2 * np.abs(self.front.normals @ light), np.float32)

    def _colours(self, x: Floats, y: Floats, values: Floats, seen: Floats, scale: Scale, high: int) -> Floats:
        assert self.caster is not None
        axes, pixel = self.view.axes.astype(np.float32), 2 * self.view.tangent / high
        local = np.column_stack([(x - ASPECT * high / 2) * pixel, (high / 2 - y) * pixel, np.ones(len(x))])
        ways = unit(local.astype(np.float32) @ axes)
        hits = self.caster.cast(np.broadcast_to(self.view.eye, ways.shape), ways)
        on = np.flatnonzero(hits.face >= 0)
        face, u, v = hits.face[on], hits.u[on], hits.v[on]
        (a, b, c), w = self.front.ids.take(face, axis=0).T, 1 - u - v
        value, share = (own.take(a) * w + own.take(b) * u + own.take(c) * v for own in (values, seen))
        tint = scale.colours(value) * self._shades.take(face).repeat(3).reshape(-1, 3)
        if len(unseen := np.flatnonzero(share < SEEN_ABOVE)):
            pale, at = 0.7 * tint.take(unseen, axis=0) + 60, on[unseen]
            stripe = np.flatnonzero((x[at] + y[at]) % 7 < 2)
            under = pale.take(stripe, axis=0)
            pale[stripe] = np.where(under[:, 1:2] < 107, 0.6 * under + 102, 0.4 * under + 50)
            tint[unseen] = pale
        which = np.full(len(x), -1)
        which[on] = np.arange(len(on))
        return np.vstack([tint, BACKGROUND], dtype=np.float32).take(which, axis=0)


def _at_places(colours: Callable[[Floats, Floats], Floats], x: Floats, y: Floats) -> Floats:
    return in_blocks(colours, x.ravel(), y.ravel(), rows=_BLOCK_PX)


def _on_an_edge(picture: Bytes) -> Bools:
    """The pixels whose colour is far from a neighbour's."""
    level, edge = np.moveaxis(picture, 2, 0).astype(np.int16, order="C"), np.zeros(picture.shape[:2], bool)
    for steps, mask in ((level, edge), (level.swapaxes(1, 2), edge.T)):
        red, green, blue = np.abs(np.diff(steps, axis=1))
        jump = red + green + blue > 2 * _STEP_OF_AN_EDGE
        mask[1:] |= jump
        mask[:-1] |= jump
    return edge
