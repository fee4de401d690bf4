"""
First steps: what an atom is
============================

A recording is full of things that happen again and again: blinks, heartbeats, bursts of
a rhythm. Convolutional sparse coding describes it as a few short *atoms*, each with a
waveform and a topography, and the *events* at which each occurs.

This recording is simulated, so we can check what comes back.
"""

# %%
# The data
# --------
# Four dipoles fire under a 1/f background. The blinks are easy to see, and the two
# rhythms are not.

import mne

import mne_csc
from mne_csc.simulation import simulate_recording

mne.set_log_level("warning")
truth = simulate_recording(duration=240, rng=0)
raw = truth.raw
print({name: len(source.sample) for name, source in truth.sources.items()})

# %%
# The fit
# -------
# There are two things to choose: how many atoms, and how long they may be. We learn
# from the first half and keep the second to judge the result.

train, test = raw.copy().crop(0, 120), raw.copy().crop(120)
atoms = mne_csc.learn_atoms(train, n_atoms=4, duration=1.0, rng=0)
atoms

# %%
# Each atom is a topography times a waveform. The waveform peaks at +1, so the map is
# the voltage at the peak of a typical event. The atoms are ordered by explained
# variance: the blink, the heartbeat, then the mu and the beta burst.

atoms.plot()

# %%
# One atom in detail
# ------------------
# The mu atom is sharper on one side than on the other, which gives its spectrum a
# second peak at twice the frequency. Its dipole is over the left sensorimotor cortex.

mu = abs(atoms.peak_frequencies - 10).argmin()
atoms.plot_properties(test, picks=mu)
print("Planted at", (1e3 * truth.sources["mu"].position).round(), "mm")

# %%
# When the atoms occur
# --------------------
# :meth:`~mne_csc.Atoms.encode` finds the events in any recording of the same channels.
# The reconstruction is the sum of those events.

activations = atoms.encode(test)
activations.plot()
atoms.plot_reconstruction(test, duration=8)

# %%
# From here on it is plain MNE. Epochs cut at the events average to the atom.

events, event_id = activations.to_events(picks=mu)
epochs = mne.Epochs(test, events, event_id, tmin=-0.5, tmax=0.5, baseline=None)
epochs.average().plot_joint(times=[0])

# %%
# Is an atom real?
# ----------------
# A fit returns atoms that look like rhythms even from noise. On data that the fit has
# not seen, a real atom has more strong matches than it has in Gaussian noise of the
# same spectrum. See :doc:`../choosing` for more.

print("p-values:", atoms.compute_p_values(test, rng=0))
print(f"Explained variance of the held-out half: {atoms.score(test):.0%}")
