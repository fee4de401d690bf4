"""Whole BIDS datasets."""

import json

import mne
import numpy as np
import pytest

import mne_csc
from mne_csc._cli import main

from ..planted import PEAKS, assert_recovered, planted_raw, with_data
from .datasets import ENCODE, FIT, OUT, read_table, summary, write_recording, written

pytest.importorskip("mne_bids")
pytestmark = pytest.mark.usefixtures("root")


def test_each_subject_gets_atoms_and_the_group_a_table_and_a_report(root, capsys):
    write_recording(root, "sub-02_task-a_run-1", bad_span=(30, 30))
    assert main(FIT[:-1]) == 0
    assert "[2/2] sub-02: fitting" in capsys.readouterr().out
    for subject in ("sub-01", "sub-02"):
        assert_recovered(mne_csc.read_atoms(OUT / subject / f"{subject}_csc_atoms.npz"))
    stem = f"{OUT}/sub-01/eeg/sub-01_task-a_run-2_desc-csc"
    onsets = read_table(f"{stem}_events.tsv").onset
    np.testing.assert_allclose(onsets, np.sort(PEAKS.ravel()) / 100, atol=0.011)
    whole = mne_csc.read_activations(f"{stem}_activations.npz")
    np.testing.assert_allclose(whole.times, onsets)
    table = summary()
    assert list(table.participant_id) == ["sub-01"] * 4 + ["sub-02"] * 2
    assert list(table.run) == list("112211")
    assert list(table.seconds) == [60] * 4 + [30] * 2
    np.testing.assert_allclose(table.rate, 1 / 1.48, rtol=0.05)
    assert list(json.loads((OUT / "group_csc_summary.json").read_text())) == list(table)
    description = json.loads((OUT / "dataset_description.json").read_text())
    assert description["DatasetType"] == "derivative"
    assert description["GeneratedBy"][0]["Name"] == "mne-csc"
    assert "Atoms of sub-02" in (OUT / "group_csc_report.html").read_text("utf-8")


@pytest.mark.parametrize(
    "command", [[*FIT, "--pooled"], [*ENCODE, "--adapt"]], ids=["fit", "encode"]
)
def test_the_runs_of_a_session_share_one_adapted_copy(root, command):
    sessions = {"a": [(3e-6, 1), (4.5e-6, 1)], "b": [(4e-6, 1.3)]}
    paths = {name: [] for name in sessions}
    for name, runs in sessions.items():
        for run, (noise, gain) in enumerate(runs):
            raw = planted_raw(seed=run, noise=noise)
            stem = f"sub-03_ses-{name}_task-a_run-{run}"
            raw = with_data(raw, gain * raw.get_data())
            paths[name].append(write_recording(root, stem, raw))
    assert main(command) == 0
    pooled = "--pooled" in command
    atoms = mne_csc.read_atoms(OUT / "group_csc_atoms.npz" if pooled else "atoms.npz")
    assert_recovered(atoms)
    for files in paths.values():
        raws = [mne.io.read_raw(file) for file in files]
        adapted = atoms.adapt(raws)
        for file, raw in zip(files, raws, strict=True):
            name = file.name.replace("eeg.fif", "desc-csc_activations.npz")
            found = mne_csc.read_activations(next(OUT.rglob(name)))
            np.testing.assert_allclose(found.snr, adapted.encode(raw).snr, rtol=1e-5)


@pytest.mark.filterwarnings("default:.* times as large")
def test_every_subject_of_another_gain_is_warned_of(root, capsys):
    for subject in ("sub-03", "sub-04"):
        raw = planted_raw()
        write_recording(root, f"{subject}_task-a", with_data(raw, 3 * raw.get_data()))
    assert main([*ENCODE, "-q"]) == 0
    lines = capsys.readouterr().err.splitlines()
    assert [line.split(": ")[2] for line in lines] == ["sub-03", "sub-04"]
    assert "run encode --adapt" in lines[0]


def test_a_pooled_fit_is_that_of_the_preprocessed_recordings(root):
    assert main([*FIT[:-1], "--pooled", "--l-freq", "1", "--resample", "80"]) == 0
    raws = [
        mne.io.read_raw(path, preload=True).filter(1, 40).resample(80)
        for path in sorted(root.glob("sub-*/eeg/*.fif"))
    ]
    expected = mne_csc.learn_atoms(raws, 2, rng=0)
    atoms = mne_csc.read_atoms(OUT / "group_csc_atoms.npz")
    np.testing.assert_allclose(atoms.waveforms, expected.waveforms, atol=0.02)
    assert "Rates" in (OUT / "group_csc_report.html").read_text("utf-8")


