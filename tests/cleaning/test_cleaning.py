from pathlib import Path

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_csc
from cases import blinks
from cases.quality import learn
from cases.recordings import read_eegbci
from mne_csc.simulation import simulate_recording

from ..planted import (
    PATTERNS,
    PEAKS,
    WAVEFORMS,
    as_epochs,
    assert_recovered,
    fit,
    planted_raw,
    with_data,
)
from .scenes import background, error_of, plus

BLINK = 4 * PATTERNS[1]
AT = np.arange(200, 5900, 400)
METHODS = ["subtract", "project", "auto"]


def blink(width, length=6000, at=3000):
    return np.exp(-(((np.arange(length) - at) / width) ** 2))


@pytest.fixture(scope="module")
def blinking():
    """A recording, its blinks of many lengths, and an atom of the middle length."""
    brain = planted_raw().get_data()
    spikes = np.convolve(np.bincount(PEAKS[1] - 25, minlength=6000), WAVEFORMS[1])
    brain -= np.outer(PATTERNS[1], spikes[:6000])  # which have the blinks' pattern
    widths = np.random.default_rng(0).permutation(np.geomspace(4, 18, len(AT)))
    course = sum(blink(width, at=at) for width, at in zip(widths, AT, strict=True))
    artifact = np.outer(BLINK, course)
    raw = with_data(planted_raw(), brain + artifact)
    return raw, artifact, mne_csc.make_atoms(raw, [np.outer(BLINK, blink(8, 50, 25))])


def left_of(artifact, before, after):
    """Return the error of a cleaning, relative to the artifact."""
    return np.linalg.norm(before - after - artifact) / np.linalg.norm(artifact)


def test_projection_removes_blinks_of_any_length(blinking):
    raw, artifact, atoms = blinking
    before = raw.get_data()
    subtracted, projected, chosen = (
        atoms.apply(raw.copy(), 0, m).get_data() for m in METHODS
    )
    assert_array_equal(chosen, projected)
    assert left_of(artifact, before, projected) < 0.05
    assert left_of(artifact, before, subtracted) > 0.1
    far = np.abs(np.arange(6000)[:, None] - AT).min(axis=1) > 110
    assert_array_equal(projected[:, far], before[:, far])
    assert np.linalg.matrix_rank(np.cov(projected), rtol=1e-3) == 8


def test_a_window_leaves_no_step_even_on_an_offset(blinking):
    raw, artifact, atoms = blinking
    before = raw.get_data() + np.outer(BLINK, 100 + raw.times / 30)
    removed = (
        before - atoms.apply(with_data(raw, before.copy()), 0, "project").get_data()
    )
    assert left_of(artifact, removed, 0) < 0.05
    edges = np.flatnonzero(np.diff(removed[0] != 0))
    assert len(edges) >= 2 * len(AT)
    assert np.abs(np.diff(removed[0])[edges]).max() < 0.02 * 4e-6


@pytest.mark.parametrize(("method", "limit"), [("subtract", 0.45), ("project", 0.05)])
def test_blinks_that_the_detector_missed_go_too(blinking, method, limit):
    raw, artifact, atoms = blinking
    strict = atoms.copy().set_thresholds({0: np.quantile(atoms.encode(raw).snr, 0.7)})
    assert left_of(artifact, strict.reconstruct(raw).get_data(), 0) > 0.7
    after = strict.apply(raw.copy(), 0, method).get_data()
    assert left_of(artifact, raw.get_data(), after) < limit


def test_a_small_atom_of_the_same_field_shields_no_blink():
    truth = background(list("abcdef"), 100, 60)
    field, ripple = np.array([3e-4, 2e-4, 0, 0, 0, 0]), np.cos(np.arange(50)) / 10
    ripple *= blink(10, 50, 25)
    ripples = np.convolve(
        np.bincount(np.r_[AT, AT - 170], minlength=6000), ripple, "same"
    )
    truth = plus(truth, np.outer(field, ripples))
    raw = plus(truth, np.outer(field, sum(blink(8, at=at) for at in AT)))
    shapes = [np.outer(field, blink(8, 50, 25)), np.outer(field, ripple)]
    atoms = mne_csc.make_atoms(raw, shapes)
    atoms.set_thresholds({0: np.median(atoms.encode(raw).pick(0).snr)})
    assert error_of(atoms.apply(raw, 0), truth) < 0.6


