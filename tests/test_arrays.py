"""The helpers that work on large arrays in pieces give what NumPy gives on the whole."""

import numpy as np
import pytest

from thermomesh.arrays import BLOCK_ROWS, bounds, each_block, in_blocks, nan_as_zero, numbered


@pytest.mark.parametrize("count", [1, 21, 64, 65, BLOCK_ROWS, BLOCK_ROWS + 1, 100_000])
def test_pieces_make_the_whole(count):
    corners = np.random.default_rng(count).normal(size=(count, 3, 3))
    np.testing.assert_array_equal(bounds(corners), [corners.min(axis=(0, 1)), corners.max(axis=(0, 1))])
    np.testing.assert_array_equal(
        bounds(corners[:, 0]), [corners[:, 0].min(axis=0), corners[:, 0].max(axis=0)]
    )
    a, b = corners[:, 0], corners[:, 1]
    np.testing.assert_array_equal(in_blocks(np.cross, a, b), np.cross(a, b))
    np.testing.assert_allclose(sum(each_block(lambda x, y: x.T @ y, a, b)), a.T @ b, atol=1e-9)


@pytest.mark.parametrize(("low", "high"), [(0, 50), (-5, 50), (0, 2**60)])
@pytest.mark.parametrize("count", [0, 1, 70_000])
def test_keys_are_numbered_as_numpy_numbers_them(low, high, count):
    keys = np.random.default_rng(count).integers(low, high, count)
    np.testing.assert_array_equal(numbered(keys), np.unique(keys, return_inverse=True)[1])


@pytest.mark.parametrize("values", [[1.0, 2], [1, np.nan], [np.nan, -np.inf], [True, False]])
def test_nan_becomes_zero_as_in_numpy(values):
    np.testing.assert_array_equal(nan_as_zero(np.array(values)), np.nan_to_num(values))
