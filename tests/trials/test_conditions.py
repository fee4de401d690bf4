import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import f_oneway

from ..trains import activations_at, as_cues, noise_raw, poisson

SAMPLES = np.arange(100, 12_000, 200)
CUES = as_cues(SAMPLES, np.arange(60) % 3 + 1)


def steady(rng, n_atoms):
    return [poisson(rng, np.full(12_200, r)) for r in np.geomspace(0.3, 4, n_atoms)]


def test_it_is_an_analysis_of_variance():
    rng, rate = np.random.default_rng(0), np.full(12_200, 3.0)
    for at in SAMPLES[::3]:
        rate[at : at + 100] = 0.5
    trains = [*steady(rng, 3), poisson(rng, rate), []]
    activations = activations_at(noise_raw(122), trains)
    contrast = activations.test_conditions(CUES, 0, 0.99, rng=0)
    for k, train in enumerate(trains[:4]):
        counts = np.array([np.sum((train >= s) & (train < s + 100)) for s in SAMPLES])
        groups = counts.reshape(20, 3).T
        anova = f_oneway(*groups)
        assert_allclose(contrast.rate[k], groups.mean(axis=1))
        assert_allclose(contrast.effect_size[k], 1 / (1 + 57 / 2 / anova.statistic))
        alone = activations.test_conditions(CUES, 0, 0.99, rng=0, picks=f"atom0{k}")
        assert alone.p_value[0] == pytest.approx(anova.pvalue, abs=0.12)  # ties
        assert contrast.p_value[k] >= alone.p_value[0]
    assert_array_equal(contrast.p_value < 0.01, [0, 0, 0, 1, 0])
    assert (contrast.p_value[4], contrast.effect_size[4]) == (1, 0)
    columns = ["atom", "rate_1", "rate_2", "rate_3", "effect_size", "p_value"]
    assert list(contrast.to_data_frame()) == columns


def false_positives(raw, cues, clean=None):
    rng, found = np.random.default_rng(0), []
    for _ in range(150):
        trains = [t if clean is None else t[clean[t]] for t in steady(rng, 8)]
        test = activations_at(raw, trains).test_conditions
        found.append(test(cues, 0, 1, rng=rng, n_permutations=99).p_value.min() <= 0.05)
    return np.mean(found)


def test_the_error_rate_holds_over_atoms():
    assert 0.01 <= false_positives(noise_raw(122), CUES) <= 0.09


def test_time_lost_in_one_condition_is_no_difference():
    raw, clean = noise_raw(122), np.ones(12_200, bool)
    raw.set_annotations(mne.Annotations(SAMPLES[::3] / 100, 0.7, "bad"))
    clean[SAMPLES[::3, None] + np.arange(70)] = False
    assert false_positives(raw, CUES, clean) <= 0.09


def test_overlapping_trials_count_once():
    tripled = np.concatenate([CUES + np.array([lag, 0, 0]) for lag in (0, 5, 10)])
    assert false_positives(noise_raw(122), tripled) <= 0.09


@pytest.mark.parametrize("sfreq", [100, 40, 250])
def test_epochs_know_which_of_them_overlap(sfreq):
    def n_trials(epochs):
        return activations_at(epochs, [[5]]).test_conditions(n_permutations=1).n_trials

    cues = np.concatenate([CUES + np.array([lag, 0, 0]) for lag in (0, 50)])
    raw, cues = noise_raw(124).filter(None, 15), cues[cues[:, 0].argsort()]
    epochs = mne.Epochs(raw, cues, tmin=0, tmax=1.2, baseline=(0, 1), preload=True)
    assert_array_equal(n_trials(epochs.resample(sfreq)), [20, 20, 20])
    # Events that only number the epochs say nothing of their times.
    numbered = as_cues(np.arange(60), CUES[:, 2])
    arrays = mne.EpochsArray(epochs.get_data()[::2], epochs.info, numbered)
    assert_array_equal(n_trials(arrays), [20, 20, 20])


@pytest.mark.parametrize(
    ("cues", "message"),
    [(SAMPLES, "only the condition"), (CUES[:5], "'3' has 1 trial")],
)
def test_too_few_trials_are_named(cues, message):
    with pytest.raises(ValueError, match=message):
        activations_at(noise_raw(122), [[5]]).test_conditions(cues)


def test_a_few_long_blocks_are_warned_of():
    test = activations_at(noise_raw(122), [[5]]).test_conditions
    blocks = as_cues(SAMPLES, np.arange(60) // 15 % 2 + 1)
    for cues in (blocks, np.random.default_rng(0).permutation(blocks)):
        with pytest.warns(RuntimeWarning, match="4 blocks.*compute_group_contrast"):
            test(cues, n_permutations=1)
    # Short blocks and a rare condition give no warning, which would be an error here.
    test(as_cues(SAMPLES, np.arange(60) // 3 % 2 + 1), n_permutations=1)
    test(as_cues(SAMPLES, (np.arange(60) % 20 == 9) + 1), n_permutations=1)
