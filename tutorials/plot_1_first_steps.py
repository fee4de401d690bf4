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
import numpy as np

import mne_csc
from mne_csc.simulation import simulate_recording

mne.set_log_level("warning")
truth = simulate_recording(duration=240, rng=0)
raw = truth.raw
print({name: len(source.sample) for name, source in truth.sources.items()})

# %%
# The fit
# -------
# The main choice is how long an atom may be. The fit returns only what recurs, so a
# number for ``n_atoms`` is an upper limit, and ``"auto"`` leaves it to the data. We
# learn from the first half and keep the second to judge the result.

train, test = raw.copy().crop(0, 120), raw.copy().crop(120)
atoms = mne_csc.learn_atoms(train, n_atoms="auto", duration=1.0, rng=0)
atoms

# %%
# Each atom is a topography times a waveform. The waveform is that of a typical event on
# its largest channel, and the map is the voltage at the dot. The atoms are ordered by
# explained variance. Each has a :doc:`label <../labels>`, such as eye, heart or brain,
# which is a first sorting for you to check.

atoms.plot()

# %%
# One atom in detail
# ------------------
# We take the atom whose dipole is nearest to the planted mu rhythm, in the left
# sensorimotor cortex. One side of its wave is sharp and the other round, which gives
# its spectrum a second peak at twice the frequency. The image under the waveform shows
# the single events.

planted = truth.sources["mu"].position
mu = np.linalg.norm(atoms.fit_dipoles().pos - planted, axis=1).argmin()
atoms.plot_properties(test, picks=mu)
print("Planted at", (1e3 * planted).round(), "mm")

# %%
# When the atoms occur
# --------------------
# :meth:`~mne_csc.Atoms.encode` finds the events in any recording of the same channels.
# The reconstruction is the sum of those events.

activations = atoms.encode(test)
activations.plot()
atoms.plot_reconstruction(test, duration=8)

# %%
# From here on it is plain MNE. Epochs cut at the events average to the atom, plus what
# is left of the blinks and the background.

events, event_id = activations.to_events(picks=mu)
epochs = mne.Epochs(test, events, event_id, tmin=-0.5, tmax=0.5, baseline=None)
epochs.average().plot_joint(times=[0], topomap_args={"contours": 0})

# %%
# Is an atom real?
# ----------------
# Ask data that the fit has not seen. Each atom is compared with controls that have its
# topography and its spectrum, but scrambled phases. A small p-value says that the atom
# has more strong matches than they do, so its source is more than steady noise. It does
# not say that this very shape recurs, since bursts of noise pass too, nor that the atom
# comes from the brain. See :doc:`../reviewing` for more.

print("p-values:", atoms.compute_p_values(test, rng=0))
print(f"Explained variance of the held-out half: {atoms.score(test):.0%}")
