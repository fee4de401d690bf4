"""Events are judged against the noise that each of them sits in."""

import numpy as np
import pytest
from scipy import signal

import mne_csc
from cases.recordings import coloured, one_channel
from cases.scores import f1_score

from ..planted import (
    N_TIMES,
    PATTERNS,
    PEAKS,
    SFREQ,
    WAVEFORMS,
    as_epochs,
    assert_recovered,
    event_f1,
    fit,
    with_data,
)


def test_a_threshold_is_the_least_snr(atoms, raw):
    usual = atoms.encode(raw)
    cut = np.median(usual.snr)
    low, high = (atoms.encode(raw, threshold=each) for each in (2, cut))
    assert 2 <= low.snr.min() < 3
    assert len(low) > len(usual) == PEAKS.size
    assert high.snr.min() >= cut
    assert f1_score(high.sample, usual.sample[usual.snr >= cut], 0) > 0.9
    assert len(atoms.encode(raw, threshold=10 * usual.snr.max())) == 0


@pytest.mark.parametrize("threshold", [0, -1, np.nan, "high"])
def test_a_bad_threshold_is_refused(atoms, raw, threshold):
    with pytest.raises((TypeError, ValueError), match="threshold"):
        atoms.encode(raw, threshold=threshold)


@pytest.mark.parametrize("size", [8, 16])
def test_the_snr_in_white_noise_is_the_norm_over_the_deviation(size):
    x = np.random.default_rng(0).normal(size=5 * N_TIMES)
    waveform = size * WAVEFORMS[0] / np.linalg.norm(WAVEFORMS[0])
    for peak in 5 * PEAKS[0]:
        x[peak - 25 : peak + 25] += waveform
    raw = one_channel(1e-5 * x, SFREQ)
    events = mne_csc.make_atoms(raw, waveform[None, None]).encode(raw)
    assert np.median(events.snr) == pytest.approx(size, rel=0.2)


def test_a_channel_that_goes_bad_for_a_while_costs_only_that_while(atoms, raw):
    data = raw.get_data()
    data[2, 2000:3500] += 3e-4 * np.random.default_rng(0).normal(size=1500)
    loose = with_data(raw, data)
    peaks, fitted = PEAKS.ravel(), fit(loose)
    spared = peaks[(peaks < 1900) | (peaks > 3600)]
    assert event_f1(fitted, loose) > 0.9
    for each in (fitted, atoms):
        found = each.encode(loose).sample
        assert np.abs(spared[:, None] - found).min(axis=1).max() <= 1
        assert np.abs(found[:, None] - peaks).min(axis=1).max() <= 5


@pytest.mark.parametrize("count", [3, 60])
def test_brief_huge_artifacts_cost_only_their_own_samples(raw, count):
    rng, data = np.random.default_rng(0), raw.get_data()
    starts = rng.choice(N_TIMES - 3, count, replace=False)
    for start in starts:
        data[:, start : start + 3] += 5e-3 * rng.normal(size=(8, 3))
    raw = with_data(raw, data)
    atoms = fit(raw, n_atoms="auto")
    events = atoms.encode(raw)
    for k, peaks in zip(assert_recovered(atoms, at_least=0.95), PEAKS, strict=True):
        found = events.sample[events.atom == k]
        spared = peaks[np.abs(peaks[:, None] - starts).min(axis=1) > 25]
        assert np.mean(np.abs(spared[:, None] - found).min(axis=1) <= 2) > 0.95
        assert np.mean(np.abs(found[:, None] - peaks).min(axis=1) <= 5) > 0.95


@pytest.mark.parametrize(
    ("sfreq", "seed"), [(100, 0), (200, 0), *((1000, seed) for seed in range(5))]
)
def test_muscle_far_above_the_band_makes_no_events_at_any_rate(sfreq, seed):
    rng, n_times = np.random.default_rng(seed), 120_000
    t, times = np.arange(-500, 501) / 1000, 3 * np.arange(1, 39) + rng.random(38)
    spindle = np.cos(26 * np.pi * t) * np.exp(-((t / 0.2) ** 2))
    train = np.bincount((1000 * times).astype(int), minlength=n_times)
    high = signal.butter(6, 120, "highpass", fs=1000, output="sos")
    muscle = signal.sosfiltfilt(high, rng.normal(size=n_times))
    muscle *= np.repeat(rng.random(n_times // 400) < 0.15, 400)
    x = coloured(rng, (n_times,), 1) + 2 * signal.fftconvolve(train, spindle, "same")
    raw = one_channel(1e-5 * signal.resample_poly(x + 8 * muscle, sfreq, 1000), sfreq)
    atoms = fit(raw, n_atoms="auto", duration=1)
    events = atoms.encode(raw)
    (k,) = np.flatnonzero(np.abs(atoms.peak_frequencies - 13) < 2)
    assert f1_score(events.times[events.atom == k], times, 0.2) > 0.9
    # The muscle may get an atom of its own, but none in the band below it.
    assert not ((atoms.peak_frequencies > 30) & (atoms.peak_frequencies < 120)).any()


def test_a_burst_of_any_phase_is_one_event_of_one_atom(raw):
    rng, t = np.random.default_rng(0), np.arange(-40, 40) / SFREQ
    data = 4e-6 * coloured(rng, (8, N_TIMES), 1)
    for peak in PEAKS[0]:
        burst = np.cos(24 * np.pi * t + rng.uniform(0, 2 * np.pi))
        burst *= rng.uniform(0.7, 2) * np.exp(-((t / 0.12) ** 2))
        data[:, peak - 40 : peak + 40] += np.outer(PATTERNS[0], burst)
    raw = with_data(raw, data)
    atoms = fit(raw, n_atoms="auto")
    assert len(atoms) == 1
    assert f1_score(atoms.encode(raw).sample, PEAKS[0], 10) > 0.97


def test_events_are_found_up_to_the_edges_of_short_epochs(atoms, raw):
    events = atoms.encode(as_epochs(raw, 1.0))
    sample = 100 * events.epoch + events.sample
    assert 0 <= events.sample.min() <= events.sample.max() < 100
    for k, peaks in zip(assert_recovered(atoms), PEAKS, strict=True):
        found = sample[events.atom == k]
        cut = peaks[np.abs(peaks % 100 - 49.5) > 25]
        assert len(cut) > 10
        assert np.mean(np.abs(cut[:, None] - found).min(axis=1) <= 2) > 0.85
        assert f1_score(found, peaks, 2) > 0.9


def test_short_epochs_give_the_true_rate(raw):
    atoms = fit(as_epochs(raw, 1.0))
    assert_recovered(atoms, at_least=0.95)
    # An event that a boundary cuts in half can be found in both epochs.
    np.testing.assert_allclose(atoms.rates, PEAKS.shape[1] * SFREQ / N_TIMES, rtol=0.15)
