import pickle
from datetime import UTC, datetime, timedelta

import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

import mne_csc

from ..trains import activations_at, noise_raw

DATE = datetime(2020, 1, 2, 23, 59, 50, 250_000, tzinfo=UTC)
TRAIN = np.arange(50, 9000, 100)


def saved(events, folder):
    events.save(folder / "events.npz")
    return mne_csc.read_activations(folder / "events.npz")


@pytest.mark.filterwarnings("ignore:The Raw starts at")
@pytest.mark.parametrize("start", [0, 10, 30])
@pytest.mark.parametrize("onsets", [[-40, -10, 20, 50, 80, 170], [30, 50, 70]])
@pytest.mark.parametrize(
    ("date", "lag"), [(None, None), (DATE, None), (DATE, 0), (DATE, 25), (DATE, -2e5)]
)
def test_annotations_land_where_mne_puts_them(date, lag, onsets, start, tmp_path):
    raw = noise_raw(start + 90).set_meas_date(date).crop(start)
    origin = None if lag is None else date + timedelta(seconds=lag)
    onsets = np.array(onsets) - min(lag or 0, 0)
    notes = mne.Annotations(onsets, 30, list("abcdef")[: len(onsets)], origin)
    fresh = activations_at(raw, [TRAIN])
    raw.set_annotations(notes, emit_warning=False)
    expected = np.zeros(len(TRAIN), bool)
    for note in raw.annotations:
        since = TRAIN / 100 + raw.first_time - note["onset"]
        expected |= (since >= 0) & (since < note["duration"])
    for events in (fresh, saved(fresh, tmp_path), pickle.loads(pickle.dumps(fresh))):
        for given in (notes, raw):
            assert_array_equal(events.during(given), expected)
            assert_frame_equal(events.summarize(given), fresh.summarize(raw))
            agreement = events.compare(given)
            assert agreement.n_marks == len(raw.annotations)
            assert_array_equal(agreement.pairs, fresh.compare(raw).pairs)


@pytest.mark.parametrize("date", [None, DATE])
def test_the_annotations_of_the_encoded_raw_are_known_again(date, tmp_path):
    raw = noise_raw(100).set_meas_date(date).crop(10)
    raw.set_annotations(mne.Annotations([20, 60], [10, 30], "N2"))
    events = saved(activations_at(raw, [[1500, 2500, 3500, 6500]]), tmp_path)
    assert events.during(raw.annotations).tolist() == [0, 1, 0, 1]


def test_a_date_that_cannot_be_placed_is_refused(tmp_path):
    with pytest.raises(ValueError, match="no meas_date"):
        activations_at(noise_raw(90), [TRAIN]).during(mne.Annotations(0, 9, "a", DATE))
    events = saved(activations_at(noise_raw(90).set_meas_date(DATE), [TRAIN]), tmp_path)
    with pytest.raises(ValueError, match="on 2 days"):
        events.during(mne.Annotations([0, 86_420], 9, "a", DATE))
