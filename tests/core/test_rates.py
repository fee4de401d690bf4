"""Filters and changes of rate, against SciPy and against sampled sine waves."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import correlate1d

from mne_csc.core import Rank1
from mne_csc.core._internal import Signals, downsample, pass_band, upsample
from mne_csc.core._kernels.decimate import filter_and_decimate


@pytest.mark.parametrize(
    ("n_times", "width", "n_taps", "step"),
    [
        (1, 1, 1, 1),
        (7, 3, 21, 2),
        (500, 1, 5, 9),
        (3001, 65, 67, 3),
        (70_000, 2, 33, 4),
    ],
)
def test_decimation_keeps_the_rows_of_a_full_filter(n_times, width, n_taps, step):
    rng = np.random.default_rng(0)
    data, taps = rng.normal(size=(n_times, width)), rng.normal(size=n_taps)
    expected = correlate1d(data, taps, axis=0, mode="constant")[::step]
    found = np.full(data[::step].shape, np.nan, "f4")
    filter_and_decimate(found, data.astype("f4"), taps.astype("f4"), step)
    assert_allclose(found, expected, atol=1e-4)


def test_a_band_passes_its_own_waves_alone():
    waves = np.cos(2 * np.pi * np.outer(np.arange(4000), [0.005, 0.06, 0.07, 0.2]))
    passed = pass_band(waves.astype("f4"), 0.03, 0.1, 3)
    assert_allclose(passed[50:-50], (waves * [0, 1, 1, 0])[::3][50:-50], atol=0.02)


@pytest.mark.parametrize("step", [2, 3, 7])
def test_a_slow_burst_keeps_its_energy_and_place_at_any_rate(step):
    t = (np.arange(100 * step) - 40 * step) / step
    burst = np.cos(2 * np.pi * t / 4) * np.exp(-((t / 10) ** 2))
    alias = np.cos(2 * np.pi * t * 0.8) * np.exp(-((t / 10) ** 2))
    segment = (burst + alias)[:, None].astype("f4")
    slow = downsample(Signals.join([segment, segment[1:]]), step)
    assert slow.bounds.tolist() == [0, 100, 200]
    assert np.sum(slow.segments[0] ** 2) == pytest.approx(burst @ burst, rel=0.03)
    back = upsample(Rank1(np.ones((1, 1)), slow.segments[0].T), step, len(t))
    assert_allclose(back.v[0], burst, atol=0.02)
