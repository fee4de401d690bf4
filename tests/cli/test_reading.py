"""The command sees a recording as the library would."""

from pathlib import Path

import mne
import numpy as np
import pytest

from mne_csc._cli import main
from mne_csc._cli.reading import files_of, read, without_later_parts
from mne_csc._recording import unannotated_spans

from ..planted import NAMES, as_epochs, planted_raw
from .datasets import write_recording

pytest.importorskip("mne_bids")
HEADER = "onset\tduration\ttrial_type"
CUT = [(0, 20), (30, 60)]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def clean_seconds(path, names=NAMES):
    spans = unannotated_spans(read(path), names, reject_bad=True)
    return [(span.start / 100, span.stop / 100) for span in spans]


def with_events(text, raw=None, name="sub-01/eeg/sub-01_task-a_events.tsv"):
    path = write_recording(Path(), "sub-01_task-a", raw)
    Path(name).write_bytes(text.encode())
    return path


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f'{HEADER}\n20\t10\t"BAD_move, ""big"""\n', CUT),
        (f"\ufeff{HEADER}\r\n20.0\t10\t bad move \r\n\r\n", CUT),
        (f"{HEADER}\tvalue\n5\t0\tcue\t1\n20\t10\tn/a\tBAD_move\n", CUT),
        (f"{HEADER}\tvalue\n20\t10\tartifact\tBAD_move\n", CUT),
        (f"{HEADER}\tvalue\n20\t10\tword\tbadger\n", [(0, 60)]),
        (
            f"{HEADER}\tvalue\n5\t0\tcue\t1\n20\t900\tn/a\tboundary\n",
            [(0, 20), (20, 60)],
        ),
        (f"{HEADER}\tvalue\n20\tn/a\tSTATUS\tboundary\n", [(0, 20), (20, 60)]),
        (f"{HEADER}\tchannel\n20\t10\tBAD_pop\tn/a\n", CUT),
        (f"{HEADER}\tchannel\n20\t10\tBAD_pop\tall\n", CUT),
        (f'{HEADER}\tchannel\n20\t10\tBAD_pop\t"Oz, F3"\n', CUT),
        (f"{HEADER}\tchannel\n20\t10\tBAD_pop\tOz\n", [(0, 60)]),
    ],
)
def test_bad_spans_as_people_write_them(text, expected):
    assert clean_seconds(with_events(text), NAMES[:-1]) == expected


@pytest.mark.parametrize("date", [None, 1e9])
@pytest.mark.filterwarnings("ignore:(Omitted|Limited) 1 annotation")
def test_the_files_own_spans_join_those_of_the_table(date):
    raw = planted_raw(first_samp=700).set_meas_date(date)
    raw.set_annotations(mne.Annotations([20, 40], [10, 1], ["BAD_own", "BAD_ACQ_SKIP"]))
    path = with_events(f"{HEADER}\n5\t1\tBAD_table\n20\t10\tBAD_own\n", raw)
    assert clean_seconds(path) == [(0, 5), (6, 20), (30, 40), (41, 60)]
    assert len(read(path).annotations) == 3


def test_the_nearest_table_of_its_own_counts():
    path = with_events(f"{HEADER}\n20\t10\tBAD_move\n", name="task-a_events.tsv")
    write_recording(Path(), "sub-01_task-a_acq-b", bad_span=(0, 5))
    assert clean_seconds(path) == CUT
    with_events(f"{HEADER}\n0\t10\tBAD_move\n", name="sub-01/sub-01_events.tsv")
    assert clean_seconds(path) == [(10, 60)]


def test_channels_tsv_adds_and_revokes_bad_channels():
    raw = planted_raw()
    raw.info["bads"] = ["F3", "F4"]
    path = write_recording(Path(), "sub-01_task-a", raw, bads=["Cz"])
    table = path.with_name("sub-01_task-a_channels.tsv")
    text = table.read_text().replace("bad", '"bad"')
    table.write_text(text.replace("F4\tEEG\tgood", "F4\tEEG\tn/a"))
    assert read(path).info["bads"] == ["F4", "Cz"]


@pytest.mark.parametrize("naming", ["neuromag", "bids"])
@pytest.mark.parametrize("kind", ["raw", "epo"])
def test_the_parts_of_a_split_file_are_one_recording(tmp_path, naming, kind):
    info = mne.create_info(8, 100.0, "eeg")
    raw = mne.io.RawArray(np.zeros((8, 80_000)), info)
    inst = raw if kind == "raw" else as_epochs(raw)
    name = "a_meg.fif" if kind == "raw" else "a_epo.fif"
    first, *later = inst.save(tmp_path / name, split_size="2MB", split_naming=naming)
    assert later
    assert without_later_parts([*later, first]) == [first]
    assert files_of(first) == sorted([first, *later])


@pytest.mark.filterwarnings("default:Number of records")
def test_a_truncated_file_is_warned_of(atoms, capsys):
    pytest.importorskip("edfio")
    atoms.save("atoms.npz")
    planted_raw().export(path := Path("a.edf"))
    path.write_bytes(path.read_bytes()[:50_000])
    assert main(["encode", "atoms.npz", "a.edf", "--no-report", "-q"]) == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("mne-csc: warning: Number of records")
    assert line.endswith("(a.edf)")
