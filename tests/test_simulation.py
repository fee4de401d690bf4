import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_csc.simulation import simulate_recording


@pytest.mark.parametrize(("kind", "n_channels"), [("eeg", 64), ("meg", 306)])
def test_the_truth_is_what_was_planted(kind, n_channels):
    truth = simulate_recording(kind, 20, sources=["mu"], noise=0, rng=0)
    mu, data = truth.sources["mu"], truth.raw.get_data()
    assert data.shape == (n_channels, 3000)
    expected = np.outer(mu.pattern, mu.amplitude)
    assert_allclose(data[:, mu.sample], expected, atol=1e-3 * np.abs(expected).max())


def test_the_background_falls_as_one_over_f():
    spectrum = simulate_recording(sources=(), rng=0).raw.compute_psd(fmin=2, fmax=15)
    power = spectrum.get_data().mean(axis=0)
    slope = np.polyfit(np.log(spectrum.freqs), np.log(power), 1)[0]
    assert slope == pytest.approx(-1, abs=0.2)


def test_leads_record_their_sources(eeg):
    assert eeg.raw.ch_names[64:] == ["EOG", "ECG", "STI"]
    assert_array_equal(mne.find_events(eeg.raw)[:, 0] + 4, eeg.sources["evoked"].sample)
    assert eeg.raw.get_data("ECG")[0, eeg.sources["heartbeat"].sample].min() > 5e-4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "ecog"}, "'eeg' or 'meg'"),
        ({"duration": 1}, "at least 5 s"),
        ({"sources": "mu"}, "must be a list"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        simulate_recording(**options)
