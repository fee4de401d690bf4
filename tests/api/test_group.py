import pickle

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_csc
from cases.quality import learn
from cases.recordings import read_eegbci
from cases.scores import unit
from mne_csc.simulation import simulate_recording

from ..places.heads import field_of, planted
from ..planted import PATTERNS, WAVEFORMS, fit, planted_raw, with_data
from ..trains import as_cues

ARRAYS = PATTERNS[:, :, None] * WAVEFORMS[:, None]


def test_matching_ignores_shift_sign_order_and_other_channels(raw):
    first = mne_csc.make_atoms(raw, ARRAYS)
    flipped = with_data(raw, -raw.get_data())
    moved = -np.roll(ARRAYS, 4, axis=2)[::-1, :0:-1]
    second = mne_csc.make_atoms(flipped, moved, picks=raw.ch_names[:0:-1])
    matches = mne_csc.match_atoms(first, second)
    assert sorted(zip(matches.first, matches.second, strict=True)) == [(0, 1), (1, 0)]
    assert_allclose(matches.pattern_correlation, 1, atol=1e-6)
    assert_allclose(matches.waveform_correlation, 1, atol=1e-3)
    assert_allclose(matches.lag, -0.04)
    assert len(mne_csc.match_atoms(first[0], first[1])) == 0


@pytest.fixture(scope="module")
def cohort():
    """Four subjects. The last has no beta, and only it has alpha."""
    sources = [("mu", "blink", "beta")] * 3 + [("mu", "blink", "alpha")]
    truths = [
        simulate_recording(duration=90, sfreq=100, sources=names, rng=seed)
        for seed, names in enumerate(sources)
    ]
    return truths, [learn(truth.raw, 3, 1.0, rng=0) for truth in truths]


def test_clusters_are_the_planted_sources(cohort):
    truths, dictionaries = cohort
    clusters = mne_csc.cluster_atoms(dictionaries)
    assert_array_equal(clusters.n_subjects, [4, 4, 3, 1])
    sources = truths[0].sources | truths[3].sources
    for k, name in enumerate(["blink", "mu", "beta", "alpha"]):
        assert abs(unit(clusters.patterns[k]) @ unit(sources[name].pattern)) > 0.98
        pair = unit(clusters.waveforms[k]), unit(sources[name].waveform)
        assert np.abs(np.correlate(*pair, "full")).max() > 0.95
    assert clusters.plot().axes[1].get_title() == "Cluster 0\n4/4 subjects"


@pytest.fixture(scope="module")
def subjects():
    """Three subjects. One has a second, less typical burst, and one has no spike."""
    raw, rng = planted_raw(), np.random.default_rng(0)
    arrays = ARRAYS + 0.01 * ARRAYS.std() * rng.normal(size=(3, *ARRAYS.shape))
    odd = np.outer(PATTERNS[0] + 0.5 * np.roll(PATTERNS[0], 1), WAVEFORMS[0])
    moved = np.roll(arrays[2, :1], 3, axis=2)
    return {
        "ann": mne_csc.make_atoms(raw, arrays[0]),
        "bob": mne_csc.make_atoms(raw, np.array([odd, *arrays[1, ::-1]])),
        7: mne_csc.make_atoms(with_data(raw, -raw.get_data()), -moved),
    }


def test_the_table_has_every_subjects_atoms(subjects):
    table = mne_csc.cluster_atoms(subjects).to_data_frame()
    assert table.drop(columns=["name", "likeness"]).to_numpy().tolist() == [
        ["ann", 0, 0, True],
        ["ann", 1, 1, True],
        ["bob", 0, 0, False],
        ["bob", 1, 1, True],
        ["bob", 2, 0, True],
        [7, 0, 0, True],
    ]
    assert table.likeness[2] < 0.97 < table.likeness.drop(2).min()


