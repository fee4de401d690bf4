import mne
import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from cases.recordings import coloured
from mne_csc.decoding import AtomFeatures

from .planted import NAMES, PATTERNS, WAVEFORMS

LABELS = np.arange(60) % 2


@pytest.fixture
def epochs():
    """Each epoch has one event, of the atom that its label names, at any time."""
    rng = np.random.default_rng(0)
    data = 4e-6 * coloured(rng, (60, 8, 200), 1)
    for trial, k, onset in zip(data, LABELS, rng.integers(20, 130, 60), strict=True):
        trial[:, onset : onset + 50] += np.outer(PATTERNS[k], WAVEFORMS[k])
    return mne.EpochsArray(data, mne.create_info(NAMES, 100, "eeg"))


@pytest.mark.parametrize("as_array", [False, True])
def test_features_decode_in_cross_validation(epochs, as_array):
    features = AtomFeatures(epochs.info if as_array else None, 2, rng=0)
    pipeline = make_pipeline(clone(features), LogisticRegression())
    X = epochs.get_data() if as_array else epochs
    assert cross_val_score(pipeline, X, LABELS, cv=3).min() >= 0.95


def test_every_atom_that_was_asked_for_has_a_column(epochs):
    features = AtomFeatures(n_atoms=12, feature="count", rng=0)
    counts = features.fit_transform(epochs)
    assert counts.shape == (60, len(features.get_feature_names_out())) == (60, 12)
    np.testing.assert_array_equal(counts[:, :2].sum(axis=1), 1)


def test_misuse_is_named(epochs):
    with pytest.raises(NotFittedError):
        AtomFeatures().transform(epochs)
    with pytest.raises(ValueError, match=r"needs info=epochs\.info"):
        AtomFeatures().fit(epochs.get_data())
