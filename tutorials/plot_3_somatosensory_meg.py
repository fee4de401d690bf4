"""
Somatosensory MEG, as in the 2018 paper
=======================================

Dupré la Tour et al. 2018 learned 40 atoms of 1 s from the gradiometers of a subject
whose median nerve was stimulated. One was a comb-shaped mu rhythm from the primary
somatosensory cortex.

.. warning::
   **The figures here come from a simulated stand-in.** Set the environment variable
   ``MNE_CSC_SOMATO=1`` to download and use :func:`mne.datasets.somato.data_path`. That
   path through this script has not been tested.
"""

# %%
# The data
# --------
# As in the paper: gradiometers, a 2 Hz high-pass, 150 Hz, and trials of 6 s. The paper
# also notches the mains, which :func:`~mne_csc.learn_atoms` does by itself.

import os
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_csc
from mne_csc.simulation import simulate_recording

mne.set_log_level("warning")
if os.environ.get("MNE_CSC_SOMATO") == "1":
    print("Using the real somatosensory recording. This path is untested.")
    folder = mne.datasets.somato.data_path() / "sub-01" / "meg"
    raw = mne.io.read_raw(folder / "sub-01_task-somato_meg.fif", preload=True)
    stimuli = mne.find_events(raw, "STI 014")
else:
    print("Using a SIMULATED stand-in for the somatosensory recording.")
    sources = ("mu", "alpha", "beta", "blink", "heartbeat", "evoked")
    raw = simulate_recording("meg", duration=240, sources=sources, rng=0).raw
    stimuli = mne.find_events(raw)[::2]

raw.pick("grad").filter(2, None)
epochs = mne.Epochs(raw, stimuli, tmin=-2, tmax=4, baseline=None, preload=True)
epochs = epochs.resample(150)

# %%
# The atoms
# ---------
# We leave the number of atoms to the data. For the paper's own recipe, pass
# ``n_atoms=40, reg=0.2, whiten=False, flatten=False, init="chunk", solver="lgcd"``.

atoms = mne_csc.learn_atoms(epochs, n_atoms="auto", duration=1.0, rng=0)
atoms.plot()

# %%
# The mu atom
# -----------
# The paper chose its mu atom by eye. We take the brain atom of 8 to 13 Hz whose dipole
# is highest in the head, which sets it apart from occipital alpha. The figure has its
# waveform, topography, spectrum and dipole, as in the paper's Fig. 4, and its events.

in_band = abs(atoms.peak_frequencies - 10.5) < 2.5
candidates = np.flatnonzero(in_band & (np.array(atoms.labels) == "brain"))
places = atoms[candidates].localize(epochs, rng=0).to_data_frame()
mu = candidates[places["atom"][places["z"].idxmax()]]
atoms.plot_properties(epochs, picks=mu)

# %%
# The evoked response
# -------------------
# The fit knows nothing of the stimuli, yet an atom follows them. Its p-value is
# corrected for the number of atoms. In the last figure, time 0 is the atom's own peak.

activations = atoms.encode(epochs)
locking = activations.test_locking(tmin=-0.5, tmax=1.0, smoothing=0.02, rng=0)
evoked = locking.rate_change.argmax()
print(
    f"Atom {evoked} peaks {1e3 * locking.latency[evoked]:.0f} ms after the stimulus, "
    f"p = {locking.p_value[evoked]:.3f}."
)
activations.plot_raster(evoked, tmin=-0.5, tmax=1.0)
atoms.to_evoked(evoked).plot_joint(times=[0], topomap_args={"contours": 0})

# %%
# A source on both sides
# ----------------------
# A sound reaches both auditory cortices, so one atom has two sources. **This recording
# is always simulated.** We plant the two in the head of MNE's sample subject if you
# have :doc:`those files <../data>`, and otherwise in a sphere.

simulation = simulate_recording("meg", duration=90, sources=(), rng=0)
raw, bem, trans = simulation.raw.pick("grad"), simulation.sphere, None
if (folder := Path(os.environ.get("MNE_CSC_DATA", ""), "headmodel")).is_dir():
    bem = mne.read_bem_solution(folder / "sample-1280-bem-sol.fif")
    trans = mne.read_trans(folder / "sample_audvis_trunc-trans.fif")
    raw.info["dev_head_t"] = mne.io.read_info(folder / "test-ave.fif.gz")["dev_head_t"]

planted = np.array([[-0.055, 0.005, 0.055], [0.05, 0.015, 0.06]])
pair = mne.Dipole([0, 0], planted, [1, 1], [[0, 0.6, 0.8]] * 2, [100, 100])
fields = mne.make_forward_dipole(pair, bem, raw.info, trans)[0]["sol"]["data"]
sounds = np.random.default_rng(0).uniform(0, 0.5, 58) + 1.5 * np.arange(1, 59)
response = np.exp(-(((raw.times - sounds[:, None]) / 0.025) ** 2)).sum(axis=0)
data = raw.get_data() + np.outer(fields @ [100e-9, 70e-9], response)
raw = mne.io.RawArray(data, raw.info)

# %%
# :meth:`~mne_csc.Atoms.localize` gives the atom two dipoles, since the data asks for
# them. ``radius`` is what noise leaves open, in m. Here the head model is exact, and
# with a real recording :doc:`its errors <../places>` come on top.

locations = mne_csc.learn_atoms(raw, 1, rng=0).localize(raw, bem, trans, rng=0)
locations.plot()
locations.to_data_frame()

# %%
# A distributed estimate
# ----------------------
# ``to_stc`` assumes no number of sources. It takes any forward solution, and with an
# MRI you can ``plot`` its result. We use a grid, and view the atom's peak from above.

where = {"sphere": bem} if trans is None else {"bem": bem}
grid = mne.setup_volume_source_space(pos=8, exclude=10, **where)
forward = mne.make_forward_solution(raw.info, trans, grid, bem)
peak = locations.to_stc(0, forward, "sLORETA").crop(0, 0).data[:, 0]

order = peak.argsort()  # the strongest is drawn last
figure, axes = plt.subplots(figsize=(4.5, 4), layout="constrained")
dots = axes.scatter(*1e3 * forward["source_rr"][order, :2].T, 90, peak[order])
axes.plot(*1e3 * planted[:, :2].T, "r+", markersize=12, label="Planted")
axes.set(xlabel="Left to right (mm)", ylabel="Back to front (mm)", aspect="equal")
axes.legend()
figure.colorbar(dots, label="sLORETA")
