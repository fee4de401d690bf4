"""One recording of a BIDS dataset, and the choice among them."""

import sys

import mne
import numpy as np
import pytest

import mne_csc
from mne_csc._cli import main
from mne_csc._cli.bids import FILTERS, find_recordings

from ..planted import NAMES, PEAKS, planted_raw
from .datasets import read_table, write_positions, write_recording

mne_bids = pytest.importorskip("mne_bids")
QUICK = ["--n-atoms", "2", "--no-report", "-q"]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.filterwarnings("ignore:Not setting position of 1 eog")
def test_the_sidecars_are_honoured(tmp_path, monkeypatch):
    notes = {"bads": ["Cz"], "types": {"Oz": "EOG"}, "bad_span": (20, 10)}
    path = write_recording(tmp_path, "sub-01_task-a", **notes)
    write_positions(path.parent, "sub-01")
    monkeypatch.chdir(path.parent)
    assert main(["fit", path.name, *QUICK, "-o", str(tmp_path)]) == 0
    atoms = mne_csc.read_atoms(tmp_path / "sub-01_task-a_csc_atoms.npz")
    assert atoms.ch_names == [name for name in NAMES if name not in ("Cz", "Oz")]
    position = planted_raw().info["chs"][0]["loc"][:3]
    np.testing.assert_allclose(atoms.info["chs"][0]["loc"][:3], position, atol=1e-6)
    onsets = read_table(tmp_path / "sub-01_task-a_csc_events.tsv").onset
    assert not onsets.between(20, 30).any()
    assert len(onsets) >= np.sum(np.abs(PEAKS / 100 - 25) > 5.5)


@pytest.mark.filterwarnings("ignore:.*that hold no data")
def test_a_real_recording_that_mne_bids_wrote(tmp_path, data):
    file = data / "MNE-eegbci-data/files/eegmmidb/1.0.0/S001/S001R03.edf"
    raw = mne.io.read_raw_edf(file)
    raw.info.update(bads=["C3.."], line_freq=60)
    raw.annotations.append(30, 90, "BAD_movement")
    target = mne_bids.BIDSPath("01", task="move", datatype="eeg", root="bids")
    mne_bids.write_raw_bids(raw, target)
    assert main(["fit", "bids", "--l-freq", "1", *QUICK]) == 0
    folder = tmp_path / "bids/derivatives/mne-csc"
    atoms = mne_csc.read_atoms(folder / "sub-01/sub-01_csc_atoms.npz")
    assert set(raw.ch_names) - set(atoms.ch_names) == {"C3.."}
    seconds = read_table(folder / "group_csc_summary.tsv").seconds
    np.testing.assert_allclose(seconds, 35, atol=1)  # the file ends in some zeros
    (table,) = mne_bids.find_matching_paths(folder, extensions=".tsv", check=True)
    assert (table.subject, table.description, table.suffix) == ("01", "csc", "events")


@pytest.mark.parametrize(
    ("suffix", "old", "new", "column"),
    [
        ("channels", "\t", ",", "name, type"),
        ("channels", "status", "Status", "status"),
        ("channels", "status", " status", "status"),
        ("events", "trial_type", "trial type", "trial_type"),
        ("events", "onset", '"onset"', "onset"),
    ],
)
def test_a_misspelled_sidecar_is_refused(tmp_path, capsys, suffix, old, new, column):
    path = write_recording(tmp_path, "sub-01_task-a", bads=["Cz"], bad_span=(20, 10))
    table = path.with_name(f"sub-01_task-a_{suffix}.tsv")
    table.write_text(table.read_text().replace(old, new))
    assert main(["fit", str(path), *QUICK]) == 1
    assert f"{table.name} has no column {column}:" in capsys.readouterr().err


@pytest.mark.filterwarnings("default:The bad channels")
def test_without_mne_bids_the_user_is_told(tmp_path, atoms, monkeypatch, capsys):
    path = write_recording(tmp_path / "bids", "sub-01_task-a", bads=["Cz"])
    atoms.save("atoms.npz")
    monkeypatch.setitem(sys.modules, "mne_bids", None)
    assert main(["encode", "atoms.npz", str(path), "--no-report", "-q"]) == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert "BAD spans in the sidecars of sub-01_task-a_eeg.fif are ignored" in line
    assert line.endswith("pip install mne-bids")
    assert main(["fit", "bids"]) == 1
    assert "pip install mne-bids" in capsys.readouterr().err


