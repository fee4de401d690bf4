"""A candidate's window settles on one occurrence."""

import numpy as np

from mne_csc._search.averages import _best_windows

LENGTH, TIMES = 100, np.arange(150)


def bump(at, width):
    return np.exp(-(((TIMES - at) / width) ** 2))


def test_a_window_does_not_give_up_its_centre_for_the_beat_before():
    energy = bump(98, 2) + 0.2 * bump(3, 2)
    (start,) = _best_windows(energy[None], LENGTH)
    assert abs(start + LENGTH / 2 - 98) <= 1


def test_a_window_holds_the_long_tail_of_a_spike():
    energy = 4 * bump(60, 2) + 0.3 * bump(105, 12)
    (start,) = _best_windows(energy[None], LENGTH)
    assert energy[start : start + LENGTH].sum() > 0.99 * energy.sum()
