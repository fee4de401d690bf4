import mne
import numpy as np
import pytest

from cases.scores import f1_score, likeness
from mne_csc import make_atoms
from mne_csc._cleaning.leads import Leads, beats, eye_peaks
from mne_csc._recording import Recording

from .scenes import BLINKS, background, bump, plus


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


def detected(raw, kind):
    names = raw.copy().pick(kind).ch_names
    leads = Leads.read(Recording(raw, raw.ch_names[:1], 50), names)
    return [beats(leads)] if kind == "ecg" else eye_peaks(leads)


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
    sets = [truth, *(peaks + raw.first_samp for peaks in detected(raw, kind))]
    if damage == "swings":  # which may well count as blinks or beats themselves
        sets = [
            t[np.abs(t[:, None] - [60, 7010, 12010]).min(axis=1) > 150] for t in sets
        ]
    assert max(f1_score(found, sets[0], 5) for found in sets[1:]) >= 0.97


def test_every_lead_counts(eeg, eeg_atoms):
    each = [eeg_atoms.find_bads_eog(eeg.raw, name)[1] for name in ("Cz", "EOG")]
    both = eeg_atoms.find_bads_eog(eeg.raw, ["Cz", "EOG"])[1]
    assert not np.array_equal(*each)
    np.testing.assert_array_equal(both, np.maximum(*each))


def test_a_rhythm_is_no_blink_on_any_lead(eeg, eeg_atoms):
    mu = eeg.sources["mu"]
    k = likeness(eeg_atoms, mu.pattern, mu.waveform).argmax()
    lead = eeg.raw.ch_names[np.abs(mu.pattern).argmax()]
    assert eeg_atoms.find_bads_eog(eeg.raw, lead)[1][k] == 0


def test_a_response_to_blinks_far_from_the_eyes_is_no_blink():
    truth = background(list("abcdef"), 100, 90)
    course = bump(truth.times - BLINKS[:, None], 0.08).sum(axis=0)
    fields = np.array([[20, 15, 0, 0, 0, 0], [0, 0, 0, 0, 4, 5]]) * 1e-5
    raw = plus(truth, fields.T @ [course, np.roll(course, 40)])
    atoms = make_atoms(raw, fields[:, :, None] * bump(np.arange(-25, 25), 8))
    assert np.all(np.bincount(atoms.encode(raw).atom) >= len(BLINKS) - 2)
    assert atoms.find_bads_eog(raw, "a")[0] == [0]


def test_a_few_events_do_not_go_with_a_noisy_lead_by_luck(eeg, eeg_atoms):
    raw, rng = eeg.raw.copy().crop(0, 40), np.random.default_rng(0)
    for _ in range(20):
        raw[raw.ch_names.index("EOG")] = rng.normal(0, 1e-5, raw.n_times)
        assert eeg_atoms.find_bads_eog(raw)[0] == []


@pytest.mark.parametrize("per_minute", [40, 180, 400, 700])
def test_beats_are_timed_at_any_rate(per_minute):
    rng, interval = np.random.default_rng(0), 60 / per_minute
    truth = interval * np.cumsum(rng.normal(1, 0.03, 60))
    t = (np.arange(0, truth[-1] + interval, 0.001)[:, None] - truth) / interval
    qrs, wave = np.exp(-((t / 0.02) ** 2)), np.exp(-(((t - 0.3) / 0.07) ** 2))
    ecg = np.sum(qrs + 0.3 * wave, axis=1) + 0.03 * rng.normal(size=len(t))
    raw = mne.io.RawArray(ecg[None], mne.create_info(1, 1000, "ecg"))
    found = detected(raw, "ecg")[0] / 1000
    assert len(found) == len(truth)
    assert np.ptp(found - truth) < 0.01 * interval


def test_a_flat_lead_is_named(eeg, eeg_atoms):
    raw = eeg.raw.copy().apply_function(lambda x: 0 * x + 1e-3, "EOG")
    with pytest.raises(ValueError, match="Channels EOG are flat"):
        eeg_atoms.find_bads_eog(raw)


@pytest.mark.parametrize("record", [100, 215])
def test_beats_agree_with_the_cardiologists(data, record):
    file = np.load(data / f"ecg/mitbih_{record}.npz")
    raw = mne.io.RawArray(file["adc"][:1, :72000], mne.create_info(1, 360, "ecg"))
    truth = file["beat_sample"][file["beat_sample"] < 72000]
    assert f1_score(detected(raw, "ecg")[0], truth, 36) >= 0.97
