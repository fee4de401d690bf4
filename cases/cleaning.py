"""Plant artifacts in real EEG that has none, and measure what a cleaning leaves."""

from __future__ import annotations

import mne
import numpy as np
from scipy.signal import welch
from scipy.signal.windows import tukey

from .recordings import data_folder, read_eegbci

AT_REST = range(12, 18)
SFREQ, TRIAL = 160, 4
BANDS = {"theta": (4, 8), "alpha": (8, 13), "beta": (13, 30)}

_MODERN_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_DONORS = (4, 5, 6, 7, 8, 10)  # subjects of EEGBCI, whose blinks are planted


def read_at_rest(subject: int) -> mne.io.BaseRaw:
    """Read 19 channels of EEG with the eyes closed, from 1 to 45 Hz."""
    path = data_folder() / f"eegmat/Subject{subject}_1.edf"
    with mne.use_log_level("error"):
        raw = mne.io.read_raw_edf(path, include="EEG [FCPTO]", preload=True)
        raw.rename_channels(lambda name: _MODERN_NAMES.get(name[4:], name[4:]))
        raw.crop(0, 176).filter(1, 45).resample(SFREQ)
        return raw.set_montage("biosemi64").set_eeg_reference()


def add_blinks(truth: mne.io.BaseRaw, seed: int) -> mne.io.BaseRaw:
    """Add blinks: one or two in each even trial, and one in every fifth odd trial.

    Each has its own real time course, and a topography that turns as the mean's does.
    """
    rng, data = np.random.default_rng(seed), truth.get_data()
    blinks = _real_blinks(_DONORS[seed % len(_DONORS)], truth.ch_names)
    for trial in range(truth.n_times // (TRIAL * SFREQ)):
        count = rng.integers(1, 3) if trial % 2 == 0 else trial % 10 == 1
        for half in rng.permutation(2)[: int(count)]:
            start = round(SFREQ * (TRIAL * trial + 2 * half + rng.uniform(0, 0.5)))
            data[:, start : start + blinks.shape[2]] += rng.choice(blinks)
    return mne.io.RawArray(data, truth.info, verbose="error")


def _real_blinks(subject: int, names: list[str]) -> np.ndarray:
    """Return the clear blinks of a subject, within the two patterns of their mean."""
    with mne.use_log_level("error"):
        raw = mne.concatenate_raws(read_eegbci(subject, (3, 7, 11), l_freq=1))
        found = mne.preprocessing.find_eog_events(raw, ch_name="Fpz", thresh=1e-4)
        raw.pick(names).set_eeg_reference().filter(None, 15)
        blinks = mne.Epochs(raw, found, None, -0.6, 0.8, None).get_data()
    heights = blinks[:, names.index("Fp1")].max(axis=1)
    blinks = blinks[heights > np.quantile(heights, 0.9) / 2]
    blinks *= tukey(blinks.shape[2], 0.5)
    mean = blinks.mean(axis=0)
    field = np.linalg.svd(mean, full_matrices=False)[0][:, :2]
    # Along the second pattern, a single blink is mostly the person's EEG.
    main = np.outer(field[:, 0], field[:, 0])
    second = np.outer(field[:, 1], field[:, 1])
    return main @ blinks + second @ mean


def add_pulse(truth: mne.io.BaseRaw, seed: int) -> tuple[mne.io.BaseRaw, np.ndarray]:
    """Add a simulated pulse artifact and an ECG. Also return the seconds of the beats.

    Its two waves differ from beat to beat, in size, delay and frequency.
    """
    rng, times, data = np.random.default_rng(seed), truth.times, truth.get_data()
    beats = np.cumsum(rng.normal(0.9, 0.05, int(times[-1] / 0.9) - 4))
    lags, ecg = times - beats[:, None], rng.normal(0, 2e-5, (1, len(times)))
    for delay, width, frequency in ((0.22, 0.12, 6.0), (0.42, 0.2, 3.5)):
        size, late, speed = rng.normal(
            [1, delay, 1], [0.2, 0.01, 0.05], (len(beats), 3)
        ).T
        own = (lags - late[:, None]) * speed[:, None]
        waves = np.exp(-((own / width) ** 2)) * np.cos(2 * np.pi * frequency * own)
        data += 6e-5 * np.outer(rng.normal(size=len(data)), size @ waves)
    ecg += 1e-3 * np.exp(-((lags / 0.012) ** 2)).sum(axis=0)
    info = mne.create_info(
        [*truth.ch_names, "ECG"], SFREQ, ["eeg"] * len(data) + ["ecg"]
    )
    return mne.io.RawArray(np.r_[data, ecg], info, verbose="error"), beats


def error(cleaned: mne.io.BaseRaw, truth: mne.io.BaseRaw) -> float:
    """Return the root mean square of what differs from the truth, over the truth's."""
    wanted = truth.get_data()
    return float(np.std(cleaned.get_data(truth.ch_names) - wanted) / wanted.std())


def false_effect(cleaned: mne.io.BaseRaw, truth: mne.io.BaseRaw) -> np.ndarray:
    """Return by what factor even and odd trials wrongly differ at Fp1, in each band."""
    both = np.vstack([cleaned.get_data("Fp1"), truth.get_data("Fp1")])
    n_pairs = truth.n_times // (2 * TRIAL * SFREQ)
    trials = both[:, : n_pairs * 2 * TRIAL * SFREQ].reshape(2, n_pairs, 2, -1)
    freqs, power = welch(trials, SFREQ, nperseg=SFREQ)
    inside = np.array([(freqs >= low) & (freqs < high) for low, high in BANDS.values()])
    levels = np.log(power @ inside.T).mean(axis=1)  # (recording, parity, band)
    return np.exp((levels[0, 0] - levels[0, 1]) - (levels[1, 0] - levels[1, 1]))
