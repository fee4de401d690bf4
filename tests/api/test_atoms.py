import copy
import pickle

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_csc

from ..planted import (
    NAMES,
    PATTERNS,
    WAVEFORMS,
    assert_recovered,
    assert_same_events,
    event_f1,
    planted_raw,
    with_data,
)


@pytest.mark.parametrize(
    ("index", "rows"),
    [(1, [1]), (-1, [1]), (slice(1), [0]), ([1, 0], [1, 0]), (["atom01", 0], [1, 0])],
)
def test_indexing_keeps_the_atoms_and_their_events(atoms, raw, index, rows):
    some, events = atoms[index], atoms.encode(raw)
    assert_array_equal(some.get_data(), atoms.get_data()[rows])
    own = some.encode(raw)
    assert_array_equal(own.sample[own.atom == 0], events.sample[events.atom == rows[0]])


def test_bad_indices_are_named(atoms):
    with pytest.raises(IndexError, match="atom 2, but there are 2"):
        atoms[2]
    assert len(atoms[[]]) == 0
    with pytest.raises(TypeError, match="indices of atoms"):
        atoms["mu"]
    assert len(list(atoms)) == 2


def test_labels_select_atoms(eeg, eeg_atoms):
    blink = eeg.sources["blink"].pattern
    match = np.abs(np.corrcoef(blink, eeg_atoms.patterns)[0, 1:]).argmax()
    assert_array_equal(eeg_atoms["eye"].patterns, eeg_atoms.patterns[[match]])
    assert eeg_atoms[["heart", "eye", match]].labels == ["heart", "eye"]
    assert eeg_atoms.to_evoked("eye").comment == f"atom{match:02}"
    assert len(eeg_atoms["line"]) == len(eeg_atoms["line"]["brain"]) == 0
    with pytest.raises(ValueError, match="no atom has the label 'line'"):
        eeg_atoms.to_evoked("line")
    with pytest.raises(IndexError, match="atom 17, but there are"):
        eeg_atoms["atom17"]


def test_atoms_cannot_be_changed_from_outside(atoms):
    before = atoms.get_data()
    for array in (atoms.waveforms, atoms.patterns, atoms.get_data()):
        array[:] = 0
    atoms.info["bads"].append("C3")
    assert_array_equal(atoms.get_data(), before)
    assert atoms.info["bads"] == []


@pytest.mark.parametrize(
    "clone", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_objects_pickle_and_copy(atoms, raw, clone):
    events = atoms.encode(raw)
    assert_same_events(clone(atoms).encode(raw), events)
    assert_same_events(clone(events), events)


def test_the_summary_describes_each_atom(atoms):
    burst, _ = assert_recovered(atoms)
    row = atoms.to_data_frame().iloc[burst]
    assert row.peak_channel == "C3"
    assert row.peak_frequency == pytest.approx(12, abs=0.3)
    assert repr(atoms) == "<Atoms | 2 rank-1 atoms of 0.5 s, 8 channels at 100 Hz>"
    assert "<td>C3</td>" in atoms._repr_html_()


@pytest.mark.filterwarnings("ignore:The pass band")
def test_the_score_is_the_variance_that_the_reconstruction_explains(atoms):
    held_out = planted_raw(seed=1).filter(1, None)
    data = held_out.get_data()
    residual = data - atoms.reconstruct(held_out).get_data()
    expected = 1 - np.sum(residual**2) / np.sum(data**2)
    assert atoms.score(held_out) == pytest.approx(expected, abs=0.01)
    assert atoms[0].score(held_out) < atoms.score([held_out, held_out])
    noise = 4e-6 * np.random.default_rng(0).normal(size=data.shape)
    assert abs(atoms.score(with_data(held_out, noise))) < 0.05


def test_explained_variance_adds_up_to_the_training_score(atoms, raw):
    assert atoms.explained_variance.sum() == pytest.approx(atoms.score(raw), abs=0.02)


def test_p_values_refuse_training_data(atoms, raw):
    assert atoms.compute_p_values(planted_raw(seed=1), rng=0).max() == 1 / 200
    with pytest.raises(ValueError, match="that the atoms were made from"):
        atoms.compute_p_values(raw, n_surrogates=9)


def test_the_spectrum_peaks_at_the_planted_frequency(atoms):
    spectrum, (burst, _) = atoms.compute_psd(), assert_recovered(atoms)
    assert isinstance(spectrum, mne.time_frequency.Spectrum)
    peak = spectrum.freqs[spectrum.get_data(picks="misc")[burst].argmax()]
    assert peak == pytest.approx(12, abs=0.3)


@pytest.mark.parametrize("rank1", [True, False])
def test_arrays_become_atoms_that_find_their_events(raw, rank1):
    arrays = PATTERNS[:, :, None] * WAVEFORMS[:, None]
    if not rank1:
        arrays[:, 3] = 0.8 * arrays[:, 3] + 0.2 * np.roll(arrays[:, 3], 1, axis=1)
    atoms = mne_csc.make_atoms(raw, arrays * [[[1e3]], [[7]]])
    assert atoms.ch_names == NAMES
    assert ("rank-1" in repr(atoms)) == rank1
    assert_allclose(atoms.get_data(), arrays, rtol=0.05, atol=1e-12)
    assert event_f1(atoms, raw) == 1


def test_arrays_of_other_channels_are_refused(raw):
    with pytest.raises(ValueError, match="3 channels, but picks selects 8"):
        mne_csc.make_atoms(raw, np.ones((1, 3, 50)))
