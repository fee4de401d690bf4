"""P-values tell a shape that recurs from one that only shares its spectrum."""

import numpy as np
import pytest

import mne_csc

from ..planted import N_TIMES, PATTERNS, WAVEFORMS, planted_raw, with_data


def bursty(seed):
    """Plant the two sources over bursts of noise, so that nothing is Gaussian."""
    rng, raw = np.random.default_rng(seed), planted_raw(seed)
    level = np.repeat(rng.random((2, N_TIMES // 100)) < 0.15, 100, axis=1)
    bursts = 0.5 * PATTERNS.T @ (level * rng.normal(size=level.shape))
    return with_data(raw, raw.get_data() + bursts)


def test_planted_shapes_pass():
    atoms = mne_csc.make_atoms(bursty(0), PATTERNS[:, :, None] * WAVEFORMS[:, None])
    assert atoms.compute_p_values(bursty(1), rng=0).max() < 0.05


def test_random_waveforms_with_the_same_patterns_mostly_fail():
    waveforms = np.random.default_rng(0).normal(size=(20, 1, 50))
    patterns = np.tile(PATTERNS, (10, 1))[:, :, None]
    atoms = mne_csc.make_atoms(bursty(0), patterns * waveforms)
    p_values = atoms.compute_p_values(bursty(1), n_surrogates=99, rng=0)
    # A valid test passes more than 3 of 20 once in sixty draws.
    assert np.sum(p_values <= 0.05) <= 3
    assert 0.25 < np.median(p_values) < 0.75


def test_the_smallest_p_value_is_set_by_the_number_of_controls(atoms):
    p_values = atoms.compute_p_values(planted_raw(1), n_surrogates=9, rng=0)
    np.testing.assert_allclose(p_values, 0.1)


def test_the_training_data_gets_a_warning(atoms, raw):
    with pytest.warns(UserWarning, match="held out"):
        atoms.compute_p_values(raw, n_surrogates=9, rng=0)
