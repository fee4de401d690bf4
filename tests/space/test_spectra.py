"""The background's spectrum, beside SciPy's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter, welch

from mne_csc._space import median_spectrum
from mne_csc.core._internal import Signals


@pytest.mark.parametrize("n_threads", [1, 3])
def test_the_spectrum_is_a_median_welch_that_skips_silence(n_threads):
    noise = np.random.default_rng(0).normal(size=(64 * 16, 37))
    data = lfilter([1], [1, -0.8], noise, axis=0) * np.geomspace(1e-12, 1, 37)
    sample = Signals.join([data, np.ones_like(data)])
    expected = welch(data, nperseg=64, average="median", axis=0)[1]
    found = median_spectrum(sample, 64, n_threads)
    # SciPy doubles all but the two outer bins, and the scale is free.
    excess = (found.log_power - np.log(expected).mean(axis=1))[1:-1]
    assert_allclose(excess, excess.mean(), atol=0.05)
