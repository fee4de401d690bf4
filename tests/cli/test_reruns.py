"""A second command keeps the user's work, and passes nothing old for new."""

import json
import os
import shutil
import signal
import tempfile
from pathlib import Path

import pytest

import mne_csc
from mne_csc._cli import main, study

from ..planted import planted_raw
from .datasets import ENCODE, FIT, OUT, summary, write_recording, written

mne_bids = pytest.importorskip("mne_bids")
pytestmark = [
    pytest.mark.usefixtures("root"),
    pytest.mark.filterwarnings("default:The group's table leaves out"),
    pytest.mark.filterwarnings("default:.*The earlier atoms"),
]
SECOND = ["--subject", "02"]
BAD_SPAN = "onset\tduration\ttrial_type\n0\t10\tBAD_move\n"


@pytest.fixture
def quick_fit(monkeypatch, atoms):
    """Let each fit give atoms of another name at once."""
    names = (f"fit{n}" for n in range(99))
    monkeypatch.setattr(study, "fit", lambda *_: atoms.copy().rename({0: next(names)}))


def subjects():
    return sorted(set(summary().participant_id))


@pytest.mark.usefixtures("quick_fit")
@pytest.mark.parametrize("owner", ["group", "sub-02/sub-02"])
@pytest.mark.parametrize("has_record", [True, False])
def test_corrected_atoms_are_never_lost(owner, has_record):
    command = [*FIT, *SECOND, *(["--pooled"] if owner == "group" else [])]
    assert main(command) == main([*command, "--overwrite"]) == 0
    assert not written("**/*kept*")
    file = OUT / f"{owner}_csc_atoms.npz"
    mne_csc.read_atoms(file).rename({0: "mine"}).save(file, overwrite=True)
    if not has_record:
        file.with_suffix(".json").unlink()
    assert main(command) == (0 if has_record else 1)
    assert mne_csc.read_atoms(file).names[0] == "mine"
    assert main([*command, "--overwrite"]) == 0
    assert summary().atom[0] == "fit2"
    assert mne_csc.read_atoms(*written("**/*kept*")).names[0] == "mine"


@pytest.mark.usefixtures("quick_fit")
def test_a_fit_of_another_task_deletes_nothing(root, capsys):
    write_recording(root, "sub-02_task-b")
    assert main([*FIT, *SECOND, "--task", "a"]) == 0
    before = written("**/*task-a*")
    assert main([*FIT, *SECOND, "--task", "b"]) == 1
    assert main([*FIT, *SECOND, "--task", "b", "--overwrite"]) == 0
    assert written("**/*task-a*") == before
    assert mne_csc.read_atoms(*written("**/*kept*")).names[0] == "fit0"
    assert set(summary().task) == {"b"}
    assert "leaves out sub-02_task-a_run-1" in capsys.readouterr().err


@pytest.mark.usefixtures("quick_fit")
def test_the_command_that_replaced_another_goes_on_from_there(capsys):
    assert main([*FIT, *SECOND]) == 0
    pooled = [*FIT, *SECOND, "--pooled"]
    assert [main(pooled), main([*pooled, "--overwrite"]), main(pooled)] == [1, 0, 0]
    assert "finished earlier" in capsys.readouterr().out
    assert summary().atom[0] == "fit1"


@pytest.mark.usefixtures("quick_fit")
def test_a_flat_subject_stays_out_of_the_table(root):
    write_recording(
        root, "sub-00_task-a", planted_raw().apply_function(lambda x: 0 * x)
    )
    for _ in range(2):
        assert main([*FIT, "--pooled", "--subject", "00,02"]) == 1
        assert subjects() == ["sub-02"]


def test_the_table_gathers_the_runs_that_have_the_same_settings(capsys):
    first = [*ENCODE, "--subject", "01", "--run", "1"]
    assert main(first) == main([*ENCODE, "--subject", "01", "--run", "2"]) == 0
    assert list(summary().run) == list("1122")
    assert main([*first, "--overwrite", "--threshold", "1e6"]) == 0
    assert list(summary()["count"]) == [0, 0]
    assert len(written("**/*run-2*_events.tsv")) == 1
    assert "leaves out sub-01_task-a_run-2" in capsys.readouterr().err


def test_what_the_user_added_stays(atoms):
    assert main([*ENCODE, *SECOND]) == 0
    file = OUT / "dataset_description.json"
    content = json.loads(file.read_text()) | {"Authors": ["Zoë"], "Name": "Ours"}
    content["GeneratedBy"].append({"Name": "Manual"})
    file.write_text(json.dumps(content))
    (OUT / ".bidsignore").write_text("notes")
    assert main([*ENCODE, *SECOND, "--overwrite"]) == 0
    assert json.loads(file.read_text()) == content
    assert (OUT / ".bidsignore").read_text().startswith("notes\n*_csc_*\n")


@pytest.mark.parametrize("pattern", ["**/*events.tsv", "*summary.tsv"])
def test_an_edited_table_is_not_replaced_unasked(pattern, capsys):
    assert main([*ENCODE, *SECOND]) == 0
    (table,) = written(pattern)
    table.write_text("mine")
    next(OUT.rglob("*activations.npz")).unlink()
    assert main(ENCODE) == 1
    assert f"{table.name} was edited" in capsys.readouterr().err
    assert table.read_text() == "mine"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("task-a_events.tsv", BAD_SPAN),
        ("sub-02/sub-02_task-a_events.tsv", BAD_SPAN),
        ("task-a_eeg.json", "{}"),
        ("sub-02/eeg/sub-02_task-a_run-1_eeg.json", '{"PowerLineFrequency": 60}'),
        ("sub-02/eeg/sub-02_space-CapTrak_coordsystem.json", "{}"),
    ],
)
def test_a_changed_sidecar_is_noticed(root, name, text, capsys):
    assert main([*ENCODE, *SECOND]) == 0
    (root / name).write_text(text)
    assert main([*ENCODE, *SECOND]) == 1
    assert "sub-02 from other recordings or sidecars" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore:Converting|Encountered|No events found")
