"""
The mu rhythm in real EEG
=========================

The mu rhythm is an arch-shaped wave over the sensorimotor cortex that fades when the
hand moves. We find it in six minutes of EEG, with no cleaning and no tuning.

The data is subject 1 of the EEG Motor Movement/Imagery set (Schalk et al. 2004, on
PhysioNet). The subject rests, or clenches the left or the right fist, for 4 s each.
"""

# %%
# The data
# --------
# Runs go in as a list, or concatenated as here. No atom will cross a join.

import matplotlib.pyplot as plt
import mne
import numpy as np
from mne.datasets import eegbci

import mne_csc

mne.set_log_level("warning")
paths = eegbci.load_data(1, [3, 7, 11], update_path=False)
raw = mne.concatenate_raws([mne.io.read_raw_edf(path, preload=True) for path in paths])
eegbci.standardize(raw)
renamed = "colin27_1005" in mne.channels.get_builtin_montages()  # from MNE 1.13 on
raw.set_montage("colin27_1005" if renamed else "standard_1005")
raw = raw.set_eeg_reference().filter(2, 45)

# %%
# The atoms
# ---------
# Blinks, eye movements and the heartbeat come first, then the rhythms, then muscle.

atoms = mne_csc.learn_atoms(raw, n_atoms=20, duration=0.5, rng=0)
atoms.plot()

# %%
# Alpha and mu share a frequency, so we tell them apart by where they peak: mu at the
# central and the nearest parietal electrodes, on either side.

table = atoms.to_data_frame()
central = table.peak_channel.str.fullmatch("CP?[1-6]|P[34]")
mu = table[central & table.peak_frequency.between(8, 14)]
mu

# %%
# Waveform, harmonic and dipole
# -----------------------------
# In an arch, one half-wave is sharper than the other. In a spectrum that shows as power
# near twice the frequency, which is easily mistaken for a beta rhythm of its own. The
# dipole is fitted in a sphere, with standard electrode positions.

atoms.plot_properties(raw, picks=mu.atom.tolist())

# %%
# Rest against movement
# ---------------------
# Each cue starts 4 s of rest or of movement. We count the events from 0.5 s after it.

cues, codes = mne.events_from_annotations(raw)
conditions = {"rest": "T0", "left fist": "T1", "right fist": "T2"}
activations = atoms.encode(raw)
for name, label in conditions.items():
    rate = activations.compute_rate(cues[cues[:, 2] == codes[label]], 0.5, 3.5)
    mu[name] = rate.data[mu.atom].mean(axis=1)
print(mu[["peak_channel", *conditions]].round(2))

# %%
# The rate around the start of a movement is an :class:`~mne.Evoked`, and a permutation
# test says whether it follows the cue. It takes the trial as the unit. Mu events come
# in runs within a few trials, so a clear dip in the rate can be weak evidence.

moves = cues[cues[:, 2] != codes["T0"]]
rate = activations.compute_rate(moves, -3.5, 3.5, smoothing=0.3)
locking = activations.test_locking(moves, -3.5, 3.5, smoothing=0.5, rng=0)

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.2), layout="constrained")
for k, site in zip(mu.atom, mu.peak_channel, strict=True):
    left.plot(rate.times, rate.data[k], label=f"{site}, p = {locking.p_value[k]:.3f}")
left.set(xlabel="Time from the cue to move (s)", ylabel="Events per second")
left.legend()
strongest = mu.atom.iloc[np.argmin(locking.p_value[mu.atom])]
activations.plot_raster(strongest, moves, -3.5, 3.5, axes=right)
