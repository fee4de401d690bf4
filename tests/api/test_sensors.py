import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_csc

from ..planted import NAMES, PATTERNS, WAVEFORMS, assert_same_events


def test_a_montage_after_the_fit_gives_labels_and_dipoles(eeg, tmp_path):
    raw = eeg.raw.copy().crop(0, 60)
    sources = [eeg.sources[name] for name in ("mu", "blink")]
    arrays = [np.outer(source.pattern, source.waveform) for source in sources]
    atoms = mne_csc.make_atoms(raw.copy().set_montage(None), arrays)
    shared = atoms[:]
    assert atoms.labels == ["other", "other"]
    assert atoms.set_montage(raw.get_montage()) is atoms
    assert atoms.labels == ["brain", "eye"]
    assert_allclose(atoms[0].fit_dipoles().pos[0], sources[0].position, atol=0.005)
    assert shared.labels == ["other", "other"]
    assert shared.info.get_montage() is None
    assert_same_events(atoms.encode(raw), shared.encode(raw))
    atoms.save(tmp_path / "atoms.npz")
    assert mne_csc.read_atoms(tmp_path / "atoms.npz").labels == ["brain", "eye"]


@pytest.mark.parametrize("mapping", [str.lower, {"Cz": "z", "Oz": "a", "F3": "b"}])
@pytest.mark.parametrize("projected", [False, True])
def test_renamed_atoms_find_the_same_events(raw, mapping, projected):
    if projected:
        raw.add_proj(mne.compute_proj_raw(raw, n_eeg=2)[1]).apply_proj()
    else:
        raw.set_eeg_reference(["Cz", "Oz"])
    atoms = mne_csc.make_atoms(raw, PATTERNS[:, :, None] * WAVEFORMS[:, None])
    shared, renamed = atoms[:], raw.copy().rename_channels(mapping)
    assert atoms.rename_channels(mapping) is atoms
    assert (atoms.ch_names, shared.ch_names) == (renamed.ch_names, NAMES)
    assert_same_events(atoms.encode(renamed), shared.encode(raw))


def test_a_refused_change_leaves_the_atoms_as_they_were(atoms):
    own = atoms[:]
    with pytest.raises(ValueError, match="not unique"):
        own.rename_channels({"F3": "F4"})
    own.rename_channels({"F3": "left", "EOG": "eye"}, on_missing="ignore")
    with pytest.raises(ValueError, match="left"):
        own.set_montage("easycap-M1")
    assert own.ch_names == ["left", *NAMES[1:]]
    assert np.array_equal(
        own.info["chs"][1]["loc"][:3], atoms.info["chs"][1]["loc"][:3]
    )
