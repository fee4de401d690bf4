"""The test against chance, beside exact probabilities."""

import math

import numpy as np
import pytest
from scipy.stats import chi2

from mne_csc._search.evidence import evidence

N_PLACES, N_FREE = 50_000, 100


def beyond_chance(scores, n_places, n_free):
    return evidence(scores, n_places, n_free) > 1


@pytest.mark.parametrize("n_events", [10, 40, 80])  # with more, SciPy underflows
def test_the_bar_lies_a_little_above_what_the_best_choice_of_noise_reaches(n_events):
    snr = np.arange(2, 12, 0.02)
    passed = [beyond_chance(np.full(n_events, s), N_PLACES, N_FREE) for s in snr]
    log_choices = math.log(math.comb(N_PLACES, n_events))
    rare = chi2.logsf(n_events * snr**2, N_FREE) + log_choices < 0
    assert snr[rare][0] < snr[passed][0] < 1.2 * snr[rare][0]


def test_faint_events_take_nothing_from_clear_ones():
    scores = np.r_[np.full(500, 1.0), np.full(10, 9.0)]
    assert beyond_chance(scores, N_PLACES, N_FREE)
    assert not beyond_chance(scores[:500], N_PLACES, N_FREE)


def test_three_huge_events_do_not_carry_faint_ones():
    assert not beyond_chance(np.r_[[1000.0] * 3, [4.0] * 5], N_PLACES, N_FREE)
