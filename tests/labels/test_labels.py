from functools import cache
from types import SimpleNamespace

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_csc
from mne_csc._labels.anatomy import trace_origins
from mne_csc._labels.labels import label_atoms
from mne_csc._labels.sphere import lead_fields
from mne_csc._model.regularity import count_intervals, regularity_of
from mne_csc.core import Code
from mne_csc.simulation import simulate_recording

TIMES = np.arange(-50, 50) / 200
CENTRE = np.array([0, 0, 0.04])
CORTEX = CENTRE + np.array([0.045, 0, 0.045])


def burst(frequency, width=0.1):
    return np.cos(2 * np.pi * frequency * TIMES) * np.exp(-((TIMES / width) ** 2))


@cache
def simulated(kind):
    sources = ("mu", "alpha", "beta", "blink", "heartbeat", "evoked")
    return simulate_recording(kind, 15, sfreq=200, sources=sources, rng=0)


def sensors(kind):
    info = simulated(kind).raw.info
    return mne.pick_info(info, mne.pick_types(info, meg=True, eeg=True))


def field(info, position, moment, **sphere):
    head = mne.make_sphere_model(CENTRE, 0.095, **sphere)
    dipole = mne.Dipole([0], [position], [1], [moment / np.linalg.norm(moment)], [1])
    return mne.make_forward_dipole(dipole, head, info)[0]["sol"]["data"][:, 0]


def label(info, pattern, waveform, regularity=0.05):
    return label_atoms(
        SimpleNamespace(
            info=info,
            type_scale=np.ones(len(pattern)),
            patterns=np.array([pattern], float),
            waveforms=waveform[None],
            rates=np.ones(1),
            regularity=np.array([regularity]),
        )
    )[0]


@pytest.mark.parametrize("ch_type", ["eeg", "mag", "grad"])
def test_the_closed_forms_agree_with_mnes_sphere(ch_type):
    info = sensors("eeg" if ch_type == "eeg" else "meg")
    rows = np.flatnonzero(np.array(info.get_channel_types()) == ch_type)
    moment = np.array([0.3, 1, -0.2])
    expected = field(info, CORTEX, moment, sigmas=(0.33, 0.33, 0.32, 0.33))[rows]
    ours = lead_fields(info, rows, ch_type, (CORTEX - CENTRE)[None] / 0.095)[0] @ moment
    assert np.corrcoef(ours, expected)[0, 1] > 0.99


@pytest.mark.parametrize("kind", ["eeg", "meg"])
def test_planted_sources_are_told_apart_without_eog_or_ecg(kind, tmp_path):
    raw, sources = simulated(kind).raw.copy().pick(kind), simulated(kind).sources
    arrays = [np.outer(each.pattern, each.waveform) for each in sources.values()]
    mne_csc.make_atoms(raw, arrays).save(tmp_path / "atoms.npz")
    labels = mne_csc.read_atoms(tmp_path / "atoms.npz").labels
    assert labels == ["brain", "brain", "brain", "eye", "heart", "brain"]


@pytest.mark.parametrize("offset", [0, 3])
def test_what_the_skull_has_not_blurred_is_not_brain(offset):
    info, moment = sensors("eeg"), np.array([0, 1, 1])
    no_skull = {"sigmas": (0.33, 0.33, 0.32, 0.33)}
    jaw = field(info, CENTRE + np.array([0.08, 0.015, 0]), moment, **no_skull)
    cortex, alone = field(info, CORTEX, moment), np.eye(64)[20]
    patterns = [each / np.abs(each).max() + offset for each in (jaw, cortex, alone)]
    found = [label(info, pattern, burst(25)) for pattern in patterns]
    assert found == ["muscle", "brain", "channel"]


@pytest.mark.parametrize("kind", ["eeg", "meg"])
def test_a_source_in_both_hemispheres_is_brain(kind):
    info, moment = sensors(kind), np.array([0, 1, 0.3])
    both = sum(field(info, CORTEX * [side, 1, 1], side * moment) for side in (-1, 1))
    assert label(info, both, burst(10)) == "brain"


