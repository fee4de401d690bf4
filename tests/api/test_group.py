import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_csc
from cases.quality import learn
from cases.recordings import read_eegbci
from cases.scores import unit
from mne_csc.simulation import simulate_recording

from ..planted import PATTERNS, WAVEFORMS, fit, planted_raw, with_data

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


def test_sources_that_are_faintly_alike_stay_apart():
    raws = [simulate_recording(duration=90, rng=seed).raw for seed in range(3)]
    clusters = mne_csc.cluster_atoms([learn(raw, 4, 1.0, rng=0) for raw in raws])
    assert_array_equal(clusters.n_subjects, [3, 3, 3, 3])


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
