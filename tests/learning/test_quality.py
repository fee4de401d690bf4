"""One set of defaults, on planted and real signals. The cases are in benchmarks/."""

from functools import cache

import mne
import numpy as np
import pytest

from cases import discovery, quality, recordings, scores, trials
from mne_csc import core
from mne_csc.simulation import simulate_recording

from ..planted import SHORT


@pytest.mark.parametrize("condition", quality.CONDITIONS)
def test_planted_sources_and_events_come_back(condition):
    recovery = quality.planted(condition)
    assert recovery.likeness >= 0.95
    assert recovery.f1 >= 0.95
    assert recovery.amplitude_error < 0.1


def test_a_comb_keeps_its_harmonic_and_a_sine_gains_none():
    comb = quality.harmonic(0.4, 1.0)
    assert abs(comb) == pytest.approx(0.4, rel=0.1)
    assert np.angle(comb) == pytest.approx(1.0, abs=0.2)
    assert abs(quality.harmonic(0, 0)) < 0.02


def test_spindles_are_found_under_slow_waves():
    assert quality.spindles() >= 0.8


def test_noise_is_seldom_significant():
    n_significant, n_atoms = quality.false_positive_rate(60)
    assert n_atoms >= 60  # each recording holds one Gaussian rhythm
    assert n_significant <= 0.1 * n_atoms


def test_planted_atoms_are_all_significant():
    raw = simulate_recording(duration=240, sfreq=100, rng=1).raw
    atoms = quality.learn(raw.copy().crop(0, 120), 4, 1.0, rng=0)
    assert len(atoms) == 4
    assert atoms.compute_p_values(raw.crop(120), rng=0).max() < 0.05


@cache
def stable_losses(artifact, n_channels):
    def loss(seed):
        X = trials.corrupted_trials(artifact, n_channels, seed)[0]
        atoms = quality.learn(trials.as_epochs(X), 2, 0.5, alpha=1.2, rng=0)
        truth = trials.triangle_and_square()
        return core.recovery_loss(atoms.waveforms, truth, ignore_shifts=True)

    return np.array(list(map(loss, range(10 if n_channels == 1 else 1))))


@pytest.mark.parametrize("n_channels", [1, 8])
@pytest.mark.parametrize("artifact", trials.ARTIFACTS)
def test_stable_noise_recovers_the_waveforms(artifact, n_channels):
    # In one channel, the two shapes blend in about one draw of ten.
    losses = stable_losses(artifact, n_channels)
    assert np.mean(losses < 0.1) >= 0.9
    assert np.median(losses) <= (0.02 if artifact == "none" else 0.05)


@pytest.mark.parametrize("n_channels", [1, 8])
@pytest.mark.parametrize("artifact", trials.ARTIFACTS)
def test_stable_noise_recovers_most_draws_closely(artifact, n_channels, request):
    if (artifact, n_channels) == ("trials", 1):
        reason = "A waveform that fills its atom can lie off centre, and lose its end."
        request.applymarker(pytest.mark.xfail(reason=reason))
    losses = stable_losses(artifact, n_channels)
    assert np.mean(losses <= (0.02 if artifact == "none" else 0.05)) >= 0.8


def test_more_channels_recover_overlapping_atoms_better():
    one, five = (trials.best_recovery(n_channels, 1e-3) for n_channels in (1, 5))
    assert five <= 0.02
    assert one > five


@pytest.mark.usefixtures("data")
class TestRealRecordings:
    def test_each_hemisphere_has_a_mu_atom(self):
        raws = recordings.read_eegbci(1, (3, 4))
        sides = [quality.mu_sides(raws, seed) for seed in range(5)]
        assert sides.count(2) >= 4

    def test_a_rhythm_that_goes_on_between_its_bursts_follows_movement(self):
        raw = discovery.read(9)
        atoms = quality.learn(raw, "auto", rng=0)
        motor = np.flatnonzero(quality.movement_effects(raw, atoms) >= 0.7)
        assert set(np.sign(atoms[motor].fit_dipoles().pos[:, 0])) == {-1, 1}

    def test_events_are_the_cardiologists_beats(self):
        assert quality.heartbeats() >= 0.995

    @pytest.mark.parametrize(
        ("name", "band"), [("lfpHG", (60, 100)), ("lfpHFO", (120, 160))]
    )
    def test_a_fast_oscillation_rides_on_one_phase_of_theta(self, name, band):
        raw = recordings.read_lfp(name).crop(0, 100)
        atoms = quality.learn(raw, 3, 0.3, rng=0)
        assert max(quality.coupling(w, band)[0] for w in atoms.waveforms) > 0.6

    def test_theta_is_found_although_an_atom_holds_only_two_of_its_cycles(self):
        raw = recordings.read_lfp("lfpHG").crop(0, 100)
        atoms = quality.learn(raw, 3, 0.3, rng=0)
        assert atoms.peak_frequencies[0] == pytest.approx(8, abs=1)
        events = atoms.encode(raw).pick(0).to_data_frame()
        assert events["duration"].sum() > 0.2 * raw.duration

    def test_stable_noise_keeps_the_coupled_atom_among_bursts(self):
        raw = quality.with_bursts(recordings.read_lfp("lfpHG").crop(0, 100))
        fits = (
            quality.learn(raw, 3, 0.3, alpha=alpha, init="chunk", rng=0)
            for alpha in (2, 1.2)
        )
        gaussian, stable = (
            max((quality.coupling(w, (60, 100))[0] for w in fit.waveforms), default=0)
            for fit in fits
        )
        assert gaussian < 0.3
        assert stable > 0.6

    def test_motor_beta_keeps_its_sharp_side(self, data):
        x = np.load(data / "lfp/m1_beta.npy")
        atoms = quality.learn(
            recordings.one_channel(1e-6 * x, 1000, "ecog"), 1, 0.15, rng=0
        )
        assert 13 <= atoms.peak_frequencies[0] <= 30
        assert np.sign(atoms.patterns[0, 0]) == np.sign(np.mean((x - x.mean()) ** 3))
        assert atoms.waveforms.max() > 1.5 * -atoms.waveforms.min()

    @SHORT
    def test_five_seconds_of_meg_show_the_heartbeat(self, data):
        raw = mne.io.read_raw(data / "meg/sample_5s_raw.fif")
        atoms = quality.learn(raw, 8, 0.3, rng=0)
        assert set(atoms.info.get_channel_types()) == {"mag", "grad", "eeg"}
        beats = mne.preprocessing.find_ecg_events(raw, verbose="error")[0][:, 0]
        events, reach = atoms.encode(raw), 0.05 * raw.info["sfreq"]
        own = (events.sample[events.atom == k] for k in range(len(atoms)))
        assert max(scores.f1_score(sample, beats, reach) for sample in own) >= 0.8

    @SHORT
    def test_five_seconds_of_meg_give_no_mains_and_no_single_event(self, data):
        raw = mne.io.read_raw(data / "meg/sample_5s_raw.fif")
        atoms = quality.learn(raw, rng=0)
        assert atoms.to_data_frame()["count"].min() >= 3
        assert np.abs(atoms.peak_frequencies - 60).min() > 1
