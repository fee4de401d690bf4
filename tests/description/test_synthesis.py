from datetime import UTC, datetime

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_csc import Atoms
from mne_csc._api.atoms import model_of

from ..planted import (
    PATTERNS,
    PEAKS,
    WAVEFORMS,
    as_epochs,
    assert_recovered,
    fit,
    planted_raw,
)


def rms(values):
    return np.sqrt(np.mean(values**2))


def instance(kind):
    raw = planted_raw(first_samp=777).set_meas_date(datetime(2020, 1, 2, tzinfo=UTC))
    raw.annotations.append(raw.first_time + 3, 1, "mine")
    if kind == "Raw":
        return raw
    epochs = as_epochs(raw).drop([2]).shift_time(-1.234)
    return epochs if kind == "Epochs" else epochs[0].average()


@pytest.mark.parametrize("kind", ["Raw", "Epochs", "Evoked"])
def test_results_have_the_kind_and_time_base_of_the_input(atoms, kind):
    inst = instance(kind)
    before = inst.get_data().copy()
    sources, model = atoms.get_sources(inst), atoms.reconstruct(inst)
    base = {"Raw": mne.io.BaseRaw, "Epochs": mne.BaseEpochs, "Evoked": mne.Evoked}[kind]
    for result in (sources, model):
        assert isinstance(result, base)
        assert_allclose(result.times, inst.times, atol=1e-9)
        if kind == "Raw":
            assert result.first_samp == inst.first_samp
            assert result.annotations == inst.annotations
        if kind == "Epochs":
            assert_array_equal(result.events, inst.events)
    assert sources.ch_names == ["atom00", "atom01"]
    assert_allclose(atoms.patterns.T @ sources.get_data(), model.get_data(), atol=1e-12)
    assert_array_equal(inst.get_data(), before)
    assert atoms.apply(inst, exclude=[0, 1]) is inst
    # Cleaning also fits each event's timing and width, and what an edge has cut.
    difference = inst.get_data() - (before - model.get_data())
    assert rms(difference) < 0.2 * rms(model.get_data())


def test_the_reconstruction_is_the_planted_signal(atoms, raw):
    _, spike = assert_recovered(atoms)
    train = np.bincount(PEAKS[1] - 25, minlength=6000)
    truth = np.outer(PATTERNS[1], np.convolve(train, WAVEFORMS[1])[:6000])
    error = atoms.reconstruct(raw, include=spike).get_data() - truth
    assert np.sum(error**2) < 0.03 * np.sum(truth**2)


def test_cleaning_touches_only_the_events_and_keeps_the_rank(atoms, raw):
    before, (_, spike) = raw.get_data(), assert_recovered(atoms)
    assert_array_equal(atoms.apply(raw, exclude=[]).get_data(), before)
    after = atoms.apply(raw, exclude=spike, method="subtract").get_data()
    far = np.abs(np.arange(6000)[:, None] - PEAKS[1]).min(axis=1) > 35
    assert far.any()
    assert_array_equal(after[:, far], before[:, far])
    assert abs(after[0, PEAKS[1]].mean()) < 0.05 * before[0, PEAKS[1]].mean()
    assert np.linalg.matrix_rank(np.cov(after), rtol=1e-2) == 8


def test_one_channel_can_be_cleaned(raw):
    raw.pick("F3")
    before = raw.get_data()[0, PEAKS[1]].mean()
    fit(raw, n_atoms=1).apply(raw, exclude=0)
    assert abs(raw.get_data()[0, PEAKS[1]].mean()) < 0.1 * before


def test_projectors_are_not_applied_again(raw):
    epochs = as_epochs(raw.set_eeg_reference(projection=True))
    atoms = fit(epochs, picks=["F3", "F4", "C3"])
    expected = atoms.patterns.T @ atoms.get_sources(epochs).get_data()
    assert_allclose(atoms.reconstruct(epochs).get_data(), expected, atol=1e-12)


def test_a_lazy_recording_cannot_be_cleaned_in_place(atoms, raw):
    with pytest.raises(RuntimeError, match="load_data"):
        atoms.apply(as_epochs(raw, preload=False), [0])


