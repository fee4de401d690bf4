"""From a path to a recording, with all that its file and its sidecars say of it."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path

import mne
import numpy as np

from .._logging import log_level, quietly
from .._optional import require
from .._recording import Instance, marks_a_gap
from .bids import absolute, is_in_dataset
from .sidecars import as_annotations, bad_channels, read_tables, sidecars
from .writing import files_in

_ENDING = re.compile(r"([-_](raw|epo|meg|eeg|ieeg|nirs))?(\.\w+)?(\.gz)?$")
_EPOCHS_FIF = re.compile(r"[-_]epo(-\d+)?\.fif(\.gz)?$")
_FIF = (".fif", ".fif.gz")
_OF_NO_CONCERN = (
    r"Did not find any events|participants\.tsv|Unable to map|Subject sub-"
    r"|This filename .* does not conform|The data contains 'boundary' events"
    r"|Input line \d+ contained no data|At least one epoch has multiple events"
)
_OF_CELLS = (
    " (Each row of a sidecar's table needs all its cells, with n/a in the empty ones, "
    "and numbers need a decimal point and no quotes.)"
)


def stem_of(path: Path) -> str:
    """Return a recording's name without its suffix and extension."""
    return _ENDING.sub("", path.name, 1) or "recording"


def read(path: Path) -> Instance:
    """Open a recording, and pass on what the readers warn of, under its name."""
    with labelled_warnings(after=f" ({path.name})"):
        if is_in_dataset(path) and find_spec("mne_bids"):
            return _read_with_sidecars(path)
        inst = _read(path)
    if is_in_dataset(path) or any(
        each.path.suffix == ".tsv" for each in sidecars(path)
    ):
        remedy = (
            "Install mne-bids to read them: pip install mne-bids"
            if is_in_dataset(path)
            else "They are read only for a recording in its place in a BIDS dataset."
        )
        warnings.warn(
            "The bad channels, channel types, positions and BAD spans in the sidecars "
            f"of {path.name} are ignored. {remedy}",
            stacklevel=1,
        )
    return inst


@contextmanager
def labelled_warnings(before: str = "", after: str = "") -> Iterator[None]:
    """Give each warning of a block once, between two texts, unless the block fails."""
    with warnings.catch_warnings(record=True) as caught, log_level("warning"):
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("always", RuntimeWarning)
        yield
    for text, category in {str(w.message): w.category for w in caught}.items():
        warnings.warn(before + text + after, category, stacklevel=1)


def files_of(path: Path) -> list[Path]:
    """Return the files that hold a recording's header, markers and samples."""
    if path.is_dir():
        return [path / name for name in files_in(path)]
    namesakes = (file for file in path.parent.iterdir() if file.stem == path.stem)
    files = {path, *namesakes, *_opened_with(path)}
    return sorted({absolute(file) for file in files if file.is_file()})


def without_later_parts(paths: Sequence[Path]) -> list[Path]:
    """Pass over the parts of a split FIF file that are read with an earlier one."""
    split = [path for path in paths if path.name.endswith(_FIF) and len(paths) > 1]
    later = {part.resolve() for path in split for part in _opened_with(path)[1:]}
    return [path for path in paths if path.resolve() not in later]


def _opened_with(path: Path) -> list[Path]:
    """Return the files that a reader takes samples from, or none if it fails."""
    with suppress(OSError), quietly():
        inst = _read(path)
        if isinstance(inst, mne.io.BaseRaw):
            return [Path(name) for name in inst.filenames if name]
        # Epochs do not tell their parts, so these go by the names that MNE gives them.
        others = (file for file in path.parent.iterdir() if file != path)
        return [path, *(file for file in others if _first_part(file.name) == path.name)]
    return []


def _first_part(name: str) -> str:
    return re.sub(r"_split-\d+", "_split-01", re.sub(r"-\d+(?=\.fif)", "", name))


@contextmanager
def _only_what_matters() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", _OF_NO_CONCERN)
        yield


@_only_what_matters()
def _read(path: Path) -> Instance:
    try:
        if _EPOCHS_FIF.search(path.name):
            return mne.read_epochs(path, preload=False)
        if path.name.endswith(_FIF):
            return mne.io.read_raw(path, allow_maxshield="yes")
        try:
            return mne.io.read_raw(path)
        except TypeError:  # how MNE says that an EEGLAB file holds epochs
            return mne.read_epochs_eeglab(path)
    except Exception as error:
        raise OSError(
            f"MNE cannot read {path} as raw data or epochs: {error}"
        ) from error


def _read_with_sidecars(path: Path) -> Instance:
    """Read through mne-bids, and restore the marks that it drops or misreads."""
    tables = read_tables(path)
    try:
        inst = _read_through_mne_bids(path)
    except Exception as error:
        hint = _OF_CELLS if isinstance(error, ValueError) else ""
        raise OSError(f"mne-bids cannot read {path}: {error}{hint}") from error
    # Only mne-bids finds the samples in a 4D Neuroimaging folder, which has no marks.
    bare = inst if path.suffix in ("", ".pdf") else _read(path)
    bads = bad_channels(tables.get("channels.tsv", []), bare.info["bads"])
    inst.info["bads"] = [name for name in inst.ch_names if name in bads]
    if isinstance(inst, mne.io.BaseRaw):
        own = bare.annotations.copy()
        own.onset -= bare.first_time
        rows = tables.get("events.tsv", [])
        _annotate(inst, as_annotations(rows, inst.ch_names), own)
    return inst


@_only_what_matters()
def _read_through_mne_bids(path: Path) -> Instance:
    mne_bids = require("mne_bids", "mne-bids")
    source = mne_bids.get_bids_path_from_fname(absolute(path), check=False)
    if source.extension is None:  # a folder of 4D Neuroimaging
        source.update(extension=".pdf")
    options = {"allow_maxshield": "yes"} if path.suffix == ".fif" else {}
    try:
        return mne_bids.read_raw_bids(source, options)
    except (TypeError, RuntimeError) as error:
        if "epoch" not in str(error) or not hasattr(mne_bids, "read_epochs_bids"):
            raise
        return mne_bids.read_epochs_bids(source)


def _annotate(
    raw: mne.io.BaseRaw, table: mne.Annotations, own: mne.Annotations
) -> None:
    """Set the table's events and the file's own gaps, timed from the first sample."""
    if len(table):
        own = own[np.flatnonzero([marks_a_gap(text) for text in own.description])]
    notes = table + mne.Annotations(
        own.onset, own.duration, own.description, ch_names=own.ch_names
    )
    # The table was often written from the file, and then has the same spans.
    samples = np.round(np.c_[notes.onset, notes.duration] * raw.info["sfreq"]).tolist()
    keys = zip(map(tuple, samples), notes.description, notes.ch_names, strict=True)
    distinct = {key: i for i, key in enumerate(keys)}
    raw.set_annotations(notes[sorted(distinct.values())], emit_warning=False)