def test_a_saccade_goes_in_either_direction():
    truth = background(list("abcdef"), 100, 60)
    course = np.array([blink(8, at=at) for at in AT])
    field, signs = 1e-4 * np.array([1, -1, 0.5, -0.5, 0, 0]), np.resize([1, 1, -1], 15)
    raw = plus(truth, np.outer(field, signs @ course))
    atoms = mne_csc.make_atoms(raw, [np.outer(field, blink(8, 50, 25))])
    assert error_of(atoms.apply(raw.copy(), 0), truth) > 0.35
    assert error_of(atoms.set_labels({0: "eye"}).apply(raw, 0), truth) < 0.3


def test_the_topography_is_that_of_the_fitted_recording(blinking):
    raw, artifact, _ = blinking
    askew = BLINK + 0.2 * np.roll(BLINK, 3)
    atoms = mne_csc.make_atoms(raw, [np.outer(askew, blink(8, 50, 25))])
    after = atoms.apply(raw.copy(), 0, "project").get_data()
    assert left_of(artifact, raw.get_data(), after) < 0.1


# An amplitude is measured from the drift around it, of which an epoch shows less.
@pytest.mark.parametrize(("method", "limit"), [("subtract", 0.08), ("project", 0.01)])
@pytest.mark.parametrize("seed", range(3))
def test_epochs_are_cleaned_as_their_raw_is_in_any_batch(blinking, method, limit, seed):
    raw, rng = blinking[0].copy().filter(0.5, None), np.random.default_rng(seed)
    atoms = mne_csc.make_atoms(raw, [np.outer(BLINK, blink(8, 50, 25))])
    samples = np.sort(rng.choice(AT, 6, replace=False)) + rng.integers(-20, 20, 6)
    events = np.c_[samples, np.zeros(6, int), np.ones(6, int)]

    def cut(inst):
        return mne.Epochs(inst, events, None, -1, 1, None, preload=True)

    whole = cut(atoms.apply(raw.copy(), 0, method))
    together = atoms.apply(cut(raw), 0, method)
    before, first, second = (
        each.get_data(tmin=-0.4, tmax=0.4) for each in (cut(raw), whole, together)
    )
    assert left_of(before - first, before, second) < limit
    for i in range(len(events)):
        alone = atoms.apply(cut(raw)[i], 0, method)
        assert_allclose(alone.get_data(), together[i].get_data(), atol=1e-9)


@pytest.mark.parametrize("method", ["events", "filter"])
def test_the_sources_of_a_part_are_those_of_the_whole(raw, atoms, method):
    whole = atoms.get_sources(raw, method).get_data(tmin=21, tmax=29)
    part = atoms.get_sources(raw.crop(20, 30), method).get_data(tmin=1, tmax=9)
    assert_allclose(part, whole, atol=0.02)


def test_a_blink_whose_peak_was_cut_off_is_projected(blinking):
    raw, artifact, atoms = blinking
    start = AT[artifact[0, AT + 10].argmax()] + 5
    raw = raw.copy().crop(start / 100)
    tail = artifact[:, start : start + 40]
    after = atoms.apply(raw.copy(), 0, "project").get_data(stop=40)
    assert left_of(tail, raw.get_data(stop=40), after) < 0.1


def test_a_response_that_follows_each_blink_is_kept(blinking):
    raw, _, atoms = blinking
    response = np.outer(PATTERNS[0], sum(blink(4, at=at + 12) for at in AT)) / 2
    both = with_data(raw, raw.get_data() + response)
    with_it, without = (atoms.apply(r.copy(), 0, "project") for r in (both, raw))
    assert left_of(response, with_it.get_data(), without.get_data()) < 0.15


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("version", [1, 2, 3])
def test_the_atoms_of_older_files_clean(raw, version, method):
    file = Path(__file__).parents[1] / "files" / f"version-{version}-atoms.npz"
    atoms, before = mne_csc.read_atoms(file), raw.get_data()
    onsets = np.bincount(PEAKS[1] - 25, minlength=6000)
    spikes = np.outer(PATTERNS[1], np.convolve(onsets, WAVEFORMS[1])[:6000])
    after = atoms.apply(raw, assert_recovered(atoms)[1], method).get_data()
    assert left_of(spikes, before, after) < 0.35


