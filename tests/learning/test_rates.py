"""A fit works at the rate that its content needs, and answers at the recording's."""

import mne
import numpy as np
import pytest

import mne_csc
from cases.recordings import coloured
from cases.scores import f1_score, likeness
from mne_csc._search import Search

from ..planted import NAMES, PATTERNS, as_epochs, assert_same_events, fit, with_data

SFREQ, N_TIMES = 1000, 60_000
T = np.arange(-250, 251) / SFREQ
SHAPES = {
    "burst": np.cos(24 * np.pi * T) * np.exp(-((T / 0.09) ** 2)),
    "wave": np.exp(-((T / 0.02) ** 2)) - 0.5 * np.exp(-((T / 0.04 - 1.5) ** 2)),
    "spike": 3 * np.exp(-((T / 0.0015) ** 2)),
    "ripple": np.cos(2 * np.pi * 180 * T) * np.exp(-((T / 0.02) ** 2)),
}
JITTER = np.random.default_rng(0).integers(-200, 200, (2, 39))
PEAKS = np.array([1000, 1700])[:, None] + 1480 * np.arange(39) + JITTER


def recording(*names):
    data = 4e-6 * coloured(np.random.default_rng(0), (8, N_TIMES), 1)
    for name, pattern, peaks in zip(names, PATTERNS, PEAKS, strict=True):
        marks = np.bincount(peaks, minlength=N_TIMES)
        data += np.outer(pattern, np.convolve(marks, SHAPES[name], "same"))
    return mne.io.RawArray(data, mne.create_info(NAMES, SFREQ, "eeg"))


@pytest.fixture
def steps(monkeypatch):
    """Note by how much each fit lowers the rate."""
    seen, find = [], Search.find
    monkeypatch.setattr(
        Search, "find", lambda s, p: seen.append(s.scale.step) or find(s, p)
    )
    return seen


def assert_exact(atoms, raw, *names):
    """Check the shapes, and that the events are timed to three milliseconds."""
    events = atoms.encode(raw)
    assert len(atoms.times) == 500
    for name, pattern, peaks in zip(names, PATTERNS, PEAKS, strict=True):
        alike = likeness(atoms, pattern, SHAPES[name][:-1])
        assert alike.max() > 0.95
        found = events.sample[events.atom == alike.argmax()]
        assert f1_score(found, peaks + SHAPES[name].argmax() - 250, 3) > 0.95


@pytest.mark.parametrize(
    "options", [{}, {"rank1": False}, {"n_init": 2}, {"batch_duration": 40}], ids=str
)
def test_slow_content_is_fitted_at_a_low_rate(steps, options):
    raw = recording("burst", "wave")
    assert_exact(fit(raw, **options), raw, "burst", "wave")
    assert steps[0] >= 4


@pytest.mark.parametrize("fast", ["spike", "ripple"])
def test_one_fast_source_keeps_the_rate_up(steps, fast):
    raw = recording("burst", fast)
    assert_exact(fit(raw), raw, "burst", fast)
    assert steps == [1]


def test_seeds_keep_their_times_when_proposed_at_a_lower_rate(monkeypatch):
    seen, find = [], Search.find
    monkeypatch.setattr(Search, "find", lambda s, p: seen.append(p) or find(s, p))
    fit(recording("burst", "wave"), fmax=40)
    trains = [seed.onsets for seed in seen[0] if len(seed.onsets)]
    for peaks in PEAKS:
        assert max(f1_score(train, peaks, 100) for train in trains) > 0.9


def test_a_fast_rhythm_that_never_stops_keeps_the_rate_up():
    raw = recording("burst", "wave")
    hum = mne.filter.filter_data(
        np.random.default_rng(1).normal(size=N_TIMES),
        SFREQ,
        130,
        140,
        None,
        "auto",
        5,
        5,
    )
    pattern = 4e-5 * np.array([1, -1, 1, 0, -1, 1, 0, -1])
    atoms = fit(with_data(raw, raw.get_data() + np.outer(pattern, hum)), n_atoms=3)
    assert atoms.peak_frequencies.max() == pytest.approx(135, abs=5)


def test_a_slowed_fit_of_epochs_can_be_saved(steps, tmp_path):
    raw = recording("burst", "wave")
    atoms = fit(as_epochs(raw, 5.003), duration=0.403)
    assert steps[0] > 1
    atoms.save(tmp_path / "atoms.npz")
    read = mne_csc.read_atoms(tmp_path / "atoms.npz")
    assert len(read.encode(raw)) == pytest.approx(PEAKS.size, abs=2)
    assert_same_events(read.encode(raw), atoms.encode(raw))
