"""Filling a part's unseen area from its seen area.

Each unseen facet gets what is typical of its part at its tilt (and, on walls, at its height), plus the
departure from that of the nearest seen facets, fading with distance. A hot spot so stays where it is.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array, vstack
from scipy.spatial import cKDTree

from thermomesh.arrays import Array, Bools, Floats, Ints, each_block, in_blocks, length, numbered, ratio, unit
from thermomesh.cores import both
from thermomesh.geom.form import Form
from thermomesh.geom.surface import Surface

_TILTS = 13  # every 15 degrees
_ROWS = 200
_ROW_SEEN = 0.15  # a row of wall must be this well seen to speak for the rest of it
_TILT_SEEN = 0.5  # and a tilt of a round body this well, against its best seen tilt
_NEIGHBOURS = 4
_FLOOR_K = 0.3
_NARROW = 0.15  # as a standard deviation of the normal's upward part


@dataclass(frozen=True, eq=False)
class Fill:
    """A linear map from the seen facets' values to all. Its weights are fixed, so it is cheap to apply again.

    `filled` marks the facets that it gives a value to.
    """

    seen: Bools
    filled: Bools
    _tilt_cell: Ints
    _tilt_means: csr_array
    _tilt_blend: Floats
    _row_cell: Ints
    _row_means: csr_array
    _near: csr_array

    def __call__(self, values: Floats) -> Floats:
        """Seen values as they are, filled ones beside them, and NaN elsewhere."""
        known = np.where(self.seen, values, 0.0)
        by_tilt = self._tilt_blend @ (self._tilt_means @ known).reshape(-1, _TILTS, 1)
        typical = by_tilt.ravel()[self._tilt_cell]
        typical += (self._row_means @ (known - typical))[self._row_cell]
        return np.where(
            self.seen, known, np.where(self.filled, typical + self._near @ (known - typical), np.nan)
        )

    def sources(self, weights: Floats) -> Floats:
        """The map's transpose: each seen facet's weight in the sum of the filled values by these `weights`."""
        weights = weights * self.filled
        near = self._near.T @ weights
        by_row = self._row_means.T @ np.bincount(self._row_cell, weights - near, self._row_means.shape[0])
        by_tilt = np.bincount(self._tilt_cell, weights - near - by_row, self._tilt_means.shape[0])
        blended = by_tilt.reshape(-1, 1, _TILTS) @ self._tilt_blend
        return np.asarray(near + by_row + self._tilt_means.T @ blended.ravel())


def beyond_the_fill(fill: Fill, surface: Surface, values: Floats, driver: Floats, most: Floats) -> Floats:
    """What to add to the filled values, where a part's seen ones rise with `driver`, by a slope of up to `most`.

    A lagged jacket cools with the sky that it faces, and the top faces more of it than the tilts in view suggest.
    Defects have no say in the slope: two mains are often bare at one place, where each sees the other. As the
    trend with tilt is, it is damped where few tilts are in view, as from a drone.
    """
    part, values, upward = surface.part, np.where(fill.seen, values, 0.0), surface.normals[:, 2]
    typical = _typical(part, int(part.max()) + 1, surface.areas_m2 * fill.seen, values)
    weights, off = typical.sum(axis=0), driver - (typical @ driver)[part]
    slope = ratio(np.bincount(part, weights * off * values), np.bincount(part, weights * off**2), 0.0)
    variance = typical @ (upward - (typical @ upward)[part]) ** 2
    trusted = np.where(
        np.bincount(part, surface.patch >= 0) > 0, variance**2 / (variance**2 + _NARROW**4), 1.0
    )
    return np.where(fill.filled, trusted[part] * slope[part].clip(0, most) * (driver - fill(driver)), 0.0)


def plan_fill(
    surface: Surface,
    forms: Sequence[Form | None],
    skin: Bools,
    seen: Bools,
    values_k: Floats,
    fetch: Callable[..., Any],
) -> Fill:
    """Choose the weights. `values_k`, on the seen facets, tells what is typical and what is a local defect."""
    part, areas, parts = surface.part, surface.areas_m2, len(forms)
    filled = skin & ~seen & (np.bincount(part, seen, parts) > 0)[part]
    normals = in_blocks(lambda own: unit(own[:, 0] + own[:, 1] + own[:, 2]), surface.corner_normals)
    tilt = np.rint(np.arccos(normals[:, 2].clip(-1, 1)) / np.pi * (_TILTS - 1)).astype(np.intp)
    tilt_cell = part * _TILTS + tilt
    is_round = np.array([form is not None and form.kind != "panels" for form in forms])
    telling_m2 = areas * (seen & ~_rim_of_defects(surface, tilt_cell, skin & is_round[part], seen, values_k))
    stacked = np.array([form is not None and (form.kind == "panels" or form.upright) for form in forms])
    tilt_means, row_cell = both(
        lambda: _typical(tilt_cell, parts * _TILTS, telling_m2, values_k),
        lambda: _rows(surface, skin & stacked[part] & (np.abs(normals[:, 2]) < 0.3), seen),
    )
    tilt_blend = _tilt_blend(
        np.bincount(tilt_cell, telling_m2, parts * _TILTS).reshape(parts, _TILTS), is_round
    )

    known = np.where(seen, values_k, 0.0)
    rest = known - (tilt_blend @ (tilt_means @ known).reshape(-1, _TILTS, 1)).ravel()[tilt_cell]
    row_means = _typical(row_cell, int(row_cell.max()) + 1, areas * (seen & (row_cell > 0)), rest)
    inputs = ("fill", surface, forms, skin, seen)
    near = fetch(lambda: _nearest(_places(surface, forms, skin, normals), seen, filled), inputs)
    return Fill(seen, filled, tilt_cell, tilt_means, tilt_blend, row_cell, row_means, near)


def _rim_of_defects(
    surface: Surface, tilt_cell: Ints, is_round: Bools, seen: Bools, values_k: Floats
) -> Bools:
    """Seen facets of a round body, at a tilt that is seldom seen, beside a defect at a tilt that is well seen.

    The rim of the strip in view shows at a few places only. If those lie on a defect, its median cannot tell.
    """
    if not is_round.any():
        return is_round
    areas, cells = surface.areas_m2 * is_round, (int(surface.part.max()) + 1) * _TILTS
    share = ratio(np.bincount(tilt_cell, areas * seen, cells), np.bincount(tilt_cell, areas, cells), 0.0)
    seldom = (share < _TILT_SEEN * share.reshape(-1, _TILTS).max(axis=1).repeat(_TILTS))[tilt_cell]
    rim, well = seen & is_round & seldom, seen & is_round & ~seldom
    if rim.any():
        usual = _typical(tilt_cell, cells, areas * well, values_k).sum(axis=0) > 0
        places = np.column_stack([surface.centres, 1e6 * surface.part])
        rim[rim] = ~usual[well][cKDTree(places[well]).query(places[rim])[1]]
    return np.asarray(rim)


def _tilt_blend(seen_m2: Array, is_round: Bools) -> Floats:
    """(parts, tilts, tilts) weights of the seen tilts in each tilt's value.

    The nearest seen tilts speak for it. On a round body their trend is carried on, since its top is colder
    under a clear sky in step with its view of that sky.
    """
    steps = np.arange(_TILTS)
    say = seen_m2[:, None, :] / (1 + (2 * (steps[:, None] - steps)) ** 4)
    nearest = ratio(say, say.sum(axis=2, keepdims=True), 0.0)
    upward, shares = (
        np.cos(np.pi * steps / (_TILTS - 1)),
        ratio(seen_m2, seen_m2.sum(axis=1, keepdims=True), 0.0),
    )
    offsets = upward - (shares @ upward)[:, None]
    variance = (shares * offsets**2).sum(axis=1, keepdims=True)
    # A slope from a narrow range of tilts is mostly error, and is damped.
    slope = is_round[:, None] * shares * offsets * variance / (variance**2 + _NARROW**4)
    return np.asarray(nearest + (upward - nearest @ upward)[:, :, None] * slope[:, None, :])


def _typical(cell: Ints, cells: int, weights: Floats, values: Floats) -> csr_array:
    """(cells, facets) weights of a mean that leaves out what lies far from each cell's median."""
    facets = np.flatnonzero(weights).astype(np.int32)
    cell, weight, value = cell[facets], weights[facets], values[facets]
    off = np.abs(value - _medians(cell, cells, weight, value)[cell])
    usual = off <= np.maximum(4.5 * _medians(cell, cells, weight, off), _FLOOR_K)[cell]
    cell, weight = cell[usual].astype(np.int32), weight[usual]
    return csr_array((weight / np.bincount(cell, weight)[cell], (cell, facets[usual])), (cells, len(weights)))


