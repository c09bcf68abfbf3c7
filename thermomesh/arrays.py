"""Array aliases and the few vector helpers that every package needs."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from thermomesh.cores import together
from thermomesh.errors import InputError

# The width is left open: geometry is float64, rays and frames are float32.
Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
Array = NDArray[Any]  # of any dtype: as a file stores it, or from np.bincount, whose stub says integers

Out = TypeVar("Out")

BLOCK_ROWS = 32768


def floats(values: ArrayLike) -> Floats:
    """float64, unless they are float32 already: whole frames are several times faster so."""
    array = np.asarray(values)
    return array if array.dtype == np.float32 else np.asarray(array, float)


def in_blocks(function: Callable[..., Array], *arrays: Array, rows: int = BLOCK_ROWS) -> Array:
    """A function that works row by row, on a few rows at a time and on all cores.

    Its temporaries then stay small, and in the processor's cache.
    """
    first = function(*(own[:rows] for own in arrays))
    if len(arrays[0]) <= rows:
        return first
    whole = np.empty((len(arrays[0]), *first.shape[1:]), first.dtype)
    whole[:rows] = first

    def fill(start: int) -> None:
        whole[start : start + rows] = function(*(own[start : start + rows] for own in arrays))

    together([partial(fill, start) for start in range(rows, len(whole), rows)])
    return whole


def each_block(function: Callable[..., Out], *arrays: Array, rows: int = BLOCK_ROWS) -> list[Out]:
    """The same for a function whose results are to be summed, or are no arrays: one for each block."""
    starts = range(0, max(len(arrays[0]), 1), rows)
    return together([partial(function, *(own[start : start + rows] for own in arrays)) for start in starts])


def nan_as_zero(values: Array) -> Array:
    """As `np.nan_to_num`, but with no copy where there is nothing to replace, and twice as fast where there is."""
    if (known := np.isfinite(values)).all():
        return values
    return np.nan_to_num(values) if np.isinf(values).any() else np.where(known, values, 0)


def bounds(points: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest of (..., 3) points. NumPy is slow along so short an axis."""
    rows = points.reshape(-1, 3)
    wide = len(rows) // 64 * 64
    pieces = rows[:wide].reshape(-1, 3 * 64), rows[wide:]
    low, high = (
        np.vstack([end(own, axis=0).reshape(-1, 3) for own in pieces if len(own)] or [rows])
        for end in (np.min, np.max)
    )
    return low.min(axis=0), high.max(axis=0)


def dot(a: Floats, b: Floats) -> Floats:
    """Dot product along the last axis."""
    product: Floats = np.einsum("...i,...i->...", a, b)
    return product


def dot_rows(a: Floats, b: Floats) -> Floats:
    """Dot product of (3, ...) vectors, which is the faster way round for very many."""
    return np.asarray(a[0] * b[0] + a[1] * b[1] + a[2] * b[2])


def length(vectors: Floats) -> Floats:
    """Euclidean length along the last axis."""
    return np.asarray(np.sqrt(dot(vectors, vectors)))


def unit(vectors: Floats) -> Floats:
    """Vectors scaled to length 1; a zero vector stays zero."""
    scaled: Floats = vectors / np.maximum(length(vectors), 1e-30)[..., None]
    return scaled


def ratio(top: Array, bottom: Array, otherwise: float = np.nan) -> Floats:
    """`top / bottom`, and `otherwise` where the bottom is zero."""
    if np.all(defined := bottom != 0):
        return np.asarray(np.divide(top, bottom), float)
    out = np.full(np.broadcast_shapes(np.shape(top), np.shape(bottom)), otherwise, dtype=float)
    np.divide(top, bottom, out=out, where=defined)
    return out


def checked(name: str, values: ArrayLike, *shape: int) -> Floats:
    """A caller's argument as finite float64 numbers of this shape, in which -1 stands for any length."""
    try:
        array = np.asarray(values, float)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    fits = array.ndim == len(shape) and all(n in (-1, m) for n, m in zip(shape, array.shape, strict=True))
    if not fits or not np.isfinite(array).all():
        form = f"an array of finite numbers of shape {shape}".replace("-1", "n")
        raise InputError(f"{name} must be {form if shape else 'a finite number'}.")
    return array


def checked_kelvin(name: str, values: ArrayLike) -> Floats:
    """A caller's temperatures, NaN where masked. Degrees Celsius show as a median too cold to be real."""
    kelvin = floats(np.ma.filled(np.ma.asarray(values, float), np.nan))
    known = kelvin[np.isfinite(kelvin)]
    if known.size and (median := np.median(known)) < 150:
        raise InputError(
            f"{name} is about {median:.3g}, which is too cold to be real. Give kelvin: C + 273.15."
        )
    return kelvin


def mean_by(
    group: Ints, values: Floats | Bools, weights: Floats, groups: int = 0, otherwise: float = np.nan
) -> Floats:
    """The weighted mean of each numbered group, in which NaN counts as 0; `otherwise` where it has no weight."""
    group = group.astype(np.intp, copy=False)
    sums = np.bincount(group, weights * nan_as_zero(values), groups)
    return ratio(sums, np.bincount(group, weights, groups), otherwise)


def numbered(keys: Ints) -> Ints:
    """Each of (n,) keys' place among the distinct ones: `np.unique`'s inverse, in less time and memory."""
    if len(keys) and keys.min() >= 0 and keys.max() < 4 * len(keys):
        return np.asarray(np.cumsum(np.bincount(keys) > 0)[keys] - 1)
    ordered = np.sort(keys)
    return in_blocks(np.append(ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]]).searchsorted, keys)
