import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from mne_csc._cohorts import SubjectMeans, compare_between, compare_within
from mne_csc._cohorts.welch import welch_p_value


@pytest.mark.parametrize("groups", [None, [0] * 4 + [1] * 6])
def test_the_error_rate_holds_over_atoms_that_some_subjects_lack(groups):
    rng, found = np.random.default_rng(0), []
    for _ in range(300):
        values = rng.exponential(size=(10, 12, 2))
        values[rng.random((10, 12)) < np.linspace(0, 0.7, 12)] = np.nan
        means = SubjectMeans(list(range(10)), list("abcdefghijkl"), [0, 1], values, [])
        if groups is None:
            effects = compare_within(means, 99, rng)
        else:
            effects = compare_between(means, groups, 99, rng)
        found.append(effects.p_value.min() <= 0.05)
    assert 0.02 <= np.mean(found) <= 0.08


def means_of(values):
    n_subjects, n_atoms, n_conditions = values.shape
    names, conditions = list(map(str, range(n_atoms))), list(range(n_conditions))
    return SubjectMeans(list(range(n_subjects)), names, conditions, values, [])


@pytest.mark.parametrize("sizes", [(6, 18), (4, 24), (5, 12, 12)])
def test_a_small_noisy_group_is_no_effect(sizes):
    rng, groups = np.random.default_rng(0), np.repeat(np.arange(len(sizes)), sizes)
    spread, found = np.where(groups == 0, 2, 1)[:, None, None], []
    for _ in range(300):
        means = means_of(spread * rng.normal(size=(len(groups), 4, 1)))
        found.append(compare_between(means, groups, 99, rng).p_value.min() <= 0.05)
    assert 0.02 <= np.mean(found) <= 0.1


def test_a_noisy_condition_is_no_effect():
    rng, found = np.random.default_rng(0), []
    for _ in range(300):
        means = means_of(rng.normal(size=(20, 8, 4)) * np.array([3, 1, 1, 1]))
        found.append(compare_within(means, 99, rng).p_value.min() <= 0.05)
    assert 0.02 <= np.mean(found) <= 0.1


def test_two_groups_are_an_exact_welch_test():
    values = np.random.default_rng(0).normal(size=10) + np.repeat([1, 0], [4, 6])

    def surprise(first, second, axis=0):
        return -np.log(stats.ttest_ind(first, second, axis=axis, equal_var=False)[1])

    parts, means = np.split(values, [4]), means_of(values[:, None, None])
    assert_allclose(-np.log(welch_p_value(parts)), surprise(*parts))
    exact = stats.permutation_test(parts, surprise, alternative="greater")
    effects = compare_between(means, [0] * 4 + [1] * 6, 210, 0)
    assert_allclose(effects.p_value, exact.pvalue)


@pytest.mark.parametrize("seed", [0, np.random.RandomState(0)])
def test_a_large_cohort_is_tested(seed):
    values = np.random.default_rng(0).normal(size=(1200, 1, 2)) + np.array([0, 0.3])
    values[::2] += 0.3
    assert compare_within(means_of(values), 99, seed).p_value == 0.01
    assert compare_between(means_of(values), [0, 1] * 600, 99, seed).p_value == 0.01