def test_clusters_give_each_subject_atoms_of_one_name(subjects, raw):
    clusters = mne_csc.cluster_atoms(subjects)
    chosen = clusters.select(subjects, {1: "spike", 0: "burst"})
    both = ["spike", "burst"]
    assert [atoms.names for atoms in chosen.values()] == [both, both, ["burst"]]
    assert_array_equal(chosen["bob"].waveforms, subjects["bob"].waveforms[1:])
    assert subjects["bob"].names == ["atom00", "atom01", "atom02"]

    # Dictionaries are known by their atoms, so their order does not matter.
    spikes = clusters.select(list(subjects.values())[::-1], 1)
    assert [atoms.names for atoms in spikes] == [[], ["cluster01"], ["cluster01"]]
    cues = as_cues(np.arange(100, 5800, 300), np.arange(19) % 2)
    tables = [atoms.encode(raw).to_trials(cues) for atoms in spikes]
    with pytest.warns(RuntimeWarning, match="Left out|too few"):
        contrast = mne_csc.compute_group_contrast(tables)
    assert contrast.left_out.to_numpy().tolist() == [[0, "cluster01", "no such atom"]]

    with pytest.raises(ValueError, match="'bob' is not one that was clustered"):
        clusters.select(subjects | {"bob": subjects["bob"][::-1]})
    with pytest.raises(ValueError, match="share the name 'mu'"):
        clusters.select(subjects, {0: "mu", 1: "mu"})
    with pytest.raises(IndexError, match="no cluster 2"):
        clusters.select(subjects, {2: "mu"})


def test_members_are_drawn_in_line_with_their_mean(subjects):
    clusters = mne_csc.cluster_atoms(subjects)
    panels = [axes for axes in clusters.plot_members(0).axes if axes.get_title()]
    assert [axes.get_title().endswith("spare") for axes in panels] == [0, 1, 0, 0]
    assert panels[3].get_title().startswith("Subject 7, atom00")
    for axes in panels:
        assert unit(axes.lines[-1].get_ydata()) @ unit(clusters.waveforms[0]) > 0.95


def test_clusters_survive_a_file(subjects, tmp_path):
    clusters, path = mne_csc.cluster_atoms(subjects), tmp_path / "clusters.npz"
    clusters.save(path)
    read = mne_csc.read_clusters(path)
    assert read.to_data_frame().equals(clusters.to_data_frame())
    for name in ("patterns", "waveforms", "n_subjects"):
        assert_array_equal(getattr(read, name), getattr(clusters, name))
    assert read.info.ch_names == clusters.info.ch_names
    assert read.select(subjects)["bob"].names == ["cluster00", "cluster01"]
    with pytest.raises(ValueError, match="holds clusters, not atoms"):
        mne_csc.read_atoms(path)


def test_clusters_pickle_as_a_file_that_names_no_record(subjects):
    clusters = mne_csc.cluster_atoms(subjects)
    stored = pickle.dumps(clusters)
    assert b"Members" not in stored
    read = pickle.loads(stored)
    assert read.to_data_frame().equals(clusters.to_data_frame())
    assert_array_equal(read.patterns, clusters.patterns)


def test_a_contrast_shows_the_frequency_and_map_of_each_atom(subjects, raw):
    cues = as_cues(np.arange(100, 5800, 300), np.arange(19) % 2)
    atoms, chosen = subjects["ann"], mne_csc.cluster_atoms(subjects).select(subjects, 0)
    tables = [atoms.encode(raw).to_trials(cues)] * 6
    contrast = mne_csc.compute_group_contrast(tables)
    # In the other order, the burst is called atom01, but it is still the same atom.
    burst = contrast.plot(atoms=atoms[::-1]).axes[0]
    assert burst.get_title().startswith("atom00, 12.0 Hz\nn = 6")
    (drawn,), (expected,) = burst.child_axes[0].images, atoms.plot().axes[0].images
    assert np.ma.allclose(drawn.get_array(), expected.get_array())
    with pytest.raises(ValueError, match="does not hold the tables' 'atom00'"):
        contrast.plot(atoms=subjects["bob"])

    tables = [chosen[s].encode(raw).to_trials(cues) for s in ["ann", "bob"] * 3]
    (panel,) = mne_csc.compute_group_contrast(tables).plot(atoms=chosen).axes
    assert panel.get_title().startswith("cluster00, 12.0 Hz")