def test_two_atoms_of_one_artifact_do_not_remove_it_twice(blinking):
    raw, artifact, _ = blinking
    shapes = [np.outer(BLINK, blink(width, 50, 25)) for width in (5, 12)]
    after = mne_csc.make_atoms(raw, shapes).apply(raw.copy(), [0, 1], "project")
    assert left_of(artifact, raw.get_data(), after.get_data()) < 0.05


@pytest.mark.parametrize("averaged", [False, True])
def test_epochs_and_evoked_are_projected(blinking, averaged):
    raw, artifact, atoms = blinking
    inst, truth = (as_epochs(each, 4) for each in (raw, with_data(raw, artifact)))
    if averaged:
        inst, truth = inst[:2].average(), truth[:2].average()
    after = atoms.apply(inst.copy(), 0, "project").get_data()
    assert left_of(truth.get_data(), inst.get_data(), after) < 0.1


@pytest.mark.parametrize("method", METHODS)
def test_an_event_that_overhangs_is_removed_up_to_the_edge(blinking, method):
    raw, _, atoms = blinking
    raw = raw.copy().crop(1.95, 58.05)
    raw.annotations.append(raw.first_time + 8.1, 2, "BAD")  # 5 samples after a peak
    before, peaks = raw.get_data(), AT - raw.first_samp
    after = atoms.apply(raw, 0, method).get_data()
    assert_array_equal(after[:, 810:1010], before[:, 810:1010])
    assert np.abs(after[0, peaks[[0, 2, -1]]]).max() < 0.3 * BLINK[0]


def test_heartbeats_in_meg_go_though_their_field_turns(tmp_path):
    raw = simulate_recording("meg", 40, sfreq=100, sources=("mu",), rng=0).raw.pick(
        "mag"
    )
    rng, brain = np.random.default_rng(0), raw.get_data()
    fields = 3 * brain.std() * rng.normal(size=(102, 2))
    qrs = np.array([blink(2.5, 40, 20), 0.5 * (blink(3, 40, 23) - blink(3, 40, 17))])
    beats = np.zeros(4000)
    beats[np.arange(30, 3900, 85) + rng.integers(10, size=46)] = 1
    artifact = fields @ [np.convolve(beats, each)[:4000] for each in qrs]
    raw = with_data(raw, brain + artifact)
    mne_csc.make_atoms(raw, [np.outer(fields[:, 0], qrs[0])]).save(tmp_path / "a.npz")
    atoms = mne_csc.read_atoms(tmp_path / "a.npz")
    raw.crop(0, 19.99)  # too few beats for a mean cycle of its own
    after = atoms.apply(raw.copy(), 0).get_data()
    # One direction leaves 0.4.
    assert left_of(artifact[:, :2000], raw.get_data(), after) < 0.25


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("averaged", [False, True])
def test_a_baseline_correction_is_kept(blinking, method, averaged):
    raw, _, atoms = blinking
    plain = as_epochs(raw, 4)[:1].average() if averaged else as_epochs(raw, 4)
    corrected = atoms.apply(plain.copy().apply_baseline((1.8, 2)), 0, method)
    expected = atoms.apply(plain, 0, method).apply_baseline((1.8, 2))
    assert_allclose(corrected.get_data(), expected.get_data(), atol=2e-6)


def test_a_baseline_is_found_after_shift_time(blinking):
    raw, _, atoms = blinking
    epochs = as_epochs(raw, 4).apply_baseline((1.8, 2))
    shifted = atoms.apply(epochs.copy().shift_time(-1), 0)
    assert_allclose(shifted.get_data(), atoms.apply(epochs, 0).get_data(), atol=1e-12)


def test_atoms_of_a_slow_filtered_copy_clean_the_original(blinking):
    raw, artifact, _ = blinking
    copy = raw.copy().filter(0.5, 20).resample(50)
    atoms = mne_csc.make_atoms(copy, [np.outer(BLINK, blink(4, 25, 12))])
    after = atoms.apply(raw.copy(), 0).get_data()
    assert left_of(artifact, raw.get_data(), after) < 0.1


