"""
Many subjects
=============

A paper's claim is about subjects. We ask whether mu and beta bursts become rarer during
movement in nine of them, by two routes: one dictionary for all, and one for each.

The data is from the EEG Motor Movement/Imagery set (Schalk et al. 2004, on PhysioNet).
For six minutes, each subject rests or clenches a fist, for about 4 s at a time.
"""

# %%
import warnings

import mne
import numpy as np
import pandas as pd
from mne.datasets import eegbci

import mne_csc

mne.set_log_level("warning")
renamed = "colin27_1005" in mne.channels.get_builtin_montages()  # from MNE 1.13 on


def read_subject(subject):
    paths = eegbci.load_data(subject, [3, 7, 11], update_path=False)
    raw = mne.concatenate_raws([mne.io.read_raw(path, preload=True) for path in paths])
    eegbci.standardize(raw)
    raw.set_montage("colin27_1005" if renamed else "standard_1005")
    return raw.set_eeg_reference().filter(2, 45)


def count_bursts(atoms, raw):
    cues, _ = mne.events_from_annotations(raw, {"T0": 1, "T1": 2, "T2": 2})
    found = atoms.encode(raw)
    bursts = (found.pick(k).merge_overlapping() for k in range(len(atoms)))
    return pd.concat(b.to_trials(cues, 0.5, 4, {"rest": 1, "move": 2}) for b in bursts)


raws = {subject: read_subject(subject) for subject in [1, 3, 4, 5, 6, 7, 8, 9, 10]}
settings = {"n_atoms": "auto", "duration": 0.5, "fmin": 8, "fmax": 30, "rng": 0}

# %%
# One dictionary for all
# ----------------------
# Pass the list of recordings, and every subject gets the same atoms. The fit never sees
# the cues, and neither does our choice by label, so the same data can serve the test.

atoms = mne_csc.learn_atoms(list(raws.values()), **settings)["brain"]
atoms.plot()

# %%
# :meth:`~mne_csc.Atoms.adapt` measures each subject's gain and noise, once for both
# conditions. We merge each atom's overlapping events, so that a burst counts once for
# it. The test takes each subject's trials, and corrects for the number of atoms.

trials = {s: count_bursts(atoms.adapt(raw), raw) for s, raw in raws.items()}
pooled = mne_csc.compute_group_contrast(trials, rng=0)
pooled.to_data_frame().round(3)

# %%
# A dictionary for each subject
# -----------------------------
# Heads differ, and a subject's own atoms fit them better. We then have to find which
# atoms correspond, as Power et al. 2023 did. We plot the clusters that most subjects
# have an atom in, and the members of one, since a mean can hide unlike ones. Of a
# subject's several members, the one most like the mean is used, and the rest are spare.

own = {s: mne_csc.learn_atoms(raw, **settings)["brain"] for s, raw in raws.items()}
clusters = mne_csc.cluster_atoms(own)
shared = np.flatnonzero(clusters.n_subjects > len(raws) / 2)
clusters.plot(shared)
clusters.plot_members(clusters.n_subjects.argmax())

# %%
# ``select`` names each subject's atoms after their clusters, and the rest is as before.
# A subject with no atom in a cluster is left out of its test. We silence the warning
# about that, since ``n_subjects`` shows it.

selected = clusters.select(own, shared)
trials = {s: count_bursts(selected[s], raws[s]) for s in raws if len(selected[s])}
with warnings.catch_warnings():
    warnings.filterwarnings("ignore", "Left out")
    clustered = mne_csc.compute_group_contrast(trials, rng=0)
clustered.to_data_frame().round(3)

# %%
# The result
# ----------
# Choose the route before you see its p-values, and report that one. We report the
# first, in which every subject counts for every atom. The plot shows the twelve atoms
# with the smallest p-values, and each line is one subject. The p-values are corrected,
# so we may single out the atom with the largest effect.

pooled.plot(atoms=atoms)
k = np.nanargmax(pooled.effect_size)
rest, move = (pooled.values[:, k, pooled.levels.index(c)] for c in ("rest", "move"))
print(
    f"Bursts of a {atoms.peak_frequencies[k]:.0f} Hz atom occurred {rest.mean():.2f} "
    f"times per second at rest and {move.mean():.2f} times during movement,\n"
    f"and were rarer during movement in {np.sum(move < rest)} of {len(rest)} subjects\n"
    f"(permutation test, partial eta squared = {pooled.effect_size[k]:.2f}, "
    f"p = {pooled.p_value[k]:.3f}, corrected over {len(atoms)} atoms)."
)

# %%
# A rhythm that is only weaker also has fewer events, and :doc:`plot_2_mu_rhythm` shows
# how to tell. :doc:`../groups` covers groups of subjects, and :doc:`../reporting` has
# the methods paragraph.
#
# Power, Allain, Moreau, Gramfort and Bardouille (2023). NeuroImage 267, 119809.
# https://doi.org/10.1016/j.neuroimage.2022.119809
