from dataclasses import replace
from datetime import UTC, datetime, timedelta

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linear_sum_assignment

import mne_csc

from ..planted import as_epochs, planted_raw
from ..trains import activations_at, noise_raw, poisson

DATE = datetime(2020, 1, 2, 22, tzinfo=UTC)


def with_extents(inst, rows):
    """Make events of (atom, peak in samples, onset, duration, snr), sorted by time."""
    atom, peak, onset, duration, snr = np.transpose(rows)
    trains = [peak[atom == k] for k in range(int(atom.max()) + 1)]
    events = activations_at(inst, trains)._events
    measures = np.c_[onset, duration, snr, snr]
    return mne_csc.Activations(replace(events, measures=measures, snr=snr))


def test_a_selection_is_whole_activations(atoms, raw, tmp_path):
    epochs = as_epochs(raw)
    epochs.metadata = pd.DataFrame({"rt": np.arange(len(epochs))})
    events = atoms.encode(epochs)
    table = events.to_data_frame()
    mask = table["snr"] > table["snr"].median()
    events[mask].save(tmp_path / "some.npz")
    some = mne_csc.read_activations(tmp_path / "some.npz")
    assert some.to_data_frame().equals(table[mask].reset_index(drop=True))
    trials, every = some.to_trials(), events.to_trials()
    assert trials[["seconds", "rt"]].equals(every[["seconds", "rt"]])
    assert 0 < trials["count"].sum() < every["count"].sum()
    halves = some.code.to_dense() + events[~mask].code.to_dense()
    assert_array_equal(halves, events.code.to_dense())
    assert_array_equal(events[[3, 1]].sample, events[1:4:2].sample)
    assert len(events[[]].merge_overlapping()) == 0
    with pytest.raises(IndexError, match="The mask has 2 values"):
        events[[True, False]]
    with pytest.raises(TypeError, match=r"use pick\(\)"):
        events["atom00"]


def test_picked_atoms_keep_their_index_and_the_others_are_not_silent(tmp_path):
    trains, cues = [[100, 900], [150, 700], []], np.array([200, 800])
    activations_at(noise_raw(20), trains).pick([1, 2]).save(tmp_path / "a.npz")
    events = mne_csc.read_activations(tmp_path / "a.npz")
    assert events.to_events()[1] == {"atom01": 2}
    assert events.summarize()[["atom", "count"]].values.tolist() == [[1, 2], [2, 0]]
    assert events.to_trials(cues)["count"].tolist() == [1, 0, 0, 0]
    for rates in (events.compute_rate(cues), events.to_epochs(cues)):
        assert rates.ch_names == ["atom01", "atom02"]
    assert set(events.code.atom) == {1}
    whole, picked = (
        each.test_locking(cues, n_permutations=99, rng=0)
        for each in (activations_at(noise_raw(20), trains), events)
    )
    assert picked.atom.tolist() == [1, 2]
    assert_allclose(picked.rate_change, whole.rate_change[1:])


@pytest.mark.parametrize("extent", [False, True])
@pytest.mark.parametrize("date", [None, DATE])
@pytest.mark.parametrize("start", [0.37, 20])
def test_events_deleted_in_the_browser_stay_deleted(atoms, start, date, extent):
    raw = planted_raw().set_meas_date(date).crop(start)
    events = atoms.encode(raw).merge_overlapping()
    assert events.during(events.to_annotations(extent=extent)).all()
    notes = events.annotate(raw, extent=extent).annotations
    if extent:
        table, peaks = events.to_data_frame(), atoms.to_data_frame()["peak_channel"]
        assert_allclose(notes.onset - raw.first_time, table["onset"], atol=0.01)
        assert_allclose(notes.duration, table["duration"], atol=0.01)
        assert list(notes.ch_names) == [(peaks[k],) for k in events.atom]
    gone = np.arange(len(events)) % 3 == 0
    notes.delete(np.flatnonzero(gone))
    assert_array_equal(events.during(notes, events.names), ~gone)
    assert_array_equal(events.during(raw, "atom01"), ~gone & (events.atom == 1))


