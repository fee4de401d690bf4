import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from cases.scores import likeness


@pytest.fixture(scope="module")
def activations(eeg, eeg_atoms):
    return eeg_atoms.encode(eeg.raw)


@pytest.fixture(scope="module")
def response(eeg, eeg_atoms):
    source = eeg.sources["evoked"]
    return likeness(eeg_atoms, source.pattern, source.waveform).argmax()


def test_the_rate_counts_events_per_second(eeg, activations):
    stimuli = mne.find_events(eeg.raw)[1:-1]
    rate = activations.compute_rate(stimuli, -0.2, 0.5, smoothing=0)
    assert isinstance(rate, mne.Evoked)
    assert rate.nave == len(stimuli)
    for k, row in enumerate(rate.data):
        lags = activations.sample[activations.atom == k][:, None] - stimuli[:, 0]
        counts = [(lags == lag).sum() for lag in range(-20, 51)]
        assert_allclose(row, np.array(counts) * 100 / len(stimuli))


def test_a_response_is_found_with_its_latency(eeg, eeg_atoms, activations, response):
    stimuli = mne.find_events(eeg.raw)
    epochs = mne.Epochs(eeg.raw, stimuli, tmin=-1, tmax=1.5, baseline=None)
    for locking in (
        activations.test_locking(stimuli, rng=0),
        eeg_atoms.encode(epochs).test_locking(rng=0),
    ):
        assert locking.p_value[response] == 0.001
        assert locking.latency[response] == pytest.approx(0.04, abs=0.011)
        assert locking.rate_change[response] > 0
        assert np.delete(locking.p_value, response).min() > 0.01


def test_unrelated_events_keep_the_false_positive_rate(activations):
    rng = np.random.default_rng(0)
    p_values = [
        activations.test_locking(
            rng.integers(18_000, size=40), n_permutations=99, rng=rng
        ).p_value
        for _ in range(150)
    ]
    assert 0.02 <= np.mean(np.array(p_values) <= 0.05) <= 0.07


def test_the_test_is_seeded(activations):
    first, second = (
        activations.test_locking(np.arange(500, 9000, 333), rng=3) for _ in range(2)
    )
    np.testing.assert_array_equal(first.p_value, second.p_value)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "need events"),
        (([0.5, 1.5],), "must be integers"),
        (([10**7],), "No trial lies in clean data"),
        (([500], 1, 0), "tmin must be below tmax"),
    ],
)
def test_bad_trials_are_named(activations, arguments, message):
    with pytest.raises(ValueError, match=message):
        activations.compute_rate(*arguments)
