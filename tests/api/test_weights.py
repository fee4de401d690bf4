import mne
import numpy as np
import pytest

from ..planted import PEAKS, as_epochs, assert_recovered, fit, planted_raw, with_data


@pytest.fixture(scope="module")
def noisy():
    raw = planted_raw(first_samp=500)
    data = raw.get_data()
    data[:, 2400:3000] += 3e-4 * np.random.default_rng(0).normal(size=(8, 600))
    return with_data(raw, data)


@pytest.fixture(scope="module")
def robust(noisy):
    return fit(noisy, alpha=1.2)


def test_encoding_ignores_the_artifact(noisy, robust):
    assert_recovered(robust)
    sample = robust.encode(noisy).sample - 500
    outside = PEAKS[(PEAKS < 2350) | (PEAKS > 3050)]
    assert not np.any((sample > 2420) & (sample < 2980))
    assert np.abs(sample - outside[:, None]).min(axis=1).max() <= 1


def test_down_weighted_spans_become_annotations(noisy, robust):
    weights = robust.compute_weights(noisy)
    assert weights.data[2450:2950].max() < 0.01
    assert np.median(weights.data[:2300]) > 0.8
    np.testing.assert_allclose(weights.times, noisy.times)
    (note,) = weights.annotate(noisy.copy()).annotations
    assert note["description"] == "BAD_outlier"
    assert note["onset"] - noisy.first_time == pytest.approx(24, abs=0.3)
    assert note["duration"] == pytest.approx(6, abs=0.6)
    assert weights.plot().axes[0].get_ylabel() == "Weight"


def test_epochs_get_a_row_each(noisy, robust):
    weights = robust.compute_weights(as_epochs(noisy))
    assert np.flatnonzero(weights.data.mean(axis=1) < 0.5).tolist() == [4]
    assert weights.plot().axes[0].get_ylabel() == "Epoch"
    with pytest.raises(ValueError, match=r"epochs\.drop"):
        weights.to_annotations()


def test_bad_spans_have_no_weight(noisy, robust):
    raw = noisy.copy().set_annotations(mne.Annotations([1], [2], ["bad"]))
    missing = np.isnan(robust.compute_weights(raw).data)
    np.testing.assert_array_equal(np.flatnonzero(missing), np.arange(100, 300))


def test_gaussian_atoms_have_no_weights(atoms, raw):
    with pytest.raises(ValueError, match=r"Fit with alpha=1\.2"):
        atoms.compute_weights(raw)
