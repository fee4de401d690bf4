"""
Epileptiform discharges
=======================

We find a recurring discharge in three minutes of clinical EEG, with no template and no
marks, make one atom of it, review its events, and end with their rate.

The data is the example recording of SpikeNet (Jing et al. 2020), which has left
temporal discharges. Its licence is CC BY-ND 4.0.

.. warning::
   mne-csc is not a clinical tool. This recording has no marks, so nothing here says how
   many discharges are missed, or how many events are false.

.. note::
   Get ``Data/raw/sample_eeg.mat`` from the `SpikeNet repository
   <https://github.com/bdsp-core/SpikeNet1>`_. Put it in a folder named ``clinical``,
   and set the environment variable ``MNE_CSC_DATA`` to the folder above that. Reading
   it takes ``h5py``.
"""

# %%
# The data
# --------
# There are 19 channels of the 10-20 system, at 128 Hz.

import os
from pathlib import Path

import h5py
import mne

import mne_csc

mne.set_log_level("warning")
path = Path(os.environ.get("MNE_CSC_DATA", ""), "clinical", "sample_eeg.mat")
if not path.exists():
    raise FileNotFoundError(
        "This tutorial needs clinical/sample_eeg.mat in the folder that MNE_CSC_DATA "
        "names. Get it from https://github.com/bdsp-core/SpikeNet1."
    )

with h5py.File(path) as file:
    data = 1e-6 * file["data"][()].T
    names = ["".join(map(chr, file[name][:, 0])) for name in file["channels"][()].flat]
raw = mne.io.RawArray(data, mne.create_info(names, 128, "eeg"))
renamed = "colin27_1005" in mne.channels.get_builtin_montages()  # from MNE 1.13 on
raw.set_montage("colin27_1005" if renamed else "standard_1005")
raw.set_eeg_reference().filter(1, None)

# %%
# The fit
# -------
# An atom of 0.6 s holds a spike and the slow wave after it. No label stands for
# epileptic activity, so look at every atom. Several show the discharge, a sharp peak
# and a slow wave over the left temporal lobe. Many others are waves at one electrode.

atoms = mne_csc.learn_atoms(raw, "auto", duration=0.6, rng=0)
atoms.plot()

# %%
# Recognising the discharge
# -------------------------
# Its events are the clearest, so we start from the atom with the highest ``snr``.
# A discharge that spreads has several topographies, and often gets more than one atom.
# We list those with the largest share of their events within 0.15 s of the first one's.
# In your own data, check this choice by eye.

found, table = atoms.encode(raw), atoms.to_data_frame()
clearest = found.pick(table["snr"].idxmax())
table["shared"] = [
    found.pick(k).compare(clearest.times, 0.15).precision for k in table.index
]
pieces = table.nlargest(3, "shared")
pieces[["peak_channel", "label", "count", "snr", "shared"]].round(1)

# %%
# If two atoms count the same discharges, their correlogram, in black, has a tall and
# narrow peak near 0 s. In grey, each atom is set against itself, which shows that the
# discharge repeats about every 0.6 s.

found.plot_correlograms(pieces.index, max_lag=1)

# %%
# One atom for the whole discharge
# --------------------------------
# A learned atom has one topography, but the average of its events is free on every
# channel. It shows how the field moves between the spike and the slow wave.

events, _ = clearest.to_events()
average = mne.Epochs(raw, events, tmin=-0.2, tmax=0.4, baseline=None).average()
_, spike = average.copy().pick("T3").get_peak(tmin=-0.1, tmax=0.1)
average.plot_joint([spike, spike + 0.08, spike + 0.2], topomap_args={"contours": 0})

# %%
# :func:`~mne_csc.make_atoms` turns that average into one atom, so that each discharge
# counts once. We also name it, and set its label. A sharp wave at regular intervals can
# be labelled ``"heart"``, and would then be cleaned away with the heartbeats.

discharge = mne_csc.make_atoms(raw, average)
discharge.rename({0: "discharge"}).set_labels({"discharge": "brain"})

# %%
# Reviewing the events
# --------------------
# The lowest trace of each event is the spatial filter's, which has the least
# background. The spike is plain in the clearest events, and smaller in the weakest. If
# you doubt those, raise the threshold with :meth:`~mne_csc.Atoms.set_thresholds`, or
# :doc:`delete single events in MNE's browser <../reviewing>`.

discharge.plot_events(raw, "discharge")

# %%
# Rate
# ----
# Nearly all events lie in the first half of the recording, which their mean rate
# hides. The rate also depends on the threshold, so we give it for a stricter one too.

discharges = discharge.encode(raw)
discharges.plot()
for least in discharge.thresholds[0], 1.5 * discharge.thresholds[0]:
    rate = discharges[discharges.snr >= least].summarize()["rate"].item()
    print(f"With an snr of {least:.1f} or more: {60 * rate:.0f} per minute")

# %%
# Where the events end, look at the EEG itself. It does not fall quiet: the discharges
# give way to waves of another shape, which this atom does not count.

events, _ = discharges.to_events()
temporal = raw.copy().pick(["F7", "T3", "T5", "F8", "T4", "T6"])
browser = temporal.plot(events, start=86, duration=14, scalings={"eeg": 60e-6})

# %%
# Of the atoms that peak in the left temporal channels, some stop there and others take
# over. So the rate above is that of one shape, and not of all abnormal activity.

found.plot(table.query("peak_channel in ['F7', 'T3', 'T5']").index)
