from datetime import UTC, datetime

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_csc._recording import reader

from ..planted import (
    NAMES,
    PATTERNS,
    PEAKS,
    as_epochs,
    assert_recovered,
    assert_same_events,
    event_f1,
    fit,
    planted_raw,
    with_data,
)

DATE = datetime(2020, 1, 2, tzinfo=UTC)


def spans(raw, reject=True):
    found = reader.Recording(raw, NAMES, 50, reject).spans
    return [(span.start, span.stop) for span in found]


@pytest.mark.parametrize("meas_date", [None, DATE])
@pytest.mark.parametrize("first_samp", [0, 12345])
def test_bad_spans_cut_where_they_are(first_samp, meas_date):
    raw = planted_raw(first_samp=first_samp).set_meas_date(meas_date)
    onset, duration = np.array([10, 11, 20, 30, 40, 50]), [2, 3, 0, 0, 5, 1]
    texts = ["BAD_a", "bad b", "Bad", "EDGE", "stimulus", "BAD_ACQ_SKIP"]
    raw.annotations.append(raw.first_time + onset, duration, texts)
    tail = [(3000, 5000), (5100, 6000)]
    assert spans(raw) == [(0, 1000), (1400, 2000), (2000, 3000), *tail]
    assert spans(raw, reject=False) == [(0, 3000), *tail]


def test_no_atom_spans_the_join_of_two_runs(atoms, raw):
    cut = PEAKS[0, 10]
    runs = [raw.copy().crop(0, (cut - 1) / 100), raw.copy().crop(cut / 100)]
    joined = mne.concatenate_raws([run.copy() for run in runs])
    assert spans(joined) == [(0, cut), (cut, 6000)]
    onset = atoms.encode(joined).code.position
    assert not np.any((onset < cut) & (onset + 50 > cut))
    assert cut in atoms.encode(raw).sample


@pytest.mark.parametrize("damage", ["annotated", "nan", "inf"])
def test_what_a_gap_holds_does_not_matter(raw, damage):
    data = raw.get_data()
    data[3, 2000:2500] = {"annotated": 1.0, "nan": np.nan, "inf": np.inf}[damage]
    notes = mne.Annotations([20], [5], ["BAD"])
    damaged = with_data(raw, data)
    if damage == "annotated":
        damaged.set_annotations(notes)
    found, expected = fit(damaged), fit(raw.set_annotations(notes))
    assert_array_equal(found.get_data(), expected.get_data())
    assert_same_events(found.encode(damaged), expected.encode(raw))


def test_no_clean_data_is_named(raw):
    with pytest.raises(ValueError, match="F4 are NaN or infinite throughout"):
        fit(raw.copy().apply_function(lambda x: x * np.nan, picks="F4"))
    with pytest.raises(ValueError, match=r"picked channel \(F3.*is flat"):
        fit(with_data(raw, np.zeros((8, 6000))))
    with pytest.raises(ValueError, match="complex"):
        fit(raw.copy().apply_hilbert())
    raw.set_annotations(mne.Annotations([0], [60], ["bad"]))
    with pytest.raises(ValueError, match="Recording 1: No clean data is left"):
        fit([planted_raw(), raw])
    assert_recovered(fit(raw, reject_by_annotation=False))


def test_lazy_recordings_stay_lazy_and_give_the_same(raw, tmp_path):
    raw.save(tmp_path / "raw.fif", fmt="double")
    lazy = mne.io.read_raw(tmp_path / "raw.fif")
    assert_allclose(fit(lazy).get_data(), fit(raw).get_data(), atol=1e-9)
    epochs = as_epochs(lazy, preload=False)
    assert_allclose(fit(epochs).get_data(), fit(as_epochs(raw)).get_data(), atol=1e-9)
    assert not lazy.preload
    assert not epochs.preload


def test_events_do_not_depend_on_where_blocks_end(atoms, raw, monkeypatch):
    whole = atoms.encode(raw)
    monkeypatch.setattr(reader, "_CHUNK_SAMPLES", 1)
    assert len(reader.Recording(raw, NAMES, 50).chunks()) == 4
    cut = atoms.encode(raw, n_jobs=2)
    assert_array_equal(cut.sample, whole.sample)
    assert_allclose(cut.amplitude, whole.amplitude, atol=0.01)
    assert event_f1(fit(raw), raw) == 1


def test_cropping_moves_no_event(atoms, raw):
    whole, part = atoms.encode(raw), atoms.encode(raw.copy().crop(PEAKS[1, 9] / 100))
    start = PEAKS[1, 9] + 30
    assert_array_equal(
        part.sample[part.sample > start], whole.sample[whole.sample > start]
    )


def test_offsets_drift_and_line_noise_do_not_matter():
    raw, rng = planted_raw().resample(200), np.random.default_rng(0)
    waves = [np.ones(12000), raw.times / 60, np.sin(100 * np.pi * raw.times + 1)]
    added = (rng.normal(size=(8, 3)) * [0.5, 1e-3, 5e-5]) @ np.array(waves)
    clean, dirty = fit(raw), fit(with_data(raw, raw.get_data() + added))
    for first, second in zip(clean.get_data(), dirty.get_data(), strict=True):
        lagged = sum(map(np.correlate, first, second, ["full"] * 8))
        assert lagged.max() == pytest.approx(np.sum(first**2), rel=0.03)


