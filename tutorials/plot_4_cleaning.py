"""
Removing blinks and heartbeats
==============================

ICA removes a direction in sensor space from the whole recording, and with it any brain
activity in that direction. An atom also knows *when* its artifact occurs, so it can be
removed there alone. The rest of the data does not change, and the rank stays.
"""

# %%
# Blinks in real EEG
# ------------------
# This is subject 1 of the EEG Motor Movement/Imagery set (Schalk et al. 2004). It has
# no EOG channel, so a frontal electrode shows which atoms go with the blinks. Their
# :doc:`labels <../labels>` need no such channel: ``exclude="eye"`` would remove every
# atom with that label, eye movements included.

import matplotlib.pyplot as plt
import mne
import numpy as np
from mne.datasets import eegbci

import mne_csc
from mne_csc.simulation import simulate_recording

mne.set_log_level("warning")
raw = mne.io.read_raw_edf(eegbci.load_data(1, 3, update_path=False)[0], preload=True)
eegbci.standardize(raw)
renamed = "colin27_1005" in mne.channels.get_builtin_montages()  # from MNE 1.13 on
raw.set_montage("colin27_1005" if renamed else "standard_1005")
raw.set_eeg_reference().filter(1, 45)

atoms = mne_csc.learn_atoms(raw, n_atoms="auto", rng=0)
blinks, scores = atoms.find_bads_eog(raw, ch_name="Fpz")
atoms.plot(blinks)

# %%
# There are two ways to remove them. ``"subtract"`` takes away the atom's shape at each
# event. ``"project"`` takes away whatever has its topography, in a window around each
# event and each weaker match. We compare both with ICA.

ica = mne.preprocessing.ICA(20, method="picard", random_state=0).fit(raw)
by_ica, _ = ica.find_bads_eog(raw, ch_name="Fpz")
versions = {
    "Recorded": raw,
    "Subtracted": atoms.apply(raw.copy(), blinks, method="subtract"),
    "Projected": atoms.apply(raw.copy(), blinks, method="project"),
    "ICA": ica.apply(raw.copy(), exclude=by_ica),
}

# %%
# Judge a cleaning on single events, since errors of opposite sign cancel in an average.
# Each row of an image is one blink. Blinks differ in length, so one shape does not fit
# them all, and subtraction leaves more behind than projection does.


def show_events(versions, events, channel, limit):
    figure, axes = plt.subplots(
        1, len(versions), figsize=(10, 3), sharey=True, layout="constrained"
    )
    for ax, (name, inst) in zip(axes, versions.items(), strict=True):
        epochs = mne.Epochs(inst, events, None, -0.5, 0.5, None, channel)
        rows = epochs.get_data(units="uV")[:, 0]
        extent = (-0.5, 0.5, 0, len(rows))
        image = ax.imshow(rows, "RdBu_r", aspect="auto", extent=extent, origin="lower")
        image.set_clim(-limit, limit)
        ax.set(title=name, xticks=(-0.4, 0, 0.4), xlabel="Time from the artifact (s)")
    axes[0].set_ylabel("Event")
    figure.colorbar(image, label=f"{channel} (µV)")


marks = mne.preprocessing.find_eog_events(raw, ch_name="Fpz")
show_events(versions, marks, "Fpz", limit=150)

# %%
# This is what projection and ICA took away. Outside its windows, projection leaves the
# data as it was.

figure, axes = plt.subplots(
    2, figsize=(10, 3.5), sharex=True, sharey=True, layout="constrained"
)
for ax, name in zip(axes, ("Projected", "ICA"), strict=True):
    removed = raw.get_data("Fpz", units="uV") - versions[name].get_data(
        "Fpz", units="uV"
    )
    ax.plot(raw.times, removed[0], "k", linewidth=0.7)
    ax.set(title=name, xlim=(0, 20), ylabel="Removed (µV)")
axes[1].set_xlabel("Time (s)")

for name, inst in versions.items():
    same = np.all(inst.get_data() == raw.get_data(), axis=0).mean()
    rank = np.linalg.matrix_rank(np.corrcoef(inst.get_data()), tol=1e-9)
    print(f"{name}: {same:.0%} of the samples untouched, rank {rank}")

# %%
# Heartbeats in one channel
# -------------------------
# ICA and projection need several channels, and subtraction does not. It suits
# heartbeats, which keep their shape. This recording is simulated, and we keep one
# electrode and the ECG lead, which only serves to name the atom.

truth = simulate_recording(duration=120, sources=("mu", "heartbeat"), rng=0)
single = truth.raw.pick(["P9", "ECG"])
atoms = mne_csc.learn_atoms(single, n_atoms=1, duration=0.8, rng=0)
heart, scores = atoms.find_bads_ecg(single)
versions = {"Recorded": single, "Subtracted": atoms.apply(single.copy(), heart)}
show_events(versions, mne.preprocessing.find_ecg_events(single)[0], "P9", limit=40)