@pytest.mark.filterwarnings("default:The bad channels")
def test_sidecars_outside_a_dataset_are_not_ignored_in_silence(tmp_path, atoms, capsys):
    write_recording(tmp_path, "sub-01_task-a").parent.rename("copy")
    atoms.save("atoms.npz")
    file = "copy/sub-01_task-a_eeg.fif"
    assert main(["encode", "atoms.npz", file, "--no-report", "-q"]) == 0
    assert "in its place in a BIDS dataset" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore:Only 8 head digitization points")
def test_a_bad_channel_that_the_atoms_need_can_be_repaired(tmp_path, atoms, capsys):
    broken = planted_raw().apply_function(lambda values: 1e3 * values[::-1], "Cz")
    path = write_recording(tmp_path, "sub-01_task-a", broken, bads=["Cz"])
    atoms.save("atoms.npz")
    command = ["encode", "atoms.npz", str(path), "--no-report", "-q"]
    assert main(command) == 1
    assert "Pass --interpolate-bads" in capsys.readouterr().err
    assert main([*command, "--interpolate-bads"]) == 1
    assert "Pass --montage" in capsys.readouterr().err
    assert main([*command, "--interpolate-bads", "--montage", "biosemi64"]) == 0
    onsets = read_table("sub-01_task-a_csc_events.tsv").onset.to_numpy()
    assert np.abs(onsets[:, None] - PEAKS.ravel() / 100).min(axis=0).max() < 0.05


@pytest.fixture
def choose(tmp_path):
    """Return a function that names the chosen files of a dataset with much clutter."""
    for name in (
        "sub-01/ses-a/eeg/sub-01_ses-a_task-rest_run-10_eeg.vhdr",
        "sub-01/ses-a/eeg/sub-01_ses-a_task-rest_run-10_eeg.eeg",
        "sub-01/ses-a/eeg/sub-01_ses-a_task-rest_run-2_eeg.EDF",
        "sub-01/ses-a/eeg/sub-01_ses-a_task-rest_run-2_eeg.json",
        "sub-01/ses-a/eeg/sub-01_ses-a_task-rest_run-2_eeg (copy).edf",
        "sub-01/ses-b/eeg/sub-01_ses-b_task-move_run-02_eeg.set",
        "sub-01/ses-b/meg/sub-01_ses-b_task-move_split-01_meg.fif",
        "sub-01/ses-b/meg/sub-01_ses-b_task-move_split-02_meg.fif",
        "sub-01/ses-b/meg/sub-01_ses-b_acq-crosstalk_meg.fif",
        "sub-01/ses-b/meg/sub-01_ses-b_task-noise_meg.fif",
        "sub-010/meg/sub-010_task-move_meg.ds/sub-010_task-move_meg.meg4",
        "sub-emptyroom/meg/sub-emptyroom_task-noise_meg.fif",
        "derivatives/x/sub-01/meg/sub-01_task-move_meg.fif",
    ):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()

    def choose(datatype, **filters):
        found = find_recordings(tmp_path, dict.fromkeys(FILTERS) | filters, datatype)
        return [path.name.removeprefix("sub-01_") for path in found]

    return choose


def test_only_the_subjects_recordings_are_found(choose):
    assert choose("meg") == [
        "ses-b_task-move_split-01_meg.fif",
        "sub-010_task-move_meg.ds",
    ]
    with pytest.warns(UserWarning, match="No recording of sub-010 matches"):
        assert len(choose("eeg")) == 3
    with pytest.raises(ValueError, match="has eeg and meg recordings"):
        choose(None)


def test_filters_take_labels_as_people_type_them(choose):
    second = ["ses-a_task-rest_run-2_eeg.EDF", "ses-b_task-move_run-02_eeg.set"]
    assert choose(None, subject=["sub-01"], run=["2"]) == second
    assert choose(None, subject=["01"], session=["b"], run=["002"]) == second[1:]
    rest = choose(None, subject=["01"], task=["rest"])
    assert rest == [second[0], "ses-a_task-rest_run-10_eeg.vhdr"]
    with pytest.raises(ValueError, match=r"--subject 1\. The choice is: 01, 010"):
        choose(None, subject=["01", "1"])


def test_a_run_and_its_processed_copies_count_once(choose, tmp_path):
    folder, name = tmp_path / "sub-010/meg", "sub-010_task-move{}_meg.fif".format
    for label in ("_proc-sss_split-01", "_proc-tsss"):
        (folder / name(label)).touch()
    with pytest.warns(UserWarning, match="as copies of other recordings"):
        assert choose("meg", subject=["010"]) == ["sub-010_task-move_meg.ds"]
    assert choose("meg", subject=["010"], proc=["tsss"]) == [name("_proc-tsss")]
    with pytest.raises(ValueError, match="are one run"):
        choose("meg", subject=["010"], proc=["sss", "tsss"])
