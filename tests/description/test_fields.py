import mne
import numpy as np
import pytest

from mne_csc.simulation import simulate_recording

from ..planted import SHORT, WAVEFORMS, fit, planted_raw

pytestmark = SHORT

POSITION, ORIENTATION, MOMENT = np.array([-0.035, 0.005, 0.085]), [0, 1, 0], 1e-7


def recording_of_a_dipole(info, bem, trans=None):
    """Plant the dipole, by MNE's forward model, in 20 s of sensor noise."""
    dipole = mne.Dipole([0], [POSITION], [1], [ORIENTATION], [1])
    with mne.use_log_level("error"):
        forward, _ = mne.make_forward_dipole(dipole, bem, info, trans)
    rows = [info.ch_names.index(name) for name in forward.ch_names]
    n_times, rng = 2000, np.random.default_rng(0)
    onsets = np.arange(50, n_times - 150, 100) + rng.integers(50, size=18)
    train = np.bincount(onsets, minlength=n_times)
    course = MOMENT * np.convolve(train, WAVEFORMS[0])[:n_times]
    data = np.zeros((info["nchan"], n_times))
    data[rows] = np.outer(forward["sol"]["data"], course)
    noise = {"eeg": 5e-7, "grad": 1e-12, "mag": 4e-14, "ref_meg": 0}
    data += np.array([[noise[kind]] for kind in info.get_channel_types()]) * rng.normal(
        size=data.shape
    )
    return mne.io.RawArray(data, info)


def assert_dipole_returns(raw, **model):
    atoms = fit(raw, n_atoms=1, duration=50 / raw.info["sfreq"])
    dipoles = atoms.fit_dipoles(**model)
    assert isinstance(dipoles, mne.Dipole)
    assert np.linalg.norm(dipoles.pos[0] - POSITION) < 3e-3
    assert dipoles.amplitude[0] == pytest.approx(MOMENT, rel=0.1)
    assert dipoles.ori[0] @ ORIENTATION > 0.95


@pytest.fixture(scope="module")
def sample_info(data):
    info = mne.io.read_info(data / "headmodel/test-ave.fif.gz")
    raw = mne.io.RawArray(np.zeros((info["nchan"], 1)), info, verbose="error")
    fields = raw.pick(["meg", "eeg"], exclude="bads").info.to_json_dict()
    return mne.Info.from_json_dict(fields | {"projs": []})


def test_a_meg_dipole_comes_back_in_a_sphere():
    truth = simulate_recording("meg", 5, sources=(), rng=0)
    raw = recording_of_a_dipole(truth.raw.info, truth.sphere)
    assert_dipole_returns(raw, bem=truth.sphere)
    assert_dipole_returns(raw)


@pytest.mark.parametrize("reference", ["Cz", "average", "projector", "none"])
def test_an_eeg_dipole_comes_back_whatever_the_reference(eeg, reference):
    info = mne.create_info(eeg.raw.ch_names[:64], 100, "eeg").set_montage("biosemi64")
    raw = recording_of_a_dipole(info, mne.make_sphere_model("auto", "auto", info))
    if reference == "projector":
        raw.set_eeg_reference(projection=True).apply_proj()
    elif reference != "none":
        raw.set_eeg_reference(["Cz"] if reference == "Cz" else "average")
    assert_dipole_returns(raw)


@pytest.mark.parametrize(("eeg", "name"), [(False, "1280"), (True, "320-320-320")])
def test_a_dipole_comes_back_in_a_bem(data, sample_info, eeg, name):
    bem = mne.read_bem_solution(data / f"headmodel/sample-{name}-bem-sol.fif")
    trans = mne.read_trans(data / "headmodel/sample_audvis_trunc-trans.fif")
    info = mne.pick_info(sample_info, mne.pick_types(sample_info, meg=True, eeg=eeg))
    assert_dipole_returns(recording_of_a_dipole(info, bem, trans), bem=bem, trans=trans)


def test_a_ctf_dipole_comes_back_at_grade_3(data):
    ctf = mne.io.read_raw(data / "formats/test_ctf_comp_raw.fif", preload=True)
    info = ctf.apply_gradient_compensation(3).pick(["mag", "ref_meg"]).info
    sphere = mne.make_sphere_model((0, 0, 0.04), None)
    assert_dipole_returns(recording_of_a_dipole(info, sphere), bem=sphere)


def test_a_minimum_norm_estimate_peaks_near_the_source(eeg, eeg_atoms):
    mu = np.abs(eeg_atoms.peak_frequencies - 10).argmin()
    evoked = eeg_atoms.to_evoked(mu)
    grid = mne.setup_volume_source_space(pos=10, sphere=eeg.sphere, exclude=5)
    forward = mne.make_forward_solution(evoked.info, None, grid, eeg.sphere)
    cov = mne.make_ad_hoc_cov(evoked.info)
    inverse = mne.minimum_norm.make_inverse_operator(evoked.info, forward, cov)
    estimate = mne.minimum_norm.apply_inverse(evoked, inverse, method="sLORETA")
    vertex, time = estimate.get_peak()
    assert np.linalg.norm(grid[0]["rr"][vertex] - eeg.sources["mu"].position) < 0.012
    assert time == pytest.approx(0)


def test_channels_that_locate_nothing_are_named(raw):
    with pytest.raises(ValueError, match="at least 7 EEG or MEG channels"):
        fit(planted_raw(ch_type="seeg")).fit_dipoles()
    with pytest.raises(ValueError, match=r"no position\. Call the atoms' set_montage"):
        fit(raw.set_montage(None)).fit_dipoles()


def chain(raw):
    return mne.set_bipolar_reference(raw, raw.ch_names[:-1], raw.ch_names[1:])


def named_as_pairs(raw):
    return raw.rename_channels(lambda name: f"{name}-M{1 + name.endswith('3')}")


def doubled(raw):
    raw.info["chs"][1]["loc"][:] = raw.info["chs"][0]["loc"]
    return raw


@pytest.mark.parametrize(
    ("derive", "message"),
    [(chain, "F3-F4.*bipolar"), (named_as_pairs, "bipolar"), (doubled, "F3, F4 share")],
)
def test_derived_eeg_channels_get_no_dipole(raw, derive, message):
    atoms = fit(derive(raw))
    with pytest.raises(ValueError, match=message):
        atoms.fit_dipoles()
    if "bipolar" in message:
        assert atoms.to_evoked(0).info["projs"] == []


def test_a_common_reference_may_be_in_the_names(raw):
    assert (
        len(fit(raw.rename_channels(lambda name: f"EEG {name}-Ref")).fit_dipoles()) == 2
    )


def test_compensated_meg_without_its_references_gets_no_dipole(data):
    ctf = mne.io.read_raw(data / "formats/test_ctf_comp_raw.fif", preload=True)
    info = ctf.apply_gradient_compensation(3).pick(["mag", "ref_meg"]).info
    raw = recording_of_a_dipole(info, mne.make_sphere_model((0, 0, 0.04), None))
    with mne.use_log_level("error"):
        raw.drop_channels(
            [info.ch_names[i] for i in mne.pick_types(info, meg=False, ref_meg=True)]
        )
    with pytest.raises(ValueError, match="grade 3, but its reference channels were"):
        fit(raw, n_atoms=1, duration=50 / info["sfreq"]).fit_dipoles()