@pytest.mark.parametrize("grade", [0, 3])
def test_axial_gradiometers_and_their_compensation_are_modelled(data, grade):
    raw = mne.io.read_raw(data / "formats/test_ctf_comp_raw.fif", preload=True)
    info = raw.apply_gradient_compensation(grade).info
    sensors = mne.pick_types(info, meg=True, ref_meg=False)
    references = mne.pick_types(info, ref_meg=True)
    info = mne.pick_info(info, np.r_[sensors, references])
    pattern = field(info, CORTEX, np.array([0, 1, 0]))
    (origin,) = trace_origins(pattern[None].astype(float), info, np.ones(len(pattern)))
    assert origin.dipolarity > 0.95
    assert origin.eccentricity == pytest.approx(0.67, abs=0.08)


def test_projectors_do_not_hide_a_dipole():
    raw = simulated("eeg").raw.copy().pick("eeg")
    pattern = field(raw.info, CORTEX, np.array([0, 1, 1]))[:, None]
    evoked = mne.EvokedArray(pattern, raw.info)
    evoked.add_proj(mne.compute_proj_raw(raw, n_eeg=6)).apply_proj()
    (origin,) = trace_origins(evoked.data.T, evoked.info, np.ones(64))
    assert origin.dipolarity > 0.9


def test_a_response_to_regular_stimuli_is_not_the_heart():
    pattern = simulated("eeg").sources["evoked"].pattern
    assert label(sensors("eeg"), pattern, burst(0, 0.02), regularity=1) == "brain"


def test_a_frontal_rhythm_is_not_the_eyes():
    info = sensors("eeg")
    pattern = field(info, CENTRE + np.array([0, 0.065, 0]), np.array([0, 1, 0.3]))
    assert label(info, pattern, burst(7, 0.2)) == "brain"


def test_a_heart_whose_beats_are_missed_is_not_brain():
    pattern = field(sensors("eeg"), CENTRE - [0, 0, 0.02], np.array([1, 0.5, 0]))
    found = [label(sensors("eeg"), pattern, burst(0, 0.02), r) for r in (0.8, 0.1)]
    assert found == ["heart", "other"]


def test_a_headband_tells_a_blink_by_its_field_sign_and_size():
    info = mne.create_info(["TP7", "AF7", "AF8", "TP8"], 200, "eeg")
    blink, slow = 1e-4 * np.array([-0.5, 0.5, 0.6, -0.6]), burst(0, 0.08)
    info.set_montage("biosemi64")
    assert label(info, blink, slow) == "eye"
    others = [(-blink, slow), (blink / 5, slow), (blink, burst(6, 0.3))]
    assert [label(info, pattern, wave) for pattern, wave in others] == ["other"] * 3


def test_the_mains_is_steady_and_gamma_is_not():
    info = sensors("meg").copy()
    pattern = field(info, CENTRE + np.array([0, -0.05, 0.03]), np.array([1, 0, 0]))
    assert label(info, pattern, burst(50, 10)) == "line"
    assert label(info, pattern, burst(50, 0.06)) == "brain"
    info["line_freq"] = 60
    assert label(info, pattern, burst(50, 10)) == "brain"


def test_without_evidence_the_label_is_other():
    info, pattern = sensors("eeg"), simulated("eeg").sources["mu"].pattern
    helmet = sensors("meg").copy()
    helmet["dev_head_t"] = None
    cases = [
        (info, np.random.default_rng(0).normal(size=64)),
        (info, np.zeros(64)),
        (info.copy().set_montage(None), pattern),
        (mne.pick_info(info, range(8)), pattern[:8]),
        (mne.create_info(64, 200, "seeg"), np.eye(64)[0]),
        (helmet, simulated("meg").sources["mu"].pattern),
    ]
    assert [label(*case, burst(10)) for case in cases] == ["other"] * len(cases)


def test_regularity_counts_like_intervals_within_segments():
    # Atom 0 has intervals of 100, 105 and 200, then one of 100 in another segment.
    position = np.array([0, 50, 100, 205, 405, 605, 705])
    atom = np.array([0, 1, 0, 0, 0, 0, 0])
    counts = count_intervals(
        Code(position, atom, np.ones(7), np.array([0, 500, 900]), 3, 10)
    )
    assert counts.tolist() == [[1, 0, 0], [2, 0, 0]]
    assert_allclose(regularity_of(counts), [0.25, 0, 0])
