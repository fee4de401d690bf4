import logging

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_csc
from cases.recordings import one_channel

from ..planted import (
    NAMES,
    PATTERNS,
    WAVEFORMS,
    as_epochs,
    assert_recovered,
    event_f1,
    fit,
    planted_raw,
    with_data,
)


def test_planted_atoms_come_back_in_physical_units(atoms, raw):
    order = assert_recovered(atoms, at_least=0.99)
    peaks = WAVEFORMS.max(axis=1, keepdims=True)
    assert_allclose(atoms.patterns[order], PATTERNS * peaks, atol=2.5e-6)
    assert_allclose(atoms.waveforms.max(axis=1), 1)
    assert_allclose(atoms.peak_times, 0.25, atol=0.05)
    assert_allclose(atoms.rates, 39 / 60, atol=0.02)
    assert atoms.explained_variance[0] >= atoms.explained_variance[1]
    assert atoms.stability is None
    assert event_f1(atoms, raw) == 1


@pytest.mark.parametrize(
    "options",
    [
        {"flatten": False},
        {"whiten": False},
        {"reg": 0.3},
        {"rank1": False},
        {"alpha": 1.2},
        {"alpha": 1.2, "rank1": False},
        {"init": "chunk", "n_init": 3},
        {"init": "random", "n_init": 3},
        {"solver": "lgcd"},
        {"solver": "lbfgs", "tol": 5e-3},
        {"batch_duration": 30},
        {"batch_duration": 30, "alpha": 1.2, "n_init": 2},
    ],
    ids=str,
)
def test_every_option_recovers_the_planted_atoms(raw, options):
    assert event_f1(fit(raw, **options), raw) >= 0.95


@pytest.mark.filterwarnings("ignore:The data supports")
def test_the_recipe_of_the_2018_paper_runs(raw):
    recipe = {"reg": 0.2, "whiten": False, "flatten": False, "init": "chunk"}
    assert_recovered(fit(raw, n_atoms=4, solver="lgcd", **recipe), at_least=0.9)


def test_a_noise_covariance_can_whiten(raw):
    cov = mne.compute_raw_covariance(raw)
    assert_recovered(fit(raw, whiten=cov))
    with pytest.raises(ValueError, match="Oz are missing or bad in the covariance"):
        fit(raw, whiten=cov.pick_channels(NAMES[:-1]))


def test_epochs_and_lists_are_accepted(raw):
    assert_recovered(fit(as_epochs(raw)))
    halves = raw.copy().crop(0, 20), raw.copy().crop(20)
    assert_recovered(fit([halves[0], as_epochs(halves[1], 5)]))


def test_an_evoked_is_accepted(raw):
    evoked = mne.EvokedArray(raw.get_data(stop=900), raw.info, tmin=-1)
    with pytest.warns(UserWarning, match="9 s of data are too short.*not tested"):
        assert_recovered(fit(evoked), at_least=0.9)


def test_one_channel_needs_no_other_entry_point(raw):
    atoms = fit(raw, n_atoms=1, picks="C3")
    assert atoms.get_data().shape == (1, 1, 50)
    assert atoms.peak_frequencies[0] == pytest.approx(12, abs=0.5)


def test_a_steady_rhythm_gives_an_atom():
    sine = one_channel(1e-5 * np.sin(2 * np.pi * 7 * np.arange(3000) / 100), 100)
    assert fit(sine, n_atoms=1).peak_frequencies[0] == pytest.approx(7, abs=0.3)


def test_mixed_channel_types_count_alike(raw):
    scale = np.r_[np.ones(4), np.full(4, 1e-8)]
    info = mne.create_info(NAMES, 100, ["eeg"] * 4 + ["mag"] * 4)
    mixed = fit(mne.io.RawArray(raw.get_data() * scale[:, None], info))
    order = np.argsort(-np.abs(mixed.patterns[:, 2]))
    assert_allclose(mixed.patterns[order] / scale, PATTERNS, atol=5e-6)


@pytest.mark.parametrize("factor", [2.0**20, 2.0**-20])
def test_the_units_of_the_data_do_not_matter(atoms, raw, factor):
    scaled = fit(with_data(raw, factor * raw.get_data()))
    assert_allclose(scaled.get_data() / factor, atoms.get_data(), atol=1e-8)


def test_the_result_depends_on_the_seed_alone(atoms, raw):
    before = raw.get_data()
    assert_array_equal(fit(raw, n_jobs=2).get_data(), atoms.get_data())
    generator = np.random.default_rng(0)
    assert_array_equal(fit(raw, rng=generator).get_data(), atoms.get_data())
    assert_array_equal(raw.get_data(), before)


def test_numpy_scalars_are_parameters(raw):
    options = {"n_atoms": np.int32(2), "duration": np.float32(0.5), "rng": np.int64(0)}
    more = {"reg": np.float32(0.3), "flatten": np.True_, "n_jobs": np.int8(2)}
    assert_recovered(fit(raw, alpha=np.float32(1.5), **options, **more))


