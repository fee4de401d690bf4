"""One source is one atom, one burst is one event, and overlapping events are two."""

import mne
import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from cases.quality import learn
from cases.recordings import one_channel
from cases.scores import f1_score
from cases.variety import gaussian

SFREQ = 200


def noise(seed, n_channels, seconds):
    data = gaussian(seed, n_channels, seconds, SFREQ).get_data()
    return data / data.std()


def arch(seed, seconds=240):
    """A steady 9 Hz with a harmonic, and nothing else but noise."""
    rng = np.random.default_rng(seed)
    pace = gaussian_filter1d(rng.normal(size=seconds * SFREQ), SFREQ / 2)
    phase = 2 * np.pi * np.cumsum(9 + 0.4 * pace / pace.std()) / SFREQ
    wave = np.cos(phase) + 0.35 * np.cos(2 * phase)
    return one_channel(1e-5 * (2 * wave + noise(seed, 1, seconds)[0]), SFREQ)


@pytest.mark.parametrize("seed", range(3))
def test_an_arch_is_one_atom_and_no_beta(seed):
    raw = arch(seed)
    assert learn(raw, "auto", rng=0).peak_frequencies == pytest.approx([9], abs=0.5)
    assert len(learn(raw, "auto", 0.25, fmin=15, fmax=29, rng=0)) == 0


def test_bursts_of_any_length_are_one_event_each():
    t, lengths = np.arange(400 * SFREQ) / SFREQ, np.tile([0.6, 1.5, 2.5, 4], 10)
    starts = 3 + 9.7 * np.arange(len(lengths))
    on = ((t > starts[:, None]) & (t < (starts + lengths)[:, None])).any(axis=0)
    waves = gaussian_filter1d(on.astype(float), 8) * np.cos(2 * np.pi * 11 * t)
    raw = one_channel(1e-5 * (2.5 * waves + noise(0, 1, 400)[0]), SFREQ)
    table = learn(raw, "auto", fmin=8, fmax=14, rng=0).encode(raw).to_data_frame()
    assert table["onset"].to_numpy() == pytest.approx(starts, abs=0.25)
    assert table["duration"].to_numpy() == pytest.approx(lengths, abs=0.3)


def test_overlapping_events_of_one_place_are_parted():
    rng, t = np.random.default_rng(0), np.arange(300 * SFREQ) / SFREQ
    sharp = 2 + 2 * np.arange(145) + rng.uniform(0, 0.5, 145)
    slow = np.r_[sharp[:100] + rng.uniform(-0.15, 0.15, 100), sharp[100:] + 1]
    course = np.zeros(len(t))
    for at in sharp:
        course += 5 * np.exp(-0.5 * ((t - at) / 0.015) ** 2)
    for at in slow:
        course += (
            5 * np.cos(2 * np.pi * 6 * (t - at)) * np.exp(-(((t - at) / 0.09) ** 2))
        )
    data = noise(0, 8, 300) + np.outer(np.linspace(1, -0.5, 8), course)
    raw = mne.io.RawArray(1e-5 * data, mne.create_info(8, SFREQ, "eeg"))
    events = learn(raw, "auto", rng=0).encode(raw)
    trains = [events.times[events.atom == k] for k in np.unique(events.atom)]
    for truth in sharp, slow:
        assert max(f1_score(times, truth, 0.025) for times in trains) > 0.85
