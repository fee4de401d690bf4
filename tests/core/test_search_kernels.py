"""The kernels of the search, against their formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_csc.core._internal import (
    blocks_of,
    column_stage,
    cubic_pull,
    local_peaks,
    multiply_patches,
    pad_lanes,
    rival_scores,
    row_excess,
)
from mne_csc.core._kernels.fourier import filter_frames, frame_gains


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


def test_rivals_are_those_of_all_pairs():
    rng = np.random.default_rng(0)
    position, atom = np.sort(rng.integers(0, 400, 90)), rng.integers(0, 4, 90)
    (score, size), table = rng.uniform(1, 3, (2, 90)), rng.random((4, 21, 4), "f4")
    expected = np.zeros((90, 4))
    for i, j in np.ndindex(90, 90):
        lag, own, other = position[i] - position[j], atom[i], atom[j]
        if abs(lag) <= 10 and own != other:
            given = size[j] * table[other, 10 + lag, own]
            if given >= 0.7 * size[i] * table[own, 10, own]:
                expected[i, other] = max(expected[i, other], score[j] / score[i])
    assert expected.any()
    found = rival_scores(position, atom, score, size, table, 0.7)
    assert_allclose(found, expected, rtol=1e-6)


def test_a_burst_has_one_peak_where_a_transient_has_one_for_each_crest():
    t = np.arange(600)
    envelope = 10 * sum(np.exp(-(((t - at) / 30) ** 2)) for at in (150, 400))
    response = np.tile(envelope * np.cos(2 * np.pi * t / 10), (2, 1)).T.astype("f4")
    levels = np.ones(2), np.ones(2), np.full(2, 4.0)
    kinds = np.array([0, 13]), np.full(2, 200)
    onset, column, _ = local_peaks(
        response.copy(), 0 * response.copy(), *levels, *kinds
    )
    assert_array_equal(onset[column == 0], t[(t % 10 == 0) & (envelope >= 4)])
    assert_array_equal(onset[column == 1], [150, 400])


def test_the_excess_of_each_row():
    rng = np.random.default_rng(0)
    block, limits = rng.normal(size=(50, 19)), rng.uniform(0.5, 2, 19)
    found = row_excess(block.astype("f4"), limits.astype("f4"))
    assert_allclose(found, (np.abs(block) / limits).max(axis=1), rtol=1e-5)


def test_a_product_with_every_third_sample():
    rng = np.random.default_rng(0)
    data, matrix = rng.normal(size=(300, 5)).astype("f4"), rng.normal(size=(5, 8))
    found = multiply_patches(data[::3], pad_lanes(matrix))
    assert_allclose(found, data[::3] @ matrix, atol=1e-5)


@pytest.mark.parametrize("n_taps", [5, 100, 127, 128, 511, 700, 2100])
@pytest.mark.parametrize(("n_out", "n_columns"), [(1, 1), (1537, 8), (30_001, 19)])
def test_columns_are_filtered_as_by_the_formula(n_taps, n_out, n_columns):
    rng = np.random.default_rng(0)
    signal = pad_lanes(rng.normal(size=(n_out + n_taps - 1, n_columns)))
    taps = pad_lanes(rng.normal(size=(n_taps, n_columns)) / n_taps**0.5)
    pairs = zip(signal.T.astype(float), taps.T, strict=True)
    expected = np.transpose([np.correlate(*pair) for pair in pairs])
    assert_allclose(column_stage(taps.T)(signal), expected, atol=3e-5)
    assert_allclose(
        filter_frames(signal, frame_gains(taps), n_taps), expected, atol=3e-5
    )
