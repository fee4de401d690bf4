import mne
import numpy as np
import pytest

from mne_csc._space.covariance import from_covariance


@pytest.mark.parametrize("diagonal", [False, True])
@pytest.mark.parametrize(
    "kinds", [["ecg", "eeg", "eog", "eeg", "misc", "eog", "csd", "seeg"], ["ecg"]]
)
def test_every_type_of_channel_is_whitened(kinds, diagonal):
    rng, info = np.random.default_rng(0), mne.create_info(len(kinds), 100, kinds)
    mixing = rng.normal(size=(len(kinds), 50)) * 1e-5
    same_type = np.equal.outer(kinds, kinds)
    matrix = mixing @ mixing.T * (np.eye(len(kinds)) if diagonal else same_type)
    values = matrix.diagonal() if diagonal else matrix
    cov = mne.Covariance(values, info.ch_names, [], [], 1000)
    whitener, colorer = from_covariance(cov, info, info.ch_names)
    identity = np.eye(len(kinds))
    np.testing.assert_allclose(whitener.T @ matrix @ whitener, identity, atol=1e-9)
    np.testing.assert_allclose(whitener @ colorer, identity, atol=1e-9)
