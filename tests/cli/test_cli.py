import json

import mne
import numpy as np
import pandas as pd
import pytest

import mne_csc
from mne_csc._cli import main

from ..planted import PEAKS, as_epochs, assert_recovered, planted_raw


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    planted_raw(first_samp=250).set_montage(None).save("sujet é 1_raw.fif")
    as_epochs(planted_raw(seed=1)).save("other-epo.fif")
    return tmp_path


def test_fit_writes_atoms_events_and_a_report(folder):
    options = ["--n-atoms", "2", "--montage", "biosemi64", "-o", "out dir", "-q"]
    assert main(["fit", "sujet é 1_raw.fif", "other-epo.fif", *options]) == 0
    out = folder / "out dir"
    atoms = mne_csc.read_atoms(out / "sujet é 1_csc_atoms.npz")
    assert_recovered(atoms)
    assert atoms.info.get_montage() is not None
    events = pd.read_csv(out / "sujet é 1_csc_events.tsv", sep="\t")
    assert list(events)[:4] == ["onset", "duration", "trial_type", "amplitude"]
    expected = atoms.encode(mne.io.read_raw("sujet é 1_raw.fif")).to_data_frame()
    np.testing.assert_allclose(
        events[["snr", "frequency", "peak", "extent"]],
        expected[["snr", "frequency", "peak", "duration"]],
        rtol=1e-5,
    )
    np.testing.assert_allclose(events.onset, np.sort(PEAKS.ravel()) / 100)
    assert "epoch" in pd.read_csv(out / "other_csc_events.tsv", sep="\t")
    assert "Peak frequency" in (out / "sujet é 1_csc_report.html").read_text("utf-8")


@pytest.mark.parametrize(
    "low_pass",
    [["--h-freq", "30"], ["--h-freq", "40"], ["--h-freq", "44"], []],
    ids=str,
)
def test_encode_repeats_the_preprocessing_of_the_fit(folder, low_pass):
    common = ["sujet é 1_raw.fif", "--no-report", "-q"]
    steps = ["--l-freq", "1", *low_pass, "--resample", "80"]
    assert main(["fit", *common, "--n-atoms", "2", *steps]) == 0
    assert main(["encode", "sujet é 1_csc_atoms.npz", *common, "-o", "again"]) == 0
    first, second = folder.glob("**/*events.tsv")
    assert first.read_text() == second.read_text()


@pytest.mark.parametrize(
    ("stem", "name"),
    [
        ("sub-01_task-rest", "sub-01_task-rest_desc-csc_events"),
        ("sub-01_run-2_desc-clean", "sub-01_run-2_desc-cleancsc_events"),
    ],
)
def test_a_bids_recording_gets_a_bids_name_and_sidecar(folder, atoms, stem, name):
    atoms.save("atoms.npz")
    (folder / "sujet é 1_raw.fif").rename(f"{stem}_eeg.fif")
    assert main(["encode", "atoms.npz", f"{stem}_eeg.fif", "--no-report", "-q"]) == 0
    table = pd.read_csv(f"{name}.tsv", sep="\t")
    assert table.equals(pd.read_csv(f"{stem}_csc_events.tsv", sep="\t"))
    sidecar = json.loads((folder / f"{name}.json").read_text())
    assert list(sidecar) == list(table)
    assert set(sidecar["trial_type"]["Levels"]) == set(table.trial_type)


def test_a_band_and_a_threshold_narrow_the_events(folder):
    common = ["sujet é 1_raw.fif", "--no-report", "-q"]
    band = ["--n-atoms", "auto", "--fmin", "10", "--fmax", "14"]
    assert main(["fit", *common, *band]) == 0
    atoms = mne_csc.read_atoms("sujet é 1_csc_atoms.npz")
    np.testing.assert_allclose(atoms.peak_frequencies, [12], atol=1)
    strict = ["--threshold", "1e6", "-o", "none"]
    assert main(["encode", "sujet é 1_csc_atoms.npz", *common, *strict]) == 0
    assert pd.read_csv("none/sujet é 1_csc_events.tsv", sep="\t").empty


