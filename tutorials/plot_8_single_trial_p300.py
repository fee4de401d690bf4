"""
The P300 in single trials
=========================

An average hides how a response varies from trial to trial. An atom need not be learned:
with the average as a template, we find the P300's latency in every trial, and ask
whether it follows the reaction time.

The data is the EEGLAB tutorial recording, in which a subject presses a button whenever
a square appears at an attended place.

.. note::
   Get ``test_raw.set``, ``test_raw.fdt`` and ``test_chans.locs`` from the ``EEGLAB``
   folder of `mne-testing-data <https://github.com/mne-tools/mne-testing-data>`_. Put
   them in a folder named ``eeglab``, and set the environment variable ``MNE_CSC_DATA``
   to the folder above that.
"""

# %%
# The data
# --------
# We keep the squares that were answered, with the reaction time as metadata.

import os
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np
from scipy.stats import spearmanr

import mne_csc

mne.set_log_level("warning")
folder = Path(os.environ.get("MNE_CSC_DATA", ""), "eeglab")
names = ["test_raw.set", "test_raw.fdt", "test_chans.locs"]
if not all((folder / name).exists() for name in names):
    raise FileNotFoundError(
        f"This tutorial needs {', '.join(names)} in eeglab/, in the folder that "
        "MNE_CSC_DATA names. Get them from the EEGLAB folder of "
        "https://github.com/mne-tools/mne-testing-data."
    )

raw = mne.io.read_raw_eeglab(folder / "test_raw.set", preload=True)
montage = mne.channels.read_custom_montage(folder / "test_chans.locs")
raw.rename_channels(dict(zip(raw.ch_names, montage.ch_names, strict=True)))
raw.set_montage(montage).set_channel_types({"EOG1": "eog", "EOG2": "eog"})
raw.filter(0.5, 20)

events, event_id = mne.events_from_annotations(raw)
metadata, events, event_id = mne.epochs.make_metadata(
    events, event_id, 0, 1, raw.info["sfreq"], row_events="square"
)
epochs = mne.Epochs(raw, events, event_id, -0.4, 1.2, metadata=metadata, preload=True)
epochs = epochs[epochs.metadata.rt.notna().to_numpy()]
reaction = epochs.metadata.rt.to_numpy()

# %%
# The template
# ------------
# :func:`~mne_csc.make_atoms` keeps the shape of the average on every channel. From the
# recording it learns the background, and so which channels and frequencies to trust.
# The figure shows the template's main topography and waveform, from its own start.

p300 = mne_csc.make_atoms(raw, epochs.average().crop(0.2, 0.7))
p300.plot()

# %%
# A latency for every trial
# -------------------------
# :meth:`~mne_csc.Atoms.encode` would report only the responses that pass a threshold.
# We know that each trial has one, so we ask for the best match in a window instead.
# There is always a best match, even in noise, and ``snr`` says how clear it is.

matches = p300.find_best_matches(epochs, tmin=0.25, tmax=0.65)
matches[["time", "amplitude", "snr"]].describe().round(2)

# %%
# Sorted by reaction time
# -----------------------
# Each row is one trial at Pz, with no smoothing across trials. The line is the button
# press, and the dots are the latencies, which come from all channels together.

order = np.argsort(reaction)
rows = np.arange(len(order)) + 0.5
figure, (ax, bar) = plt.subplots(
    1, 2, figsize=(8, 5), width_ratios=(30, 1), layout="constrained"
)
epochs.copy().crop(-0.1, 0.9).plot_image(
    "Pz", order=order, vmin=-70, vmax=70, evoked=False, axes=[ax, bar], show=False
)
ax.plot(reaction[order], rows, "k", label="Button press")
ax.plot(matches.time[order], rows, "wo", mec="k", markersize=4, label="P300 latency")
ax.set(xlabel="Time from the square (s)", ylabel="Trial, by reaction time")
figure.legend(loc="outside lower center", ncols=2)

# %%
# Does the latency follow the reaction time?
# ------------------------------------------
# The template and the matches know nothing of the reaction times, so this test is not
# circular. For comparison, we also take the simplest measure: the time of the highest
# sample at Pz in the same window.

window = epochs.copy().crop(0.25, 0.65)
latencies = {
    "Template": matches.time,
    "Peak at Pz": window.times[window.get_data("Pz")[:, 0].argmax(axis=1)],
}
figure, axes = plt.subplots(1, 2, figsize=(8, 3.5), sharey=True, layout="constrained")
for ax, (name, latency) in zip(axes, latencies.items(), strict=True):
    rho, p_value = spearmanr(reaction, latency)
    print(f"{name}: Spearman's rho = {rho:.2f}, p = {p_value:.2g}, n = {len(latency)}")
    ax.plot(reaction, latency, "k.")
    ax.set(title=name, xlabel="Reaction time (s)")
axes[0].set_ylabel("Latency (s)")

# %%
# The button press falls inside the template's window, so the template holds motor
# potentials as well as the P300. A correlation does not say which of them moves with
# the reaction time. Each trial is also a small part of the template, which pulls its
# latency towards the average's. With few trials, make the template from other ones.