@pytest.mark.parametrize("kind", ["Raw", "Epochs", "Evoked"])
def test_filter_sources_are_the_filters_times_the_data(atoms, kind):
    inst = instance(kind)
    sources = atoms.get_sources(inst, method="filter")
    assert_allclose(
        sources.get_data(), model_of(atoms).filters @ inst.get_data(), atol=1e-9
    )
    assert_allclose(sources.times, inst.times, atol=1e-9)
    with pytest.raises(ValueError, match="method must be one of"):
        atoms.get_sources(inst, "ica")


@pytest.mark.parametrize("preload", [True, False])
def test_epochs_keep_what_mne_keeps(atoms, preload, tmp_path):
    raw = instance("Raw").resample(200)
    raw.annotations.append(raw.first_time + 13, 0.5, "one channel", [["F3"]])
    cues = mne.make_fixed_length_events(raw, start=2, stop=55, duration=4)
    cues[::2, 2] = 2
    with mne.use_log_level("error"):
        epochs = mne.Epochs(
            raw, cues, {"a": 1, "b": 2}, -1, 3, decim=2, preload=preload
        )
        epochs.drop_bad()
    epochs = epochs[[3, 0, 0, 2]]
    for result in (atoms.get_sources(epochs), atoms.reconstruct(epochs)):
        assert result.get_annotations_per_epoch() == epochs.get_annotations_per_epoch()
        assert any(result.get_annotations_per_epoch())
        assert_array_equal(result.events, epochs.events)
        assert_array_equal(result.selection, epochs.selection)
        assert (result.baseline, len(result["b"])) == (epochs.baseline, 3)
        result[[1, 3, 0]].save(tmp_path / "a-epo.fif", overwrite=True)
        notes = mne.read_epochs(tmp_path / "a-epo.fif").get_annotations_per_epoch()
        assert [len(each) for each in notes] == [1, 0, 1]
    cleaned = atoms.apply(epochs.copy().load_data(), [0, 1]).get_data()
    difference = cleaned - (epochs.get_data() - result.get_data())
    assert rms(difference) < 0.2 * rms(result.get_data())


@pytest.mark.parametrize("kind", ["Raw", "Epochs"])
def test_sources_are_browsed_at_the_scale_of_their_events(atoms, kind):
    sources = atoms.get_sources(instance(kind))
    with mne.viz.use_browser_backend("matplotlib"):
        state = sources.plot(show=False).mne
        assert sources.plot(scalings={"misc": 7}, show=False).mne.scalings["misc"] == 7
    assert 1 <= state.scalings["misc"] <= 2
    assert state.clipping is None


def test_no_atoms_explain_and_remove_nothing(atoms, raw):
    none, before = Atoms(model_of(atoms).take(np.array([], int))), raw.get_data()
    assert not none.reconstruct(raw).get_data().any()
    for method in ("events", "filter"):
        assert none.get_sources(raw, method).ch_names == []
    for method in ("subtract", "project"):
        assert_array_equal(none.apply(raw, "eye", method).get_data(), before)
    assert none.find_bads_eog(raw, "F3")[0] == []
    for call in (
        none.compute_psd,
        lambda: none.get_sources(as_epochs(raw)),
    ):
        with pytest.raises(ValueError, match="There are no atoms"):
            call()


def test_atoms_are_removed_by_label(eeg, eeg_atoms):
    eye = [k for k, label in enumerate(eeg_atoms.labels) if label == "eye"]
    by_label, by_index = (
        eeg_atoms.apply(eeg.raw.copy(), each) for each in ("eye", eye)
    )
    assert_array_equal(by_label.get_data(), by_index.get_data())
    assert np.any(by_label.get_data() != eeg.raw.get_data())


def test_only_a_fitted_channels_bad_span_is_bad_for_the_sources(atoms, raw):
    info = mne.create_info(["EMG"], raw.info["sfreq"], "emg")
    raw.add_channels([mne.io.RawArray(raw.get_data([0]), info)], force_update_info=True)
    texts, channels = ["BAD_emg", "twitch", "BAD_pop"], [["EMG"], ["EMG"], ["C3"]]
    raw.set_annotations(mne.Annotations([5, 20, 30], 2, texts, ch_names=channels))
    for result in (atoms.get_sources(raw), atoms.reconstruct(raw)):
        assert result.annotations.description.tolist() == texts[1:]