def test_a_clipped_channel_does_not_spoil_the_others(blinking):
    raw, artifact, atoms = blinking
    clipped = raw.copy().apply_function(lambda x: x.clip(max=0.6 * BLINK[0]), "F3")
    with pytest.warns(UserWarning, match="flat"):
        after = atoms.apply(clipped, 0).get_data()
    assert left_of(artifact, raw.get_data(), after) < 0.1


@pytest.mark.parametrize("pattern", [-2 * BLINK, np.roll(BLINK, 1)])
def test_a_deflection_at_an_edge_is_no_blink_for_that_alone(blinking, pattern):
    raw, _, atoms = blinking
    before = raw.get_data(stop=100) + np.outer(pattern, blink(10, 100, 0))
    after = atoms.apply(with_data(raw, before.copy()), 0).get_data()
    assert_array_equal(after, before)


def test_an_average_loses_blinks_that_are_too_small_to_detect(blinking):
    raw, artifact, atoms = blinking
    evoked, truth = (
        as_epochs(x, 1.7).average() for x in (raw, with_data(raw, artifact))
    )
    after = atoms.apply(evoked.copy(), 0).data
    error = np.std(evoked.data - truth.data - after, axis=1)
    assert error.max() < 0.25 * truth.data.std(axis=1).max()


def test_a_label_that_cannot_be_given_is_told(raw, atoms):
    with pytest.warns(UserWarning, match="Nothing was removed for 'eye'.*positions"):
        atoms.apply(raw, "eye")


def test_a_baseline_that_was_cropped_away_is_told(blinking):
    raw, _, atoms = blinking
    with mne.use_log_level("error"):
        epochs = as_epochs(raw, 4).apply_baseline((0, 0.2)).crop(1)
    with pytest.warns(UserWarning, match="baseline period has been cropped") as caught:
        atoms.apply(epochs, 0)
    assert caught[0].filename == __file__


def test_what_cannot_be_projected_is_refused(raw, atoms):
    with pytest.raises(ValueError, match="method must be one of"):
        atoms.apply(raw, 0, method="ica")
    before = raw.pick("F3").get_data()
    with pytest.raises(ValueError, match=r"2 independent channels.*method='subtract'"):
        fit(raw, n_atoms=1).apply(raw, 0, method="project")
    assert_array_equal(raw.get_data(), before)


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize("name", ["EEGLAB", "S004"])
def test_real_blinks_fall_to_the_background_and_the_rest_stays(name):
    raw, frontal = blinks.read(name)
    cleaned, ica = blinks.with_atoms(raw, frontal), blinks.with_ica(raw, frontal)
    projected = cleaned["blinks"]
    assert projected.left < 1.35 * ica.left
    assert cleaned["eye"].left < 1.35 * ica.left < 0.6 * projected.before
    assert projected.left < 0.5 * projected.before
    assert projected.changed < 0.75 * ica.changed
    assert cleaned["best atom"].untouched > 0.4
    assert projected.untouched > 0.33  # the saccades go too
    assert projected.rank_lost == 0


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize("name", blinks.RECORDINGS)
def test_the_average_real_blink_goes(name):
    if name == "EEGLAB":
        raw, frontal = blinks.read(name)
    else:
        raw, frontal = read_eegbci(int(name[1:]), (3,), l_freq=1)[0], "Fpz"
    atoms = learn(raw, 20, 1.0, rng=0)
    cleaned = atoms.apply(raw.copy(), atoms.find_bads_eog(raw, frontal)[0])
    found = mne.preprocessing.find_eog_events(raw, ch_name=frontal)
    old, new = (
        mne.Epochs(each, found, None, -0.3, 0.3, None, [frontal]).average().data
        for each in (raw, cleaned)
    )
    assert np.abs(new).max() <= 0.2 * np.abs(old).max()
    cleaning = blinks.compare(raw, cleaned, frontal)
    assert cleaning.untouched > 0
    assert cleaning.rank_lost == 0
