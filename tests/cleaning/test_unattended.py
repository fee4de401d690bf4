"""remove_artifacts, and what it reports."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from cases import cleaning
from cases.recordings import read_eegbci
from mne_csc import remove_artifacts
from mne_csc.simulation import simulate_recording

from .scenes import (
    BLINKS,
    background,
    blinking_headband,
    bump,
    error_of,
    plus,
    stimulated,
)


@pytest.fixture(scope="module")
def headband():
    raw, truth = blinking_headband()
    cleaned, record = remove_artifacts(raw, rng=0)
    return raw, truth, cleaned, record


def test_a_headband_needs_no_eog_and_no_montage(headband):
    raw, truth, cleaned, record = headband
    assert error_of(raw, truth) > 2
    assert error_of(cleaned, truth) < 0.4
    assert cleaned.get_montage() is None
    assert set(record.atoms.labels) == {"eye"}
    assert_allclose(record.atoms.apply(raw.copy()).get_data(), cleaned.get_data())


def test_the_annotations_are_the_samples_that_changed(headband):
    raw, _, cleaned, record = headband
    marks, marked = record.annotations, np.zeros(raw.n_times, bool)
    for start, stop in np.round(100 * np.c_[marks.onset, marks.onset + marks.duration]):
        marked[int(start) : int(stop)] = True
    changed = np.any(cleaned.get_data() != raw.get_data(), axis=0)
    assert_array_equal(changed & ~marked, False)
    assert changed.mean() == pytest.approx(marked.mean(), abs=0.01)
    assert set(marks.description) == {"cleaned_eye"}
    assert record.to_data_frame().share[0] == pytest.approx(marked.mean())


def test_the_table_has_each_kind_and_condition(headband):
    record = headband[3]
    eye, heart = record.to_data_frame().itertuples()
    assert (eye.count, eye.channel, eye.note) == (len(BLINKS), "AF7", "")
    assert eye.after < 3 * eye.floor < 0.2 * eye.before
    assert (heart.count, heart.share, heart.note[:6]) == (0, 0, "no ECG")
    assert "eye: 21 events" in repr(record)
    table = record.to_data_frame(mne.Annotations([0, 29], [29, 61], ["a", "b"]))
    assert list(table.condition) == ["a", "b"] * 2
    assert list(table["count"][:2]) == [np.sum(BLINKS < 29), np.sum(BLINKS >= 29)]


def test_epochs_and_lists_are_cleaned_in_place(headband):
    raw, truth = (
        mne.make_fixed_length_epochs(x, 3, preload=True) for x in headband[:2]
    )
    parts = [raw[:15], raw[15:]]
    cleaned, record = remove_artifacts(parts, "eye", copy=False, rng=0)
    assert cleaned[1] is parts[1]
    assert error_of(parts[1], truth[15:]) < 0.5
    assert list(record.to_data_frame().recording) == [0, 1]
    with pytest.raises(ValueError, match="continuous time of a Raw"):
        _ = record.annotations


def test_frontal_bursts_and_a_quiet_recording_are_left_alone(headband):
    truth = headband[1]
    lags = truth.times - BLINKS[:, None]
    theta = np.sum(bump(lags, 0.3) * np.cos(2 * np.pi * 6 * lags), axis=0)
    for raw in (truth, plus(truth, 8e-5 * np.outer([0, 1, 1, 0], theta))):
        cleaned, record = remove_artifacts(raw, eog="AF7", rng=0)
        assert_array_equal(cleaned.get_data(), raw.get_data())
        assert record.to_data_frame().note[0] == "none found"


@pytest.mark.parametrize("name", ["periodic discharges", "frontal slow waves"])
def test_a_patients_waves_are_no_artifact(data, name):
    if name == "frontal slow waves":
        raw = mne.io.read_raw(data / "clinical/sampleInput.edf", preload=True)
        raw.drop_channels("EKG").apply_function(lambda x: x / 1000)
    else:
        with pytest.importorskip("h5py").File(data / "clinical/sample_eeg.mat") as file:
            names = [
                "".join(map(chr, file[n][:, 0])) for n in file["channels"][()].flat
            ]
            info = mne.create_info(names, 128, "eeg")
            raw = mne.io.RawArray(1e-6 * file["data"][()].T, info)
    assert_array_equal(remove_artifacts(raw, rng=0)[0].get_data(), raw.get_data())


@pytest.mark.usefixtures("data")
def test_small_saccades_go_without_an_eog():
    raw = mne.concatenate_raws(read_eegbci(17, (3, 7, 11), l_freq=1))
    cues, sizes = mne.events_from_annotations(raw, {"T1": 1, "T2": 2})[0], []
    for each in (raw, remove_artifacts(raw, "eye", rng=0)[0]):
        epochs = mne.Epochs(each, cues, tmax=1, picks=["F7", "F8"])
        sideways = np.diff(
            epochs["1"].average().data - epochs["2"].average().data, 1, 0
        )
        sizes.append(sideways.std())
    assert sizes[1] < 0.5 * sizes[0]


def test_what_cannot_be_told_is_said(headband):
    raw = headband[0].copy().rename_channels(lambda name: f"x{name}")
    with pytest.warns(UserWarning, match="No blinks were removed.*positions"):
        remove_artifacts(raw, rng=0)
    with pytest.warns(UserWarning, match="No heartbeats were removed, since xTP7"):
        cleaned, _ = remove_artifacts(raw, eog="xAF7", ecg="xTP7", rng=0)
    assert np.abs(cleaned.get_data()).max() < 0.3 * raw.get_data().max()


def test_meg_needs_no_leads():
    truth = simulate_recording(
        "meg", 60, sfreq=100, sources=("blink", "heartbeat"), rng=0
    )
    table = remove_artifacts(truth.raw.pick("mag"), rng=0)[1].to_data_frame()
    counts = [len(each.sample) for each in truth.sources.values()]
    assert_allclose(table["count"], counts, atol=1)
    assert (table.after < 0.15 * table.before).all()


@pytest.mark.parametrize(("interval", "sfreq"), [(0.9, 200), (0.1, 2000)])
@pytest.mark.parametrize("size", [0, 1e-5])
def test_faint_beats_go_by_the_ecg_at_any_rate(interval, sfreq, size):
    truth = background(list("abcd"), sfreq, 300 * interval, "ecog")
    beats = interval * np.cumsum(np.random.default_rng(0).normal(1, 0.03, 297))
    ecg = sum(bump(truth.times - at, interval / 60) for at in beats)
    artifact = size * np.outer([1, -1, 0.5, 0.8], ecg)
    info = mne.create_info(["ECG"], sfreq, "ecg")
    lead = mne.io.RawArray(1e-3 * ecg[None] + truth.get_data(0), info)
    cleaned, _ = remove_artifacts(
        plus(truth, artifact).add_channels([lead]), "heart", rng=0
    )
    assert np.std(cleaned.get_data("ecog") - truth.get_data()) <= 0.3 * artifact.std()


@pytest.mark.parametrize("given", ["exact", "rounded", "nominal"])
def test_a_stimulator_goes_by_its_times(given):
    raw, times, truth = stimulated()
    times = {"rounded": times.round(3), "nominal": np.arange(2.1, 18, 1 / 130)}.get(
        given, times
    )
    assert error_of(raw, truth) > 15
    same, record = remove_artifacts(raw, (), times={"dbs": times}, copy=False)
    assert same is raw
    assert error_of(raw, truth) < 0.6
    assert_array_equal(raw.get_data(tmax=2), truth.get_data(tmax=2))
    assert record.atoms is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kinds": "muscle"}, "kinds must be one of"),
        ({"eog": "VEOG"}, "eog='VEOG' is not a channel"),
        ({"times": {"tms": [100, 2000, 3000]}}, "from 100 to 3000.*Pass seconds"),
        ({"times": {"tms": np.ones((9, 3))}}, "list of finite seconds"),
    ],
)
def test_a_refused_call_changes_nothing(headband, options, message):
    raw = headband[0].copy()
    with pytest.raises(ValueError, match=message):
        remove_artifacts(raw, copy=False, **options)
    assert_array_equal(raw.get_data(), headband[0].get_data())


def test_the_figure_and_the_report_keep_text_as_text():
    raw, times, _ = stimulated()
    record = remove_artifacts(raw, (), times={"<b>$x^": times, "none": []})[1]
    figure = record.plot()
    figure.canvas.draw()
    before, after = (np.ptp(line.get_ydata()) for line in figure.axes[0].lines)
    assert after < 0.02 * before
    record.add_to_report(report := mne.Report())
    assert "&lt;b&gt;$x^" in report.html[0]
    assert "fewer than 8 events" in report.html[0]


@pytest.mark.usefixtures("data")
def test_real_blinks_in_real_eeg_leave_no_false_effect():
    truth = cleaning.read_at_rest(13)
    cleaned = remove_artifacts(cleaning.add_blinks(truth, 0), rng=0)[0]
    assert cleaning.error(cleaned, truth) < 0.25
    assert_allclose(cleaning.false_effect(cleaned, truth), 1, atol=0.15)
