"""Remove blinks from real EEG with atoms and with ICA, and compare the two."""

from __future__ import annotations

from dataclasses import dataclass

import mne
import numpy as np
from scipy.ndimage import maximum_filter1d

from .quality import learn
from .recordings import read_eegbci, read_eeglab

RECORDINGS = ("EEGLAB", "S001", "S003", "S004")

_BLINK = 1e-4  # volts that a peak must stand out by
_NEAR, _FAR = 0.3, 1.0  # seconds from a blink


@dataclass(frozen=True)
class Cleaning:
    """What a method did on the frontal channel.

    The first three are root mean squares below 10 Hz, over that of blink-free data.
    Nothing is averaged over blinks, so errors of opposite sign do not cancel.
    """

    before: float  # near the blinks, as recorded
    left: float  # near the blinks, after cleaning
    changed: float  # of what was removed far from the blinks
    untouched: float  # the share of samples that are bit-identical on every channel
    rank_lost: int


def read(name: str) -> tuple[mne.io.BaseRaw, str]:
    """Return a recording, high-passed at 1 Hz, and its most frontal channel."""
    if name == "EEGLAB":
        return read_eeglab(), "FPz"
    runs = read_eegbci(int(name[1:]), (3, 7, 11), l_freq=1)
    return mne.concatenate_raws(runs, verbose="error"), "Fpz"


def compare(before: mne.io.BaseRaw, after: mne.io.BaseRaw, frontal: str) -> Cleaning:
    """Measure a cleaning at the blinks that MNE detects in the original."""
    with mne.use_log_level("error"):
        found = mne.preprocessing.find_eog_events(
            before, ch_name=frontal, thresh=_BLINK
        )
        old, new = (
            raw.copy().pick(frontal).filter(None, 10).get_data()[0]
            for raw in (before, after)
        )
    blinks = np.isin(before.first_samp + np.arange(before.n_times), found[:, 0])
    near, not_far = (
        maximum_filter1d(blinks, 2 * round(seconds * before.info["sfreq"]) + 1)
        for seconds in (_NEAR, _FAR)
    )
    level = old[~not_far].std()
    data = [raw.get_data("eeg") for raw in (before, after)]
    ranks = [np.linalg.matrix_rank(np.cov(x), rtol=1e-9) for x in data]
    return Cleaning(
        before=old[near].std() / level,
        left=new[near].std() / level,
        changed=(old - new)[~not_far].std() / level,
        untouched=np.equal(*data).all(axis=0).mean(),
        rank_lost=ranks[0] - ranks[1],
    )


def with_atoms(raw: mne.io.BaseRaw, frontal: str) -> dict[str, Cleaning]:
    """Fit as the README does, and clean by each choice of atoms."""
    atoms = learn(raw, n_atoms="auto", rng=0)
    named = atoms.find_bads_eog(raw, frontal)[0]
    choices = {"blinks": named, "best atom": named[:1], "eye": "eye"}
    return {
        name: compare(raw, atoms.apply(raw.copy(), exclude), frontal)
        for name, exclude in choices.items()
    }


def with_ica(raw: mne.io.BaseRaw, frontal: str) -> Cleaning:
    """Remove the components that ICA's `find_bads_eog` names."""
    with mne.use_log_level("error"):
        ica = mne.preprocessing.ICA(20, method="picard", random_state=0)
        bad, _ = ica.fit(raw, decim=3).find_bads_eog(raw, frontal)
        return compare(raw, ica.apply(raw.copy(), exclude=bad), frontal)
