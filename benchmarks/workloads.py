"""The data and the problems that the benchmarks share."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import mne
import numpy as np
from scipy.io import loadmat

from cases.problem import Problem, make_problem
from cases.recordings import data_folder, read_eegbci
from mne_csc.simulation import simulate_recording

SUBJECTS = (1, 3, 4, 5, 6, 7, 8, 9, 10)  # of EEGBCI, each with runs 3, 7 and 11


def six_minutes(subject: int, sfreq: float = 160) -> mne.io.BaseRaw:
    """Return three runs of 64-channel EEG, average-referenced and high-passed at 1 Hz.

    The recordings were made at 160 Hz. At any other rate they are resampled.
    """
    folder = data_folder() / f"MNE-eegbci-data/files/eegmmidb/1.0.0/S{subject:03d}"
    raws = []
    with mne.use_log_level("error"):
        for run in (3, 7, 11):
            raw = mne.io.read_raw(
                folder / f"S{subject:03d}R{run:02d}.edf", preload=True
            )
            raws.append(raw.set_eeg_reference().filter(1, None).resample(sfreq))
        return mne.concatenate_raws(raws)


def wide_band(subject: int) -> mne.io.BaseRaw:
    """Return `six_minutes` at 1 kHz, with its spectrum carried on by Gaussian noise."""
    raw = six_minutes(subject, 1000)
    spectra, freqs = np.fft.rfft(raw.get_data()), np.fft.rfftfreq(raw.n_times, 1e-3)
    level = np.median(np.abs(spectra[:, (freqs > 65) & (freqs < 75)]), axis=1)
    above, rng = freqs > 80, np.random.default_rng(0)
    noise = rng.normal(size=(len(level), above.sum(), 2)) @ [1, 1j]
    spectra[:, above] = noise * np.outer(level, 60 / freqs[above])
    data = np.fft.irfft(spectra, raw.n_times)
    return mne.io.RawArray(data - data.mean(axis=0), mne.create_info(64, 1000, "eeg"))


def eegbci_problem(subject: int) -> Problem:
    """Return 64 x 20,000 samples of EEG at 2 to 45 Hz, with 10 atoms of 80 samples."""
    X = np.hstack([raw.get_data() for raw in read_eegbci(subject, (3, 7))])
    return make_problem(X[None, :, :20_000], 10, 80, 0.1)


def eeglab() -> np.ndarray:
    """Return the EEGLAB tutorial recording, shape (1, 32, 30504)."""
    path = data_folder() / "eeglab/test_raw.set"
    raw = mne.io.read_raw_eeglab(path, preload=True, verbose="error")
    return raw.filter(1, None, picks="all", verbose="error").get_data()[None]


def lfp() -> np.ndarray:
    """Return 300 s of rat hippocampus at 1 kHz, shape (300000,)."""
    return loadmat(data_folder() / "lfp/LFP_HG_HFO.mat")["lfpHG"].ravel().astype(float)


def meg_epochs() -> mne.BaseEpochs:
    """Simulate the size of the 2018 paper's problem: 103 x 204 x 900."""
    sources = ("mu", "alpha", "beta", "blink", "heartbeat", "evoked")
    raw = simulate_recording("meg", 618, sources=sources, rng=0).raw
    raw.pick("grad").filter(2, None, verbose="error")
    return mne.make_fixed_length_epochs(raw, 6.0, preload=True, verbose="error")


WORKLOADS: dict[str, Callable[[], Problem]] = {
    **{f"eegbci-{subject}": partial(eegbci_problem, subject) for subject in SUBJECTS},
    "eeg": lambda: make_problem(eeglab(), 12, 64, 0.1),
    "uni": lambda: make_problem(eeglab()[:, [21]], 8, 128, 0.2),
    "meg": lambda: make_problem(meg_epochs().get_data(), 40, 150, 0.2),
    "low-penalty": lambda: make_problem(eeglab()[..., :10_000], 12, 64, 0.03),
    "full-rank": lambda: make_problem(eeglab(), 12, 64, 0.1, rank1=False),
    "long-atoms": lambda: make_problem(lfp()[None, None, :30_000], 4, 1000, 0.2),
}


FIG1_MODELS = ("univariate", "full-rank", "rank-1")
FIG1_FRACTIONS = (0.03, 0.1, 0.3)


def fig1_problem(model: str, fraction: float) -> Problem:
    """Return the problem of the 2018 paper's Fig. 1, on a minute of EEG."""
    channels = [21] if model == "univariate" else [3, 11, 13, 21, 30]
    X = eeglab()[:, channels, :7680]
    return make_problem(X, 4, 64, fraction, rank1=model != "full-rank")
