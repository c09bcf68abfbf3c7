"""How much of the model's outline lies on edges of the frame, and which other focal length would put it there."""

from dataclasses import dataclass

import numpy as np

from thermomesh.arrays import Bools, Floats, Ints, length
from thermomesh.projection.lens import Lens

FEWEST_PROBES = 40
_MOST_PROBES = 400
_BEARINGS = 8  # of an edge's normal, over half a turn: one bit each
_NOISE_MULTIPLE, _LEAST_SLOPE_K = 4.0, 0.02  # what stands out as an edge; the slope is per pixel
_WINDOW = np.argwhere(np.ones((7, 7))) - 3
_COARSE, _RIVALS = 3, 12


@dataclass(frozen=True, eq=False)
class Outline:
    """Points along it. pixels: (n, 2) columns and rows. bearing: (n,) the bit of its normal's direction."""

    pixels: Floats
    bearing: Ints

    def __len__(self) -> int:
        return len(self.pixels)


@dataclass(frozen=True, eq=False)
class FrameEdges:
    """bearings: an image with a bit set for each direction of edge within `reach_px`. count: the edges' pixels."""

    bearings: Ints
    reach_px: int
    count: int


@dataclass(frozen=True)
class Zoom:
    """The factor on the focal length at which the outline has this agreement."""

    factor: float
    agreement: float


