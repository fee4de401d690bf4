"""Atoms of artifacts that never stop."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import mne_csc

from .scenes import background, bump, error_of, plus, stimulated


@pytest.mark.parametrize("method", ["auto", "subtract"])
def test_any_piece_of_a_stimulator_takes_all_of_it_along(method):
    raw, _, truth = stimulated()
    atoms = mne_csc.make_atoms(raw, [raw.get_data(start=5000, stop=5100)])
    assert error_of(atoms.apply(raw, 0, method), truth) < 0.6


def test_slices_go_from_the_first_sample_to_the_last():
    truth, lags = background(list("abcd"), 1000, 20), np.arange(70) / 1000
    shape = bump(lags - 0.01, 0.002) + bump(lags - 0.04, 0.015) * np.sin(900 * lags)
    artifact = np.zeros((4, 20_000))
    artifact[:, 3000:17_000] = 2e-3 * np.outer([1, -2, 1, 0.5], np.tile(shape, 200))
    raw = plus(truth, artifact)
    mne_csc.make_atoms(raw, [artifact[:, 3000:3070]]).apply(raw, 0)
    assert np.abs(raw.get_data() - truth.get_data()).max() < 0.05 * artifact.max()
    assert_array_equal(raw.get_data(stop=2900), truth.get_data(stop=2900))


@pytest.mark.parametrize("method", ["auto", "project"])
def test_a_pulse_in_two_channels_goes_whole_and_spares_the_eeg(method):
    truth, rng = background(["a", "b"], 100, 90), np.random.default_rng(0)
    lags = truth.times - np.cumsum(rng.normal(0.9, 0.04, 97))[:, None]
    first, second = (
        rng.normal(1, 0.2, 97) @ (bump(lags - at, 0.1) * np.cos(speed * (lags - at)))
        for at, speed in ((0, 40), (0.3, 25))
    )
    raw = plus(truth, 1e-4 * np.array([first + second / 3, second - first / 2]))
    shape = bump(np.arange(-20, 20), 10) * np.cos(0.4 * np.arange(-20, 20))
    mne_csc.make_atoms(raw, [np.outer([1, -0.5], shape)]).apply(raw, 0, method)
    assert error_of(raw, truth) < 0.5
    assert np.vdot(raw.get_data(), truth.get_data()) > 0.85 * np.sum(
        truth.get_data() ** 2
    )
