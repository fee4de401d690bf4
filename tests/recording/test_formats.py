"""Every public recording goes through every step."""

import mne
import numpy as np
import pytest
from scipy.io import loadmat

import mne_csc
from cases.quality import learn
from mne_csc._cli import main
from mne_csc._cli.reading import _read

from ..planted import SHORT, assert_same_events

pytestmark = SHORT

FILES = [
    "formats/2021-05-05_001.snirf",
    "formats/sample_audvis_trunc_raw_sss.fif",
    "formats/sample_ecog.edf",
    "formats/test.edf",
    "formats/test.sqd",
    "formats/test.vhdr",
    "formats/test_bdf_stim_channel.bdf",
    "formats/test_ctf_comp_raw.fif",
    "formats/test_epochs_onefile.set",
    "meg/141027_cropped_90Hz_raw.fif",
    "meg/sample_5s_raw.fif",
]


def assert_mne_takes(result, folder):
    """Anonymize, save, read back and plot an object that we returned."""
    with mne.use_log_level("error"):
        result.anonymize(daysback=1)  # the CTF file is dated too early for the default
        if isinstance(result, mne.Evoked):
            result.save(folder / "a-ave.fif", overwrite=True)
            (back,) = mne.read_evokeds(folder / "a-ave.fif", proj=False)
        elif isinstance(result, mne.BaseEpochs):
            result.save(folder / "a-epo.fif", overwrite=True)
            back = mne.read_epochs(folder / "a-epo.fif", proj=False)
        else:
            result.save(folder / "a_raw.fif", overwrite=True)
            back = mne.io.read_raw(folder / "a_raw.fif", allow_maxshield="yes")
        np.testing.assert_allclose(back.get_data(), result.get_data(), 1e-5, 1e-30)
        few = {} if isinstance(result, mne.Evoked) else {"n_channels": 3}
        result.plot(show=False, **few)


def assert_every_step_works(inst, duration, folder):
    """Return the penalty that it took to get an atom."""
    atoms, reg = learn(inst, 3, duration, rng=0), "auto"
    if len(atoms) == 0:  # nothing recurs, but the papers' penalty always gives atoms
        reg = 0.1
        atoms = learn(inst, 3, duration, reg=reg, init="chunk", rng=0)
    events = atoms.encode(inst)
    assert len(events) > 0
    assert atoms.score(inst) > 0
    for figure in (atoms.plot(), atoms.plot_reconstruction(inst)):
        figure.canvas.draw()
    atoms.save(folder / "atoms.npz")
    assert_same_events(mne_csc.read_atoms(folder / "atoms.npz").encode(inst), events)
    evoked = mne_csc.read_atoms(folder / "atoms.npz").to_evoked(0)
    np.testing.assert_array_equal(evoked.get_data(atoms.ch_names), atoms.get_data()[0])
    for result in (evoked, atoms.get_sources(inst), atoms.reconstruct(inst)):
        assert_mne_takes(result, folder)
    mne.io.write_info(folder / "info.fif", atoms.info.copy().anonymize())
    atoms.compute_psd().plot(picks="misc", spatial_colors=False, show=False)
    before = inst.load_data().get_data(atoms.ch_names)
    after = atoms.apply(inst, 0).get_data(atoms.ch_names)
    # In so little data the atom may be noise, whose removal need not lower the power.
    assert np.var(after, axis=-1).sum() < 1.2 * np.var(before, axis=-1).sum()
    assert (after != before).any()
    return reg


@pytest.mark.parametrize("name", FILES)
def test_files(data, name, tmp_path):
    inst = _read(data / name)
    sfreq = inst.info["sfreq"]
    duration = max(min(max(0.2, 16 / sfreq), np.ptp(inst.times) / 8), 4 / sfreq)
    reg = assert_every_step_works(inst, duration, tmp_path)
    options = ["--n-atoms", "1", "--duration", str(duration), "-q", "-o", str(tmp_path)]
    options += ["--reg", str(reg)]
    assert main(["fit", str(data / name), *options]) == 0
    assert len(list(tmp_path.glob("*_csc_*"))) == 4


def test_haemoglobin(data, tmp_path):
    nirs = mne.preprocessing.nirs
    with mne.use_log_level("error"):
        raw = nirs.beer_lambert_law(nirs.optical_density(_read(data / FILES[0])))
    assert_every_step_works(raw, 1.5, tmp_path)


def test_current_source_density(eeg, tmp_path):
    raw = mne.preprocessing.compute_current_source_density(eeg.raw.copy().crop(0, 60))
    assert_every_step_works(raw, 0.5, tmp_path)


def test_source_space_trials(data, tmp_path):
    path = data / "meg/prestim_humandetection_600hzMEG_subject1.mat"
    trials = loadmat(path)["prestim_raw_yes_no"][:, None]
    epochs = mne.EpochsArray(trials, mne.create_info(1, 600, "ecog"))
    assert_every_step_works(epochs, 0.25, tmp_path)
