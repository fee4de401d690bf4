"""The kind of each atom in the tables, and its quality on request."""

import json
from pathlib import Path

import pytest

from mne_csc._cli import main

from ..planted import planted_raw
from .datasets import ENCODE, OUT, read_table, summary, written

QUALITY = ["reliability", "missed", "presence", "follows", "overlap"]


def test_files_get_a_table_of_quality(tmp_path, monkeypatch, atoms):
    monkeypatch.chdir(tmp_path)
    planted_raw().save("a_raw.fif")
    atoms.save("atoms.npz")
    command = ["encode", "atoms.npz", "a_raw.fif", "-q", "--no-report", "--overwrite"]
    median = str(atoms.to_data_frame().snr[0])
    assert main([*command, "--quality", "--threshold", median]) == 0
    table = read_table("a_csc_quality.tsv")
    assert list(table) == ["atom", "kind", *QUALITY]
    assert list(json.loads(Path("a_csc_quality.json").read_text())) == list(table)
    assert table.missed[0] == pytest.approx(0.5, abs=0.1)
    assert main(command) == 0
    assert not Path("a_csc_quality.tsv").exists()
    events = read_table("a_csc_events.tsv")
    kinds = dict(zip(events.trial_type, events.kind, strict=True))
    assert [kinds[name] for name in atoms.names] == atoms.kinds == list(table.kind)


def test_quality_can_be_added_to_a_finished_dataset(root, atoms):
    pytest.importorskip("mne_bids")
    assert main(ENCODE) == 0
    assert list(summary().kind) == 3 * atoms.kinds
    assert "reliability" not in summary()
    assert main([*ENCODE, "--quality", "--subject", "01"]) == 0
    assert summary().reliability.isna().tolist() == [False] * 4 + [True] * 2
    assert main([*ENCODE[:-1], "--quality"]) == 0
    assert list(summary())[-5:] == QUALITY
    assert summary().reliability.min() > 0.85
    assert "Reliability" in (OUT / "group_csc_report.html").read_text("utf-8")
    before = written()
    assert main([*ENCODE, "--quality"]) == 0
    assert written() == before