def test_earlier_atoms_are_a_start(atoms):
    other, seen = planted_raw(seed=1), []
    refitted = mne_csc.learn_atoms(other, init=atoms, callback=seen.append)
    assert len(refitted) == 2
    assert len(seen) < 10
    assert_recovered(refitted)
    with pytest.raises(ValueError, match=r"init last 0\.5 s"):
        fit(other, init=atoms, duration=1.0)


@pytest.mark.filterwarnings("ignore:The data supports")
def test_stability_tells_planted_atoms_from_noise(raw):
    assert fit(raw, n_init=3).stability.min() > 0.95
    noise = with_data(raw, 1e-6 * np.random.default_rng(0).normal(size=(8, 6000)))
    spurious = fit(noise, n_atoms=6, n_init=3, reg=0.3, init="chunk")
    assert np.median(spurious.stability) < 0.8


def test_fewer_atoms_come_back_with_a_warning():
    raw = planted_raw(noise=4e-7)  # too little for spare atoms to live on
    with pytest.warns(UserWarning, match="fewer than the 12 that were asked for"):
        atoms = fit(raw, n_atoms=12)
    assert len(atoms) < 12
    assert atoms.rates.min() > 0
    assert event_f1(atoms, raw) >= 0.95


def test_a_duration_in_samples_warns_before_the_fit(raw):
    with pytest.raises(UserWarning, match="duration=32 s is 3200 samples"):
        fit(raw, duration=32)


def test_stopping_early_warns(raw):
    with pytest.warns(mne_csc.ConvergenceWarning, match="max_iter=2"):
        fit(raw, max_iter=2)


def test_the_callback_sees_every_iteration(raw):
    seen = []
    fit(raw, max_iter=7, tol=0, callback=seen.append)
    assert [step.iteration for step in seen] == list(range(1, 8))
    assert seen[-1].objective <= seen[0].objective


@pytest.mark.parametrize(("verbose", "shown"), [("info", True), ("warning", False)])
def test_the_progress_bar_follows_the_log_level(raw, capsys, verbose, shown):
    level = logging.getLogger("mne").level
    fit(raw, verbose=verbose)
    assert ("Learning atoms" in capsys.readouterr().err) == shown
    assert logging.getLogger("mne").level == level


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"n_atoms": 0}, ValueError, "n_atoms must be at least 1"),
        ({"n_atoms": 2.5}, TypeError, "n_atoms must be an integer"),
        ({"duration": 100}, ValueError, "longest clean segment has 6000"),
        ({"duration": 0.01}, ValueError, "Use a longer duration"),
        ({"duration": np.nan}, ValueError, "duration must be above 0"),
        ({"reg": 1.5}, ValueError, "fraction of lambda_max"),
        ({"whiten": "pca"}, ValueError, "whiten must be"),
        ({"flatten": "no"}, TypeError, "True or False"),
        ({"alpha": 3}, ValueError, "at most 2"),
        ({"init": "kmeans"}, ValueError, "init must be one of"),
        ({"solver": "fista"}, ValueError, "solver must be one of"),
        ({"picks": "meg"}, ValueError, "has channels of type eeg"),
        ({"n_jobs": 0}, ValueError, "n_jobs cannot be 0"),
        ({"batch_duration": 1}, ValueError, "at least 20 times"),
        ({"batch_duration": 30, "solver": "lgcd"}, ValueError, "needs solver"),
        ({"client": "localhost"}, TypeError, "distributed.Client"),
        ({"callback": 1}, TypeError, "callable"),
        ({"n_atoms": 10**6}, MemoryError, "GB would be needed.*Lower n_atoms"),
    ],
    ids=str,
)
def test_bad_arguments_are_named(raw, options, error, message):
    with pytest.raises(error, match=message):
        fit(raw, **options)


@pytest.mark.parametrize(
    ("inst", "message"),
    [(np.zeros((2, 99)), "RawArray"), ("a.fif", "read_raw"), ([], "empty list")],
)
def test_what_is_no_recording_is_refused(inst, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fit(inst)


def test_data_beyond_memory_is_refused_with_the_remedy(raw, monkeypatch):
    monkeypatch.setattr("mne_csc.core._memory.usable_memory", lambda: 4e6)
    with pytest.raises(MemoryError, match=r"6,000 samples.*batch_duration"):
        fit(raw)
    assert_recovered(fit(raw, batch_duration=30))


def test_a_flat_recording_in_a_list_is_named(raw):
    with pytest.raises(ValueError, match="Recording 1 is flat"):
        fit([raw, with_data(raw, np.zeros((8, 6000)))])


def test_messages_show_numpy_scalars_plainly(raw):
    with pytest.raises(ValueError, match=r"got 'kmeans'\.$"):
        fit(raw, init=np.str_("kmeans"))


@pytest.mark.parametrize("options", [{"alpha": 1.2}, {"init": "chunk"}], ids=str)
def test_a_rhythm_that_never_stops_survives_stable_noise_and_blind_starts(options):
    rng = np.random.default_rng(0)
    wave = np.cos(np.cumsum(rng.normal(0.5, 0.05, 6000))) + 0.3 * rng.normal(size=6000)
    atoms = fit(one_channel(1e-5 * wave, 100), n_atoms=1, **options)
    assert atoms.peak_frequencies[0] == pytest.approx(8, abs=0.5)
