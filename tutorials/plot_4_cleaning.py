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
# This is subject 4 of the EEG Motor Movement/Imagery set (Schalk et al. 2004). It has
# no EOG channel, and needs none.

import matplotlib.pyplot as plt
import mne
import numpy as np
from mne.datasets import eegbci

import mne_csc
from mne_csc.simulation import simulate_recording

mne.set_log_level("warning")
raw = mne.io.read_raw_edf(eegbci.load_data(4, 3, update_path=False)[0], preload=True)
eegbci.standardize(raw)
renamed = "colin27_1005" in mne.channels.get_builtin_montages()  # from MNE 1.13 on
raw.set_montage("colin27_1005" if renamed else "standard_1005")
raw.set_eeg_reference().filter(1, 45)

cleaned, cleaning = mne_csc.remove_artifacts(raw, "eye", rng=0)
cleaning.plot()

# %%
# The mean blink has fallen to about the noise, and the spectrum has changed only where
# blinks have power. This is what was removed, as a topography and a waveform.

cleaning.atoms.plot()

# %%
# If people blink more in one condition, the cleaning changes more of it. The table
# shows that. Here T0 is rest, and T1 and T2 are movements.

print(cleaning.to_data_frame(raw)[["condition", "count", "share"]].round(2))

# %%
# Beside ICA
# ----------
# Judge a cleaning on single events too, since errors of opposite sign cancel in an
# average. Each row of an image is one blink.

ica = mne.preprocessing.ICA(20, method="picard", random_state=0).fit(raw)
by_ica = ica.apply(raw.copy(), exclude=ica.find_bads_eog(raw, ch_name="Fpz")[0])
versions = {"Recorded": raw, "Atoms": cleaned, "ICA": by_ica}
marks = mne.preprocessing.find_eog_events(raw, ch_name="Fpz")

figure, axes = plt.subplots(1, 3, figsize=(10, 3), sharey=True, layout="constrained")
for ax, (name, inst) in zip(axes, versions.items(), strict=True):
    epochs = mne.Epochs(inst, marks, tmin=-0.5, tmax=0.5, baseline=None, picks="Fpz")
    rows = epochs.get_data(units="uV")[:, 0]
    extent = (-0.5, 0.5, 0, len(rows))
    image = ax.imshow(rows, "RdBu_r", aspect="auto", extent=extent, vmin=-150, vmax=150)
    ax.set(title=name, xticks=(-0.4, 0, 0.4), xlabel="Time from the blink (s)")
axes[0].set_ylabel("Blink")
figure.colorbar(image, label="Fpz (µV)")

# %%
# This is what each took away. Between the blinks, only ICA changes the data.

figure, axes = plt.subplots(
    2, figsize=(10, 3.5), sharex=True, sharey=True, layout="constrained"
)
for ax, name in zip(axes, ("Atoms", "ICA"), strict=True):
    removed = 1e6 * (raw.get_data("Fpz") - versions[name].get_data("Fpz"))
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
# ICA needs several channels. An ECG tells when each beat is, and then one is enough.
# This recording is simulated.

truth = simulate_recording(duration=120, sources=("mu", "heartbeat"), rng=0)
_, cleaning = mne_csc.remove_artifacts(truth.raw.pick(["P9", "ECG"]), "heart", rng=0)
cleaning.plot()
