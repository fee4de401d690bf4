"""The kernels of the search, against their formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import make_interp_spline
from scipy.signal import fftconvolve

from mne_csc.core._events import _is_satellite
from mne_csc.core._internal import (
    Code,
    ColumnFilter,
    convolve_rows,
    cubic_pull,
    descending,
    explained,
    local_peaks,
    median,
    multiply_patches,
    pad_lanes,
    quantile,
    rival_scores,
    row_excess,
    scatter_matrix,
    subtract_baseline,
    transpose,
    window_energies,
)
from mne_csc.core._kernels.peaks import _ROOM


@pytest.mark.parametrize("shape", [(5, 1), (241, 7), (1000, 40)])
def test_a_step_of_the_ica(shape):
    def contrast(y):
        return 2 * np.maximum(y, 0) ** 3 / (1 + (y / 5) ** 2)

    rng = np.random.default_rng(0)
    data, directions = rng.laplace(size=shape), rng.normal(size=(shape[1], shape[1]))
    y = data @ directions
    slope = (contrast(y + 1e-6) - contrast(y - 1e-6)) / 2e-6
    expected = data.T @ contrast(y) - slope.sum(axis=0) * directions
    single = data.astype("f4")
    found = cubic_pull(single, single.T, directions, 5.0) * len(data)
    assert_allclose(found, expected, atol=1e-4 * np.abs(expected).max())


@pytest.mark.parametrize("n_threads", [1, 3])
def test_rivals_are_those_of_all_pairs(n_threads):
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
    found = rival_scores(position, atom, score, size, table, 0.7, n_threads)
    assert_allclose(found, expected, rtol=1e-6)


def test_satellites_are_those_of_all_pairs():
    rng = np.random.default_rng(0)
    position, atom = np.sort(rng.integers(0, 400, 90)), rng.integers(0, 3, 90)
    events = Code(position, atom, rng.random(90), np.array([0, 420]), 3, 20)
    overlap = (np.abs(position[:, None] - position) < 20) & (atom[:, None] == atom)
    expected = (overlap & (events.value[:, None] < 0.35 * events.value)).any(axis=1)
    assert_array_equal(_is_satellite(events), expected)


def test_a_burst_has_one_peak_where_a_transient_has_one_for_each_crest():
    t = np.arange(600)
    envelope = 10 * sum(np.exp(-(((t - at) / 30) ** 2)) for at in (150, 400))
    response = pad_lanes(np.tile(envelope * np.cos(2 * np.pi * t / 10), (2, 1)).T)
    levels = np.zeros(2), np.ones(2), np.ones(2), np.full(2, 4.0)
    kinds = np.array([0, 13]), np.full(2, 200)
    onset, column, _ = local_peaks(response, 0 * response, *levels, *kinds)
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


def test_peaks_are_the_local_maxima_that_are_high_and_clear():
    rng = np.random.default_rng(0)
    response = pad_lanes(rng.normal(size=(30_000, 11)))
    response[[0, -1], 3] = 9
    energy = rng.uniform(0, 12, response.shape).astype("f4")
    heights, noise, ordinary, floors = rng.uniform(0.5, 2, (4, 11))
    own, around = response[:, :11], np.pad(response[:, :11], [(1, 1), (0, 0)], "edge")
    score = own / noise / np.sqrt(np.maximum((energy[:, :11] - own**2) / ordinary, 1))
    top = (own >= around[2:]) & (own >= around[:-2])
    expected = np.nonzero(top & (own >= heights) & (score >= floors))
    levels, transients = (heights, noise, ordinary, floors), np.zeros((2, 11), np.int64)
    *found, scores = local_peaks(response, energy, *levels, *transients)
    assert len(scores) > _ROOM
    assert_array_equal(found, expected)
    assert_allclose(scores, score[expected], rtol=1e-5)


@pytest.mark.parametrize("n_taps", [5, 85, 86, 341, 342, 2100])
@pytest.mark.parametrize(("n_out", "n_columns"), [(1, 1), (1537, 8), (30_001, 19)])
@pytest.mark.parametrize(("n_banks", "margin"), [(1, 0), (3, 2)])
def test_columns_are_filtered_by_the_formula(n_taps, n_out, n_columns, n_banks, margin):
    rng = np.random.default_rng(0)
    signal = rng.normal(size=(n_out + n_taps - 1 - 2 * margin, n_columns))
    banks = rng.normal(size=(n_banks, n_columns, n_taps)) / n_taps**0.5
    banks[:, 8:16] = banks[0, 8:16]  # a vector that needs only one bank
    rows = np.pad(signal.T, [(0, 0), (margin, margin)])
    expected = np.max([list(map(np.correlate, rows, bank)) for bank in banks], axis=0)
    found = ColumnFilter(*banks, margin=margin)(pad_lanes(signal))
    assert_allclose(found, pad_lanes(expected.T), atol=3e-5)


@pytest.mark.parametrize("n_taps", [3, 200])
def test_the_taps_of_one_vector_serve_a_wider_block(n_taps):
    rng = np.random.default_rng(0)
    signal, taps = rng.normal(size=(24, 9000)), rng.normal(size=(8, n_taps))
    expected = [np.correlate(row, taps[i % 8]) for i, row in enumerate(signal)]
    assert_allclose(ColumnFilter(taps)(pad_lanes(signal.T)).T, expected, atol=1e-4)


@pytest.mark.parametrize("shape", [(3, 50), (8, 8), (21, 150), (150, 9)])
def test_a_transpose_is_cut_and_filled_with_zeros(shape):
    source = np.random.default_rng(0).normal(size=shape).astype("f4")
    out = np.ones((shape[1] - 1, shape[0] + 2), "f4")
    transpose(out, source)
    assert_array_equal(out, np.pad(source.T[:-1], [(0, 0), (0, 2)]))


@pytest.mark.parametrize(
    "shape", [(1, 70_001, 9), (70, 3000, 7), (9, 5, 1), (3, 40, 2)]
)
def test_the_baseline_is_a_line_through_the_knots(shape):
    rng, (n_channels, n_times, n_knots) = np.random.default_rng(0), shape
    data, knots = (1e6 + rng.normal(size=(n_channels, n)) for n in shape[1:])
    centres = (np.arange(n_knots) + 0.5) * n_times / n_knots - 0.5
    line = (
        make_interp_spline(centres, knots.T, k=1) if n_knots > 1 else lambda _: knots.T
    )
    out = np.empty((n_times, n_channels), "f4")
    subtract_baseline(out, data, knots)
    assert_allclose(out, data.T - line(np.arange(n_times)), atol=1e-5)


@pytest.mark.parametrize("n_values", [1, 6, 7])
def test_the_median_and_quantiles_are_numpys(n_values):
    values = np.random.default_rng(0).normal(size=(3, n_values))
    assert_array_equal(median(values), np.median(values, axis=1))
    assert_allclose(quantile(values, 0.9), np.quantile(values, 0.9, axis=1))


@pytest.mark.parametrize("shape", [(1, 1), (127, 9), (129, 16), (1000, 63), (300, 70)])
def test_the_scatter_of_weighted_rows(shape):
    rng = np.random.default_rng(0)
    data, gains = rng.normal(size=shape), rng.random((shape[0], 1), "f4")
    assert_allclose(scatter_matrix(data), data.T @ data, atol=1e-3)
    assert_allclose(scatter_matrix(data, gains), data.T @ (gains**2 * data), atol=1e-3)


@pytest.mark.parametrize(("n_times", "context"), [(20, 0), (25, 10), (700, 10)])
def test_energies_are_sums_over_an_atom_and_its_context(n_times, context):
    traces = pad_lanes(np.random.default_rng(0).normal(size=(n_times, 19)))
    windows = (
        traces[max(t - context, 0) : t + 20 + context] for t in range(n_times - 19)
    )
    expected = [np.sum(window**2, axis=0) for window in windows]
    assert_allclose(window_energies(traces, 20, context), expected, rtol=1e-5)


def test_events_explain_what_all_pairs_give():
    rng = np.random.default_rng(0)
    position, atom = np.sort(rng.integers(0, 400, 90)), rng.integers(0, 4, 90)
    value, table = rng.random(90), rng.random((4, 21, 8), "f4")
    lags = position[:, None] - position
    given = table[atom, np.clip(10 + lags, 0, 20), atom[:, None]] * (np.abs(lags) <= 10)
    assert_allclose(explained(position, atom, value, table), given @ value)


@pytest.mark.parametrize("n_taps", [1, 31, 101])
def test_rows_are_convolved_as_scipy_does(n_taps):
    rng = np.random.default_rng(0)
    rows, taps = rng.normal(size=(3, 40)), rng.normal(size=(3, n_taps))
    assert_allclose(convolve_rows(rows, taps), fftconvolve(rows, taps, "same", axes=1))


@pytest.mark.parametrize("n_values", [0, 1, 5000])
def test_equal_values_descend_in_their_own_order(n_values):
    values = np.random.default_rng(0).normal(size=n_values).round(1)
    assert_array_equal(descending(values), np.argsort(-values, kind="stable"))
