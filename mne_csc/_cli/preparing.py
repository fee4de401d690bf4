"""From a path and the preprocessing flags to a recording that is ready for atoms."""

from __future__ import annotations

import re
import warnings
from argparse import Namespace
from pathlib import Path

import mne
import numpy as np

from .._api import Atoms
from .._logging import listed, log_level
from .._recording import Instance, Recording, shared_channels
from ..core._internal import Floats
from .filtering import Band, filter_between_gaps, filter_epochs
from .reading import read

# What EDF files put around an electrode's name: its type, its reference, or dots.
_DECORATION = re.compile(r"^EEG[ _-]*|-(REF|LE|AR|AVG?|[AM][12])$|\.+$", re.IGNORECASE)
_PROBED_SAMPLES, _PROBE = 2**14, 2**8


def load(path: Path, args: Namespace, atoms: Atoms | None = None) -> Instance:
    """Read and preprocess as asked or else as the data of the `atoms` was."""
    inst = read(path)
    with log_level("warning"):
        if args.montage is not None:
            _set_montage(inst, args.montage, path)
        if args.interpolate_bads and inst.info["bads"]:
            _interpolate_bads(inst, path)
        if atoms is not None:
            _require_good_channels(inst, atoms.info, path)
        band = _band(inst.info, args, None if atoms is None else atoms.info)
        if band == Band():
            return inst
        if isinstance(inst.load_data(), mne.io.BaseRaw):
            return filter_between_gaps(inst, open_recording(inst, args, atoms), band)
        return filter_epochs(inst, band)


def open_recording(
    inst: Instance, args: Namespace, atoms: Atoms | None = None
) -> Recording:
    """Open a recording as a fit would, or as the `atoms` would, unless it is flat."""
    if atoms is None:
        names, duration = shared_channels([inst.info], args.picks), args.duration
    else:
        wanted = set(atoms.ch_names) - set(inst.info["bads"])
        # A missing channel is named by the encoding.
        names = [name for name in inst.ch_names if name in wanted] or inst.ch_names
        duration = len(atoms.times) / atoms.info["sfreq"]
    recording = Recording(inst, names, max(round(duration * inst.info["sfreq"]), 1))
    probes = map(recording.get_data, recording.windows(_PROBED_SAMPLES, _PROBE))
    if not any(np.ptp(probe, axis=1).any() for probe in probes):
        raise ValueError("The data is flat on every channel. Check the file.")
    return recording


def _require_good_channels(inst: Instance, fitted: mne.Info, path: Path) -> None:
    needed = set(fitted.ch_names) - set(fitted["bads"])
    if bad := [name for name in inst.info["bads"] if name in needed]:
        raise ValueError(
            f"The atoms need {listed(bad)}, marked as bad in {path.name}. Pass "
            "--interpolate-bads, which needs their positions, or fit without them."
        )


def _band(info: mne.Info, args: Namespace, fitted: mne.Info | None) -> Band:
    l_freq, h_freq, sfreq = args.l_freq, args.h_freq, args.resample
    if fitted is not None:
        if l_freq is None and fitted["highpass"] > 1.01 * info["highpass"]:
            l_freq = fitted["highpass"]
        if h_freq is None and 1.01 * fitted["lowpass"] < info["lowpass"]:
            h_freq = fitted["lowpass"]
        if sfreq is None and not np.isclose(fitted["sfreq"], info["sfreq"], rtol=1e-6):
            sfreq = fitted["sfreq"]
    if sfreq is not None and 1.01 * sfreq / 2 < info["lowpass"]:
        # Info does not tell a low-pass at half the new rate from the resampling's own.
        # Applying it always lets encode repeat exactly what fit did.
        h_freq = sfreq / 2 if h_freq is None else min(h_freq, sfreq / 2)
    return Band(l_freq, h_freq, sfreq)


def _set_montage(inst: Instance, name: str, path: Path) -> None:
    if Path(name).is_file():
        montage = mne.channels.read_custom_montage(name)
    else:
        montage = mne.channels.make_standard_montage(name)
    known = {label.lower() for label in montage.ch_names}
    plain = {
        label: label if label.lower() in known else _DECORATION.sub("", label)
        for label in inst.ch_names
    }
    found = {old: new for old, new in plain.items() if new.lower() in known}
    # The positions of NIRS are those of its optodes, not of its channels.
    if not found and "fnirs" not in inst:
        raise ValueError(
            f"The montage {name} has none of the channels of {path.name}, which are "
            f"{listed(inst.ch_names)}. Pass another, or a file with these names."
        )
    aliases = {old: new for old, new in found.items() if old != new}
    inst.set_montage(montage, match_case=False, match_alias=aliases, on_missing="warn")


def _interpolate_bads(inst: Instance, path: Path) -> None:
    """Repair what can be repaired. MNE by itself would unmark the others too."""
    info, bads = inst.info, list(inst.info["bads"])
    if not info["dig"] and "eeg" in info.get_channel_types(bads):
        raise ValueError(
            f"--interpolate-bads needs positions, and {path.name} has none. Pass "
            "--montage."
        )
    unplaced = [
        ch["ch_name"] for ch in info["chs"] if not np.abs(ch["loc"][:3]).sum() > 0
    ]
    before = {name: inst.load_data().get_data([name]) for name in bads}
    info["bads"] = [name for name in bads if name not in unplaced]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "No bad channels to interpolate")
        inst.interpolate_bads(exclude=unplaced)
    info["bads"] = [n for n in bads if not _is_repair(inst.get_data([n]), before[n])]
    if info["bads"]:
        warnings.warn(
            f"{listed(info['bads'])} of {path.name} cannot be interpolated, for their "
            "type or for lack of positions, and stay marked as bad.",
            stacklevel=1,
        )


def _is_repair(after: Floats, before: Floats) -> bool:
    changed = not np.array_equal(after, before, equal_nan=True)
    return changed and bool(np.nan_to_num(after).any())
