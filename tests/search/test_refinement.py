"""Refining and splitting candidates, on planted events."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_csc._matching import Background, Sample
from mne_csc._matching.noise import event_courses
from mne_csc._search import Candidate, Verdicts, refine
from mne_csc._search.scale import Scale
from mne_csc._search.selection import assign_events
from mne_csc._search.splitting import _two_groups
from mne_csc.core import Code, Rank1
from mne_csc.core._internal import similarities

LENGTH, N_TIMES = 40, 20_000
TIMES = np.arange(LENGTH) - (LENGTH - 1) / 2


def test_a_candidate_does_not_depend_on_the_others():
    rng = np.random.default_rng(0)
    data, seeds = rng.normal(size=(N_TIMES, 20)).astype(np.float32), []
    for k, spatial in enumerate(np.eye(20)):
        onsets = np.arange(100 + 7 * k, N_TIMES - 100, 400)
        data[onsets[:, None] + np.arange(LENGTH), k] += 6 * np.exp(-((TIMES / 3) ** 2))
        seeds.append(Candidate(spatial, onsets, *np.ones((2, len(onsets)))))
    background = Background.of(Sample(data, N_TIMES), LENGTH)
    together = refine(seeds, background, LENGTH, 2, distinct=False).candidates
    for k in (0, 19):
        (alone,) = refine([seeds[k]], background, LENGTH, 1, distinct=False).candidates
        assert_allclose(alone.onsets, seeds[k].onsets, atol=1)
        assert_array_equal(together[k].onsets, alone.onsets)
        assert_allclose(together[k].scores, alone.scores, rtol=1e-4)


def test_an_event_goes_to_one_candidate_and_stays_open_to_its_rival():
    data = np.random.default_rng(0).normal(size=(N_TIMES, 2)).astype(np.float32)
    both, seeds = np.arange(100, N_TIMES - 100, 200), []
    bump = 2.5 * np.exp(-((TIMES / 4) ** 2))
    # Each filter gives 0.75 of the other source's height.
    for k, pattern in enumerate(np.array([[1, 0], [0.75, 0.66]])):
        onsets = both[k::2]
        data[onsets[:, None] + np.arange(LENGTH)] += 3 * np.outer(bump, pattern)
        seeds.append(Candidate(pattern, onsets, *np.ones((2, len(onsets)))))
    matched = refine(seeds, Background.of(Sample(data, N_TIMES), LENGTH), LENGTH, 1)
    scale = Scale(100, LENGTH, 0, 0.5, N_TIMES, 2)
    found = assign_events(matched, scale, Verdicts(), True, 1)
    assert sorted(found.origins) == [0, 1]
    for k, won, clear in zip(
        found.origins, found.candidates, found.onsets, strict=True
    ):
        assert_allclose(won.onsets, both[k::2], atol=2)
        assert np.isin(won.onsets, clear).all()
        assert len(clear) > 0.9 * len(both)


def test_each_waveform_is_placed_at_its_own_events_within_the_data():
    onsets, atom, value = np.array(
        [[-2, 3, 5, 90, 97], [0, 0, 0, 1, 0], [1, 2, 3, 4, 5]]
    )
    waveforms = np.random.default_rng(0).normal(size=(2, 10))
    events = Code(onsets, atom, value.astype(float), np.array([0, 100]), 2, 10)
    expected = np.zeros((2, 100))
    for i in (1, 2, 3):
        expected[atom[i], onsets[i] : onsets[i] + 10] += value[i] * waveforms[atom[i]]
    frames = np.hstack([expected[:, i : i + 20] for i in range(0, 81, 10)])
    assert_allclose(event_courses(events, waveforms), frames, atol=1e-5)


@pytest.mark.parametrize("n_events", [20, 40, 400])
def test_events_are_split_if_they_form_two_groups_and_seldom_by_chance(n_events):
    draws = np.random.default_rng(0).normal(size=(100, n_events, 30)).astype("f4")
    assert sum(_two_groups(each) is not None for each in draws) <= 3
    second = np.arange(n_events) % 2 == 0
    draws[0, second, 0] += 12
    assert np.mean(_two_groups(draws[0]) == second) in (0, 1)


@pytest.mark.parametrize("frequency", [0.05, 0.2, 0.3, 0.4])
def test_an_atom_is_like_itself_half_a_sample_later(frequency):
    t = TIMES - np.array([[0], [0.5], [0]])
    cycles = np.array([[1], [1], [0.5]]) * frequency * t
    waveforms = np.cos(2 * np.pi * cycles) * np.exp(-((t / 8) ** 2))
    alike = similarities(Rank1(np.ones((3, 1)), waveforms))[0]
    assert alike[:2] == pytest.approx(1, abs=0.02)
    assert alike[2] < 0.9
