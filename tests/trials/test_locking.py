import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_csc
from cases.recordings import read_eegbci
from cases.scores import likeness

from ..trains import activations_at, as_cues, heartbeats, noise_raw, poisson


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
        ).p_uncorrected
        for _ in range(150)
    ]
    assert 0.02 <= np.mean(np.array(p_values) <= 0.05) <= 0.07


@pytest.mark.parametrize("seed", [int, np.random.default_rng, np.random.RandomState])
@pytest.mark.parametrize("method", ["test_locking", "test_conditions"])
def test_the_tests_are_seeded_and_bounded(activations, method, seed):
    test = getattr(activations, method)
    cues = as_cues(np.arange(500, 9000, 340), np.arange(25) % 2 + 1)
    with pytest.raises(ValueError, match="n_permutations must be at most 1,000,000"):
        test(cues, n_permutations=10**10)
    first, second = (test(cues, n_permutations=99, rng=seed(3)) for _ in range(2))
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


METRONOME = 160 * np.arange(1, 101)
JITTERED = np.cumsum(np.random.default_rng(0).integers(150, 200, 100))


def locking(inst, trains, cues=None, **options):
    test = activations_at(inst, trains).test_locking
    return test(cues, n_permutations=99, rng=0, **options)


def test_a_rhythm_does_not_follow_a_metronome():
    rng = np.random.default_rng(0)
    hearts = [heartbeats(rng, 18_000, rng.uniform(76, 84)) for _ in range(100)]
    assert (
        np.mean(locking(noise_raw(180), hearts, METRONOME).p_uncorrected <= 0.05) <= 0.1
    )


def test_overlapping_epochs_are_no_evidence():
    rng = np.random.default_rng(0)
    cues = np.sort((JITTERED[:50] + np.c_[[0, 3, 6]]).ravel())
    epochs = mne.Epochs(noise_raw(90), as_cues(cues), tmin=-0.5, tmax=0.99)
    covered = (cues[:, None] + np.arange(-50, 100)).ravel()
    trains = [
        np.flatnonzero(np.isin(covered, poisson(rng, np.ones(9000))))
        for _ in range(100)
    ]
    assert np.mean(locking(epochs, trains).p_uncorrected <= 0.05) <= 0.1


@pytest.mark.parametrize("cues", [METRONOME, JITTERED], ids=["regular", "jittered"])
def test_a_response_that_fades_is_found(cues):
    found = locking(noise_raw(180), [cues[:50] + 20], cues)
    assert (found.p_value[0], found.latency[0]) == (0.01, 0.2)


def test_a_response_that_slows_is_found():
    train = JITTERED + 10 + np.arange(100) // 5
    assert locking(noise_raw(180), [train], JITTERED).p_value[0] <= 0.05


def test_a_long_fall_is_reported_as_a_fall():
    rng, rate = np.random.default_rng(0), np.full(18_000, 4.0)
    rate[JITTERED[:, None] + np.arange(101)] = 1
    trains = [poisson(rng, rate) for _ in range(10)]
    found = locking(noise_raw(180), trains, JITTERED, smoothing=0.1)
    assert_allclose(found.rate_change, -3, atol=0.9)
    assert found.latency.min() > 0
    assert found.p_value.max() == 0.01
    after = locking(noise_raw(180), trains, JITTERED, baseline=(0.1, None))
    assert after.rate_change.min() > 0 > after.latency.max()


@pytest.mark.parametrize("baseline", [(-3, -2), "before", 0.5])
def test_a_bad_baseline_is_named(baseline):
    with pytest.raises(ValueError, match="baseline"):
        locking(noise_raw(180), [[5]], JITTERED, baseline=baseline)


def test_the_error_rate_holds_over_atoms_and_a_response_stands_out():
    rng, raw, p_values = np.random.default_rng(0), noise_raw(180), []
    for _ in range(60):
        trains = [poisson(rng, np.full(18_000, r)) for r in np.geomspace(0.02, 4, 12)]
        found = locking(raw, [JITTERED[::2] + 30, *trains], JITTERED)
        assert found.p_value[0] == 0.01
        p_values.append(found.p_value[1:].min())
    assert 0 < np.mean(np.array(p_values) <= 0.05) <= 0.1


@pytest.mark.parametrize("n_times", [90, 200])
def test_events_that_pile_up_at_the_edges_are_no_response(n_times):
    rng, index = np.random.default_rng(0), np.arange(n_times)
    info = mne.create_info(1, 100, "eeg")
    epochs = mne.EpochsArray(rng.normal(size=(2000, 1, n_times)), info, tmin=-0.2)
    edges = 1 + 0.5 * np.maximum(1 - np.minimum(index, index[::-1]) / 50, 0)
    edges[[8, -9]] = 20  # where mains rings in the filters
    response = 1 + 2 * (abs(index - 50) < 6)
    trains = [poisson(rng, np.tile(3 * r, 2000)) for r in (edges, edges * response)]
    found = locking(epochs, trains)
    assert found.p_uncorrected[0] > 0.05
    assert found.p_value[1] == 0.01
    assert found.latency[1] == pytest.approx(0.3, abs=0.05)


def test_real_rhythms_in_short_epochs_do_not_follow_random_triggers(data):
    raw = mne.concatenate_raws(read_eegbci(1, (3, 7, 11), 1))
    samples = np.random.default_rng(0).choice(raw.n_times, 2000, replace=False)
    epochs = mne.Epochs(raw, as_cues(np.sort(samples)), None, -0.2, 0.9, None)
    found = mne_csc.learn_atoms(raw, rng=0).encode(epochs)
    assert found.test_locking(n_permutations=99, rng=0).p_value.min() > 0.05
