"""An event depends on the data around it and on the atoms, and on nothing else."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_csc
from cases.recordings import coloured
from mne_csc._api import model_of
from mne_csc._model import detector_for
from mne_csc.decoding import AtomFeatures

from ..planted import (
    N_TIMES,
    PATTERNS,
    PEAKS,
    WAVEFORMS,
    as_epochs,
    event_f1,
    fit,
    planted_raw,
    with_data,
    with_rhythm,
)


def scaled(raw, gain):
    return with_data(raw, gain * raw.get_data())


def around(raw, samples, tmin, tmax):
    events = np.c_[samples, 0 * samples, 0 * samples + 1]
    return mne.Epochs(raw, events, tmin=tmin, tmax=tmax, baseline=None, preload=True)


@pytest.fixture(scope="module", params=["eeg", "oscillations"])
def fitted_and_uneven(request, eeg, eeg_atoms):
    """Atoms, and their recording with a calm and a restless half."""
    raw, atoms = eeg.raw, eeg_atoms
    if request.param == "oscillations":
        raw = with_rhythm(0)
        atoms = fit(raw, n_atoms="auto")
        matcher = model_of(atoms).detector.matcher
        assert set(matcher.rhythms[matcher.oscillating]) == {False, True}
    louder = np.where(raw.times < raw.times.mean(), 0.85, 1.2)
    return atoms, raw.copy().apply_function(lambda x: louder * x)


@pytest.mark.parametrize("seed", range(6))
def test_any_cut_order_and_batch_gives_the_events_of_the_whole(fitted_and_uneven, seed):
    atoms, uneven = fitted_and_uneven
    rng, margin = np.random.default_rng(seed), 300
    whole, length = atoms.encode(uneven), rng.integers(1200, 3000)
    starts = rng.choice(uneven.n_times - length, rng.integers(1, 9), replace=False)
    pieces = np.array([uneven.get_data(start=s, stop=s + length) for s in starts])
    apart = atoms.encode(mne.EpochsArray(pieces, uneven.info, proj=False))
    for epoch, start in enumerate(starts):
        inner = [
            (sample >= margin) & (sample < length - margin)
            for sample in (whole.sample - start, apart.sample)
        ]
        expected, found = inner[0], inner[1] & (apart.epoch == epoch)
        assert expected.sum() >= 3
        assert_array_equal(apart.sample[found], whole.sample[expected] - start)
        assert_array_equal(apart.atom[found], whole.atom[expected])
        assert_allclose(apart.snr[found], whole.snr[expected], rtol=0.02)


def test_a_response_in_every_epoch_is_not_their_noise(atoms, raw):
    epochs = around(raw, PEAKS[1], -0.4, 0.4)
    whole, apart = atoms.encode(raw), atoms.encode(epochs)
    k = np.bincount(apart.atom).argmax()
    assert np.sum(apart.atom == k) == len(epochs)
    snr = np.median(whole.snr[whole.atom == k])
    assert np.median(apart.snr[apart.atom == k]) == pytest.approx(snr, rel=0.1)
    # Nor is it when the levels are measured in those epochs.
    anew = atoms.adapt(epochs).encode(epochs)
    assert np.median(anew.snr[anew.atom == k]) == pytest.approx(snr, rel=0.3)


@pytest.mark.parametrize("gain", [0.2, 5])
def test_a_gross_gain_is_corrected_aloud(atoms, raw, gain):
    usual = atoms.encode(raw)
    with pytest.warns(UserWarning, match="gain is corrected"):
        found = atoms.encode(scaled(raw, gain))
    assert_array_equal(found.sample, usual.sample)
    assert_allclose(found.snr, usual.snr, rtol=0.1)
    assert_allclose(found.amplitude, gain * usual.amplitude, rtol=0.01)


def test_a_loud_rhythm_is_no_gain(atoms, raw):
    hum = 1e-4 * np.outer(np.linspace(-1, 1, 8), np.sin(2 * np.pi * 31 * raw.times))
    model = model_of(atoms)
    recording = model.open(with_data(raw, raw.get_data() + hum))
    assert detector_for(model, recording).gain == 1


def test_features_are_never_rescaled(raw):
    step, epochs = AtomFeatures(2, rng=0).fit(as_epochs(raw)), as_epochs(raw).get_data()
    loud, mixed = (mne.EpochsArray(4 * epochs, raw.info) for _ in range(2))
    mixed.get_data(copy=False)[2:] /= 4
    with pytest.warns(UserWarning, match="not corrected"):
        alone = step.transform(loud)
    assert_allclose(step.transform(mixed)[:2], alone[:2], rtol=1e-3)


def test_each_recording_of_a_list_has_its_own_gain():
    runs = [scaled(planted_raw(seed), gain) for seed, gain in enumerate((0.1, 1, 10))]
    atoms = fit(runs)
    assert min(event_f1(atoms.adapt(run), run) for run in runs) > 0.97
    snr = [np.median(atoms.adapt(run).encode(run).snr) for run in runs]
    assert_allclose(snr, snr[1], rtol=0.15)


@pytest.mark.parametrize("gain", [1e-6, 1e6])
def test_other_units_get_a_warning(atoms, raw, gain):
    with pytest.warns(UserWarning, match="other units"):
        atoms.encode(scaled(raw, gain))


def test_adapted_atoms_know_the_noise_of_another_recording(atoms, raw, tmp_path):
    usual, noisy = np.median(atoms.encode(raw).snr), planted_raw(1, noise=1.2e-5)
    atoms.adapt(noisy).save(tmp_path / "adapted.npz")
    found = mne_csc.read_atoms(tmp_path / "adapted.npz").encode(noisy, threshold=4)
    assert np.median(found.snr) == pytest.approx(usual / 3, rel=0.2)
    assert np.median(found.amplitude) == pytest.approx(1, rel=0.1)
    assert np.median(atoms.encode(raw).snr) == usual
    with pytest.raises(ValueError, match="at least 25 s"):
        atoms.adapt(raw.copy().crop(0, 10))


def test_a_threshold_suits_events_that_are_far_louder_than_the_rest(raw):
    data = 1e-6 * coloured(np.random.default_rng(0), (8, N_TIMES), 1)
    for peak in PEAKS[1, ::2]:
        data[:, peak - 25 : peak + 25] += 10 * np.outer(PATTERNS[1], WAVEFORMS[1])
    atoms = fit(with_data(raw, data), n_atoms=1)
    median, threshold = atoms.to_data_frame()[["snr", "threshold"]].iloc[0]
    assert threshold == pytest.approx(np.sqrt(3.5 * median), rel=0.25)


def test_a_best_match_at_an_edge_keeps_its_size_and_time(atoms, raw):
    wide, tight = (
        atoms.find_best_matches(around(raw, PEAKS[1], -0.7, end), -0.05, 0.02)
        for end in (0.7, 0.02)
    )
    own = wide["atom"] == wide.groupby("atom")["snr"].median().idxmax()
    assert tight["amplitude"][own].median() == pytest.approx(1, rel=0.1)
    assert wide["amplitude"][own].median() == pytest.approx(1, rel=0.05)
    assert (tight["time"] == wide["time"])[own].mean() > 0.9
