"""The search on small simulated versions of the planted cases."""

import re
from functools import partial

import mne
import numpy as np
import pytest

import mne_csc
from cases.discovery import FOUND, SHAPES
from cases.quality import learn
from cases.recordings import one_channel
from cases.scene import burst
from cases.scores import f1_score, likeness
from cases.variety import (
    CASES,
    event_trains,
    gaussian,
    nudged,
    returned,
    slow_and_fast_spindles,
    spindles_on_slow_waves,
    together,
)

NOISE = partial(gaussian, n_channels=8, seconds=180)
# In fewer channels, two random patterns are often so alike that a pair shares an atom.
WIDE = partial(NOISE, n_channels=32)
SMALL = {
    "faint": {"background": lambda seed: with_positions(gaussian(seed))},
    "one topography": {"background": NOISE},
    "one channel": {"background": NOISE},
    "firing together": {"background": WIDE},
    "varied bursts": {"background": NOISE},
    "spindles on slow waves": {"seconds": 400},
    "slow and fast spindles": {"seconds": 600},
    "ripples": {"seconds": 60},
    "MEG": {"seconds": 40, "noise": 2},
    "faint in MEG": {"seconds": 150, "size": 10},
    "rare": {"hours": 1.5},
}
SPINDLES = {"duration": 1.5, "fmin": 10, "fmax": 16, "rng": 0}
VERDICT = r"at ([\d.]+) Hz, (\d+) events[^:]*: (kept|joined|dropped|split)\b.{10,}"


def with_positions(raw):
    montage = mne.channels.make_standard_montage("biosemi16")
    raw.rename_channels(dict(zip(raw.ch_names, montage.ch_names, strict=True)))
    return raw.set_montage(montage).set_eeg_reference().filter(1, 45)


@pytest.mark.parametrize("name", CASES)
def test_each_planted_source_gets_its_own_atom(name):
    case = CASES[name]
    planted = case.build(0, **SMALL[name])
    assert case.scores(planted, case.fit(planted)).min() >= FOUND


def test_one_atom_does_not_count_for_two_sources():
    planted = together(0, NOISE)
    scores = CASES["firing together"].scores(planted, [planted.times["spike"]])
    assert list(scores) == [1, 0, 0, 0]


@pytest.fixture(scope="module")
def spindles():
    """A recording of spindles near 13 Hz, and its atoms."""
    raw = spindles_on_slow_waves(0, 400).raw
    return raw, learn(raw, "auto", **SPINDLES)


@pytest.mark.parametrize("phase", [0, 0.25, 0.5, 0.75])
@pytest.mark.parametrize("hertz", [12.4, 13.6])
def test_a_burst_that_outlasts_the_atom_is_one_event(spindles, hertz, phase):
    raw, atoms = spindles
    height = 3 * raw.copy().filter(10, 16).get_data().max()
    x = gaussian(0, 1, 400, 100, 2).get_data()[0]  # the background alone
    # Its envelope is above half for 3 s, which is twice the atom's length.
    x += height * burst(hertz, 6, phase)(raw.times - 200)
    table = atoms.encode(one_channel(x, 100)).to_data_frame()
    (event,) = table[np.abs(table.time - 200) < 3].itertuples()
    assert event.onset == pytest.approx(198.5, abs=0.4)
    assert event.duration == pytest.approx(3, abs=0.6)
    assert event.frequency == pytest.approx(hertz, abs=0.2)


def test_debug_lists_the_candidates_with_their_reasons(tmp_path):
    raw, log = slow_and_fast_spindles(0, 600).raw, tmp_path / "log.txt"
    mne.set_log_file(log)
    try:
        atoms = mne_csc.learn_atoms(raw, "auto", verbose="debug", **SPINDLES)
    finally:
        mne.set_log_file(None)
    lines = [line for line in log.read_text().splitlines() if "Candidate" in line]
    verdicts = [re.search(VERDICT, line).groups() for line in lines]
    kept = [float(hertz) for hertz, _, fate in verdicts if fate == "kept"]
    assert 0 < len(kept) < len(verdicts)
    assert sorted(kept) == pytest.approx(sorted(atoms.peak_frequencies), abs=0.06)


def test_an_empty_fit_names_the_nearest_miss():
    raw = gaussian(0, 1, 120, 100, 0)
    x = raw.get_data()[0]
    # Three events are too few to say that something recurs.
    x += 5 * x.std() * sum(burst(13, 1)(raw.times - time) for time in (20, 55, 90))
    with pytest.warns(UserWarning, match="supports no atom.* nearest miss") as caught:
        atoms = mne_csc.learn_atoms(one_channel(x, 100), "auto", **SPINDLES)
    hertz, _, fate = re.search(VERDICT, str(caught[0].message)).groups()
    assert (len(atoms), fate) == (0, "dropped")
    assert float(hertz) == pytest.approx(13, abs=1)


@pytest.mark.parametrize("n_channels", [1, 8])
def test_no_atom_lies_at_the_nyquist_frequency(n_channels):
    raw = gaussian(0, n_channels, 120, 100)
    data, lags = raw.get_data(), raw.times - np.arange(2, 118, 3)[:, None]
    waves = burst(50, 0.3)(lags) + burst(15, 0.4)(lags - 1.3)
    data[0] += 4 * data[0].std() * waves.sum(axis=0)
    atoms = learn(mne.io.RawArray(data, raw.info), "auto", rng=0)
    assert np.abs(atoms.peak_frequencies - 15).min() < 1
    assert atoms.peak_frequencies.max() < 45


def test_the_atoms_return_when_the_samples_change_by_a_millionth():
    raw = together(0, WIDE).raw
    first, second = event_trains(raw), event_trains(nudged(raw, 0))
    assert len(first) == len(second) >= 4
    assert all(returned(first, second))


@pytest.mark.parametrize("name", ["spike", "beta burst", "mu burst"])
def test_a_response_in_every_epoch_is_found(name):
    raw, rng = gaussian(0, 8, 100), np.random.default_rng(0)
    data = np.array(np.split(raw.get_data(), 100, axis=1))
    t, pattern = np.arange(128) / 128, rng.normal(size=8)
    latencies = rng.uniform(0.45, 0.55, 100)
    waves = SHAPES[name](t - latencies[:, None, None])
    data += 4 * data.std() * pattern[:, None] * waves
    epochs = mne.EpochsArray(data, raw.info)
    atoms = learn(epochs, "auto", rng=0)
    alike = likeness(atoms, pattern, SHAPES[name](t - 0.5))
    assert alike.max() > 0.9
    events = atoms.encode(epochs)
    found = (events.epoch + events.times)[events.atom == alike.argmax()]
    assert f1_score(found, np.arange(100) + latencies, 0.1) > 0.9


def test_hours_of_noise_do_not_lower_the_threshold_of_a_rare_burst():
    case = CASES["rare"]
    planted = case.build(1, hours=4)
    assert case.scores(planted, case.fit(planted)).min() > 0.9