@pytest.mark.parametrize("rank1", [True, False])
def test_a_burst_beside_the_mains_keeps_its_shape(raw, rank1):
    fast = mne.create_info(raw.ch_names, 480, "eeg")  # the burst is now at 57.6 Hz
    hum = np.outer(np.linspace(-5e-5, 5e-5, 8), np.sin(np.arange(6000) * np.pi / 4))
    noisy = mne.io.RawArray(raw.get_data() + hum, fast)
    atoms = fit(noisy, duration=50 / 480, rank1=rank1)
    found = atoms.patterns[assert_recovered(atoms, at_least=0.95)]
    assert_allclose(np.abs(found).max(axis=1), 4e-5, rtol=0.15)


def test_flat_and_duplicated_channels_keep_their_values(raw):
    mixing = np.eye(8)
    mixing[1], mixing[6] = 0, mixing[2]
    atoms = fit(with_data(raw, mixing @ raw.get_data()))
    assert_recovered(atoms, PATTERNS @ mixing.T)
    assert not atoms.patterns[:, 1].any()
    assert_allclose(atoms.patterns[:, 6], atoms.patterns[:, 2], rtol=1e-4)


def interpolated(raw):
    raw.info["bads"] = ["Cz"]
    return raw.interpolate_bads(origin=(0, 0, 0.04))


def projected(raw):
    vector = {"col_names": NAMES, "row_names": None, "nrow": 1, "ncol": 8}
    vector["data"] = np.array([[1.0, -1, 0, 1, 1, 0, 0, 0]]) / 2
    return raw.add_proj(mne.Projection(data=vector, desc="ssp")).apply_proj()


LOSSES_OF_RANK = {
    "average": lambda raw: raw.set_eeg_reference("average"),
    "Cz": lambda raw: raw.set_eeg_reference(["Cz"]),
    "interpolation": interpolated,
    "projector": projected,
}


@pytest.mark.parametrize("name", LOSSES_OF_RANK)
def test_lost_rank_is_survived(raw, name, tmp_path):
    process = LOSSES_OF_RANK[name]
    patterns = process(with_data(raw, PATTERNS.T.copy())).get_data().T
    process(raw).save(tmp_path / "raw.fif")  # float32 blurs the null space
    raw = mne.io.read_raw(tmp_path / "raw.fif")
    assert event_f1(fit(raw), raw, patterns=patterns) >= 0.98


def test_rank_lost_to_ica_is_survived(raw):
    ica = mne.preprocessing.ICA(method="infomax", random_state=0, max_iter=20)
    ica.fit(raw, verbose="error")
    cleaned = ica.apply(raw.copy(), exclude=[6, 7])
    assert np.linalg.matrix_rank(np.cov(cleaned.get_data()), rtol=1e-9) == 6
    assert event_f1(fit(cleaned), cleaned) >= 0.98


def test_bad_channels_are_left_out(raw):
    other = planted_raw(seed=1)
    raw.info["bads"], other.info["bads"] = ["F3"], ["Oz"]
    assert fit([raw, other]).ch_names == NAMES[1:-1]
    assert fit(raw, picks=["C3", "F3"]).ch_names == ["C3", "F3"]


def test_baseline_corrected_and_dropped_epochs(raw):
    epochs = as_epochs(raw).apply_baseline((0, 0.1)).drop([0, 4])
    atoms = fit(epochs)
    assert_recovered(atoms)
    events = atoms.encode(epochs)
    in_raw = epochs.events[events.epoch, 0] + events.sample
    assert np.abs(in_raw[:, None] - PEAKS.ravel()).min(axis=1).max() <= 1


@pytest.mark.parametrize("ch_type", ["ecog", "seeg", "dbs", "csd", "misc"])
def test_every_channel_type_is_fitted(ch_type):
    raw = planted_raw(ch_type=ch_type)
    assert event_f1(fit(raw, picks="misc" if ch_type == "misc" else None), raw) == 1


@pytest.mark.parametrize("picks", ["Fz", ["Fz"], list(np.array(["Fz"]))])
def test_an_unknown_channel_is_named_in_plain_words(raw, picks):
    with pytest.raises(ValueError, match=r"picks=\[?'Fz'") as caught:
        fit(raw, picks=picks)
    assert "np." not in str(caught.value)


@pytest.mark.parametrize("cut", [lambda raw: raw, as_epochs], ids=["raw", "epochs"])
def test_reading_adds_nothing_to_the_log(raw, cut, capsys):
    inst = cut(raw)
    capsys.readouterr()
    with mne.use_log_level("debug"):
        recording = reader.Recording(inst, NAMES, 50, n_threads=2)
        recording.read(recording.spans, 2)
    assert capsys.readouterr().out == ""
