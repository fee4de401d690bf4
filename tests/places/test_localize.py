import pickle

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_csc
from cases.recordings import read_eegbci
from cases.scores import unit
from mne_csc._description import fit_sphere
from mne_csc.simulation import simulate_recording

from ..planted import as_epochs, with_data
from .heads import MOMENTS, PAIR, SINGLE, errors, field_of, planted


def test_one_source_gets_one_dipole_and_an_unequal_pair_two(locations):
    assert "1 with one dipole, 1 with two, 1 that none fits" in repr(locations)
    table = locations.to_data_frame()
    assert " ".join(table) == "atom name x y z amplitude gof radius fits"
    assert table.atom[table.fits].tolist() == [0, 1, 1]
    truth = np.r_[SINGLE, PAIR]
    distances = np.linalg.norm(table[["x", "y", "z"]][:3] - truth, axis=1)
    assert (distances < table.radius[:3]).all()
    assert table.radius[:3].max() < 0.008
    for dipoles in locations.dipoles[:2]:
        moments = dipoles.amplitude[:, None] * dipoles.ori
        assert_allclose(moments, MOMENTS[: len(dipoles)], atol=1.2e-8)


def test_an_atom_has_the_same_place_without_the_others(head, sources, locations):
    raw, atoms = sources
    alone = atoms[1].localize(raw, head.sphere)
    assert_allclose(alone.dipoles[0].pos, locations.dipoles[1].pos, atol=1e-6)


@pytest.mark.parametrize("form", ["epochs", "list", "artifacts"])
def test_the_form_of_the_recording_hardly_matters(head, sources, form):
    raw, atoms = sources
    inst = as_epochs(raw, 2.2)
    if form == "list":
        inst = [raw.copy().crop(0, 50), raw.copy().crop(50)]
    elif form == "artifacts":
        data = raw.get_data()
        data[:, 3000:3300] += 3e-5 * np.random.default_rng(0).normal(size=(64, 300))
        inst = with_data(raw, data - data.mean(axis=0))
    found = atoms[:2].localize(inst, head.sphere)
    assert list(map(len, found.dipoles)) == [1, 2]
    assert errors(found, 0, SINGLE).max() < 0.003
    assert errors(found, 1, PAIR).max() < 0.006


def test_epochs_that_overlap_are_no_more_evidence(head, sources, locations):
    raw, atoms = sources
    found = atoms[0].localize(as_epochs(raw, 4, overlap=3), head.sphere, rng=0)
    radii = (each.to_data_frame().radius[0] for each in (found, locations))
    assert_allclose(*radii, rtol=0.15)


@pytest.mark.parametrize("rank1", [True, False])
def test_learned_atoms_are_placed_whatever_the_reference(eeg, rank1):
    raw = eeg.raw.copy().crop(0, 90).set_eeg_reference(["Cz"])
    atoms = mne_csc.learn_atoms(raw, 4, 1.0, rank1=rank1, rng=0)
    mu = np.abs(atoms.peak_frequencies - 10).argmin()
    (error,) = errors(atoms[mu].localize(raw), 0, eeg.sources["mu"].position[None])
    assert error < 0.004


def test_a_meg_pair_is_found_through_a_projector():
    head = simulate_recording("meg", 50, sfreq=100, sources=(), noise=0.5, rng=0)
    background = head.raw.pick("mag")
    field = field_of(PAIR, background.info, head.sphere)
    # It takes much of one of the two fields, so the fit has to allow for it.
    vector = field_of(PAIR[:1] + 0.02, background.info, head.sphere)
    vector /= np.linalg.norm(vector)
    names = background.ch_names
    data = {"nrow": 1, "ncol": 102, "row_names": None, "col_names": names}
    background.add_proj(mne.Projection(data=data | {"data": vector[None]})).apply_proj()
    raw, atoms = planted(background, [field - vector * (vector @ field)])
    distances = errors(atoms.localize(raw, head.sphere), 0, PAIR)
    assert len(distances) == 2
    assert distances.max() < 0.004


@pytest.fixture(scope="module")
def sample_head(data):
    folder = data / "headmodel"
    trans = mne.read_trans(folder / "sample_audvis_trunc-trans.fif")
    return folder / "sample-320-320-320-bem-sol.fif", trans