@pytest.mark.parametrize("extension", [".eeg", ".vmrk"])
def test_a_change_of_one_byte_is_noticed_and_a_copy_is_not(root, extension):
    pytest.importorskip("pybv")
    path = mne_bids.BIDSPath("03", task="a", datatype="eeg", root=root)
    raw = planted_raw().set_montage(None)
    mne_bids.write_raw_bids(raw, path, allow_preload=True, format="BrainVision")
    assert main([*ENCODE, "--subject", "03"]) == 0
    shutil.copytree(root, "copy", copy_function=shutil.copy)
    assert main(["encode", "atoms.npz", "copy", "--no-report", "--subject", "03"]) == 0
    (file,) = root.glob(f"sub-03/eeg/*{extension}")
    times = file.stat().st_atime_ns, file.stat().st_mtime_ns
    file.write_bytes(file.read_bytes()[:-1] + b" ")
    os.utime(file, ns=times)
    assert main([*ENCODE, "--subject", "03"]) == 1


@pytest.mark.usefixtures("quick_fit")
def test_pooled_atoms_of_changed_data_are_refused(root, capsys):
    assert main([*FIT, "--pooled"]) == 0
    write_recording(root, "sub-01_task-a_run-2", planted_raw(seed=5))
    assert main([*FIT, "--pooled", *SECOND]) == 1
    assert "sub-01 from other recordings" in capsys.readouterr().err


def test_the_table_has_only_what_is_still_true(root, capsys):
    assert main(ENCODE) == 0
    write_recording(root, "sub-01_task-a_run-2", planted_raw(seed=5))
    assert main([*ENCODE, *SECOND]) == 0
    assert list(summary().run) == list("1111")
    shutil.rmtree(root / "sub-01")
    assert main(ENCODE) == 0
    assert subjects() == ["sub-02"]
    assert "leaves out sub-01," in capsys.readouterr().err
    assert main([*ENCODE, "--overwrite", "--montage", "nope"]) == 1
    assert subjects() == ["sub-02"]
    write_recording(root, "sub-02_task-a_run-1").write_bytes(b"damaged" * 100)
    assert main([*ENCODE, "--overwrite"]) == 1
    assert not written("*summary*")


def test_a_report_does_not_outlive_its_table():
    assert main([*ENCODE[:-1], *SECOND]) == main([*ENCODE, *SECOND]) == 0
    assert written("*.html")
    assert main(ENCODE) == 0
    assert not written("*.html")


def test_a_folder_of_another_version_is_refused(capsys):
    OUT.mkdir(parents=True)
    maker = {"GeneratedBy": [{"Name": "mne-csc", "Version": "0.1.0"}]}
    (OUT / "dataset_description.json").write_text(json.dumps(maker))
    assert main(ENCODE) == 1
    assert "results of mne-csc 0.1.0" in capsys.readouterr().err
    assert main([*ENCODE, *SECOND, "--overwrite"]) == 0


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
@pytest.mark.usefixtures("quick_fit")
def test_overwritten_results_stay_private():
    assert main([*FIT, *SECOND]) == 0
    files = written("**/*csc*.*")
    for file in files:
        file.chmod(0o600)
    assert main([*FIT, *SECOND, "--overwrite"]) == 0
    assert {file.stat().st_mode & 0o777 for file in files} == {0o600}


@pytest.mark.parametrize(
    ("other", "statuses", "listed"),
    [
        (["--subject", "01"], [0, 0], ["sub-01", "sub-02"]),
        (["--subject", "01", "--seed", "1", "--overwrite"], [1, 0], ["sub-02"]),
        (SECOND, [0, 1], None),
    ],
    ids=["another subject", "other settings", "the same subject"],
)
def test_a_command_that_starts_during_a_fit(
    monkeypatch, atoms, other, statuses, listed
):
    def fit(*_):
        monkeypatch.setattr(study, "fit", lambda *_: atoms)
        seen.append(main([*FIT, *other]))
        return atoms.copy().rename({0: "slower"})

    seen = []
    monkeypatch.setattr(study, "fit", fit)
    seen.append(main([*FIT, *SECOND]))
    assert seen == statuses
    assert subjects() == (listed or ["sub-02"])
    kept = mne_csc.read_atoms(OUT / "sub-02/sub-02_csc_atoms.npz")
    assert list(summary().atom[-2:]) == kept.names


def test_the_drafts_of_a_killed_command_are_cleared():
    left = OUT / ".mne-csc/run-other-settings"
    left.mkdir(parents=True)
    (left / "lock").touch()
    assert main([*ENCODE, *SECOND]) == 0
    assert not left.exists()


def test_sigterm_leaves_no_data_behind(monkeypatch):
    def fit(*_):
        assert len(list(scratch.rglob("*.fif"))) == 3
        assert callable(signal.getsignal(signal.SIGTERM))
        signal.raise_signal(signal.SIGTERM)

    (scratch := Path("scratch").absolute()).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    monkeypatch.setattr(study, "fit", fit)
    assert main([*FIT, "--pooled", "--l-freq", "1"]) == 143
    assert not [*scratch.iterdir(), *OUT.glob(".mne-csc/run-*")]
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
