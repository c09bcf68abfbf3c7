"""Fewer triangles for a picture of a large model. No figure is ever taken from them."""

from functools import partial

import numpy as np

from thermomesh.arrays import Bools, Floats, Ints, bounds, in_blocks, numbered
from thermomesh.runtime.cache import Cache

_SAMPLE, _BITS = 20_000, 20
_OWN_CELLS = np.array([-1, -2, -3], np.int32)  # of the corners that stay
_NO_CACHE = Cache()


def thinned(
    corners: Floats,
    telling: list[Floats],
    keep: Ints,
    most: int,
    cache: Cache = _NO_CACHE,
    key: object = None,
) -> tuple[Ints, Floats]:
    """The rows of at most `most` facets to draw, and their corners.

    Corners in one cell of a grid merge, and the facets that so collapse go. Nothing merges round the rows
    in `keep`, nor in the cells where the `telling` values differ most: a small hot place stays as it is.
    `key` stands for the corners in the cache, where they have a fingerprint already.
    """
    if len(corners) <= most:
        return np.arange(len(corners)), corners
    low, high = bounds(corners)
    size_m = _cell_size_m(corners, low, float((high - low).max()), 0.45 * most)
    while True:
        grid = partial(_grid, corners.reshape(-1, 3), low, size_m)
        cell, members, middles = cache.fetch(grid, "grid", corners if key is None else key, size_m)
        ranked = np.argsort(-_contrast(cell, len(members), telling), kind="stable")
        fixed = np.zeros(len(members), bool)
        fixed[ranked[np.cumsum(members[ranked]) <= 0.4 * most]] = True
        loose = ~fixed.take(cell).reshape(-1, 3)
        loose[keep] = False
        ids = cell.reshape(-1, 3)
        rows = np.flatnonzero(in_blocks(_apart, np.where(loose, ids, _OWN_CELLS)))
        if len(rows) <= max(most, len(keep)) or len(members) <= 8:
            break
        size_m *= 1.5
    moved = middles.take(ids.take(rows, axis=0), axis=0)
    return rows, np.where(loose[rows, :, None], moved, corners.take(rows, axis=0))


def _grid(points: Floats, low: Floats, size_m: float) -> tuple[Ints, Ints, Floats]:
    """Each point's cell, and each cell's count of points and their mean."""
    cell = numbered(in_blocks(partial(_cells, low=low, size_m=size_m), points))
    members = np.bincount(cell)
    middles = np.column_stack([np.bincount(cell, axis) / members for axis in points.T])
    return cell.astype(np.int32), members, middles


def _cells(points: Floats, low: Floats, size_m: float) -> Ints:
    x, y, z = (((points[..., k] - low[k]) / size_m).astype(np.int64) for k in range(3))
    return np.asarray((x << 2 * _BITS + 2) | (y << _BITS + 1) | z)


def _apart(ids: Ints) -> Bools:
    return np.asarray((ids[:, 0] != ids[:, 1]) & (ids[:, 1] != ids[:, 2]) & (ids[:, 2] != ids[:, 0]))


def _cell_size_m(corners: Floats, low: Floats, extent_m: float, wanted: float) -> float:
    sample = corners[np.random.default_rng(0).integers(len(corners), size=_SAMPLE)]
    small, large = extent_m / 2**_BITS, extent_m
    for _ in range(12):
        size_m = (small * large) ** 0.5
        left = _apart(_cells(sample, low, size_m)).mean() * len(corners)
        small, large = (size_m, large) if left > wanted else (small, size_m)
    return large


def _contrast(cell: Ints, count: int, telling: list[Floats]) -> Floats:
    """The widest range of a value among the facets that touch each cell, against that value's mean range."""
    contrast = np.zeros(count, np.float32)
    for values in telling:
        known = np.isfinite(values)
        values = values[known].astype(np.float32)
        least, most = np.full(count, np.inf, np.float32), np.full(count, -np.inf, np.float32)
        for corner in range(3):
            at = cell[corner::3][known].astype(np.intp)
            np.minimum.at(least, at, values)
            np.maximum.at(most, at, values)
        span = np.maximum(most - least, 0)
        contrast = np.maximum(contrast, span / (span.mean() + 1e-9))
    return contrast
