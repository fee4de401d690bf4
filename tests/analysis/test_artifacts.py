import mne
import pytest

from cases import blinks
from cases.scores import likeness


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
    with pytest.raises(ValueError, match="'ECG' is not a channel"):
        atoms.find_bads_ecg(raw, "ECG")


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize("name", blinks.RECORDINGS)
def test_real_blinks_are_removed(name):
    cleaning = blinks.with_atoms(*blinks.read(name))
    assert cleaning.peak_cut >= 0.85
    assert cleaning.untouched > 0
    assert cleaning.rank_lost == 0
