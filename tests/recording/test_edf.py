"""A lazy file with several sampling rates reads as the loaded one does."""

import mne
import numpy as np
import pytest
from edfio import Bdf, BdfSignal, Edf, EdfSignal

from mne_csc._recording import Recording, Span

from ..planted import assert_same_events, fit, planted_raw

RATES = {"A": 100, "B": 100, "C": 50, "D": 1, "ECG": 200, "Snore": 400}


@pytest.fixture(scope="module", params=["edf", "bdf"])
def path(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("sleep") / f"night.{request.param}"
    kind, signal = (Edf, EdfSignal) if request.param == "edf" else (Bdf, BdfSignal)
    rng, rows = np.random.default_rng(0), 1e6 * planted_raw().get_data()
    values = {name: rng.normal(size=60 * rate) for name, rate in RATES.items()}
    values |= {"A": rows[0], "B": rows[2]}
    signals = [
        signal(values[name], rate, label=name, physical_dimension="uV")
        for name, rate in RATES.items()
    ]
    kind(signals, data_record_duration=10, annotations=()).write(path)
    return path


def joined(*raws):
    return mne.concatenate_raws([raw.copy() for raw in raws])


CHANGES = {
    "whole": lambda raw: raw,
    "cropped": lambda raw: raw.crop(17.3, 52),
    "within a record": lambda raw: raw.crop(16, 19),
    "picked": lambda raw: raw.pick(["C", "A"]).rename_channels({"A": "Cz"}),
    "joined": lambda raw: joined(raw, raw).crop(33.3, 100),
    "joined, no marks": lambda raw: joined(raw, raw).set_annotations(None).crop(5),
    "ends joined": lambda raw: joined(raw.copy().crop(3, 25), raw.copy().crop(36)),
}


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
@pytest.mark.parametrize("exclude", [(), ["Snore"]], ids=["all", "fastest left out"])
def test_parts_are_slices_of_the_loaded_file(path, change, exclude):
    lazy, loaded = (
        change(mne.io.read_raw(path, preload=preload, exclude=exclude))
        for preload in (False, True)
    )
    recording = Recording(lazy, lazy.ch_names, reject_flat=False)
    start, stop = lazy.n_times // 3, lazy.n_times - 7
    np.testing.assert_allclose(
        recording.get_data(Span(0, start, stop)),
        loaded.get_data(start=start, stop=stop),
        atol=1e-15,
    )
    assert not lazy.preload


def test_events_are_those_of_the_loaded_file(path):
    lazy, loaded = (mne.io.read_raw(path, preload=each) for each in (False, True))
    atoms = fit(lazy, picks=["A", "B"], n_atoms=1)
    assert len(atoms.encode(loaded)) > 30
    assert_same_events(atoms.encode(lazy), atoms.encode(loaded))


def test_what_cannot_be_traced_to_its_file_is_refused(path):
    raw = mne.io.read_raw(path)
    epochs = mne.make_fixed_length_epochs(raw, 4)
    projected = raw.copy().set_eeg_reference(projection=True).apply_proj().crop(3)
    for inst in (epochs, projected):
        with pytest.raises(ValueError, match=r"lower rate.*preload=True"):
            Recording(inst, ["A", "B"])


def test_a_readers_warning_is_passed_on_once(path):
    epochs = mne.make_fixed_length_epochs(mne.io.read_raw(path), 4)
    with pytest.warns(UserWarning, match="mixed sampling") as caught:
        Recording(epochs, ["Snore"])
    assert len(caught) == 1
