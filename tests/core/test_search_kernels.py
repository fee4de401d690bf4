"""The kernels of the search, against their formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_csc.core._internal import (
    blocks_of,
    count_near,
    cubic_pull,
    nearest,
    outshone,
    pad_lanes,
    row_excess,
)


@pytest.mark.parametrize("shape", [(5, 1), (241, 7), (1000, 40)])
def test_a_step_of_the_ica(shape):
    def contrast(y):
        return y**3 / (1 + (y / 5) ** 2)

    rng = np.random.default_rng(0)
    data, directions = rng.laplace(size=shape), rng.normal(size=(shape[1], shape[1]))
    y = data @ directions
    slope = (contrast(y + 1e-6) - contrast(y - 1e-6)) / 2e-6
    expected = data.T @ contrast(y) - slope.sum(axis=0) * directions
    found = cubic_pull(*blocks_of(data.astype("f4")), pad_lanes(directions), 5.0)
    assert_allclose(found[:, : shape[1]], expected, atol=1e-4 * np.abs(expected).max())


@pytest.mark.parametrize("sizes", [(1, 1), (40, 3), (3, 40), (60, 60)])
def test_trains_are_compared_as_by_all_pairs(sizes):
    rng = np.random.default_rng(0)
    first, second = (np.sort(rng.choice(500, n, replace=False)) for n in sizes)
    first, second = first.astype(np.int64), second.astype(np.int64)
    ours, theirs = (rng.random((2, n)) for n in sizes)
    distance = np.abs(first[:, None] - second)
    closest, near = distance.argmin(axis=1), distance.min(axis=1) <= 6
    assert_array_equal(nearest(first, second), closest)
    assert count_near(first, second, 6) == near.sum()
    higher = (theirs[:, closest] > ours).all(axis=0)
    assert_array_equal(outshone(first, ours, second, theirs, 6), near & higher)


def test_the_excess_of_each_row():
    rng = np.random.default_rng(0)
    block, limits = rng.normal(size=(50, 19)), rng.uniform(0.5, 2, 19)
    found = row_excess(block.astype("f4"), limits.astype("f4"))
    assert_allclose(found, (np.abs(block) / limits).max(axis=1), rtol=1e-5)