@pytest.mark.filterwarnings("default:The pooled atoms are kept")
@pytest.mark.parametrize("command", [FIT, [*FIT, "--pooled"], ENCODE], ids=str)
def test_an_unreadable_subject_costs_only_its_own_results(root, command, capsys):
    write_recording(root, "sub-00_task-a").write_bytes(b"not a recording" * 100)
    assert main([*command, "-q"]) == 1
    line = capsys.readouterr().err.splitlines()[-1]
    assert line.startswith("mne-csc: error: 1 of 3 subjects failed. sub-00: ")
    assert set(summary().participant_id) == {"sub-01", "sub-02"}
    before = written() | written("*.npz")
    write_recording(root, "sub-00_task-a")
    assert main(command) == 0
    out, err = capsys.readouterr()
    assert "sub-02: finished earlier" in out
    assert ("sub-00 had no part in them" in err) == ("--pooled" in command)
    assert before.items() < (written() | written("*.npz")).items()
    assert set(summary().participant_id) == {"sub-00", "sub-01", "sub-02"}


def test_subjects_that_cannot_be_pooled_are_left_out(root, capsys):
    write_recording(root, "sub-00_task-a", planted_raw().resample(50))
    write_recording(root, "sub-03_task-a", bad_span=(0, 60))
    write_recording(root, "sub-04_task-a", planted_raw().drop_channels("Oz"))
    write_recording(root, "sub-05_task-a", with_data(planted_raw(), np.ones((8, 6000))))
    assert main([*FIT, "--pooled", "-q"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "sub-00: The sampling rate is 100 Hz in sub-01 but 50 Hz" in line
    assert "sub-03: No clean data" in line
    assert "sub-04: Channels Oz" in line
    assert "sub-05: The data is flat" in line
    assert set(summary().participant_id) == {"sub-01", "sub-02"}


@pytest.mark.filterwarnings("default:.*The fit leaves out")
def test_a_channel_lost_to_one_subject_is_named(root, capsys):
    write_recording(root, "sub-02_task-a_run-1", bads=["Cz"])
    assert main([*FIT, "--pooled", "-q"]) == 0
    assert "leaves out Cz" in capsys.readouterr().err


def test_an_interrupted_run_leaves_whole_files_and_goes_on(monkeypatch, capsys):
    def interrupt(file, **arrays):
        if len(written("**/*.npz")) == 4:  # all of sub-01, and the atoms of sub-02
            file.write(b"half")
            raise KeyboardInterrupt
        save(file, **arrays)

    save = np.savez_compressed
    with monkeypatch.context() as patch:
        patch.setattr(np, "savez_compressed", interrupt)
        assert main(FIT) == 130
    assert not [*OUT.glob("sub-02/**/*activations.npz"), *OUT.rglob("*.part")]
    before = written("**/*.npz")
    assert main(FIT) == 0
    assert "sub-02: encoding" in capsys.readouterr().out
    assert before.items() < written("**/*.npz").items()
    assert len(summary()) == 6


def test_a_deleted_table_is_made_again():
    assert main(ENCODE) == 0
    table = next(OUT.glob("sub-02/eeg/*.tsv"))
    text = table.read_text()
    table.unlink()
    assert main(ENCODE) == 0
    assert table.read_text() == text


def test_results_of_other_settings_or_inputs_are_not_mixed_in(root, atoms, capsys):
    assert main(ENCODE) == 0
    before = written()
    atoms[[0]].save("one.npz")
    for command, cause in (
        ([*ENCODE, "--l-freq", "2"], "l_freq was None, not 2.0"),
        (["encode", "one.npz", "bids"], "for which atoms was"),
        (FIT, "command was encode, not fit"),
    ):
        assert main(command) == 1
        assert cause in capsys.readouterr().err
    write_recording(root, "sub-02_task-a_run-1", bad_span=(0, 10))
    assert main(ENCODE) == 1
    assert "sub-02 from other recordings or sidecars" in capsys.readouterr().err
    assert written() == before


def test_atoms_that_were_corrected_in_place_are_encoded_again():
    assert main([*FIT, "--pooled"]) == 0
    atoms = mne_csc.read_atoms(OUT / "group_csc_atoms.npz")
    atoms.rename({1: "<b>$mu$"}).set_labels({1: "muscle"}).set_thresholds({1: 1e6})
    atoms.exclude = [1]
    atoms.save(OUT / "group_csc_atoms.npz", overwrite=True)
    assert main([*FIT[:-1], "--pooled"]) == 0
    report = (OUT / "group_csc_report.html").read_text("utf-8")
    assert "&lt;b&gt;$mu$" in report
    assert "<b>$mu$" not in report
    table = summary()[["atom", "label", "excluded", "threshold", "count"]]
    assert table[1::2].to_numpy().tolist() == [["<b>$mu$", "muscle", True, 1e6, 0]] * 3
    assert not table.excluded[::2].any()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "bids", "-o", "bids", "--overwrite"], "is another dataset"),
        (["fit", "bids", "atoms.npz"], "pass nothing beside it"),
        (["fit", "bids", "--task", "b"], "The choice is: a."),
        (["fit", "bids", "--datatype", "meg"], "has no meg recording"),
        (["fit", "atoms.npz", "--pooled"], "--pooled is for the root folder"),
        (["fit", "bids", "--pooled", "--montage", "nope"], "sub-01, sub-02: "),
        (["encode", "missing.npz", "bids"], "missing.npz"),
    ],
)
def test_errors_are_one_line(root, capsys, arguments, message):
    assert main([*arguments, "-q"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert (root / "dataset_description.json").read_text() == '{"Name": "Planted"}'
