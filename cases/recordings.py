"""Read the public recordings, and make simple ones."""

from __future__ import annotations

import os
from pathlib import Path

import mne
import numpy as np
from scipy.io import loadmat


def data_folder() -> Path:
    """Return the folder of public recordings."""
    if "MNE_CSC_DATA" not in os.environ:
        raise SystemExit(
            "Set MNE_CSC_DATA to the folder of public recordings; see docs/data.md."
        )
    return Path(os.environ["MNE_CSC_DATA"])


def one_channel(x: np.ndarray, sfreq: float, kind: str = "eeg") -> mne.io.BaseRaw:
    """Wrap a time series."""
    return mne.io.RawArray(x[None], mne.create_info(1, sfreq, kind), verbose="error")


def coloured(
    rng: np.random.Generator, shape: tuple[int, ...], slope: float
) -> np.ndarray:
    """Draw Gaussian noise of unit variance whose power falls as ``f ** -slope``."""
    freqs = np.maximum(np.fft.rfftfreq(shape[-1]), 0.003)
    noise = np.fft.irfft(
        np.fft.rfft(rng.normal(size=shape)) * freqs ** (-slope / 2), shape[-1]
    )
    return noise / noise.std()


def read_eegbci(
    subject: int, runs: tuple[int, ...], l_freq: float = 2
) -> list[mne.io.BaseRaw]:
    """Read motor-task EEG, average-referenced and filtered but not cleaned."""
    folder = data_folder() / f"MNE-eegbci-data/files/eegmmidb/1.0.0/S{subject:03d}"
    names = mne.channels.get_builtin_montages()
    montage = "colin27_1005" if "colin27_1005" in names else "standard_1005"
    raws = []
    with mne.use_log_level("error"):
        for run in runs:
            raw = mne.io.read_raw_edf(
                folder / f"S{subject:03d}R{run:02d}.edf", preload=True
            )
            mne.datasets.eegbci.standardize(raw)
            raws.append(raw.set_montage(montage).set_eeg_reference().filter(l_freq, 45))
    return raws


def read_eeglab() -> mne.io.BaseRaw:
    """Read the EEGLAB tutorial recording, with positions and a 1 Hz high-pass."""
    folder = data_folder() / "eeglab"
    with mne.use_log_level("error"):
        raw = mne.io.read_raw_eeglab(folder / "test_raw.set", preload=True)
        montage = mne.channels.read_custom_montage(folder / "test_chans.locs")
        raw.rename_channels(dict(zip(raw.ch_names, montage.ch_names, strict=True)))
        raw.set_montage(montage).set_channel_types({"EOG1": "eog", "EOG2": "eog"})
        return raw.filter(1, None, picks="all")


def read_lfp(name: str) -> mne.io.BaseRaw:
    """Read 300 s of rat hippocampus: "lfpHG" or "lfpHFO"."""
    x = loadmat(data_folder() / "lfp/LFP_HG_HFO.mat")[name].ravel()
    return one_channel(1e-3 * x.astype(float), 1000, "seeg")
