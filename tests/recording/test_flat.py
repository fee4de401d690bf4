import mne
import numpy as np
import pytest

from mne_csc._recording import Recording, reader

from ..planted import NAMES, as_epochs, assert_same_events, fit, with_data

WHOLE = [(0, 6000)]


def spans(inst, n_times_atom=50, names=None):
    found = Recording(inst, names or inst.ch_names, n_times_atom).spans
    return [(span.start, span.stop) for span in found]


def flattened(raw, *stretches, channels=slice(None), value=0.0):
    data = raw.get_data()
    for start, stop in stretches:
        data[channels, start:stop] = value
    return with_data(raw, data)


@pytest.mark.parametrize("n_channels", [1, 8])
@pytest.mark.parametrize("value", [0.0, 3e-3])
@pytest.mark.parametrize("chunk", [1, 2**16])
def test_flat_lines_are_cut_to_the_sample(raw, n_channels, value, chunk, monkeypatch):
    monkeypatch.setattr(reader, "_CHUNK_SAMPLES", chunk)
    raw = flattened(raw, (700, 706), (1497, 1503), (2500, 6000), value=value)
    with pytest.warns(UserWarning, match=r"Leaving out 35.1 s \(59%\)"):
        found = spans(raw, names=NAMES[:n_channels])
    assert found == [(0, 700), (706, 1497), (1503, 2500)]


def test_zeros_count_as_a_bad_span_does_and_are_told_once(raw):
    damaged = flattened(raw, (2000, 4000))
    raw.set_annotations(mne.Annotations([20], [20], ["BAD"]))
    with pytest.warns(UserWarning, match="hold no data") as caught:
        found = fit([damaged, damaged])
    assert [warning.filename.endswith("planted.py") for warning in caught] == [True]
    np.testing.assert_array_equal(found.get_data(), fit([raw, raw]).get_data())
    with pytest.warns(UserWarning, match="hold no data"):
        assert_same_events(found.encode(damaged), found.encode(raw))


@pytest.mark.parametrize("method", ["fir", "iir"])
def test_zeros_that_were_filtered_are_left_out(raw, method):
    raw = flattened(raw, (2000, 4000)).filter(1, 30, method=method)
    with pytest.warns(UserWarning, match=r"a flat line or clipping\. "):
        (_, stop), (start, _) = spans(raw)
    assert 2000 <= stop < 2300
    assert 3700 < start <= 4000


def test_an_epoch_of_zeros_is_left_out(raw):
    epochs = as_epochs(raw)
    epochs.get_data(copy=False)[2] = 0
    with pytest.warns(UserWarning, match="hold no data"):
        found = Recording(epochs, NAMES, len(epochs.times)).spans
    assert [span.epoch for span in found] == [0, 1, *range(3, len(epochs))]


def test_a_channel_that_saturates_costs_only_those_samples(raw):
    raw = flattened(raw, (1000, 1100), channels=2, value=1e-3)
    with pytest.warns(UserWarning, match=f"Leaving out 1 s.*only on {NAMES[2]}"):
        assert spans(raw) == [(0, 1000), (1100, 6000)]
    assert spans(raw, names=NAMES[3:]) == WHOLE


def test_a_channel_that_dies_does_not_take_the_recording_along(raw):
    with pytest.warns(UserWarning, match=f"Channels {NAMES[2]} are flat.*too often"):
        assert spans(flattened(raw, (1000, 6000), channels=2)) == WHOLE
    assert spans(flattened(raw, (0, 6000), channels=2)) == WHOLE


@pytest.mark.parametrize("step", [0.1, 1, 2])
@pytest.mark.parametrize("n_channels", [1, 8])
def test_coarse_quantisation_is_data(raw, step, n_channels):
    data = raw.get_data()[:n_channels]
    data = np.round(data / (step * np.median(np.abs(data))))
    data[:, :3000] = 50 * np.random.default_rng(0).normal(size=3000).round(2)
    info = mne.create_info(n_channels, 100, "eeg")
    assert spans(mne.io.RawArray(data, info)) == WHOLE
    assert spans(mne.io.RawArray(data.repeat(8, axis=1), info)) == [(0, 48000)]


@pytest.mark.parametrize("record", [100, 106, 208, 215, 228])
def test_the_quiet_between_real_heartbeats_is_data(data, record):
    for lead in np.load(data / f"ecg/mitbih_{record}.npz")["adc"]:
        raw = mne.io.RawArray(lead[None], mne.create_info(1, 360, "ecg"))
        ((start, stop),) = spans(raw)  # some records begin with a held value
        assert stop - start >= len(lead) - 10


def test_events_without_noise_keep_their_zeros(raw):
    data = np.zeros((8, 6000))
    for onset in range(100, 5900, 150):
        data[:, onset : onset + 40] = np.hanning(40)
    assert spans(with_data(raw, data)) == WHOLE
    padded = np.pad(raw.get_data()[:, :400], [(0, 0), (100, 100)])
    assert spans(mne.EvokedArray(padded, raw.info)) == [(0, 600)]


def test_a_bad_span_of_one_channel_counts_only_if_that_is_picked(raw):
    raw.set_annotations(mne.Annotations([10], [5], ["BAD"], ch_names=[[NAMES[0]]]))
    assert spans(raw) == [(0, 1000), (1500, 6000)]
    assert spans(raw, names=NAMES[1:]) == WHOLE
