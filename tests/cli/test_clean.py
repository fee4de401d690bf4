"""The command ``clean``, on files and on a dataset."""

from pathlib import Path

import mne
import numpy as np
import pytest

from mne_csc._cli import main

from ..cleaning.scenes import blinking_headband, error_of
from .datasets import read_table, write_recording

OUT = Path("bids/derivatives/mne-csc-clean")
CLEAN = ["clean", "bids", "--kinds", "eye"]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_files_are_cleaned_into_copies_with_one_table(capsys):
    raw, truth = blinking_headband()
    raw.copy().crop(10).save("a_raw.fif")
    mne.make_fixed_length_epochs(raw, 4).save("b-epo.fif")
    command = ["clean", "a_raw.fif", "b-epo.fif", "-o", "out"]
    assert main(command) == 0
    cleaned = mne.io.read_raw("out/a_csc_raw.fif")
    assert error_of(cleaned, truth.copy().crop(10)) < 0.6
    assert len(mne.read_epochs("out/b_csc_epo.fif")) == 22
    table = read_table("out/a_csc_cleaning.tsv")
    assert list(table.recording) == ["a_raw.fif"] * 2 + ["b-epo.fif"] * 2
    assert list(table.note.isna()) == [True, False] * 2
    # The marks lie where the data changed, though it does not start at time 0.
    marks = cleaned.annotations
    marked = cleaned.copy().set_annotations(None)
    marked.annotations.append(marks.onset, marks.duration, ["BAD"] * len(marks))
    same = np.isfinite(marked.get_data(0, reject_by_annotation="NaN")[0])
    recorded = mne.io.read_raw("a_raw.fif").get_data()
    np.testing.assert_array_equal(cleaned.get_data()[:, same], recorded[:, same])
    assert "Before and after" in Path("out/a_csc_cleaning.html").read_text("utf-8")
    assert main(command) == 1
    assert "Pass --overwrite" in capsys.readouterr().err


def test_a_dataset_gets_one_table_and_a_rerun_does_only_what_is_missing(capsys):
    pytest.importorskip("mne_bids")
    raw, truth = blinking_headband()
    write_recording(Path("bids"), "sub-01_task-a", raw)
    write_recording(Path("bids"), "sub-02_task-a", truth)
    write_recording(Path("bids"), "sub-03_task-a", raw).write_bytes(b"damaged")
    assert main(CLEAN) == 1
    assert "sub-03" in capsys.readouterr().err
    file = OUT / "sub-01/eeg/sub-01_task-a_desc-csc_eeg.fif"
    assert error_of(mne.io.read_raw(file), truth) < 0.6
    table = read_table(OUT / "group_csc_cleaning.tsv")
    assert list(table.note.fillna("")) == ["", "none found"]
    assert table.after[0] < 0.1 * table.before[0]
    assert "Subjects that failed" in (OUT / "group_csc_report.html").read_text("utf-8")

    written = file.stat().st_mtime_ns
    write_recording(Path("bids"), "sub-03_task-a", raw)
    assert main([*CLEAN, "--no-report"]) == 0
    assert file.stat().st_mtime_ns == written
    assert len(read_table(OUT / "group_csc_cleaning.tsv")) == 3
    assert main([*CLEAN, "--seed", "1"]) == 1
    assert "seed was 0, not 1" in capsys.readouterr().err


def test_an_unknown_kind_is_refused_before_any_work(capsys):
    with pytest.raises(SystemExit):
        main(["clean", "bids", "--kinds", "eye,muscle"])
    assert "eye, heart or both" in capsys.readouterr().err
