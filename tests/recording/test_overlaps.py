"""A fit counts each sample once, however the epochs that share it were made."""

import mne
import numpy as np
import pytest

from mne_csc._recording import counted_once

from ..planted import NAMES, PEAKS, as_epochs, assert_recovered, fit, planted_raw

CUES = np.arange(150, 5700, 100) + np.random.default_rng(0).integers(0, 20, 56)
FIRST, END = CUES[0] - 100, CUES[-1] + 201


def cut(raw, cues=CUES, **options):
    events = np.c_[cues, 0 * cues, 1 + np.arange(len(cues)) % 2]
    return mne.Epochs(raw, events, tmin=-1, tmax=2, **{"preload": True, **options})


def as_array(epochs, rows=slice(None)):
    return mne.EpochsArray(epochs.get_data()[rows].astype("f4"), epochs.info)


WAYS = {
    "baseline": lambda raw: [cut(raw)],
    "lazy": lambda raw: [cut(raw, preload=False)],
    "conditions": lambda raw: [cut(raw)["1"], cut(raw)["2"]],
    "array": lambda raw: [as_array(cut(raw))],
    "shuffled twice": lambda raw: [
        as_array(cut(raw), np.random.default_rng(0).permutation(112) % 56)
    ],
}


@pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)
def test_the_recording_is_restored_but_for_its_offset(raw, way):
    (joined,) = counted_once(way(raw), NAMES).values()
    error = joined.get_data() - raw.get_data(start=FIRST, stop=END)
    assert np.ptp(error, axis=1).max() < 1e-9


@pytest.mark.parametrize("sfreq", [50, 80, 250])
@pytest.mark.parametrize("split", [False, True])
def test_resampled_epochs_follow_their_events(raw, sfreq, split):
    epochs = cut(raw, detrend=1).resample(sfreq)
    insts = [epochs["1"], epochs["2"]] if split else [epochs]
    (joined,) = counted_once(insts, NAMES).values()
    assert joined.n_times == pytest.approx((END - FIRST) * sfreq / 100, abs=2)
    assert len(joined.annotations) == 0


def test_gaps_stay_and_subjects_stay_apart():
    cues = np.array([200, 300, 1000, 2000, 2100])
    found = counted_once([cut(planted_raw(seed), cues) for seed in range(2)], NAMES)
    assert [raw.n_times for raw in found.values()] == [401 + 301 + 401] * 2
    np.testing.assert_allclose(found[1].annotations.onset, [4.01, 7.02])


def test_epochs_that_share_only_a_response_are_left_alone():
    locked = as_array(cut(planted_raw(noise=1e-7), PEAKS[0, 1:-2:3]))
    insts = [locked, as_epochs(planted_raw(1)), as_epochs(planted_raw(2))]
    assert all(
        a is b for a, b in zip(counted_once(insts, NAMES).values(), insts, strict=True)
    )


def test_the_fit_counts_events_once_and_encode_in_every_epoch(raw):
    epochs = cut(raw)
    atoms = fit(epochs)
    assert_recovered(atoms)
    assert atoms.to_data_frame()["count"].max() <= PEAKS.shape[1]
    assert len(atoms.encode(epochs)) > 2.5 * PEAKS.size
