"""Small recordings with a known truth, for the tests of cleaning."""

import mne
import numpy as np

from cases.recordings import coloured

BLINKS = 3 + 4 * np.arange(21) + np.random.default_rng(0).uniform(-1.2, 1.2, 21)


def bump(times, width):
    return np.exp(-((times / width) ** 2))


def error_of(cleaned, truth):
    wanted = truth.get_data()
    return np.std(cleaned.get_data(truth.ch_names) - wanted) / wanted.std()


def background(names, sfreq, seconds, ch_type="eeg"):
    size = len(names), round(seconds * sfreq)
    data = 1e-5 * coloured(np.random.default_rng(1), size, 1)
    return mne.io.RawArray(data, mne.create_info(names, sfreq, ch_type))


def plus(truth, artifact):
    return mne.io.RawArray(truth.get_data() + artifact, truth.info)


def blinking_headband(sfreq=100):
    """Return four electrodes with no montage, with varied blinks and without."""
    truth = background(["TP7", "AF7", "AF8", "TP8"], sfreq, 90)
    sizes, widths = np.random.default_rng(2).uniform([1, 0.06], [3, 0.14], (21, 2)).T
    course = sizes @ bump(truth.times - BLINKS[:, None], widths[:, None])
    return plus(truth, 1e-4 * np.outer([-0.1, 1, 0.9, -0.1], course)), truth


def stimulated():
    """Return narrow pulses whose rate and size drift, their times, and the truth."""
    truth = background(["left", "right"], 1000, 20, "dbs")
    times, on = truth.times, (truth.times > 2.1) & (truth.times < 18)
    turns = np.cumsum(130.3 * (1 + 2e-4 * np.sin(times / 3))) / 1000
    lags = (turns % 1 - 0.3) / 130.3
    pulse = bump(lags, 5e-4) - bump(lags - 1e-3, 1e-3) / 2
    course = 1e-3 * on * pulse * (1 + 0.1 * np.sin(times / 2))
    pulses = np.interp(np.arange(turns[-1]) + 0.3, turns, times)
    raw = plus(truth, np.outer([1, -0.4], course))
    return raw, pulses[(pulses > 2.1) & (pulses < 18)], truth
