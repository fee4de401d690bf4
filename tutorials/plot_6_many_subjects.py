"""
Many subjects
=============

There are two ways to study a group: learn each subject's atoms and cluster them, or
learn one dictionary for all. The first allows for heads that differ. The second gives
every subject the same atoms, so that their rates compare directly.

The six subjects here are simulated. All blink and have a mu rhythm, and every other one
has beta bursts.
"""

# %%
import mne
import numpy as np

import mne_csc
from mne_csc.simulation import simulate_recording

mne.set_log_level("warning")
raws = [
    simulate_recording(duration=90, sources=sources, rng=subject).raw
    for subject, sources in enumerate([("blink", "mu", "beta"), ("blink", "mu")] * 3)
]

# %%
# A dictionary for each subject
# -----------------------------
# With ``n_atoms="auto"``, each subject gets as many atoms as their data supports.

dictionaries = [mne_csc.learn_atoms(raw, "auto", duration=1.0, rng=0) for raw in raws]
print("Atoms per subject:", [len(atoms) for atoms in dictionaries])

# %%
# Atoms have no fixed order, sign or position in their window.
# :func:`~mne_csc.match_atoms` pairs two dictionaries regardless of all three.

matches = mne_csc.match_atoms(dictionaries[0], dictionaries[2])
print("Pairs:", np.c_[matches.first, matches.second].tolist())
print("Waveform correlations:", matches.waveform_correlation.round(2))

# %%
# :func:`~mne_csc.cluster_atoms` does so for the whole group. The number of subjects in
# a cluster tells a shared source from a quirk of one recording.

clusters = mne_csc.cluster_atoms(dictionaries)
clusters.plot(np.flatnonzero(clusters.n_subjects > 1))

# %%
# One dictionary for all
# ----------------------
# Pass the list. The rates then show who has beta bursts.

atoms = mne_csc.learn_atoms(raws, "auto", duration=1.0, rng=0)
print("Labels:", atoms.labels)
print("Peak frequencies (Hz):", atoms.peak_frequencies.round())
for subject, raw in enumerate(raws):
    counts = np.bincount(atoms.encode(raw).atom, minlength=len(atoms))
    print(f"Subject {subject}, events per second:", (counts / raw.duration).round(2))

# %%
# On a cluster
# ------------
# For a cohort that one machine cannot hold, pass lazy recordings and a Dask client. The
# result is the same; see :doc:`../scale`.
#
# .. code-block:: python
#
#    from distributed import Client
#
#    raws = [mne.io.read_raw(path) for path in paths]
#    atoms = mne_csc.learn_atoms(raws, client=Client(scheduler_address))
