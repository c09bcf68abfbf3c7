"""Views: what a pixel, or all of one frame's pixels on a facet, saw. They hold nothing of the weather."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import reduce
from typing import Any, Self

import numpy as np
from scipy.sparse import csr_array

from thermomesh.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Rows:
    """Arrays of one length. A field may also be nested rows, or something that all rows share."""

    def apply(self, function: Callable[..., Any], *others: Self) -> Self:
        """New rows from `function(array, the others' arrays...)`, field by field."""
        changed = {}
        for field in fields(self):
            mine, theirs = getattr(self, field.name), [getattr(other, field.name) for other in others]
            if isinstance(mine, Rows):
                mine = mine.apply(function, *theirs)
            elif isinstance(mine, np.ndarray):
                mine = function(mine, *theirs)
            changed[field.name] = mine
        return type(self)(**changed)

    def take(self, index: Ints) -> Self:
        return self.apply(lambda array: array.take(index, axis=0))


@dataclass(frozen=True, eq=False)
class Mirror(Rows):
    """What lies in the mirror direction.

    sky, ground: shares of the pixels; the rest meet the model.
    zenith_rad, spread_rad: mean and standard deviation of the sky's share.
    first, first_cosine: a facet that the rest meet (or -1), and the cosine of the angle there.
    second, second_z: the facet that its own mirror ray meets (or -1), and that ray's upward part.
    at_horizon, at_object: shares of the pixels beside the mirrored horizon, or a mirrored outline.
    """

    sky: Floats
    ground: Floats
    zenith_rad: Floats
    spread_rad: Floats
    first: Ints
    first_cosine: Floats
    second: Ints
    second_z: Floats
    at_horizon: Floats
    at_object: Floats


@dataclass(frozen=True, eq=False)
class Lobe(Rows):
    """The upward parts of the mirror direction and of the normal, and the view's row of an Obstruction, or -1."""

    mirror_z: Floats
    normal_z: Floats
    row: Ints


@dataclass(frozen=True, eq=False)
class Obstruction:
    """What the model hides of the lobes of `facet`. The columns of `shares` are the ground and the rings of the sky,
    whose entries sum to zero and correct the lobe in the open; and then the facets that are met."""

    facet: Ints
    shares: csr_array


@dataclass(frozen=True, eq=False)
class Views(Rows):
    """What frames show of facets. Each array is (m,), with one entry for each facet in each frame that sees it.

    facet, shot: indices. signal: the mean value of its `pixels`, at the lens. cosine: of the view angle from the
    normal. range_m: to the camera. footprint_m: the width of a pixel at that range.
    mirror, lobe, obstruction: what a mirror-like or a rough surface reflects, or None. Their fields are not public.
    """

    facet: Ints
    shot: Ints
    pixels: Floats
    signal: Floats
    cosine: Floats
    range_m: Floats
    footprint_m: Floats
    mirror: Mirror | None
    lobe: Lobe | None = None
    obstruction: Obstruction | None = None

    @classmethod
    def blank(cls, facet: Ints, shot: Ints | int) -> "Views":
        """Views that only tell which shot shows which facet."""
        ones = np.ones(len(facet))
        return cls(facet, np.zeros_like(facet) + shot, ones, ones, ones, ones, ones, None)

    def __len__(self) -> int:
        return len(self.facet)

    @property
    def quality(self) -> Floats:
        """Higher for a near, square-on view that mirrors no edge."""
        sharpness = self.cosine**2 / self.footprint_m
        if self.mirror is None:
            return np.asarray(sharpness)
        return np.asarray(sharpness * (1 - 0.5 * np.maximum(self.mirror.at_horizon, self.mirror.at_object)))


class BestViews:
    """The best few views of each facet. Its size does not depend on the number of frames."""

    def __init__(self, facets: int, keep: int) -> None:
        self._quality = np.zeros((facets, keep), np.float32)
        self._slots: Views | None = None

    def add(self, views: Views) -> None:
        """Take in one frame's views, at most one for each facet."""
        if self._slots is None:
            self._slots = views.apply(lambda array: np.zeros(self._quality.size, array.dtype))
        quality, held = views.quality, self._quality.take(views.facet, axis=0)
        better = np.flatnonzero(quality > reduce(np.minimum, held.T))
        slot = views.facet[better].astype(np.intp) * held.shape[1] + held.take(better, axis=0).argmin(axis=1)
        self._quality.put(slot, quality[better])
        self._slots.apply(lambda slots, new: slots.put(slot, new.take(better)), views)

    def views(self) -> Views:
        """All that are held, in the order of their facets."""
        if self._slots is None:
            raise ValueError("no frame was added")
        return self._slots.take(np.flatnonzero(self._quality))