def test_corrections_show_in_the_files(folder, atoms):
    corrected = atoms.copy().rename({0: 'µ, "left"'}).set_labels({0: "muscle"})
    corrected.set_thresholds({1: 1e6}).exclude = [0]
    corrected.save("atoms.npz")
    assert main(["encode", "atoms.npz", "other-epo.fif", "--no-report", "-q"]) == 0
    table = pd.read_csv("other_csc_events.tsv", sep="\t")
    assert set(table.trial_type) == {'µ, "left"'}
    sidecar = json.loads((folder / "other_csc_events.json").read_text())
    levels = sidecar["trial_type"]["Levels"]
    assert levels[table.trial_type[0]].startswith("Labelled muscle")
    assert levels[table.trial_type[0]].endswith("Marked for exclusion.")
    assert levels["atom01"].endswith("from an snr of 1e+06.")


@pytest.mark.parametrize("name", ["a\tb", "=1+1"])
def test_a_name_that_would_not_stay_text_reaches_no_table(folder, atoms, name, capsys):
    atoms.copy().rename({0: "marker"}).save("atoms.npz")
    with np.load("atoms.npz") as file:
        arrays = dict(file)
    header = arrays["header"].tobytes().replace(b'"marker"', json.dumps(name).encode())
    np.savez("atoms.npz", **arrays | {"header": np.frombuffer(header, np.uint8)})
    assert main(["encode", "atoms.npz", "other-epo.fif", "-q"]) == 1
    assert "cannot be named" in capsys.readouterr().err
    assert not list(folder.glob("*.tsv"))


def test_adapt_takes_the_levels_of_all_the_files(folder, atoms):
    atoms.save("atoms.npz")
    files = ["a_raw.fif", "b_raw.fif"]
    for file, gain in zip(files, (1.1, 1.4), strict=True):
        planted_raw().apply_function(lambda values, g=gain: g * values).save(file)
    assert main(["encode", "atoms.npz", *files, "--adapt", "--no-report", "-q"]) == 0
    raws = [mne.io.read_raw(file) for file in files]
    expected = atoms.adapt(raws).encode(raws[1]).amplitude
    table = pd.read_csv("b_csc_events.tsv", sep="\t")
    np.testing.assert_allclose(table.amplitude, expected, rtol=1e-3)


def test_files_are_replaced_together_or_not_at_all(folder, atoms, monkeypatch):
    atoms.save("atoms.npz")
    command = ["encode", "atoms.npz", "other-epo.fif", "-q", "-o", "out", "--overwrite"]
    assert main([*command, "--no-report"]) == 0
    (folder / "out/other_csc_report.html").write_text("of the earlier events")
    before = {path: path.read_bytes() for path in (folder / "out").iterdir()}
    monkeypatch.setattr(mne_csc.Atoms, "add_to_report", None)
    assert main([*command, "--threshold", "1e6"]) == 1
    assert {path: path.read_bytes() for path in (folder / "out").iterdir()} == before
    assert main([*command, "--threshold", "1e6", "--no-report"]) == 0
    assert not (folder / "out/other_csc_report.html").exists()


def test_the_demo_ends_in_a_report(tmp_path, capsys):
    assert main(["demo", "-o", str(tmp_path)]) == 0
    assert capsys.readouterr().out.strip().endswith("simulated_csc_report.html")
    assert len(mne_csc.read_atoms(tmp_path / "simulated_csc_atoms.npz")) == 4
    assert (tmp_path / "simulated_csc_atoms.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "missing.fif"], "missing.fif does not exist"),
        (["fit", "notes.txt"], "MNE cannot read notes.txt"),
        (["fit", "other-epo.fif", "--duration", "99"], "longest clean segment"),
        (["fit", "other-epo.fif", "--montage", "nope"], "nope"),
        (["fit", "other-epo.fif", "--n-atoms", "many"], "invalid int value"),
        (["fit", "taken_raw.fif"], "Pass --overwrite"),
        (["encode", "notes.txt", "other-epo.fif"], "not an .npz"),
    ],
)
def test_errors_are_one_line(folder, capsys, arguments, message):
    for name in ("notes.txt", "taken_raw.fif", "taken_csc_events.tsv"):
        (folder / name).write_text("text")
    try:
        status = main([*arguments, "-q"])
    except SystemExit as stop:
        status = stop.code
    (line,) = capsys.readouterr().err.splitlines()
    assert status != 0
    assert line.startswith("mne-csc: error: ")
    assert message in line
