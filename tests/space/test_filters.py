"""The filters of the fitting space, against SciPy and planted waves."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import correlate1d

from mne_csc._space import Space, remove_lines
from mne_csc.core._internal import Signals

LINES = np.array([0.11, 0.22])


@pytest.fixture
def space():
    rng = np.random.default_rng(0)
    whitener, half = rng.normal(size=(3, 2)), rng.normal(size=41)
    maps, taps = (whitener, np.linalg.pinv(whitener)), half + half[::-1]
    return Space(*maps, taps, LINES, np.ones(3), 1.0, np.ones(3), 0)


@pytest.mark.parametrize("n_threads", [1, 2])
def test_each_segment_is_filtered_between_its_own_mirror_images(space, n_threads):
    rng = np.random.default_rng(0)
    segments = [rng.normal(size=(n, 3)).astype("f4") for n in (7, 20, 21, 5000)]
    found = space.transform(Signals.join(segments), n_threads=n_threads)
    for whitened, segment in zip(found.segments, segments, strict=True):
        expected = correlate1d(segment @ space.whitener, space.taps, 0, mode="reflect")
        assert_allclose(whitened, expected, atol=1e-4)


def test_lines_are_removed_by_the_samples_that_have_weight(space):
    rng = np.random.default_rng(0)
    phases = [2 * np.pi * np.outer(np.arange(n), LINES) + n for n in (90, 333, 1001)]
    segments = [(np.cos(p) @ rng.normal(size=(2, 3))).astype("f4") for p in phases]
    signals = Signals.join(segments)
    artifacts = np.zeros_like(signals.data)
    artifacts[[40, 200, 900]] = 100
    signals.data[:] += artifacts
    remove_lines(signals, space, 1.0 * (artifacts[:, 0] == 0))
    assert_allclose(signals.data, artifacts, atol=1e-4)
