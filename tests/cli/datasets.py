"""Small BIDS datasets of planted recordings, with sidecars that the files lack."""

import json
from pathlib import Path

import pandas as pd

from ..planted import NAMES, planted_raw

OUT = Path("bids/derivatives/mne-csc")
FIT = ["fit", "bids", "--n-atoms", "2", "--no-report"]
ENCODE = ["encode", "atoms.npz", "bids", "--no-report"]


def write_recording(root, stem, raw=None, bads=(), types=None, bad_span=None):
    """Write a recording such as sub-01_task-a into its folder, and return its path."""
    parts = [part for part in stem.split("_") if part.startswith(("sub-", "ses-"))]
    folder = root.joinpath(*parts, "eeg")
    folder.mkdir(parents=True, exist_ok=True)
    (root / "dataset_description.json").write_text('{"Name": "Planted"}')
    raw = planted_raw(seed=sum(stem.encode())) if raw is None else raw
    raw.copy().set_montage(None).save(folder / f"{stem}_eeg.fif", overwrite=True)
    (folder / f"{stem}_eeg.json").write_text(json.dumps({"PowerLineFrequency": 50}))
    channels = {
        "name": raw.ch_names,
        "type": [(types or {}).get(name, "EEG") for name in raw.ch_names],
        "status": ["bad" if name in bads else "good" for name in raw.ch_names],
    }
    write_table(folder / f"{stem}_channels.tsv", channels)
    if bad_span is not None:
        onset, duration = bad_span
        events = {"onset": [onset], "duration": [duration], "trial_type": ["BAD_move"]}
        write_table(folder / f"{stem}_events.tsv", events)
    return folder / f"{stem}_eeg.fif"


def write_positions(folder, subject):
    """Write the planted channels' positions beside a subject's recordings."""
    x, y, z = zip(*(ch["loc"][:3] for ch in planted_raw().info["chs"]), strict=True)
    stem = f"{subject}_space-CapTrak"
    table = {"name": NAMES, "x": x, "y": y, "z": z}
    write_table(folder / f"{stem}_electrodes.tsv", table)
    system = {"EEGCoordinateSystem": "CapTrak", "EEGCoordinateUnits": "m"}
    (folder / f"{stem}_coordsystem.json").write_text(json.dumps(system))


def write_table(path, columns):
    pd.DataFrame(columns).to_csv(path, sep="\t", index=False)


def read_table(path):
    return pd.read_csv(path, sep="\t", dtype={"session": str, "run": str})


def summary():
    return read_table(OUT / "group_csc_summary.tsv")


def written(pattern="sub-*/**/*.*"):
    """Return what tells whether the subjects' files were written again."""
    return {path: path.stat().st_mtime_ns for path in OUT.glob(pattern)}
