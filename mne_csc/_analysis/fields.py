"""Atoms as MNE's Evoked, Spectrum and Dipole."""

from __future__ import annotations

from typing import Any

import mne
import numpy as np

from .._logging import listed, quietly
from .._model import atom_names
from .._recording import is_average_reference
from ..core._internal import Floats

_DEFAULT_CENTRE = (0.0, 0.0, 0.04)
_FREQUENCY_STEP = 0.25  # Hz, at most


def as_evoked(
    data: Floats, info: mne.Info, tmin: float, comment: str, nave: int
) -> mne.Evoked:
    """Wrap the fitted channels so that source models treat them rightly.

    MEG reference channels get zero rows. EEG gets an average-reference projector, not
    applied: without one, MNE either refuses or assumes a reference at infinity.
    """
    padded = np.pad(data, [(0, info["nchan"] - len(data)), (0, 0)])
    with quietly():
        evoked = mne.EvokedArray(padded, info, tmin, comment, max(nave, 1))
        if len(mne.pick_types(info, eeg=True)) > 1:
            # An earlier one may span other channels, and cannot be deleted once active.
            fields = evoked.info.to_json_dict()
            fields["projs"] = [
                p for p in fields["projs"] if not is_average_reference(p)
            ]
            evoked.info = mne.Info.from_json_dict(fields)
            evoked.set_eeg_reference(projection=True, ch_type="eeg")
    return evoked


def waveform_spectra(waveforms: Floats, sfreq: float) -> Any:
    """Return the periodogram of each waveform, finely interpolated."""
    n_atoms, length = waveforms.shape
    n_fft = max(4 * length, round(sfreq / _FREQUENCY_STEP))
    with quietly():
        raw = mne.io.RawArray(
            waveforms, mne.create_info(atom_names(n_atoms), sfreq, "misc")
        )
        return raw.compute_psd(
            "welch",
            picks="misc",
            n_fft=n_fft,
            n_per_seg=length,
            window=("tukey", 0.25),
            remove_dc=False,
        )


def fit_dipoles(
    patterns: Floats,
    info: mne.Info,
    cov: mne.Covariance | None = None,
    bem: Any = None,
    trans: Any = None,
) -> mne.Dipole:
    """Fit all patterns at once, as the columns of one Evoked."""
    check_localisable(info)
    if silent := np.flatnonzero(~patterns.any(axis=1)).tolist():
        raise ValueError(f"Atoms {silent} have no field to fit. Leave them out.")
    evoked = as_evoked(patterns.T, info, 0, "patterns", 1)
    if evoked.info["dev_head_t"] is None:  # MNE 1.11 wants one for EEG too
        evoked.info["dev_head_t"] = mne.transforms.Transform("meg", "head")
    with quietly():
        cov = mne.make_ad_hoc_cov(evoked.info) if cov is None else cov
        return mne.fit_dipole(
            evoked, cov, fit_sphere(info) if bem is None else bem, trans
        )[0]


def check_localisable(info: mne.Info) -> None:
    """Refuse channels from which no dipole can be fitted."""
    picks = mne.pick_types(info, meg=True, eeg=True, ref_meg=False)
    if len(picks) < 7:
        raise ValueError(
            "A dipole has 6 parameters, so it needs at least 7 EEG or MEG channels, "
            f"but the atoms have {len(picks)}."
        )
    if unplaced := [
        info.ch_names[i] for i in picks if not has_position(info["chs"][i])
    ]:
        raise ValueError(
            f"Channels {listed(unplaced)} have no position. Call set_montage() before "
            "learning the atoms, or leave them out with picks."
        )
    if len(mne.pick_types(info, meg=True)) and info["dev_head_t"] is None:
        raise ValueError(
            "The recording has no head position: info['dev_head_t'] is None."
        )


def has_position(channel: dict[str, Any]) -> bool:
    """Tell whether a channel has a location."""
    return bool(np.isfinite(channel["loc"][:3]).all() and channel["loc"][:3].any())


def fit_sphere(info: mne.Info) -> Any:
    """Fit a sphere to the digitised head. Only EEG needs its layers."""
    layered = len(mne.pick_types(info, eeg=True)) > 0
    with quietly():
        try:
            return mne.make_sphere_model("auto", "auto" if layered else None, info)
        except (ValueError, RuntimeError):  # too few digitised points
            return mne.make_sphere_model(_DEFAULT_CENTRE, 0.09 if layered else None)
