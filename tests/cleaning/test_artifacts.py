import mne
import numpy as np
import pytest

from cases.scores import f1_score, likeness
from mne_csc._cleaning.artifacts import _artifact_times
from mne_csc._recording import Recording


@pytest.mark.parametrize(("kind", "source"), [("eog", "blink"), ("ecg", "heartbeat")])
@pytest.mark.parametrize("epoched", [False, True])
def test_the_planted_artifact_alone_is_found(eeg, eeg_atoms, kind, source, epoched):
    truth = eeg.sources[source]
    inst = mne.make_fixed_length_epochs(eeg.raw, 10) if epoched else eeg.raw
    found, scores = getattr(eeg_atoms, f"find_bads_{kind}")(inst)
    assert found == [likeness(eeg_atoms, truth.pattern, truth.waveform).argmax()]
    assert sorted(scores)[-2] < 0.25


def test_a_missing_lead_is_named(atoms, raw):
    with pytest.raises(ValueError, match=r"no EOG channel.*ch_name"):
        atoms.find_bads_eog(raw)
    with pytest.raises(ValueError, match="ch_name='ECG' is not a channel"):
        atoms.find_bads_ecg(raw, np.array(["ECG"])[0])


def detected(raw, kind, ch_name=None):
    recording = Recording(raw, raw.ch_names[:1], 50)
    return _artifact_times(kind, recording, ch_name) * raw.info["sfreq"]


@pytest.mark.parametrize(("kind", "source"), [("eog", "blink"), ("ecg", "heartbeat")])
@pytest.mark.parametrize(
    "damage", ["swings", "bad start", "bad lead", "nan", "inverted"]
)
def test_a_damaged_lead_still_shows_the_artifact(eeg, kind, source, damage):
    raw, truth, lead = eeg.raw.copy(), eeg.sources[source].sample, kind.upper()
    x = raw.get_data(lead)[0]
    if damage == "swings":
        for start, sign in [(50, 1), (7000, -1), (12000, 1)]:
            x[start : start + 20] += (
                sign * 100 * np.abs(x[300:6000]).max() * np.hanning(20)
            )
    elif damage == "inverted":
        x = 0.1 - x
    else:
        x[:1000], truth = np.nan if damage == "nan" else 1.0, truth[truth > 1000]
        if damage != "nan":
            names = [[lead] if damage == "bad lead" else []]
            raw.annotations.append(raw.first_time, 10, "BAD", names)
    raw[raw.ch_names.index(lead)] = x
    found = detected(raw, kind) + raw.first_samp
    if damage == "swings":  # which may well count as blinks or beats themselves
        found, truth = (
            t[np.abs(t[:, None] - [60, 7010, 12010]).min(axis=1) > 150]
            for t in (found, truth)
        )
    assert f1_score(found, truth, 5) >= 0.97


def test_the_clearest_of_several_channels_is_used(eeg, eeg_atoms):
    expected = eeg_atoms.find_bads_eog(eeg.raw, "EOG")
    found = eeg_atoms.find_bads_eog(eeg.raw, ["Cz", "EOG"])
    assert found[0] == expected[0] != []
    np.testing.assert_array_equal(found[1], expected[1])


def test_a_flat_lead_is_named(eeg, eeg_atoms):
    raw = eeg.raw.copy().apply_function(lambda x: 0 * x + 1e-3, "EOG")
    with pytest.raises(ValueError, match="Channels EOG are flat"):
        eeg_atoms.find_bads_eog(raw)


@pytest.mark.parametrize("record", [100, 215])
def test_beats_agree_with_the_cardiologists(data, record):
    file = np.load(data / f"ecg/mitbih_{record}.npz")
    raw = mne.io.RawArray(file["adc"][:1, :72000], mne.create_info(1, 360, "ecg"))
    truth = file["beat_sample"][file["beat_sample"] < 72000]
    assert f1_score(detected(raw, "ecg"), truth, 36) >= 0.97
