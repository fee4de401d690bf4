"""
Motor rhythms in real EEG
=========================

The mu and beta rhythms of the sensorimotor cortex are known to fade when a hand moves.
We find them in uncleaned EEG, and ask whether their bursts become rarer during
movement, first in one subject and then in nine.

The data is from the EEG Motor Movement/Imagery set (Schalk et al. 2004, on PhysioNet).
The subjects rest, or clench the left or the right fist, for about 4 s each.
"""

# %%
# The data
# --------
# There are three runs of two minutes. The first two serve to learn and choose the
# atoms, and the third to test them. A faint rhythm needs a few minutes to be found.

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
from mne.datasets import eegbci
from scipy.stats import wilcoxon

import mne_csc

mne.set_log_level("warning")
renamed = "colin27_1005" in mne.channels.get_builtin_montages()  # from MNE 1.13 on


def read_runs(subject, runs):
    paths = eegbci.load_data(subject, runs, update_path=False)
    raw = mne.concatenate_raws([mne.io.read_raw(path, preload=True) for path in paths])
    eegbci.standardize(raw)
    raw.set_montage("colin27_1005" if renamed else "standard_1005")
    return raw.set_eeg_reference().filter(2, 45)


train, test = read_runs(1, [3, 7]), read_runs(1, [11])

# %%
# The atoms
# ---------
# ``fmin`` and ``fmax`` keep the search to atoms that peak in the mu and beta bands.
# They do not filter the data, so a waveform keeps its harmonics. Heartbeats and muscle
# have power there too, and the :doc:`labels <../labels>` help to set them aside.

settings = {"n_atoms": "auto", "duration": 0.5, "fmin": 8, "fmax": 30, "rng": 0}
atoms = mne_csc.learn_atoms(train, **settings)
atoms.plot()

# %%
# Choosing by label and dipole
# ----------------------------
# Occipital alpha shares its frequency with mu, and a source that lies in a sulcus peaks
# at electrodes far from it. So we go by the dipole. We keep the brain atoms that one
# dipole explains well, within 3 cm of either hand area. The head is a sphere with
# standard electrode positions, so these locations are rough.

HAND_AREA = np.array([0.04, 0.015, 0.085])  # on the right, in head coordinates (m)


def choose_motor(atoms):
    brain = atoms["brain"]
    dipoles = brain.fit_dipoles()
    mirrored = np.c_[abs(dipoles.pos[:, 0]), dipoles.pos[:, 1:]]
    near = np.linalg.norm(mirrored - HAND_AREA, axis=1) < 0.03
    chosen = np.flatnonzero(near & (dipoles.gof > 80))
    return brain[chosen] if len(chosen) else None


motor = choose_motor(atoms)
motor.to_data_frame().round(2)

# %%
# The chosen atoms are numbered from 0 again. Here they are in the run that the fit has
# not seen. An arch-shaped wave has power at twice its frequency, which is easily
# mistaken for a beta rhythm of its own, so compare the waveform with the spectrum.

motor.plot_properties(test, picks=slice(2))

# %%
# Rest against movement
# ---------------------
# We count events from 0.5 to 4 s after each cue, which leaves time to react. The test
# shuffles the conditions among the trials, and corrects for the number of atoms.

codes, conditions = {"T0": 1, "T1": 2, "T2": 3}, {"rest": 1, "move": [2, 3]}
cues, _ = mne.events_from_annotations(test, codes)
activations = motor.encode(test)
contrast = activations.test_conditions(cues, 0.5, 4, conditions, rng=0)
contrast.to_data_frame().round(4)

# %%
# Each trial's rate over time is an :class:`~mne.Epochs`, so MNE draws the means with
# their 95% confidence bands. Rest and movement alternate, so the time before a cue
# belongs to the other condition. The bands hold for each moment alone, and are no test.

rates = activations.to_epochs(cues, -1, 4, conditions, smoothing=0.25)
figure, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
mne.viz.plot_compare_evokeds(
    {name: list(rates[name].iter_evoked()) for name in conditions},
    picks="misc",
    combine="mean",
    axes=ax,
    show_sensors=False,
    legend="upper center",
    truncate_xaxis=False,
    truncate_yaxis=False,
    show=False,
)
ax.set(
    title="Subject 1, mean of the motor atoms",
    xlabel="Time from the cue (s)",
    ylabel="Events per second",
    ylim=(0, None),
)

# %%
# Across subjects
# ---------------
# Each subject gets their own atoms, by the same settings and the same rule. The rule
# never sees the cues or the test run. A subject with no atom that meets it has nothing
# to measure, and a paper should say how many those are.


def measure(subject):
    motor = choose_motor(mne_csc.learn_atoms(read_runs(subject, [3, 7]), **settings))
    if motor is None:
        return {"n_atoms": 0}
    test = read_runs(subject, [11])
    cues, _ = mne.events_from_annotations(test, codes)
    trials = motor.encode(test).to_trials(cues, 0.5, 4, conditions)
    return dict(n_atoms=len(motor), **trials.groupby("condition").rate.mean())


subjects = pd.Index([1, 3, 4, 5, 6, 7, 8, 9, 10], name="subject")
group = pd.DataFrame(map(measure, subjects), subjects, ["n_atoms", "rest", "move"])
group.round(2)

# %%
# The subject is now the unit, with one rate for each condition.

paired = group.dropna()
print(f"{len(paired)} of {len(group)} subjects have a motor atom.")
print(f"The rate is lower during movement in {sum(paired.move < paired.rest)} of them.")
print(f"Wilcoxon signed-rank test: p = {wilcoxon(paired.rest, paired.move).pvalue:.3f}")

figure, ax = plt.subplots(figsize=(4.5, 3.5), layout="constrained")
ax.plot(["Rest", "Movement"], paired[["rest", "move"]].T, "o-", label=paired.index)
ax.set(xlim=(-0.3, 1.3), ylim=(0, None), ylabel="Events per second and atom")
figure.legend(title="Subject", loc="outside right upper")

# %%
# :doc:`../reporting` says how to describe such a study.
