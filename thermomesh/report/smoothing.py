"""Facets' values carried to their corners, so that a picture has no saw-teeth. No figure is ever taken from them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, vstack
from scipy.spatial import cKDTree

from thermomesh.arrays import Bools, Floats, Ints, each_block, length, ratio, unit
from thermomesh.geom.mesh import area_vectors
from thermomesh.geom.topology import welded_ids

SEEN_ABOVE = 0.5  # of `Skin.nearness`; below it a place is marked as unseen
_NEAREST, _OWN_FACETS, _BLOCK_POINTS = 16, 0.05, 8192
_MARGIN_FACETS, _TURN = 2.6, 0.52  # the second makes the back of a sheet just too far from its front


@dataclass(frozen=True, eq=False)
class Skin:
    """`ids` (n, 3) index the (m, 3) `points`. A point is shared within a part, and not across a sharp edge."""

    points: Floats
    ids: Ints
    normals: Floats

    @classmethod
    def of(cls, corners: Floats, part: Ints) -> "Skin":
        normals = unit(area_vectors(corners))
        # The odd numbers keep the usual slopes off the borders between these classes.
        facing = np.rint(1.27 * normals + 2.03).astype(np.int64) @ [25, 5, 1]
        keys = (welded_ids(corners) * (int(part.max()) + 1) + part[:, None]) * 125 + facing[:, None]
        _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
        order = np.argsort(first)  # in the order of first use, which packs well
        return cls(corners.reshape(-1, 3)[first[order]], np.argsort(order)[inverse].reshape(-1, 3), normals)

    @property
    def corners(self) -> Floats:
        return self.points.take(self.ids, axis=0)

    @cached_property
    def owners(self) -> Ints:
        """One of each point's facets."""
        owners = np.zeros(len(self.points), int)
        owners[self.ids.ravel()] = np.arange(len(self.ids)).repeat(3)
        return owners

    def nearness(self, seen: Bools) -> Floats:
        """For each point: 1 on seen area, and falling to 0 away from it.

        So the narrow margin that is left out along each edge is not marked, and other borders are smooth.
        """
        nearness = np.zeros(len(self.points))
        nearness[self.ids[seen]] = 1
        if seen.any() and len(others := np.flatnonzero(nearness == 0)):
            corners = self.points.take(self.ids[seen], axis=0)
            margin_m = _MARGIN_FACETS * np.sqrt(2 * np.median(length(area_vectors(corners)))) + 1e-30
            tree = cKDTree(
                np.hstack([_middles(corners) / margin_m, _TURN * self.normals[seen]]), balanced_tree=False
            )
            places = np.hstack([self.points[others] / margin_m, _TURN * self.normals[self.owners[others]]])
            nearness[others] = (1 - tree.query(places, distance_upper_bound=2)[0] / 2).clip(min=0)
        return nearness


@dataclass(frozen=True, eq=False)
class Smoother:
    """Means over the facets near each point. `weights` are (points, facets)."""

    weights: csr_array

    @classmethod
    def of(cls, skin: Skin, part: Ints) -> "Smoother":
        """Neighbours are found by distance, since a corner may lie mid-edge."""
        corners, count = skin.corners, len(skin.points)
        areas_m2, shape = length(area_vectors(corners)) + 1e-30, (count, len(corners))
        nearest = list(range(1, min(_NEAREST, len(corners)) + 1))
        tree, normals = cKDTree(_middles(corners), balanced_tree=False), skin.normals.astype(np.float32)

        def kernel(points: Floats, owners: Ints) -> csr_array:
            distance_m, near = tree.query(points, nearest)
            alike = np.einsum("mkc,mc->mk", normals.take(near, axis=0), normals[owners]) > 0.5
            alike &= part.take(near) == part[owners, None]
            weights = (1 - (distance_m / (distance_m[:, -1:] + 1e-30)) ** 2) ** 2 * alike * areas_m2[near]
            starts = np.arange(len(points) + 1) * len(nearest)
            return csr_array((weights.ravel(), near.ravel(), starts), (len(points), len(corners)))

        # A large facet's middle is far off, and yet it must keep its own corners.
        facets = np.arange(len(corners)).repeat(3)
        own = csr_array((_OWN_FACETS * areas_m2[facets], (skin.ids.ravel(), facets)), shape)
        return cls(own + vstack(each_block(kernel, skin.points, skin.owners, rows=_BLOCK_POINTS), "csr"))

    @cached_property
    def _whole(self) -> Floats:
        return np.asarray(self.weights @ np.ones(self.weights.shape[1]))

    def at_points(self, values: Floats) -> Floats:
        """Within a part and a face. NaN where most of what is near has no value."""
        known = np.isfinite(values)
        weight = self._whole if known.all() else self.weights @ known.astype(float)
        found = ratio(self.weights @ np.where(known, values, 0), weight)
        return np.where(weight > 0.2 * self._whole, found, np.nan)


def _middles(corners: Floats) -> Floats:
    return (corners[:, 0] + corners[:, 1] + corners[:, 2]) / 3
