"""
Removing blinks and heartbeats
==============================

ICA removes a direction in sensor space from the whole recording, and with it any brain
activity in that direction. Removing an atom subtracts its waveform only where it
occurs. The rest of the data does not change, and the rank stays.
"""

# %%
# Blinks in real EEG
# ------------------
# This is subject 1 of the EEG Motor Movement/Imagery set (Schalk et al. 2004). An atom
# has to cover the whole artifact. A high-pass filter gives a blink long flanks, so we
# use atoms of 1 s.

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

atoms = mne_csc.learn_atoms(raw, n_atoms=20, duration=1.0, rng=0)
blinks, scores = atoms.find_bads_eog(raw, ch_name="Fpz")
atoms.plot(blinks)
cleaned = atoms.apply(raw.copy(), exclude=blinks)

# %%
# The same with ICA:

ica = mne.preprocessing.ICA(20, method="picard", random_state=0).fit(raw)
by_ica = ica.apply(raw.copy(), exclude=ica.find_bads_eog(raw, ch_name="Fpz")[0])

# %%
# Both remove the blinks. Between blinks, only ICA changes the data.


def compare(versions, events, channel):
    figure, (trace, average) = plt.subplots(
        1, 2, figsize=(10, 3), width_ratios=[2.5, 1], sharey=True, layout="constrained"
    )
    for (name, inst), colour in zip(
        versions.items(), ("0.6", "C3", "C0"), strict=False
    ):
        data, times = inst.get_data(channel, tmax=12, return_times=True, units="uV")
        trace.plot(times, data[0], color=colour, linewidth=0.7, label=name)
        evoked = mne.Epochs(inst, events, None, -0.3, 0.3, None, channel).average()
        average.plot(evoked.times, 1e6 * evoked.data[0], color=colour)
    trace.set(xlabel="Time (s)", ylabel=f"{channel} (µV)")
    average.set(xlabel="Time from the artifact (s)", title="Average")
    figure.legend(loc="outside upper left", ncols=3, frameon=False)


versions = {"Recorded": raw, "Atoms removed": cleaned, "ICA": by_ica}
compare(versions, mne.preprocessing.find_eog_events(raw, ch_name="Fpz"), "Fpz")
for name, inst in versions.items():
    same = np.all(inst.get_data() == raw.get_data(), axis=0).mean()
    rank = np.linalg.matrix_rank(np.corrcoef(inst.get_data()), tol=1e-9)
    print(f"{name}: {same:.0%} of the samples untouched, rank {rank}")

# %%
# Heartbeats in one channel
# -------------------------
# ICA needs many channels, and atoms do not. This recording is simulated, and we keep
# one electrode and the ECG lead, which only serves to name the atom.

truth = simulate_recording(duration=120, sources=("mu", "heartbeat"), rng=0)
single = truth.raw.pick(["P9", "ECG"])
atoms = mne_csc.learn_atoms(single, n_atoms=1, duration=0.8, rng=0)
heart, scores = atoms.find_bads_ecg(single)
versions = {"Recorded": single, "Atom removed": atoms.apply(single.copy(), heart)}
compare(versions, mne.preprocessing.find_ecg_events(single)[0], "P9")