def _medians(cell: Ints, cells: int, weights: Floats, values: Floats) -> Floats:
    if not len(values):
        return np.zeros(cells)
    order = np.argsort(cell * (np.ptp(values) + 1) + values)
    totals = np.bincount(cell, weights, cells)
    middle = np.searchsorted(np.cumsum(weights[order]), np.cumsum(totals) - totals / 2)
    return np.asarray(values[order[middle.clip(max=len(order) - 1)]])


def _rows(surface: Surface, upright: Bools, seen: Bools) -> Ints:
    """Number the well-seen level rows of wall from 1; all else is 0."""
    part, areas, height_m = surface.part[upright], surface.areas_m2[upright], surface.centres[upright, 2]
    cell = np.zeros(len(surface), np.intp)
    if not upright.any():
        return cell
    parts, shown = int(part.max()) + 1, seen[upright]
    low, high = np.full(parts, height_m.max()), np.full(parts, height_m.min())
    np.minimum.at(low, part, height_m)
    np.maximum.at(high, part, height_m)
    facet_m = np.sqrt(2 * ratio(np.bincount(part, areas * shown), np.bincount(part, shown), 1.0))
    row = ((height_m - low[part]) / np.maximum(facet_m, (high - low) / _ROWS)[part]).astype(np.intp)
    row = numbered(part * (_ROWS + 1) + row)
    well_seen = np.bincount(row, areas * shown) > _ROW_SEEN * np.bincount(row, areas)
    cell[upright] = (row + 1) * well_seen[row]
    return cell


