"""Positions, repairs, and filtering that stops at gaps."""

from argparse import Namespace

import mne
import numpy as np
import pytest

from mne_csc._cli.preparing import load
from mne_csc._recording import Recording

from ..planted import NAMES, as_epochs, planted_raw, with_data

FLAGS = dict.fromkeys(["l_freq", "h_freq", "resample", "montage", "picks"])
FLAGS |= {"interpolate_bads": False, "duration": 0.5}
STEPS = [{"l_freq": 0.5}, {"h_freq": 20}, {"resample": 50}, {"resample": 128}]


@pytest.fixture
def prepare(tmp_path):
    def prepare(raw, **flags):
        raw.save(path := tmp_path / "a_raw.fif", fmt="double", overwrite=True)
        return load(path, Namespace(**FLAGS | flags))

    return prepare


def clean_data(raw):
    """Return the times and values that the library takes for clean."""
    spans = Recording(raw, NAMES).spans
    samples = np.concatenate([np.arange(span.start, span.stop) for span in spans])
    return raw.times[samples], raw.get_data()[:, samples]


def waves(times):
    return 1e-5 * np.sin(2 * np.pi * 3 * times + np.arange(8)[:, None])


@pytest.mark.parametrize("flags", STEPS, ids=str)
@pytest.mark.parametrize("gap", ["boundary", "BAD_move", "NaN", "zeros"])
@pytest.mark.filterwarnings("ignore:Leaving out")
def test_nothing_crosses_a_gap(prepare, gap, flags):
    """A wave in the pass band, on an offset that jumps by 1000 times its height."""
    raw = planted_raw(first_samp=333)
    data = waves(raw.times) + np.where(np.arange(6000) < 2051, 0.01, 0.02)
    data[:, 2051:2151] = {"BAD_move": 1, "zeros": 0}.get(gap, data[:, 2051:2151])
    data[0, 2051] = np.nan if gap == "NaN" else data[0, 2051]
    raw = with_data(raw, data)
    if gap in ("boundary", "BAD_move"):
        raw.set_annotations(mne.Annotations([20.51], [1], [gap]))
    times, values = clean_data(prepare(raw, **flags))
    rate = flags.get("resample", 100)
    lost = 1 if gap in ("BAD_move", "zeros") else 0
    assert len(times) / rate == pytest.approx(60 - lost, abs=0.03)
    if "l_freq" not in flags:
        values -= np.where(values < 0.015, 0.01, 0.02)
    error = np.abs(values - waves(times))
    assert error.max() < 1.2e-5
    assert np.median(error) < 2e-6  # MNE's resampling may shift by half a sample


def test_without_gaps_the_result_is_that_of_mne(prepare, raw):
    expected = raw.copy().filter(1, 40).resample(80).get_data()
    np.testing.assert_allclose(prepare(raw, l_freq=1, resample=80).get_data(), expected)


def test_nan_in_a_channel_that_is_not_fitted_cuts_nothing_and_stays(prepare, raw):
    expected = raw.copy().filter(1, None).get_data()
    raw[7, 1000:1003] = np.nan
    raw.info["bads"] = ["Oz"]
    data = prepare(raw, l_freq=1).get_data()
    np.testing.assert_allclose(data[:7], expected[:7], atol=1e-7)
    assert np.flatnonzero(np.isnan(data[7])).tolist() == [1000, 1001, 1002]


def test_nan_does_not_spread_over_its_epoch(tmp_path, raw):
    raw[0, 100:104] = np.nan
    as_epochs(raw).save(path := tmp_path / "a-epo.fif")
    data = load(path, Namespace(**FLAGS | {"l_freq": 1, "resample": 50})).get_data()
    assert np.argwhere(np.isnan(data)).tolist() == [[0, 0, 50], [0, 0, 51]]


@pytest.mark.filterwarnings("ignore:Only . head digitization points")
def test_what_cannot_be_repaired_stays_bad(prepare, raw):
    raw.set_channel_types({"Oz": "eog"})
    for name in ("F3", "P3"):
        raw.info["chs"][NAMES.index(name)]["loc"][:] = np.nan
    raw.info["bads"] = ["F3", "Cz", "Oz"]
    with pytest.warns(UserWarning, match="F3, Oz of a_raw.fif cannot be interpolated"):
        repaired = prepare(raw, interpolate_bads=True)
    assert repaired.info["bads"] == ["F3", "Oz"]
    changed = (repaired.get_data() != raw.get_data()).any(axis=1)
    assert np.array(NAMES)[changed].tolist() == ["Cz"]
    assert np.isfinite(repaired.get_data()).all()


@pytest.mark.parametrize("label", ["EEG {}", "EEG {}-REF", "{}..", "{}-LE"])
def test_a_montage_finds_the_names_of_edf_files(prepare, raw, label):
    renamed = raw.copy().set_montage(None).rename_channels(label.format)
    placed = prepare(renamed, montage="biosemi64")
    for found, expected in zip(placed.info["chs"], raw.info["chs"], strict=True):
        np.testing.assert_allclose(found["loc"][:3], expected["loc"][:3])


def test_a_montage_that_places_nothing_is_refused(prepare, raw):
    with pytest.raises(ValueError, match="has none of the channels"):
        prepare(raw.rename_channels("{}-Fp1".format), montage="biosemi64")
