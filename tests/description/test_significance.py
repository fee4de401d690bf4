"""P-values tell a shape that recurs from one that only shares its spectrum."""

from pathlib import Path

import mne
import numpy as np
import pytest

import mne_csc

from ..planted import (
    N_TIMES,
    PATTERNS,
    WAVEFORMS,
    as_epochs,
    fit,
    planted_raw,
    with_data,
)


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


def _from_a_file(raw, folder):
    raw.save(folder / "a_raw.fif")
    return mne.io.read_raw_fif(folder / "a_raw.fif")


@pytest.mark.parametrize(
    "derive",
    [
        lambda raw, folder: raw,
        lambda raw, folder: raw.crop(31.23, 50),
        lambda raw, folder: _from_a_file(raw.crop(7.01), folder),
        lambda raw, folder: as_epochs(raw.crop(1.5), 2).apply_baseline((None, None)),
        lambda raw, folder: [planted_raw(1), raw.crop(40)],
        lambda raw, folder: mne.concatenate_raws([planted_raw(1), raw]),
    ],
    ids=["whole", "cropped", "saved", "epochs", "listed", "joined"],
)
def test_the_data_of_the_fit_is_refused(atoms, raw, tmp_path, derive):
    atoms.save(tmp_path / "atoms.npz")
    stored = mne_csc.read_atoms(tmp_path / "atoms.npz")
    with pytest.raises(ValueError, match="held out"):
        stored.compute_p_values(derive(raw, tmp_path), n_surrogates=9)


def test_adapted_atoms_still_know_their_data(atoms, raw):
    adapted = atoms.adapt(with_data(raw, 1.4 * planted_raw(1).get_data()))
    with pytest.raises(ValueError, match="held out"):
        adapted.compute_p_values(raw.crop(20), n_surrogates=9)


def test_smooth_data_is_known_too(raw):
    raw.filter(None, 2)
    atoms = mne_csc.make_atoms(raw, PATTERNS[1:, :, None] * WAVEFORMS[1:, None])
    with pytest.raises(ValueError, match="held out"):
        atoms.compute_p_values(raw.crop(20), n_surrogates=9)


def test_the_rest_of_a_recording_is_held_out(raw):
    atoms = fit(raw.copy().crop(0, 40))
    assert atoms.compute_p_values(raw.crop(40), n_surrogates=39, rng=0).max() < 0.05


def test_an_older_file_knows_the_start_of_its_data(raw):
    old = mne_csc.read_atoms(Path(__file__).parents[1] / "files/version-3-atoms.npz")
    with pytest.raises(ValueError, match="held out"):
        old.compute_p_values(raw, n_surrogates=9)