def test_undated_annotations_are_told_from_those_of_the_raw():
    raw = noise_raw(100, first_samp=1000)
    events = activations_at(raw, [[500, 2500, 3500, 9500]])
    for onset, expected in [(0, [1, 0, 0, 0]), (90, [0, 0, 0, 1])]:
        raw.set_annotations(mne.Annotations(onset, 10, "N2"))
        assert events.during(raw).tolist() == expected
    assert events.during(raw.annotations).tolist() == [0, 0, 0, 1]
    assert events.during(mne.Annotations(0, 10, "N2")).tolist() == [1, 0, 0, 0]
    with pytest.warns(UserWarning, match="pass the Raw itself"):
        assert events.during(mne.Annotations(20, 10, "N2")).tolist() == [0, 1, 0, 0]


def test_annotations_may_have_another_origin_and_files_no_date(tmp_path):
    events = activations_at(noise_raw(100, 1000).set_meas_date(DATE), [[500, 2500]])
    notes = mne.Annotations(90, 10, "N2", DATE - timedelta(minutes=1))
    assert events.during(notes).tolist() == [False, True]
    events.save(tmp_path / "a.npz")
    with np.load(tmp_path / "a.npz") as file:
        assert b"2020" not in file["header"].tobytes()
    with pytest.warns(UserWarning, match="No annotation has the description 'n2'"):
        events.during(notes, "n2")
    with pytest.warns(UserWarning, match="None of the annotations lies"):
        events.during(mne.Annotations(90, 10, "N2", DATE + timedelta(days=1)))


def test_overlapping_events_become_the_clearest_with_their_joint_extent():
    rows = [
        (0, 100, -0.2, 0.4, 5),
        (1, 130, -0.2, 0.9, 9),  # reaches over the next two
        (0, 150, np.nan, np.nan, 4),
        (0, 190, -0.1, 0.4, 6),
        (0, 260, -0.1, 0.2, 7),
        (1, 500, np.nan, np.nan, 3),
    ]
    events = with_extents(noise_raw(10), rows)
    table = events.merge_overlapping().to_data_frame()
    expected = [[1, 130, 0.8, 1.4], [0, 260, 2.5, 0.2], [1, 500, np.nan, np.nan]]
    assert_allclose(table[["atom", "sample", "onset", "duration"]], expected)
    assert_allclose(events.merge_overlapping(0.4).to_data_frame()["duration"][0], 1.9)
    cut = noise_raw(10).set_annotations(mne.Annotations(2.3, 0.1, "bad"))
    assert len(with_extents(cut, rows).merge_overlapping(0.4)) == 3
    epochs = mne.make_fixed_length_epochs(noise_raw(10), 1.2, preload=True)
    assert with_extents(epochs, rows[:2]).merge_overlapping(9).epoch.tolist() == [0, 1]


def test_no_events_overlap_once_merged():
    rng = np.random.default_rng(0)
    peak, n = np.sort(rng.choice(6000, 150, replace=False)), 150
    sizes = -rng.exponential(0.1, n), rng.exponential(0.3, n), rng.random(n)
    rows = np.c_[rng.integers(3, size=n), peak, *sizes]
    table = with_extents(noise_raw(60), rows).merge_overlapping().to_data_frame()
    assert 30 < len(table) < 120
    assert np.all(np.diff(table["onset"]) > table["duration"][:-1])


@pytest.mark.parametrize("seed", range(3))
def test_a_comparison_makes_as_many_pairs_as_can_be(seed):
    rng = np.random.default_rng(seed)
    events = activations_at(noise_raw(60), [poisson(rng, np.full(6000, 2))])
    marks = rng.uniform(0, 60, 100)
    close = np.abs(events.times[:, None] - marks) <= 0.4
    hits = close[linear_sum_assignment(close, maximize=True)].sum()
    found = events.compare(marks, 0.4)
    assert close[tuple(found.pairs.T)].all()
    assert found.matched_events.sum() == found.matched_marks.sum() == hits
    assert (found.precision, found.recall) == (hits / len(events), hits / 100)
    assert found.f1 == pytest.approx(2 / (1 / found.precision + 1 / found.recall))


