import numpy as np
import pytest

from mne_csc._cohorts import SubjectMeans, compare_between, compare_within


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
