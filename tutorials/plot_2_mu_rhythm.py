"""
Motor rhythms in real EEG
=========================

The mu and beta rhythms of the sensorimotor cortex are known to fade when a hand moves.
We look for them in uncleaned EEG, and ask whether bursts of mu become rarer while one
subject moves. Then we measure its shape.

The data is from the EEG Motor Movement/Imagery set (Schalk et al. 2004, on PhysioNet).
The subject rests, or clenches the left or the right fist, for about 4 s each.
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

import mne_csc

mne.set_log_level("warning")
renamed = "colin27_1005" in mne.channels.get_builtin_montages()  # from MNE 1.13 on


def read_runs(runs):
    paths = eegbci.load_data(1, runs, update_path=False)
    raw = mne.concatenate_raws([mne.io.read_raw(path, preload=True) for path in paths])
    eegbci.standardize(raw)
    raw.set_montage("colin27_1005" if renamed else "standard_1005")
    return raw.set_eeg_reference().filter(2, 45)


train, test = read_runs([3, 7]), read_runs([11])

# %%
# The atoms
# ---------
# ``fmin`` and ``fmax`` keep the search to what stands out in the mu and beta bands.
# They do not filter the data, so a waveform keeps its harmonics. Muscle stands out
# there too, and the :doc:`labels <../labels>` help to set it aside.

atoms = mne_csc.learn_atoms(train, "auto", duration=0.5, fmin=8, fmax=30, rng=0)
atoms.plot()

# %%
# Choosing by label and dipole
# ----------------------------
# Occipital alpha shares its frequency with mu, and a source that lies in a sulcus peaks
# at electrodes far from it. So we go by the dipole. We keep the brain atoms whose best
# dipole lies within 3 cm of either hand area. The head is a sphere with standard
# electrode positions, so these locations are rough.

HAND_AREA = np.array([0.04, 0.015, 0.085])  # on the right, in head coordinates (m)

brain = atoms["brain"]
positions = brain.fit_dipoles().pos
mirrored = np.c_[abs(positions[:, 0]), positions[:, 1:]]
near = np.linalg.norm(mirrored - HAND_AREA, axis=1) < 0.03
motor = brain[np.flatnonzero(near)]
table = motor.to_data_frame()
table[["peak_channel", "peak_frequency", "count", "snr"]].round(1)

# %%
# The chosen atoms are numbered from 0 again. We go on with the clearest mu atom, here
# in the run that the fit has not seen. One dipole explains only a part of its field.

mu = motor[table.query("peak_frequency < 15")["snr"].idxmax()]
mu.plot_properties(test)

# %%
# Rest against movement
# ---------------------
# A long burst can hold several events, so we merge those that overlap. We count from
# 0.5 to 4 s after each cue, which leaves time to react. The test shuffles the
# conditions among the trials.

codes, conditions = {"T0": 1, "T1": 2, "T2": 3}, {"rest": 1, "move": [2, 3]}
cues, _ = mne.events_from_annotations(test, codes)
bursts = mu.encode(test).merge_overlapping()
bursts.test_conditions(cues, 0.5, 4, conditions, rng=0).to_data_frame().round(4)

# %%
# Each trial's rate over time is an :class:`~mne.Epochs`, so MNE draws the means with
# their 95% confidence bands. Rest and movement alternate, so the time before a cue
# belongs to the other condition. The bands hold for each moment alone, and are no test.

rates = bursts.to_epochs(cues, -1, 4, conditions, smoothing=0.25)
figure, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
mne.viz.plot_compare_evokeds(
    {name: list(rates[name].iter_evoked()) for name in conditions},
    picks="misc",
    axes=ax,
    show_sensors=False,
    truncate_xaxis=False,
    truncate_yaxis=False,
    show=False,
)
ax.set(
    title="Subject 1, the clearest mu atom",
    xlabel="Time from the cue (s)",
    ylabel="Bursts per second",
    ylim=(0, None),
)
ax.legend(*ax.get_legend_handles_labels(), loc="upper left", bbox_to_anchor=(1, 1))

# %%
# More bursts, or more power?
# ---------------------------
# A rhythm's events are its larger stretches, so a rhythm that is only louder has more
# of them. To tell the two apart, we let each condition set its own levels with
# :meth:`~mne_csc.Atoms.adapt`, which cancels a change of power.

epochs = mne.Epochs(test, cues, codes, 0.5, 4, baseline=None, preload=True)
rows = {}
for name, trials in {"rest": epochs["T0"], "move": epochs["T1", "T2"]}.items():
    fixed = mu.encode(trials).merge_overlapping().to_trials()
    own = mu.adapt(trials).encode(trials).merge_overlapping().to_trials()
    rows[name] = {
        "rate": fixed["rate"].mean(),
        "background (µV)": 1e6 * fixed["background"].mean(),
        "rate at its own levels": own["rate"].mean(),
    }
pd.DataFrame(rows).eval("ratio = move / rest").round(2)

# %%
# The ``background`` is the rhythm's ordinary size. It falls during movement, and at
# each condition's own levels the rates are a little closer. So a loss of power explains
# only a part of the lower rate; see :doc:`../groups`. These tests speak of one
# subject, and :doc:`plot_6_many_subjects` goes on to nine.

# %%
# Is beta only a harmonic of mu?
# ------------------------------
# A wave that is no sinusoid has a harmonic at twice its frequency, which for mu lies in
# the beta band. We fit short atoms to that band alone. The cycles of a harmonic would
# keep step with mu, with a ``harmonic_locking`` near 1. An atom with a value near 0 is
# a rhythm of its own.

beta = mne_csc.learn_atoms(train, "auto", 0.25, fmin=18, fmax=29, rng=0)["brain"]
coupling = beta.compute_coupling(test, mu, rng=0).to_data_frame()
table = beta.to_data_frame()[["peak_channel", "peak_frequency"]]
table.join(coupling[["harmonic_locking", "is_harmonic"]]).round(2)

# %%
# Mu is an arch
# -------------
# Dupré la Tour et al. 2018 found that mu is no sinusoid. We test that on the third run.
# A sinusoid has a sharpness of 1 and no harmonic, and the dashed lines show it.

shapes = mu.compute_shapes(test, rng=0)
shapes.plot()
shapes.to_data_frame().filter(regex="frequency|sharpness|harmonic").round(2).T

# %%
# The 95% intervals of the sharpness and the harmonic lie well clear of the sinusoid:
# one phase of the wave is sharp, and the other round. The harmonic ratio is the size of
# the wave at twice the frequency, over that of mu, and counts only what keeps its phase
# to mu. A band-pass would mistake that wave for a beta rhythm. :doc:`../shape` says how
# the measures work.