def test_marks_can_be_annotations():
    events = activations_at(noise_raw(60), [[100, 1010, 1090, 2050, 3000]])
    notes = mne.Annotations([10.7, 20, 29, 40], [0.2, 5, 2, 1], list("aaba"))
    assert events.compare(notes, 1, description="a").pairs.tolist() == [[2, 0], [3, 1]]
    assert events.compare([]).f1 == events[[]].compare([3]).f1 == 0
    with pytest.warns(UserWarning, match="2 of 2 marks lie outside"):
        events.compare([100, 1010])
    with pytest.raises(ValueError, match="finite seconds"):
        events.compare([[1, 2]])


def test_stages_are_summarized_over_their_clean_time():
    raw = noise_raw(60).set_annotations(mne.Annotations(12, 4, "bad"))
    rows = [(0, 999, 0, 1, 4), (0, 1000, 0, 2, 5), (0, 2500, 0, np.nan, 9)]
    events = with_extents(raw, [*rows, (1, 5000, 0, 3, 6)])
    stages = mne.Annotations([0, 10, 13, 15, 30], [10, 10, 1, 15, 30], list("W2x2W"))
    table = events.summarize(stages)
    assert table["description"].tolist() == list("W2x") * 2
    assert table["count"].tolist() == [1, 2, 0, 1, 0, 0]
    assert_allclose(table["seconds"], [40, 16, 0] * 2)
    assert_allclose(table["rate"], [1 / 40, 2 / 16, np.nan, 1 / 40, 0, np.nan])
    assert_allclose(table.loc[1, ["duration", "snr"]].astype(float), [2, 7])
    assert_allclose(events.summarize()["rate"], [3 / 56, 1 / 56])


def test_a_summary_leaves_out_the_margins_of_epochs_only():
    raw = noise_raw(10)
    epochs = mne.make_fixed_length_epochs(raw, 5, preload=True)
    for inst, expected in ((raw, [3, 10]), (epochs, [1, 9])):
        events = activations_at(inst, [[5, 300, 990]], margins=(20, 30))
        assert events.summarize()[["count", "seconds"]].values.tolist() == [expected]


def test_atoms_and_their_saved_events_are_picked_by_kind(eeg, eeg_atoms, tmp_path):
    eeg_atoms.encode(eeg.raw).save(tmp_path / "events.npz")
    events, atoms = mne_csc.read_activations(tmp_path / "events.npz"), eeg_atoms.copy()
    assert len(set(atoms.kinds)) > 1
    for kind in ("transient", "oscillation", "rhythm"):
        own = np.flatnonzero(np.array(atoms.kinds) == kind)
        atoms.exclude = [kind]
        assert atoms.exclude == own.tolist()
        assert atoms[kind].kinds == [kind] * len(own)
        assert_array_equal(
            events.pick(kind).sample, events.sample[np.isin(events.atom, own)]
        )


def test_a_name_that_is_also_a_kind_keeps_its_meaning(atoms, raw, tmp_path):
    atoms.copy().rename({1: atoms.kinds[0]}).save(tmp_path / "atoms.npz")
    events = mne_csc.read_atoms(tmp_path / "atoms.npz").encode(raw)
    assert set(events.pick(atoms.kinds[0]).atom) == {1}


def test_events_without_kinds_say_so():
    with pytest.raises(ValueError, match="saved without their atoms' kinds"):
        activations_at(noise_raw(20), [[100]]).pick("rhythm")


@pytest.mark.parametrize(("text", "n_gaps"), [("boundary", 1), ("boundary wave", 0)])
def test_only_the_tag_boundary_is_a_gap(text, n_gaps):
    raw = noise_raw(20).set_annotations(mne.Annotations(5, 1, text))
    assert len(activations_at(raw, [[100]])._events.timeline.gaps) == n_gaps
