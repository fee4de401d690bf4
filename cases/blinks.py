"""Remove blinks from real EEG with atoms and with ICA, and compare the two."""

from __future__ import annotations

from dataclasses import dataclass

import mne
import numpy as np

from .quality import learn
from .recordings import read_eegbci, read_eeglab

RECORDINGS = ("EEGLAB", "S001", "S003", "S004")


@dataclass(frozen=True)
class Cleaning:
    """What a method did to a recording."""

    n_removed: int
    peak_cut: float  # of the blink-locked frontal average
    rms_cut: float  # of the same, within 0.3 s of the blink
    untouched: float  # the share of samples that are bit-identical
    rank_lost: int


def read(name: str) -> tuple[mne.io.BaseRaw, str]:
    """Return a recording, high-passed at 1 Hz, and its most frontal channel."""
    if name == "EEGLAB":
        return read_eeglab(), "FPz"
    return read_eegbci(int(name[1:]), (3,), l_freq=1)[0], "Fpz"


def compare(
    before: mne.io.BaseRaw, after: mne.io.BaseRaw, frontal: str, n_removed: int
) -> Cleaning:
    """Measure a cleaning at the blinks that MNE detects in the original."""
    with mne.use_log_level("error"):
        blinks = mne.preprocessing.find_eog_events(before, ch_name=frontal)
        old, new = (
            mne.Epochs(raw, blinks, None, -0.3, 0.3, None, [frontal]).average().data
            for raw in (before, after)
        )
    data = [raw.get_data("eeg") for raw in (before, after)]
    ranks = [np.linalg.matrix_rank(np.cov(x), rtol=1e-9) for x in data]
    peak_cut = 1 - np.abs(new).max() / np.abs(old).max()
    rms_cut = 1 - np.linalg.norm(new) / np.linalg.norm(old)
    untouched = np.equal(*data).all(axis=0).mean()
    return Cleaning(n_removed, peak_cut, rms_cut, untouched, ranks[0] - ranks[1])


def with_atoms(raw: mne.io.BaseRaw, frontal: str, seed: int = 0) -> Cleaning:
    """Remove the atoms that `find_bads_eog` names."""
    atoms = learn(raw, 20, 1.0, rng=seed)
    bad, _ = atoms.find_bads_eog(raw, frontal)
    return compare(raw, atoms.apply(raw.copy(), bad), frontal, len(bad))


def with_ica(raw: mne.io.BaseRaw, frontal: str) -> Cleaning:
    """Remove the components that ICA's `find_bads_eog` names."""
    with mne.use_log_level("error"):
        ica = mne.preprocessing.ICA(20, method="picard", random_state=0).fit(raw)
        bad, _ = ica.find_bads_eog(raw, frontal)
        return compare(raw, ica.apply(raw.copy(), exclude=bad), frontal, len(bad))
