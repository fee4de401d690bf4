import os
from pathlib import Path

import matplotlib
import mne
import pytest

import mne_csc
from mne_csc.simulation import simulate_recording

from .planted import fit, planted_raw

matplotlib.use("agg")
mne.set_log_level("warning")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings."""
    if "MNE_CSC_DATA" not in os.environ:
        pytest.skip("Set MNE_CSC_DATA to test on real recordings; see docs/data.md.")
    return Path(os.environ["MNE_CSC_DATA"])


@pytest.fixture
def raw():
    """A minute of 8 channels with a burst and a spike."""
    return planted_raw()


@pytest.fixture(scope="session")
def atoms():
    """The two atoms of `raw`."""
    return fit(planted_raw())


@pytest.fixture(scope="session")
def eeg():
    """Simulated EEG with its truth. Copy the Raw before changing it."""
    sources = ("mu", "blink", "heartbeat", "evoked")
    return simulate_recording(duration=180, sfreq=100, sources=sources, rng=0)


@pytest.fixture(scope="session")
def eeg_atoms(eeg):
    return mne_csc.learn_atoms(eeg.raw, 4, 1.0, rng=0)