def _places(surface: Surface, forms: Sequence[Form | None], skin: Bools, normals: Floats) -> Floats:
    """(n, 5) coordinates in which a defect reaches about 1: the place, the tilt and the part.

    A round body's facets are placed almost on its axis, so that the far side finds the near side.
    """
    part = surface.part
    radii_m = np.array(
        [form.diameter_m / 2 if form and form.length_m and form.diameter_m else 0.0 for form in forms]
    )
    panel_m = 0.03 * np.sqrt(np.bincount(part, surface.areas_m2 * skin, len(forms))) + 1e-6
    radius_m, reach_m = radii_m[part], np.where(radii_m > 0, radii_m, panel_m)[part]
    inward = np.where((radius_m > 0) & (surface.patch >= 0), 0.97, -0.3)

    def placed(centres: Floats, own: Floats, reach_m: Floats, inward: Floats, part: Ints) -> Floats:
        return np.column_stack(
            [centres / reach_m[:, None] - inward[:, None] * own, 0.6 * own[:, 2], 10.0 * part]
        )

    return in_blocks(placed, surface.centres, normals, reach_m, inward, part)


def _nearest(places: Floats, seen: Bools, filled: Bools) -> csr_array:
    sources, targets = np.flatnonzero(seen).astype(np.int32), np.flatnonzero(filled)
    if not len(targets):
        return csr_array((len(seen), len(seen)))
    tree = cKDTree(places.take(sources, axis=0), balanced_tree=False)

    def weighed(own: Ints) -> csr_array:
        at = places.take(own, axis=0)
        distance, found = tree.query(at, k=_NEIGHBOURS, eps=0.1, distance_upper_bound=2.5)
        weights = 1 / (distance + 0.01) ** 2
        weights = ratio(weights, weights.sum(axis=1, keepdims=True), 0.0)
        row, column = np.nonzero(weights)
        found = found[row, column]
        fade = np.exp(-(length((at.take(row, axis=0) - tree.data.take(found, axis=0))[:, :3]) ** 2))
        return csr_array(
            (weights[row, column] * fade, (row.astype(np.int32), sources[found])), (len(own), len(seen))
        )

    rows = vstack(each_block(weighed, targets, rows=8192), "csr")
    starts = rows.indptr[np.append(0, np.cumsum(filled))]
    return csr_array((rows.data, rows.indices, starts), (len(seen), len(seen)))
