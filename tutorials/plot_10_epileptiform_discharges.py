"""
Epileptiform discharges
=======================

We find a recurring discharge in three minutes of clinical EEG, with no template and no
marks, review it, and end with its rate, average and topography.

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
# epileptic activity, so look at every atom. The discharge is a sharp peak and a slow
# wave over the left temporal lobe. Most other atoms are waves at one or two electrodes.

atoms = mne_csc.learn_atoms(raw, "auto", duration=0.6, rng=0)
atoms.plot()

# %%
# Recognising the discharge
# -------------------------
# Its events are also the clearest, so we start from the atom with the highest ``snr``.
# A discharge that spreads has several topographies, and often gets more than one atom.
# We add each atom that has most of its events within 0.15 s of the first one's. In your
# own data, check this choice by eye.

found, table = atoms.encode(raw), atoms.to_data_frame()
table = table.sort_values("snr", ascending=False)
first = found.pick(table.index[0]).times
table["shared"] = [found.pick(k).compare(first, 0.15).precision for k in table.index]
picks = table.index[table["shared"] > 0.5].tolist()
table.loc[picks, ["peak_channel", "label", "count", "snr", "shared"]].round(1)

# %%
# If two atoms count the same discharges, their correlogram, in black, has a tall and
# narrow peak near 0 s. In grey, each atom is set against itself, which shows that the
# discharge repeats about every 0.6 s.

found.plot_correlograms(picks, max_lag=1)

# %%
# Correcting the atoms
# --------------------
# :meth:`~mne_csc.Atoms.merge` makes one atom of several, so that each discharge counts
# once. We also name it, and set its label. A sharp wave at regular intervals can be
# labelled ``"heart"``, and would then be cleaned away with the heartbeats.

atoms.rename({picks[0]: "discharge"}).set_labels({"discharge": "brain"})
if len(picks) > 1:
    atoms = atoms.merge(picks, raw)
atoms.plot("discharge")

# %%
# Reviewing the events
# --------------------
# The spike is plain in the clearest and the typical events, and small in the weakest.
# If you doubt those, raise the threshold with :meth:`~mne_csc.Atoms.set_thresholds`, or
# :doc:`delete single events in MNE's browser <../reviewing>`.

atoms.plot_events(raw, "discharge")

# %%
# Rate
# ----
# Nearly all events lie in the first half of the recording, which their mean rate
# hides. The rate also depends on the threshold, so we give it for a stricter one too.

discharges = atoms.encode(raw).pick("discharge")
discharges.plot()
for least in atoms["discharge"].thresholds[0], 10:
    rate = discharges[discharges.snr >= least].summarize()["rate"].item()
    print(f"With an snr of {least:.1f} or more: {60 * rate:.0f} per minute")

# %%
# Where the events end, look at the EEG itself. It does not fall quiet: the discharges
# give way to rhythmic waves, which this atom does not count.

events, event_id = discharges.to_events()
temporal = raw.copy().pick(["F7", "T3", "T5", "F8", "T4", "T6"])
browser = temporal.plot(events, start=86, duration=14, scalings={"eeg": 60e-6})

# %%
# Average and topography
# ----------------------
# An atom has one topography, but the average of its events is free on every channel.
# It shows how the field moves between the spike and the slow wave.

epochs = mne.Epochs(raw, events, event_id, tmin=-0.2, tmax=0.4, baseline=None)
epochs.average().plot_joint(times=[0, 0.08, 0.2], topomap_args={"contours": 0})
