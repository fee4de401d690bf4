"""
Beta bursts and perception
==========================

In single trials, beta activity comes in brief bursts. Shin et al. 2017 reported that a
faint tap on the finger is more often missed after such bursts. We measure their rate,
duration and timing in one of their subjects.

The data is one MEG time course from the primary somatosensory cortex, in the second
before each of 200 taps. Half of the taps were detected.

.. note::
   Get ``prestim_humandetection_600hzMEG_subject1.mat`` from the `SpectralEvents
   repository <https://github.com/jonescompneurolab/SpectralEvents>`_. Put it in a
   folder named ``meg``, and set the environment variable ``MNE_CSC_DATA`` to the folder
   above that.
"""

# %%
# The data
# --------
# The trials become Epochs that end at the tap, with the outcome as their condition. The
# factor only gives the plots handy numbers, and the fit does not depend on it.

import os
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np
from scipy.io import loadmat
from scipy.stats import mannwhitneyu

import mne_csc

mne.set_log_level("warning")
name = "prestim_humandetection_600hzMEG_subject1.mat"
path = Path(os.environ.get("MNE_CSC_DATA", ""), "meg", name)
if not path.exists():
    raise FileNotFoundError(
        f"This tutorial needs meg/{name} in the folder that MNE_CSC_DATA names. Get "
        "it from https://github.com/jonescompneurolab/SpectralEvents."
    )

contents = loadmat(path, squeeze_me=True)
data, detected = contents["prestim_raw_yes_no"], contents["YorN"]
epochs = mne.EpochsArray(
    1e9 * data[:, None],
    mne.create_info(["SI"], 600, "misc"),
    events=np.c_[600 * np.arange(len(data)), np.zeros(len(data), int), detected],
    tmin=-1,
    event_id={"detected": 1, "missed": 0},
)

# %%
# The burst
# ---------
# We ask for one atom of about five cycles that peaks in the beta band. A misc channel
# has to be picked by hand. The fit never sees the outcomes, so it cannot favour either,
# and all trials can serve both to learn and to compare; see :doc:`../reporting`.

atoms = mne_csc.learn_atoms(epochs, 1, 0.25, picks="SI", fmin=15, fmax=29, rng=0)
atoms.plot_properties(epochs)

# %%
# One row for each trial
# ----------------------
# Beta seldom stops altogether, so a long burst can have several swells that are each an
# event. :meth:`~mne_csc.Activations.merge_overlapping` joins them, so that each burst
# counts once. Bursts are hard to place at an epoch's edges, so those are left out of
# the counts and of the time.

bursts = atoms.encode(epochs).merge_overlapping()
trials = bursts.to_trials()
trials[["trial", "condition", "count", "rate", "duration", "time"]].head().round(3)

# %%
# Rate
# ----
# Are there more bursts before a tap that is missed? The test shuffles the outcomes
# among the trials. It cannot tell an effect of the bursts from a slow change, such as
# drowsiness, that brings both more bursts and more misses. This file lists the trials
# by outcome and not as they were recorded, so we silence the warning of two blocks.
# More beta power alone would also raise the rate; see :doc:`../groups`.

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", ".* only 2 blocks")
    contrast = bursts.test_conditions(rng=0)
contrast.to_data_frame().round(4)

# %%
# Duration and timing
# -------------------
# A burst's ``duration`` is the time for which its envelope stays above half of its
# maximum, measured on the data. Dips of up to three cycles do not end it, so it can be
# much longer than the atom. Its ``time`` is that of its peak. Only trials with a
# burst have them. The trial stays the unit, because the bursts of one trial are not
# independent. These two p-values are not corrected for each other or for the rate's.

by_outcome = trials.groupby("condition")
measures = by_outcome[["duration", "time"]]
hits, misses = measures.get_group("detected"), measures.get_group("missed")
p_values = mannwhitneyu(hits, misses, nan_policy="omit").pvalue
measures.median().T.assign(p_value=p_values).round(3)

# %%
# These are the three measures, trial by trial.

figure, axes = plt.subplots(1, 3, figsize=(10, 3), sharey=True, layout="constrained")
panels = {
    "count": ("Bursts in the trial", np.arange(trials["count"].max() + 2) - 0.5),
    "duration": ("Mean duration (s)", 10),
    "time": ("Mean time from the tap (s)", np.linspace(-1, 0, 11)),
}
for ax, (column, (label, bins)) in zip(axes, panels.items(), strict=True):
    outcomes, values = zip(*by_outcome[column], strict=True)
    ax.hist([each.dropna() for each in values], bins, label=outcomes)
    ax.set_xlabel(label)
axes[0].set_ylabel("Trials")
axes[0].locator_params(axis="x", integer=True)
axes[-1].legend()

# %%
# A trial's mean time hides when its single bursts occur. The rate over time shows that,
# here with 95% confidence bands, beside the bursts themselves. Most of the extra bursts
# come from the first 50 missed trials, which a slow change could explain.

rates = bursts.to_epochs(smoothing=0.05)
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.5), layout="constrained")
mne.viz.plot_compare_evokeds(
    {name: list(rates[name].iter_evoked()) for name in epochs.event_id},
    picks="misc",
    axes=left,
    show_sensors=False,
    truncate_xaxis=False,
    truncate_yaxis=False,
    show=False,
)
left.set(title="", xlabel="Time from the tap (s)", ylabel="Bursts per second")
left.set_ylim(0, 1.2 * left.get_ylim()[1])
left.legend(loc="upper center", ncols=2)
bursts.plot_raster(0, axes=right, show=False)
right.axhline(detected.sum() - 0.5, color="gray")
right.set(title="Detected above the line, missed below", xlabel="Time from the tap (s)")

# %%
# This is one subject, so the tests speak of this subject's trials only. The repository
# has nine more, and :doc:`plot_6_many_subjects` shows a test across subjects.
#
# Shin, Law, Tsutsui, Moore and Jones (2017). The rate of transient beta frequency
# events predicts behavior across tasks and species. eLife 6, e29086.