def test_a_bem_is_exact_and_a_sphere_in_its_place_splits_no_source(sample_head):
    (bem, trans), background = sample_head, read_eegbci(3, (3,), l_freq=1)[0]
    places = SINGLE, SINGLE * [-1, -2, 0.9], np.r_[SINGLE * [1, 3, 0.75], PAIR[1:]]
    fields = [6 * field_of(each, background.info, bem, trans) for each in places]
    raw, atoms = planted(background, fields)
    exact = atoms.localize(raw, bem, trans)
    for k, truth in enumerate(places):
        assert errors(exact, k, truth).max() < 0.004
    for found in exact, atoms.localize(raw):
        assert list(map(len, found.dipoles)) == [1, 1, 2]
    with pytest.raises(ValueError, match="A BEM needs trans"):
        atoms.localize(raw, bem)


@pytest.mark.usefixtures("data")
def test_the_radius_holds_faint_sources_in_real_eeg():
    background, rng = read_eegbci(4, (3, 7), l_freq=1)[0], np.random.default_rng(0)
    sphere, ratios = fit_sphere(background.info), []
    for seed in range(3):
        directions = unit(rng.normal(size=(4, 3)) + np.array([0, 0, 1]))
        places = sphere["r0"] + 0.06 * directions[:, None]
        fields = [field_of(each, background.info, sphere) for each in places]
        raw, atoms = planted(background, fields, seed)
        found = atoms.localize(raw, rng=0)
        assert list(map(len, found.dipoles)) == [1] * 4
        distances = [errors(found, k, places[k])[0] for k in range(4)]
        ratios.extend(distances / found.to_data_frame().radius)
    assert np.mean(np.array(ratios) < 1) > 0.8
    assert np.median(ratios) > 0.3


def test_a_distributed_estimate_peaks_at_the_source(head, sources, locations):
    grid = mne.setup_volume_source_space(pos=10, sphere=head.sphere, exclude=5)
    forward = mne.make_forward_solution(head.raw.info, None, grid, head.sphere)
    estimate = locations.to_stc("atom00", forward, "sLORETA")
    vertex, time = estimate.get_peak()
    assert np.linalg.norm(grid[0]["rr"][vertex] - SINGLE) < 0.01
    assert time == pytest.approx(0)
    assert_allclose(estimate.times, sources[1].to_evoked(0).times, atol=1e-9)
    read = pickle.loads(pickle.dumps(locations))
    assert_allclose(read.to_stc(0, forward).data, locations.to_stc(0, forward).data)
    assert read.to_data_frame().equals(locations.to_data_frame())
    with pytest.raises(TypeError, match=r"must be an mne\.Forward, got str"):
        locations.to_stc(0, "sample-fwd.fif")


def test_an_atom_without_events_has_no_place(head, sources):
    atoms = sources[1][:1].set_thresholds({0: 1000})
    found = atoms.localize(sources[0])
    assert found.to_data_frame().x.isna().tolist() == [True]
    assert len(found.dipoles[0]) == 0
    assert "No events" in found.plot().axes[1].get_title()
    assert len(atoms[:0].localize(head.raw).to_data_frame()) == 0


def test_what_cannot_be_placed_is_refused(sources):
    raw, atoms = sources
    with pytest.raises(ValueError, match=r"5 s of clean data.*noise takes 8 s"):
        atoms.localize(raw.copy().crop(0, 4.99))
    with pytest.raises(ValueError, match="EEG channels, but bem has no skull"):
        atoms.localize(raw, mne.make_sphere_model((0, 0, 0.04), None))
    with pytest.raises(ValueError, match="no position"):
        atoms.copy().set_montage(None).localize(raw)


def captions(figure):
    return [axes.get_title() for axes in figure.axes if "ipole" in axes.get_title()]


def test_no_figure_draws_one_dipole_for_two_or_for_none(sources, locations):
    raw, atoms = sources
    expected = "One dipole", "Two dipoles", "No dipole fits"
    for dipoles in True, atoms.fit_dipoles():
        figures = atoms.plot_properties(raw, dipoles=dipoles)
        for figure, start in zip(figures, expected, strict=True):
            assert captions(figure)[0].startswith(start)
    for caption, part in zip(captions(locations.plot()), expected, strict=True):
        assert part in caption
    views = plt.subplots(1, 3)[1]
    locations.plot(1, axes=views)
    drawn = [line.get_xydata()[0] for line in views[0].lines]
    assert_allclose(drawn, locations.dipoles[1].pos[:, :2])