def sample_outline(lines: Bools) -> Outline:
    """`lines` is (2, rows, columns): true where the outline runs along a pixel's right side, and its bottom."""
    side, row, column = np.unravel_index(np.flatnonzero(lines), lines.shape)
    some = np.s_[:: len(side) // _MOST_PROBES + 1]
    side, places = side[some], np.column_stack([row[some], column[some]])
    either = np.pad(lines[0] | lines[1], 3)
    around = (places + 3)[:, None] + _WINDOW
    on_line = either[around[..., 0], around[..., 1]]
    # The line's direction is the long axis of its pixels nearby.
    offsets = _WINDOW[:, 1] + 1j * _WINDOW[:, 0]
    count = on_line.sum(axis=1)
    first, second = ((on_line * offsets**power).sum(axis=1) for power in (1, 2))
    along_rad = np.angle(second / count - (first / count) ** 2) / 2
    return Outline(places[:, ::-1] + 0.5 * np.eye(2)[side], _bearing_bit(along_rad + np.pi / 2))


def frame_edges(celsius: Floats) -> FrameEdges:
    """The ridges of a frame's slope that stand out from its noise and its texture (Canny 1986)."""
    import cv2

    reach_px = max(1, round(1.5 * np.sqrt(celsius.shape[1] / 320)))
    known = np.isfinite(celsius)
    # What a camera cannot put into degrees is mostly a sky below its range.
    image = celsius if known.all() else np.where(known, celsius, celsius[known].min(initial=0))
    image = cv2.GaussianBlur(image.astype(np.float32), (5, 5), 0.8)
    across, down = (cv2.Sobel(image, cv2.CV_32F, *order, scale=1 / 8) for order in ((1, 0), (0, 1)))
    slope = cv2.magnitude(across, down)
    slope[[0, -1]] = slope[:, [0, -1]] = 0
    steep = np.flatnonzero(slope > max(_NOISE_MULTIPLE * np.median(slope.ravel()[::37]), _LEAST_SLOPE_K))
    normal_rad = np.arctan2(down.take(steep), across.take(steep))
    step = (np.rint(np.sin(normal_rad)) * slope.shape[1] + np.rint(np.cos(normal_rad))).astype(np.intp)
    ridge = slope.take(steep) >= np.maximum(slope.take(steep + step), slope.take(steep - step))
    bearings, spread_rad = np.zeros(slope.shape, np.uint8), np.pi / _BEARINGS
    near = [_bearing_bit(normal_rad[ridge] + turn * spread_rad) for turn in (-1, 0, 1)]
    bearings.put(steep[ridge], near[0] | near[1] | near[2])
    return FrameEdges(_dilated(bearings, reach_px), reach_px, int(ridge.sum()))


def agreement(outline: Outline, edges: FrameEdges) -> float | None:
    """The share of the outline with an edge of like direction beside it. None with too little of either."""
    if min(len(outline), edges.count) < FEWEST_PROBES:
        return None
    return float(_shares(outline.pixels, outline.bearing, edges.bearings))


def agreement_by_zoom(outline: Outline, edges: FrameEdges, lens: Lens, factors: Floats) -> Floats:
    """For each factor on the focal length, which scales the outline about the lens's centre."""
    centre = np.array([lens.cx, lens.cy])
    zoomed = centre + factors[:, None, None] * (outline.pixels - centre)
    return _shares(zoomed, outline.bearing, edges.bearings)


def best_zoom(
    outline: Outline, edges: FrameEdges, lens: Lens, factors: tuple[float, float], most_shift_px: float
) -> Zoom | None:
    """Scale the outline about the lens's centre by `factors` from least to most, and shift it, to where it fits.

    A coarse search finds a few rivals, and a fine one settles between them. None if too little stays in view.
    """
    if min(len(outline), edges.count) < FEWEST_PROBES:
        return None
    centre = np.array([lens.cx, lens.cy])
    offsets = (outline.pixels - centre).astype(np.float32)
    fine_px = edges.reach_px
    step = fine_px / min(float(length(offsets).max()) * factors[1], np.hypot(lens.columns, lens.rows) / 2)

    def score(trials: Floats, bearings: Ints, some: slice) -> Floats:
        zoom, shift = np.exp(trials[:, :1, None]), centre + trials[:, None, 1:]
        moved = offsets[some] * zoom.astype(np.float32) + shift.astype(np.float32)
        return _shares(moved, outline.bearing[some], bearings)

    steps = int(most_shift_px / (_COARSE * fine_px))
    shifts = _COARSE * fine_px * np.arange(-steps, steps + 1)
    trials = _trial_grid(np.arange(np.log(factors[0]), np.log(factors[1]) + 1e-9, _COARSE * step), shifts)
    coarse = _dilated(edges.bearings, (_COARSE - 1) * fine_px // 2)
    some = np.s_[:: len(outline) // 120 + 1]
    batches = np.array_split(trials, len(trials) // 2000 + 1)
    scores = np.concatenate([score(batch, coarse, some) for batch in batches])
    rivals = trials[np.argsort(-scores, kind="stable")[:_RIVALS]]
    finer = step * np.arange(-3, 3.1, 0.5) if factors[0] < factors[1] else np.zeros(1)
    near = _trial_grid(finer, fine_px * np.arange(-1, 2) if steps else np.zeros(1))
    trials = (rivals[:, None] + near).reshape(-1, 3)
    scores = score(trials, edges.bearings, np.s_[:])
    if not scores.any():
        return None
    best = trials[scores >= 0.98 * scores.max()]
    shift_px = length(best[:, 1:])
    return Zoom(float(np.exp(np.median(best[shift_px == shift_px.min(), 0]))), float(scores.max()))


def _trial_grid(log_factors: Floats, shifts_px: Ints | Floats) -> Floats:
    return np.stack(np.meshgrid(log_factors, shifts_px, shifts_px, indexing="ij"), axis=-1).reshape(-1, 3)


def _shares(pixels: Floats, bearing: Ints, bearings: Ints) -> Floats:
    """For (..., n, 2) pixels, of those in the frame. 0 where under a quarter are."""
    column, row = (np.rint(pixels[..., axis]).astype(np.intp) for axis in (0, 1))
    inside = (column >= 0) & (column < bearings.shape[1]) & (row >= 0) & (row < bearings.shape[0])
    found = inside & (bearings.take((row * bearings.shape[1] + column) * inside) & bearing > 0)
    count = inside.sum(axis=-1)
    return np.asarray(found.sum(axis=-1) / np.maximum(count, 1) * (count >= max(20, len(bearing) / 4)))


def _bearing_bit(normal_rad: Floats) -> Ints:
    return np.asarray(1 << np.rint(normal_rad * (_BEARINGS / np.pi)).astype(int) % _BEARINGS, np.uint8)


def _dilated(bits: Ints, pixels: int) -> Ints:
    for _ in range(pixels):
        for here, there in ((np.s_[:, :-1], np.s_[:, 1:]), (np.s_[:-1], np.s_[1:])):
            grown = bits.copy()
            grown[here] |= bits[there]
            grown[there] |= bits[here]
            bits = grown
    return bits
