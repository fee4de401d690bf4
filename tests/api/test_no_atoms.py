import mne
import numpy as np
import pytest

import mne_csc


@pytest.fixture
def none(atoms):
    return atoms["heart"]


def test_no_atoms_have_empty_results(none, atoms):
    assert (len(none), none.labels, list(none), len(none[:])) == (0, [], [], 0)
    assert none.get_data().shape == (0, 8, 50)
    assert none.peak_times.shape == none.peak_frequencies.shape == (0,)
    assert list(none.to_data_frame()) == list(atoms.to_data_frame())
    assert len(none.to_data_frame()) == len(none.fit_dipoles()) == 0
    assert "0 rank-1 atoms" in none._repr_html_()
    assert none.set_montage(None).rename_channels(str.lower).ch_names[0] == "f3"
    with pytest.raises(ValueError, match="There are no atoms"):
        none.compute_psd()


def test_no_atoms_can_be_plotted_and_reported(none, raw):
    for figure in (none.plot(), none.plot_scores([])):
        assert figure.axes[0].texts[0].get_text() == "No atoms"
    assert none.plot_properties(raw) == []
    assert not none.plot_reconstruction(raw).axes[0].lines[1].get_ydata().any()
    before, after = none.plot_overlay(raw, "eye").axes[1].lines
    assert np.array_equal(before.get_ydata(), after.get_ydata())
    report = mne.Report()
    none.add_to_report(report, raw)
    assert "0 rank-1 atoms" in report.get_contents()[2][0]


@pytest.mark.parametrize("n_atoms", [0, 1, 2])
def test_a_subject_without_atoms_can_be_in_a_group(none, atoms, n_atoms):
    other = atoms[:n_atoms] if n_atoms else none
    assert len(mne_csc.match_atoms(none, other)) == 0
    assert len(mne_csc.match_atoms(other, none)) == 0
    clusters = mne_csc.cluster_atoms([none, other])
    assert [len(each) for each in clusters.labels] == [0, n_atoms]
    assert clusters.patterns.shape == (n_atoms, 8)
    clusters.plot()
