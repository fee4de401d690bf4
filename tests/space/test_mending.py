"""Faults are mended while events are sought, and events are not taken for faults."""

import mne
import numpy as np
import pytest

import mne_csc
from cases.scores import f1_score

from ..planted import PATTERNS, PEAKS, WAVEFORMS, as_epochs, fit, planted_raw, with_data

_T = np.linspace(-3, 3, 24)
SPIKE = np.outer([1, 0.7, -0.1, -0.8], (1 - 2 * _T**2) * np.exp(-(_T**2)))
ONSETS = np.arange(500, 29_000, 600)


def spikes(seed, factor=1):
    data = np.random.default_rng(seed).normal(size=(4, 30_000))
    for i, onset in enumerate(ONSETS):
        data[:, onset : onset + 24] += 15 * (1 if i % 5 else factor) * SPIKE
    return mne.io.RawArray(2e-5 * data, mne.create_info(4, 1000, "seeg"))


@pytest.fixture(scope="module")
def spike_atoms():
    return fit(spikes(0), n_atoms=1, duration=0.3)


@pytest.mark.parametrize("factor", [4, 20])
def test_the_largest_spikes_are_found_at_their_size(spike_atoms, factor):
    events = spike_atoms.encode(spikes(1, factor))
    assert f1_score(events.sample, ONSETS + 12, 5) == 1
    np.testing.assert_allclose(events.amplitude[::5], factor, rtol=0.1)


@pytest.mark.parametrize("pulse", [SPIKE[:, 12:13], np.eye(4, 1) * np.ones(8), -SPIKE])
def test_glitches_beside_them_are_still_bridged(spike_atoms, pulse):
    raw = spikes(1, 4)
    data = raw.get_data()
    for onset in ONSETS[::3] + 300:
        data[:, onset : onset + pulse.shape[1]] += 2e-5 * 300 * pulse
    assert (
        f1_score(spike_atoms.encode(with_data(raw, data)).sample, ONSETS + 12, 5) == 1
    )


def loosened(raw, rows, size=3e-4):
    data = raw.get_data()
    noise = np.random.default_rng(0).normal(size=(len(rows), raw.n_times))
    data[rows] += size * noise * (raw.times > 25)
    return with_data(raw, data)


@pytest.mark.parametrize(
    ("rows", "average"), [([3], False), ([3], True), ([1, 6], False)]
)
def test_events_outlast_loose_electrodes(rows, average):
    def prepared(raw):
        return raw.set_eeg_reference() if average else raw

    raw, loose = planted_raw(1), loosened(planted_raw(1), rows)
    atoms = fit(prepared(planted_raw()))
    expected, found = (atoms.encode(prepared(each)) for each in (raw, loose))
    assert f1_score(found.sample, expected.sample, 2) > 0.97
    assert np.median(found.amplitude[found.times > 25]) == pytest.approx(1, abs=0.1)


def test_short_epochs_are_mended_too(atoms):
    raw = planted_raw(1)
    clean, loose = (atoms.encode(as_epochs(r, 1.5)) for r in (raw, loosened(raw, [3])))
    assert len(loose) == pytest.approx(len(clean), rel=0.1)


def test_a_loud_train_on_one_contact_stays():
    t = np.arange(-10, 10) / 3
    spike, rng = (1 - 2 * t**2) * np.exp(-(t**2)), np.random.default_rng(0)

    def recording(onsets, size):
        data = rng.normal(size=(8, 12_000))
        for onset in onsets:
            data[2, onset : onset + 20] += size * spike
        return mne.io.RawArray(1e-5 * data, mne.create_info(8, 100, "seeg"))

    template = np.outer(np.eye(8)[2], spike)[None]
    atoms = mne_csc.make_atoms(recording(np.arange(100, 11_900, 200), 10), template)
    train = np.arange(4000, 5000, 25)
    assert f1_score(atoms.encode(recording(train, 30)).sample, train + 10, 2) == 1


def test_a_loose_electrode_is_no_gain_before_or_after_adapting(atoms):
    raw = loosened(planted_raw(1), [3])
    for each in (atoms, atoms.adapt(raw)):
        assert np.median(each.encode(raw).amplitude) == pytest.approx(1, abs=0.1)


def test_an_atom_on_the_loose_electrode_does_not_cost_the_others_their_events(raw):
    pop = np.outer(np.eye(8)[3], np.exp(-np.arange(50) / 5))
    atoms = mne_csc.make_atoms(
        raw, np.array([np.outer(PATTERNS[0], WAVEFORMS[0]), pop])
    )
    events = atoms.encode(loosened(raw, [3])).pick(0)
    assert f1_score(events.sample, PEAKS[0], 2) > 0.97