def test_subjects_with_no_atoms_have_no_clusters(atoms, tmp_path):
    none = [atoms["heart"]] * 2
    mne_csc.cluster_atoms(none).save(tmp_path / "clusters.npz")
    clusters = mne_csc.read_clusters(tmp_path / "clusters.npz")
    assert len(clusters) == len(clusters.to_data_frame()) == 0
    assert list(map(len, clusters.select(none))) == [0, 0]


def test_sources_that_are_faintly_alike_stay_apart():
    raws = [simulate_recording(duration=90, rng=seed).raw for seed in range(3)]
    clusters = mne_csc.cluster_atoms([learn(raw, 4, 1.0, rng=0) for raw in raws])
    assert_array_equal(clusters.n_subjects, [3, 3, 3, 3])


def test_like_maps_of_sources_far_apart_part_only_if_positions_are_known():
    head = simulate_recording(duration=30, sfreq=100, sources=(), rng=0)
    # Both dipoles point at the same patch of scalp, from 5 cm apart.
    places = np.array([[[-0.035, 0.0, 0.085]], [[-0.02, -0.04, 0.06]]])
    moments = 1e-7 * np.array([[[-0.3, -0.7, 0.6]], [[-0.5, -0.2, 0.8]]])
    fields = [
        field_of(place, head.raw.info, head.sphere, moments=moment)
        for place, moment in zip(places, moments, strict=True)
    ]
    assert unit(fields[0]) @ unit(fields[1]) > 0.7
    own = [planted(head.raw, [field])[1] for field in 2 * fields]
    assert mne_csc.cluster_atoms(own).n_subjects.tolist() == [2, 2]
    unplaced = [atoms.set_montage(None) for atoms in own]
    assert mne_csc.cluster_atoms(unplaced).n_subjects.tolist() == [4]


def test_clusters_do_not_depend_on_order(cohort):
    _, dictionaries = cohort
    forward = mne_csc.cluster_atoms(dictionaries)
    backward = mne_csc.cluster_atoms([atoms[::-1] for atoms in dictionaries[::-1]])
    assert_array_equal(np.array(backward.labels)[::-1, ::-1], forward.labels)
    assert_allclose(backward.waveforms, forward.waveforms, atol=1e-9)


@pytest.mark.usefixtures("data")
def test_real_subjects_blinks_are_grouped():
    raws = [read_eegbci(subject, (3,), l_freq=1)[0] for subject in (1, 3, 4)]
    dictionaries = [learn(raw, 10, 1.0, rng=0) for raw in raws]
    clusters = mne_csc.cluster_atoms(dictionaries)
    found = {
        labels[min(atoms.find_bads_eog(raw, "Fpz")[0])]
        for raw, atoms, labels in zip(raws, dictionaries, clusters.labels, strict=True)
    }
    assert len(found) == 1


def test_dictionaries_that_cannot_be_compared_are_refused(atoms, raw):
    with pytest.raises(ValueError, match="at 100 Hz but dictionary 1 at 80 Hz"):
        mne_csc.cluster_atoms([atoms, fit(raw.resample(80))])
    with pytest.raises(ValueError, match="share no channel"):
        mne_csc.match_atoms(atoms, fit(planted_raw(names="abcdefgh")))
    with pytest.raises(ValueError, match="at least two"):
        mne_csc.cluster_atoms([atoms])
    with pytest.raises(TypeError, match="must be Atoms, got Info"):
        mne_csc.match_atoms(atoms, mne.create_info(1, 1))


def test_few_shared_channels_do_not_decide_in_silence(raw):
    whole = mne_csc.make_atoms(raw, ARRAYS)
    few = mne_csc.make_atoms(raw, ARRAYS[:, :2], picks=raw.ch_names[:2])
    with pytest.raises(ValueError, match=r"2 of up to 8 channels.*'c' has the fewest"):
        mne_csc.cluster_atoms({"a": whole, "b": whole, "c": few})
    with pytest.warns(UserWarning, match="2 of up to 8 channels"):
        mne_csc.match_atoms(whole, few)
