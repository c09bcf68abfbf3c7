"""What each pixel of a frame sees, how the frame's edges lie on the model's, and which pixels to distrust."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from thermomesh.arrays import Array, Bools, Floats, Ints, dot_rows
from thermomesh.geom.surface import Surface
from thermomesh.projection.lens import Lens
from thermomesh.projection.pose import Pose

_CREASE_COSINE = float(np.cos(np.radians(40)))
_SHARP_PX = 1.1  # a sharp frame's edges measure up to this, with the pixel's own width and a fading rim
_MARGIN_BLURS = 2.8  # standard deviations: a little of a cold sky goes a long way
MAX_VIEW_ANGLE_DEG, EDGE_MARGIN_PX = 75.0, 2
_REACH_PX = 10
_PROFILE_PX = 6
_PROBES = 400
_BLOCK_PX = 16384


class Use(IntEnum):
    """What became of a pixel. Where several reasons hold, the last one here is counted."""

    USED = 0
    CLIPPED = 1
    GRAZING = 2
    MIXED = 3
    BACK_FACE = 4
    UNDEFINED = 5
    EXCLUDED = 6
    SURROUNDINGS = 7
    BACKGROUND = 8


@dataclass(frozen=True, eq=False)
class PixelHits:
    """One entry for each pixel, row after row. Vectors are (3, pixels), which is the faster way round.

    face: -1 on the background, where the other values mean nothing. u, v: the place on that face.
    cosine: of the view angle from the smooth normal; negative on the back of a face.
    """

    lens: Lens
    pose: Pose
    face: Ints
    u: Floats
    v: Floats
    range_m: Floats
    directions: Floats
    normals: Floats
    cosine: Floats

    def image(self, values: Array) -> Array:
        """(..., pixels) values as (..., rows, columns)."""
        return values.reshape(*values.shape[:-1], self.lens.rows, self.lens.columns)


@dataclass(frozen=True, eq=False)
class Edges:
    """borders: an image of the pixels beside an outline, a depth step or a part's border. creases: likewise.

    lines: (2, rows, columns), true where any of these runs along a pixel's right side, and along its bottom.
    """

    borders: Bools
    creases: Bools
    lines: Bools


def trace_pixels(surface: Surface, lens: Lens, pose: Pose) -> PixelHits:
    """Cast one ray through the centre of each pixel."""
    rays, turn = lens.pixel_rays().T, pose.camera_from_world.astype(np.float32)
    lost = np.isnan(rays[0])
    directions = turn.T @ (np.nan_to_num(rays, nan=1.0) if lost.any() else rays)
    origins = np.broadcast_to(pose.position.astype(np.float32), rays.T.shape)
    hits = surface.caster.cast(origins, directions.T, lens.columns)
    face, range_m = hits.face, hits.distance
    face[lost] = -1
    range_m[face < 0] = 0
    index = face.astype(np.intp)
    normals = surface.normal_rows.take(index, axis=1, mode="wrap")
    cosine = -dot_rows(normals, directions)
    curved = np.flatnonzero((surface.patch.take(index) >= 0) & (face >= 0) & (cosine > 0))
    if len(curved):
        normals[:, curved] = surface.smooth_normals(face[curved], hits.u[curved], hits.v[curved]).T
        cosine[curved] = np.maximum(-dot_rows(normals, directions)[curved], 1e-3)
    return PixelHits(lens, pose, face, hits.u, hits.v, range_m, directions, normals, cosine)


def find_edges(traced: PixelHits, part: Ints) -> Edges:
    """`part` is each pixel's, and -1 on the background."""
    columns, count = traced.lens.columns, len(part)
    per_m = np.float32(2 * traced.lens.pixel_rad)
    kinds = np.zeros((2, count), np.uint8)  # 1 for a border, 2 for a crease
    # A few rows at a time, and flat, as NumPy is twice as fast so.
    for start in range(0, count, _BLOCK_PX):
        rows = slice(start, start + _BLOCK_PX + columns)
        range_m, normals, parts = traced.range_m[rows], traced.normals[:, rows], part[rows]
        points = traced.directions[:, rows] * range_m
        for kind, step in zip(kinds, (1, columns), strict=True):
            size = max(min(_BLOCK_PX, len(parts) - step), 0)
            here, there = np.s_[..., :size], np.s_[..., step : step + size]
            solid, step_m = parts[here] >= 0, range_m[here] * per_m
            # The chord between two points of a smooth surface is square to their mean normal.
            off_m = np.abs(dot_rows(points[there] - points[here], normals[here] + normals[there]))
            crease = solid & (dot_rows(normals[here], normals[there]) < _CREASE_COSINE)
            depth_step = solid & (off_m > step_m) & (~crease | (off_m > 3 * step_m))
            border = (parts[here] != parts[there]) | depth_step
            kind[start : start + size] = border.view(np.uint8) + 2 * crease.view(np.uint8)
    kinds = traced.image(kinds)
    kinds[0, :, -1] = 0  # the next pixel is on the next row
    beside = kinds[0] | kinds[1]
    for kind, (own, following) in zip(kinds, NEIGHBOURS, strict=True):
        beside[following] |= kind[own]
    return Edges((beside & 1).view(bool), beside > 1, kinds > 0)


