"""Recordings in a BIDS dataset: their names, and the choice among them."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from .._logging import listed

FILTERS = {
    "subject": "sub",
    "session": "ses",
    "task": "task",
    "run": "run",
    "proc": "proc",
}
DATATYPES = ("eeg", "meg", "ieeg", "nirs")
STEM = re.compile(r"sub-[a-zA-Z0-9+]+(_[a-z]+-[a-zA-Z0-9+]+)*")
_NAME = re.compile(
    rf"(?P<stem>{STEM.pattern})_(?P<datatype>{'|'.join(DATATYPES)})"
    r"(?i:\.(vhdr|edf|bdf|set|fif|ds|con|sqd|pdf|mefd|nwb|snirf|cdt))?"
)


def entities(path: Path) -> dict[str, str]:
    """Return the labels in a BIDS name, such as ``{"sub": "01"}``, or none."""
    stem = STEM.match(path.name)
    return dict(pair.split("-") for pair in stem[0].split("_")) if stem else {}


def grouped(paths: Iterable[Path], *keys: str) -> dict[str, list[Path]]:
    """Group files by some entities, under names such as ``sub-01_ses-2``."""
    groups: dict[str, list[Path]] = {}
    for path in paths:
        labels = entities(path)
        name = "_".join(f"{key}-{labels[key]}" for key in keys if key in labels)
        groups.setdefault(name, []).append(path)
    return groups


def is_root(path: Path) -> bool:
    """Tell a dataset's folder from a recording that is a folder, as CTF's are."""
    described = (path / "dataset_description.json").exists()
    return described or any(each.is_dir() for each in path.glob("sub-*"))


def is_in_dataset(path: Path) -> bool:
    """Tell whether a recording has a BIDS name, and lies where that name belongs."""
    name, labels = _NAME.fullmatch(path.name), entities(path)
    if name is None:
        return False
    folders = [f"{key}-{labels[key]}" for key in ("sub", "ses") if key in labels]
    return absolute(path).parent.match("/".join([*folders, name["datatype"]]))


def find_recordings(
    root: Path, filters: Mapping[str, Sequence[str] | None], datatype: str | None
) -> list[Path]:
    """Return the recordings that have one of the labels of each filter."""
    candidates = [*root.glob("sub-*/*/sub-*"), *root.glob("sub-*/ses-*/*/sub-*")]
    paths = sorted(filter(_is_a_subjects_recording, candidates), key=in_order)
    paths = [path for path in paths if datatype in (None, path.parent.name)]
    if not paths:
        raise FileNotFoundError(
            f"{root} has no {datatype or 'EEG, MEG, iEEG or NIRS'} recording with a "
            "BIDS name, such as sub-01/eeg/sub-01_task-rest_eeg.edf."
        )
    for flag, key in FILTERS.items():
        if labels := filters[flag]:
            paths = _having(paths, flag, key, labels)
    if len(kinds := sorted({path.parent.name for path in paths})) > 1:
        raise ValueError(
            f"{root} has {' and '.join(kinds)} recordings. Choose one with --datatype."
        )
    folders = {each.name for each in root.glob("sub-*") if each.is_dir()}
    absent = sorted(folders - {"sub-emptyroom", *grouped(paths, "sub")})
    if absent and not filters["subject"]:
        warnings.warn(f"No recording of {listed(absent)} matches.", stacklevel=1)
    return one_copy_of_each(paths)


def one_copy_of_each(paths: Iterable[Path]) -> list[Path]:
    """Pass over the ``proc-`` copies of a run that is there itself."""
    runs: dict[str | Path, list[Path]] = {}
    for path in paths:
        name = _NAME.fullmatch(path.name)
        run = re.sub(r"_(proc|split)-[^_]+", "", name["stem"]) if name else path
        runs.setdefault(run, []).append(path)
    chosen, passed = [], []
    for copies in runs.values():
        originals = [path for path in copies if "proc" not in entities(path)] or copies
        if len(originals) > 1:
            raise ValueError(
                f"{listed([path.name for path in originals])} are one run. Pass only "
                "one of them, or choose a dataset's processed copies with --proc."
            )
        chosen += originals
        passed += [path.name for path in copies if path not in originals]
    if passed:
        warnings.warn(
            f"Leaving out {listed(passed, 3)}, as copies of other recordings. Choose "
            "a dataset's processed copies with --proc.",
            stacklevel=1,
        )
    return chosen


def _having(
    paths: list[Path], flag: str, key: str, labels: Sequence[str]
) -> list[Path]:
    def spelled(label: str) -> str:
        label = label.removeprefix(f"{key}-")
        return str(int(label)) if key == "run" and label.isdecimal() else label

    own = [entities(path).get(key, "") for path in paths]
    known = set(map(spelled, filter(None, own)))
    if unknown := [label for label in labels if spelled(label) not in known]:
        present = listed(sorted(set(own) - {""})) or "none"
        raise ValueError(
            f"No recording matches --{flag} {','.join(unknown)}. The choice is: "
            f"{present}."
        )
    wanted = set(map(spelled, labels))
    return [p for p, label in zip(paths, own, strict=True) if spelled(label) in wanted]


def _is_a_subjects_recording(path: Path) -> bool:
    """Pass over empty rooms, calibrations, and the later parts of a split file."""
    labels = entities(path)
    return (
        is_in_dataset(path)
        and labels["sub"] != "emptyroom"
        and not (path.parent.name == "meg" and labels.get("task") == "noise")
        and labels.get("acq") != "crosstalk"
        and labels.get("split", "1").lstrip("0") == "1"
    )


def in_order(path: Path) -> str:
    """Put run 2 before run 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), path.name)


def absolute(path: Path) -> Path:
    """Leave links unresolved, since those of DataLad lead out of the BIDS layout."""
    return Path(os.path.normpath(path.absolute()))
