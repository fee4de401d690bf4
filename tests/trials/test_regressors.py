import tracemalloc

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import convolve

import mne_csc
from mne_csc._trials.regressors import Regressor


@pytest.mark.parametrize("n_taps", [1, 8, 9])
@pytest.mark.parametrize("n_times", [12, 30, 150])
def test_products_and_norms_are_those_of_every_placement(n_times, n_taps):
    rng = np.random.default_rng(0)
    waveform, flattening, taps, trace = map(rng.random, (12, 25, n_taps, n_times))
    shapes = []
    for impulse in np.eye(n_times):
        placed = np.convolve(impulse, waveform)[4 : 4 + n_times]
        wide = np.pad(placed - placed.mean(), 12, "symmetric")
        shapes.append(convolve(np.convolve(wide, flattening, "valid"), taps, "same"))
    regressor, peaks = Regressor(waveform, 4, flattening, taps), np.arange(2, n_times)
    assert_allclose(regressor.products(trace), shapes @ trace, atol=1e-9)
    assert_allclose(regressor.norms(n_times, peaks), np.linalg.norm(shapes[2:], axis=1))


def test_long_epochs_need_little_memory():
    wave = np.hanning(100) * np.sin(np.arange(100) / 8)
    data = np.random.default_rng(0).normal(size=(3, 1, 10_000))
    data[:, 0, 7000:7100] += 10 * wave
    epochs = mne.EpochsArray(1e-6 * data, mne.create_info(1, 1000, "eeg"))
    atoms = mne_csc.make_atoms(epochs, wave[None, None])
    atoms.find_best_matches(epochs, 0, 0.1)  # which compiles what it needs
    tracemalloc.start()
    matches = atoms.find_best_matches(epochs, 0, 10)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6
    assert_allclose(matches["time"], 7 + np.abs(wave).argmax() / 1000, atol=0.003)
