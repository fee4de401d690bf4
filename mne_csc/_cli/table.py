"""The table of events as BIDS wants it, with its name and sidecar."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import mne

from .._api import Activations, Atoms, events_of
from .._model import MEASURES
from .._version import __version__
from .bids import STEM
from .columns import as_tsv
from .steps import Item
from .writing import write_json, write_text

_MEASURES: dict[str, dict[str, object]] = {
    "snr": {"Description": "The height over the background, in deviations."},
    "frequency": {"Description": "The mean frequency.", "Units": "Hz"},
    "peak": {"Description": "The height on the atom's peak channel, in its SI unit."},
    "extent": {"Description": "The time above half of the height.", "Units": "s"},
}
KIND = "Whether the atom is a transient, an oscillation or a rhythm."
_DESCRIPTION = re.compile(r"_desc-([a-zA-Z0-9+]+)")


def table_names(stem: str) -> list[str]:
    """Return the table's names, without extension: a BIDS recording gets a second."""
    names = [f"{stem}_csc_events"]
    return [*names, f"{derived(stem)}_events"] if STEM.fullmatch(stem) else names


def derived(stem: str) -> str:
    """Add our description to a BIDS name, which may have only one."""
    earlier = "".join(_DESCRIPTION.findall(stem))
    return f"{_DESCRIPTION.sub('', stem)}_desc-{earlier}csc"


def write_events(
    path: Path, item: Item, found: Activations, threshold: float | None
) -> None:
    """Write a table of events and its sidecar."""
    epoched = isinstance(item.inst, mne.BaseEpochs)
    columns, kinds = _event_columns(found, epoched), item.atoms.kinds
    columns["kind"] = [kinds[k] for k in found.atom]
    write_text(path, as_tsv(columns, zip(*columns.values(), strict=True)))
    meanings = _describe_events(item.atoms, threshold, epoched)
    write_json(path.with_suffix(".json"), {name: meanings[name] for name in columns})


def _event_columns(
    activations: Activations, epoched: bool
) -> dict[str, Sequence[object]]:
    names = activations.names
    columns: dict[str, Sequence[object]] = {
        "onset": [f"{time:.6f}" for time in activations.times],
        "duration": [0] * len(activations),
        "trial_type": [names[k] for k in activations.atom],
        "amplitude": [f"{size:.4g}" for size in activations.amplitude],
    }
    if epoched:
        columns["epoch"] = activations.epoch.tolist()
    columns["snr"] = activations.snr.tolist()
    measures = dict(zip(MEASURES, events_of(activations).measures.T, strict=True))
    measures["extent"] = measures["duration"]
    columns |= {
        name: measures[name].tolist() for name in ("frequency", "peak", "extent")
    }
    return columns


def atom_rows(atoms: Atoms, threshold: float | None) -> list[dict[str, object]]:
    """Say what each atom is, and from which snr on its events were listed."""
    excluded = atoms[atoms.exclude].names if atoms.exclude else []
    labels, kinds = atoms.labels, atoms.kinds
    frequencies, own = atoms.peak_frequencies, atoms.thresholds
    return [
        {
            "atom": name,
            "label": labels[k],
            "excluded": name in excluded,
            "peak_frequency": float(frequencies[k]),
            "threshold": float(own[k] if threshold is None else threshold),
            "kind": kinds[k],
        }
        for k, name in enumerate(atoms.names)
    ]


def _describe_events(
    atoms: Atoms, threshold: float | None, epoched: bool
) -> dict[str, dict[str, object]]:
    """Describe the columns of the table of events, and each atom."""
    origin = "its epoch's time 0" if epoched else "the first sample"
    level = (
        "Labelled {label}, strongest at {peak_frequency:.1f} Hz. Listed from an snr "
        "of {threshold:.3g}."
    )
    levels = {
        row["atom"]: level.format_map(row)
        + (" Marked for exclusion." if row["excluded"] else "")
        for row in atom_rows(atoms, threshold)
    }
    return _MEASURES | {
        "onset": {"Description": f"The event's peak, from {origin}.", "Units": "s"},
        "duration": {"Description": "0, as a row marks a peak.", "Units": "s"},
        "trial_type": {
            "Description": f"The atom that mne-csc {__version__} found.",
            "Levels": levels,
        },
        "amplitude": {"Description": "The size. The median training event has 1."},
        "kind": {"Description": KIND},
        "epoch": {"Description": "The index of the epoch, from 0."},
    }
