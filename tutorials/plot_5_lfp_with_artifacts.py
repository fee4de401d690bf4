"""
One LFP channel with artifacts
==============================

Least squares gives a burst of noise more say than all the signal around it. Jas et al.
2017 model the noise as alpha-stable, with heavy tails, so that the fit learns which
samples to distrust. We use it to find cross-frequency coupling in a corrupted LFP.
"""

# %%
# The data
# --------
# With the public recordings at hand (see :doc:`../data`), this is rat hippocampus from
# Scheffer-Teixeira et al. 2012. Without them it is a simulation. Either way, the
# artifacts are our own.

import os
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np
from scipy.io import loadmat

import mne_csc

mne.set_log_level("warning")
rng, n_times = np.random.default_rng(0), 100_000
if "MNE_CSC_DATA" in os.environ:
    print("Using the real LFP.")
    path = Path(os.environ["MNE_CSC_DATA"], "lfp", "LFP_HG_HFO.mat")
    lfp = 1e-3 * loadmat(path)["lfpHG"].ravel()[:n_times].astype(float)
else:
    print("Using a SIMULATED LFP.")
    theta = np.cumsum(rng.normal(0.05, 0.01, n_times))
    gamma = 0.4 * np.cos(10 * theta) * np.cos(theta / 2) ** 8
    lfp = 2e-4 * (np.cos(theta) + gamma + 0.1 * rng.normal(size=n_times))

size = 10 * lfp.std()
for start in rng.integers(n_times - 500, size=25):
    lfp[start : start + 500] += size * rng.normal(size=500)
raw = mne.io.RawArray(lfp[None], mne.create_info(["LFP"], 1000, "seeg"))

# %%
# Gaussian noise
# --------------
# The default fit spends its atoms on the artifacts.

warnings.filterwarnings("ignore", "The data supports")
mne_csc.learn_atoms(raw, n_atoms=3, duration=0.3, rng=0).plot()

# %%
# Alpha-stable noise
# ------------------
# With ``alpha=1.2`` the atoms are theta cycles with a fast oscillation at one phase.
# That is phase-amplitude coupling, seen as a waveform, without choosing any band.

atoms = mne_csc.learn_atoms(raw, n_atoms=3, duration=0.3, alpha=1.2, rng=0)
atoms.plot()

# %%
# The weights
# -----------
# The weights show what the fit has ignored.

weights = atoms.compute_weights(raw)
figure, (top, bottom) = plt.subplots(
    2, sharex=True, figsize=(9, 4), layout="constrained"
)
top.plot(raw.times, 1e3 * lfp, color="k", linewidth=0.4)
top.set_ylabel("LFP (mV)")
weights.plot(axes=bottom, show=False)
bottom.set_xlim(0, 30)

# %%
# They also make BAD annotations, for every later step of an analysis. A rare, large
# event of interest would be marked as well; see :doc:`../robust`.

weights.annotate(raw)
print(f"{len(raw.annotations)} spans, {raw.annotations.duration.sum():.1f} s in all")