NEIGHBOURS = ((np.s_[..., :-1], np.s_[..., 1:]), (np.s_[..., :-1, :], np.s_[..., 1:, :]))
"""Slices that pair each pixel of an image with the next across, and with the next down."""


def widened(mask: Bools, pixels: int) -> Bools:
    """Grow a mask by some pixels to each side."""
    if pixels <= 0:
        return mask
    import cv2

    grown: Array = np.ascontiguousarray(mask).view(np.uint8)
    for step in range(pixels):
        # Every other step takes in the corners too, so that a slanted edge gets its full margin.
        shape = cv2.MORPH_CROSS if step % 2 else cv2.MORPH_RECT
        grown = cv2.dilate(grown, cv2.getStructuringElement(shape, (3, 3)))
    return grown.view(bool)


def inside_polygons(polygons: Sequence[Floats], lens: Lens) -> Bools:
    """An image of the pixels in or on any of the polygons, each (n, 2) columns and rows."""
    mask = np.zeros((lens.rows, lens.columns), np.uint8)
    for polygon in polygons:
        import cv2

        cv2.fillPoly(mask, [np.rint(16 * np.asarray(polygon)).astype(np.int32)], (1,), shift=4)
    return mask.view(bool)


def blur_margin_px(signal: Floats, edges: Edges, margin_px: int) -> int:
    """How much wider than `margin_px` the margin at each edge must be, for the blur in this (rows, columns) frame."""
    blur = blur_px(signal, edges.lines)
    return round(_MARGIN_BLURS * blur) - margin_px if blur > _SHARP_PX else 0


def geometric_reasons(
    traced: PixelHits, edges: Edges, max_view_angle_deg: float, margin_px: int, wider_px: int
) -> dict[Use, Bools]:
    """The pixels that the model's shape alone rules out."""
    return {
        Use.GRAZING: traced.cosine < np.cos(np.radians(max_view_angle_deg)).astype(np.float32),
        Use.MIXED: widened(edges.borders, margin_px + wider_px - 1) | widened(edges.creases, wider_px),
        Use.BACK_FACE: traced.cosine < 0,
    }


def classify(size: int, reasons: dict[Use, Bools]) -> Ints:
    """Each pixel's Use, from a mask for each reason."""
    use = np.zeros(size, np.uint8)
    for reason, mask in reasons.items():
        np.maximum(use, mask.ravel().view(np.uint8) * np.uint8(reason), out=use)
    return use


def outline_shift_px(frame: Floats, outline: Bools) -> tuple[int, int] | None:
    """The shift, in columns and rows, that puts the outline on far stronger edges; None if there is none."""
    edge = _REACH_PX + 1
    rows, columns = np.divmod(np.flatnonzero(outline), outline.shape[1])
    inner = np.min([rows, columns, frame.shape[0] - 1 - rows, frame.shape[1] - 1 - columns], axis=0) >= edge
    probes = (rows * frame.shape[1] + columns)[inner]
    if len(probes) < 40:
        return None
    steps = np.arange(-_REACH_PX, _REACH_PX + 1)
    down, across = (grid.ravel() for grid in np.meshgrid(steps, steps, indexing="ij"))
    places = (down * frame.shape[1] + across)[:, None] + probes[:: -(-len(probes) // _PROBES)]
    values, row = frame.ravel(), frame.shape[1]
    slope = (
        np.abs(values[row + 1 : 1 - row] - values[row - 1 : -1 - row])
        + np.abs(values[2 * row :] - values[: -2 * row])
    )[places - row]
    # The root keeps one very hot edge from outvoting the rest of the outline.
    score = np.sqrt(np.nan_to_num(slope, posinf=0.0)).mean(axis=1)
    distance = np.hypot(down, across)
    if score.max() <= 1.5 * score[distance < 1.5].max():
        return None
    # A straight outline slides along itself, so take the least shift that does about as well.
    best = int(np.argmin(np.where(score > 0.95 * score.max(), distance, np.inf)))
    return int(across[best]), int(down[best])


def blur_px(signal: Floats, lines: Bools) -> float:
    """The standard deviation of the lens's blur, from the steps that the frame shows at the model's edges.

    `lines` are those of `Edges`. 0 where too few steps stand out to tell.
    """
    widths, heights = [], []
    for image, line in ((signal, lines[0]), (signal.T, lines[1].T)):
        rows, columns = np.divmod(np.flatnonzero(line), line.shape[1])
        inner = np.flatnonzero((columns >= _PROFILE_PX) & (columns < line.shape[1] - _PROFILE_PX - 1))
        inner = inner[:: len(inner) // _PROBES + 1]
        profiles = image[rows[inner, None], columns[inner, None] + np.arange(-_PROFILE_PX, _PROFILE_PX + 2)]
        steps = np.diff(profiles[np.isfinite(profiles).all(axis=1)].astype(float), axis=1)
        height, steepest = np.abs(steps.sum(axis=1)), np.abs(steps).max(axis=1, initial=0)
        clean = height > 0.7 * np.abs(steps).sum(axis=1)
        widths.append(height[clean] / steepest[clean] / np.sqrt(2 * np.pi))
        heights.append(height[clean])
    width, height = np.concatenate(widths), np.concatenate(heights)
    if len(width) < 40:
        return 0.0
    # A slanted edge, or a rim that fades, only ever looks wider.
    return float(np.quantile(width[height >= np.median(height)], 0.25))
