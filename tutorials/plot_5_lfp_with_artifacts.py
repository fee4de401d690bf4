"""
One LFP channel with artifacts
==============================

Least squares gives a burst of noise more say than all the signal around it. There are
two defences. The default fit learns only from events that recur and stand out from
their surroundings. And Jas et al. 2017 model the noise as alpha-stable, with heavy
tails, so that the fit learns which samples to distrust. We use both to look for
cross-frequency coupling in a corrupted LFP.

.. note::
   Get ``LFP_HG_HFO.mat`` from the `phase-amplitude-coupling repository
   <https://github.com/tortlab/phase-amplitude-coupling>`_. Put it in a folder named
   ``lfp``, and set the environment variable ``MNE_CSC_DATA`` to the folder above that.
"""

# %%
# The data
# --------
# This is 100 s from a rat's hippocampus (Scheffer-Teixeira et al. 2012). The artifacts
# are simulated: we add 25 bursts of noise, ten times as large as the signal.

import os
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np
from scipy.io import loadmat

import mne_csc

mne.set_log_level("warning")
path = Path(os.environ.get("MNE_CSC_DATA", ""), "lfp", "LFP_HG_HFO.mat")
if not path.exists():
    raise FileNotFoundError(
        "This tutorial needs lfp/LFP_HG_HFO.mat in the folder that MNE_CSC_DATA names. "
        "Get it from https://github.com/tortlab/phase-amplitude-coupling."
    )

rng, n_times = np.random.default_rng(0), 100_000
info = mne.create_info(["LFP"], 1000, "seeg")
lfp = 1e-3 * loadmat(path)["lfpHFO"].ravel()[:n_times].astype(float)
clean, size = mne.io.RawArray(lfp[None].copy(), info), 10 * lfp.std()
for start in rng.integers(n_times - 500, size=25):
    lfp[start : start + 500] += size * rng.normal(size=500)
raw = mne.io.RawArray(lfp[None], info)
recordings = {"clean": clean, "corrupted": raw}

# %%
# Three fits
# ----------
# Plain least squares starts from a random chunk of the data and has a fixed penalty, as
# in the papers. With ``alpha=1.2``, each sample gets a weight, which is small where the
# atoms leave much unexplained. We ask each fit for one atom, with and without the
# artifacts.

methods = {
    "Least squares": {"reg": 0.2, "init": "chunk"},
    "Default": {},
    "Alpha-stable": {"alpha": 1.2},
}
figure, axes = plt.subplots(3, 2, figsize=(10, 6.5), layout="constrained")
fits = {}
for row, (method, options) in zip(axes, methods.items(), strict=True):
    for ax, (state, inst) in zip(row, recordings.items(), strict=True):
        fits[method, state] = mne_csc.learn_atoms(inst, 1, 0.3, rng=0, **options)
        fits[method, state].plot(axes=[ax], show=False)
        ax.set_title(f"{method}, {state}")

# %%
# On the left, every fit finds theta waves with a fast oscillation in the trough. That
# is phase-amplitude coupling, seen as a waveform, without choosing any band. On the
# right, least squares has learned noise. The other two keep the coupling.

# %%
# The weights
# -----------
# The weights show what the alpha-stable fit has ignored.

weights = fits["Alpha-stable", "corrupted"].compute_weights(raw)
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

# %%
# The phase of the fast bursts
# ----------------------------
# To state the coupling as a result, we let a default fit find all that it can, take its
# fastest atom, and read the phase of theta at each event. The bad spans are left out.

atoms = mne_csc.learn_atoms(raw, "auto", duration=0.3, rng=0)
fast = atoms[atoms.peak_frequencies.argmax()]
print(f"The bursts have {fast.peak_frequencies[0]:.0f} Hz")

coupling = fast.compute_coupling(raw, (5, 12), rng=0)
coupling.plot()
coupling.to_data_frame().filter(regex="strength|phase").round(2)

# %%
# The curve is theta's mean cycle, and the red line is the mean phase of the bursts with
# its 95% interval. Most come just after the trough, which is at :math:`\pm\pi`, and
# hardly any at the crest. See :doc:`../shape` for what the test assumes.
