"""Atoms as MNE's Evoked, Spectrum and Dipole."""

from __future__ import annotations

import re
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF

from .._labels import head_sphere
from .._logging import listed, quietly
from .._model import Model
from .._recording import is_average_reference, with_anonymous_history
from ..core._internal import Floats

_FREQUENCY_STEP = 0.25  # Hz, at most
_PAIR = re.compile(
    r"(?:EEG )?([a-z]\w*) ?- ?([a-z]\w*)", re.IGNORECASE
)  # as in "Fp1-F7"


def as_evoked(
    data: Floats, info: mne.Info, tmin: float, comment: str, nave: int
) -> mne.Evoked:
    """Wrap the fitted channels so that source models treat them rightly.

    MEG reference channels get zero rows. EEG gets an average-reference projector, not
    applied: without one, MNE either refuses or assumes a reference at infinity.
    Bipolar channels get none, because their average is no reference.
    """
    padded = np.pad(data, [(0, info["nchan"] - len(data)), (0, 0)])
    with quietly():
        evoked = mne.EvokedArray(
            padded, with_anonymous_history(info), tmin, comment, max(nave, 1)
        )
        if len(mne.pick_types(info, eeg=True)) > 1 and not _bipolar_channels(info):
            # An earlier one may span other channels, and cannot be deleted once active.
            fields = evoked.info.to_json_dict()
            fields["projs"] = [
                p for p in fields["projs"] if not is_average_reference(p)
            ]
            evoked.info = mne.Info.from_json_dict(fields)
            evoked.set_eeg_reference(projection=True, ch_type="eeg")
    return evoked


def waveform_spectra(model: Model) -> Any:
    """Return the periodogram of each waveform, finely interpolated."""
    waveforms, sfreq, length = model.waveforms, model.sfreq, model.n_times_atom
    _require_atoms(len(model), "a spectrum")
    n_fft = max(4 * length, round(sfreq / _FREQUENCY_STEP))
    with quietly():
        raw = mne.io.RawArray(waveforms, mne.create_info(model.names, sfreq, "misc"))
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
    _require_atoms(len(patterns), "a dipole")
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
    _check_derivations(info, picks.tolist())
    if unplaced := [
        info.ch_names[i] for i in picks if not has_position(info["chs"][i])
    ]:
        raise ValueError(
            f"Channels {listed(unplaced)} have no position. Call the atoms' "
            "set_montage(), or leave these channels out with picks."
        )
    if len(mne.pick_types(info, meg=True)) and info["dev_head_t"] is None:
        raise ValueError(
            "The recording has no head position: info['dev_head_t'] is None."
        )


def _check_derivations(info: mne.Info, picks: list[int]) -> None:
    """Refuse channels that mix sensors in a way that a forward model cannot know."""
    if bipolar := _bipolar_channels(info):
        raise ValueError(
            f"Channels {listed(bipolar)} are bipolar, and MNE's forward model takes "
            "each for one electrode. Learn the atoms on channels with a common "
            "reference."
        )
    meg = mne.pick_types(info, meg=True, ref_meg=False)
    if len(meg) and info.compensation_grade and not info["comps"]:
        raise ValueError(
            f"The MEG is compensated to grade {info.compensation_grade}, but its "
            "reference channels were dropped. Keep them in the recording, or call "
            "apply_gradient_compensation(0) before dropping them."
        )
    places: dict[bytes, list[str]] = {}
    for channel in (info["chs"][i] for i in picks):
        if channel["kind"] == FIFF.FIFFV_EEG_CH and has_position(channel):
            places.setdefault(channel["loc"][:3].tobytes(), []).append(
                channel["ch_name"]
            )
    if shared := [name for names in places.values() if names[1:] for name in names]:
        raise ValueError(
            f"Channels {listed(shared)} share positions, so they are derived from "
            "other electrodes or their montage is wrong. Leave them out with picks."
        )


def _bipolar_channels(info: mne.Info) -> list[str]:
    """Name the EEG channels that have references of their own, by type or by name."""
    eeg = [info["chs"][i] for i in mne.pick_types(info, eeg=True)]
    marked = [
        c["ch_name"] for c in eeg if c["coil_type"] == FIFF.FIFFV_COIL_EEG_BIPOLAR
    ]
    pairs = [pair for c in eeg if (pair := _PAIR.fullmatch(c["ch_name"]))]
    # "C3-M2" beside "C4-M1" has no common reference, but "C3-Ref" and "C4-Ref" have.
    varied = all(len({pair[side].lower() for pair in pairs}) > 1 for side in (1, 2))
    return marked or [pair[0] for pair in pairs if varied]


def _require_atoms(n_atoms: int, result: str) -> None:
    if n_atoms == 0:
        raise ValueError(
            f"There are no atoms, and MNE cannot hold {result} of none. Check "
            "len(atoms) first."
        )


def has_position(channel: dict[str, Any]) -> bool:
    """Tell whether a channel has a location."""
    return bool(np.isfinite(channel["loc"][:3]).all() and channel["loc"][:3].any())


def fit_sphere(info: mne.Info) -> Any:
    """Return the head's sphere as a conductor. Only EEG needs its layers."""
    head, layered = head_sphere(info), len(mne.pick_types(info, eeg=True)) > 0
    with quietly():
        return mne.make_sphere_model(head.centre, head.radius if layered else None)
