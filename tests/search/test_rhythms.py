"""Rhythms that seldom stop are found by their peak, and parted by their bursts."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d
from scipy.signal import butter, sosfiltfilt

from cases.scores import unit
from mne_csc._matching import Kind
from mne_csc._search.rhythms import find_rhythms
from mne_csc._search.scale import Scale

SCALE, SHAPE = Scale(100.0, 50, 0, 0.5, 24_000, 32), (24_000, 32)


def rhythm(rng, hertz):
    band = butter(2, [0.9 * hertz, 1.1 * hertz], "bandpass", fs=100, output="sos")
    swell = gaussian_filter1d(rng.normal(size=SHAPE[0]), 50)
    course = sosfiltfilt(band, rng.normal(size=SHAPE[0])) * np.exp(
        swell / swell.std() / 2
    )
    return course / course.std()


def rhythms_in(data):
    found = find_rhythms(data.astype(np.float32), SCALE)
    steady = [each for each in found if each.kind is Kind.RHYTHM]
    return np.array([s.pattern for s in steady]), np.array(
        [s.frequency for s in steady]
    )


@pytest.mark.parametrize("seed", range(3))
def test_overlapping_sources_of_one_frequency_come_apart(seed):
    rng, hertz = np.random.default_rng(seed), [10, 10, 10, 21]
    patterns = unit(rng.normal(size=(4, SHAPE[1])) + rng.normal(size=SHAPE[1]))
    courses = np.array([rhythm(rng, each) for each in hertz])
    data = rng.normal(size=SHAPE) + courses.T @ patterns
    found, frequencies = rhythms_in(data)
    alike = np.abs(patterns @ found.T)
    assert len(found) <= 5
    assert alike.max(axis=1).min() > 0.95
    assert 100 * frequencies[alike.argmax(axis=1)] == pytest.approx(hertz, abs=1)


@pytest.mark.parametrize("shape", [(3000, 1), (3000, 64), (24_000, 32), (12_000, 200)])
def test_white_noise_gives_hardly_any(shape):
    noise = np.random.default_rng(0).normal(size=(8, *shape)).astype(np.float32)
    assert np.mean([len(rhythms_in(each)[0]) for each in noise]) < 1.5
