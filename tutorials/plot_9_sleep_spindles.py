"""
Sleep spindles
==============

We learn the spindle from half an hour of one EEG channel, review its events, compare
them with two experts' marks, and end with their density in each sleep stage.

The data is from the DREAMS Sleep Spindles Database, of the University of Mons, TCTS
Laboratory (Devuyst, Dutoit), and the Université Libre de Bruxelles, CHU de Charleroi
Sleep Laboratory (Kerkhofs). Its licence is CC BY-NC-ND 3.0.

.. note::
   Get the four text files of excerpt 6 from the `DREAMS databases
   <https://doi.org/10.5281/zenodo.2650142>`_. Put them in a folder named ``dreams``,
   and set the environment variable ``MNE_CSC_DATA`` to the folder above that.
"""

# %%
# The data
# --------
# The hypnogram has one code for every 5 s, and a mark is an onset and a duration. Both
# become Annotations.

import os
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd

import mne_csc

mne.set_log_level("warning")
folder = Path(os.environ.get("MNE_CSC_DATA", ""), "dreams")
kinds = ["", "Hypnogram_", "Visual_scoring1_", "Visual_scoring2_"]
names = [f"{kind}excerpt6.txt" for kind in kinds]
if not all((folder / name).exists() for name in names):
    raise FileNotFoundError(
        f"This tutorial needs {', '.join(names)} in dreams/, in the folder that "
        "MNE_CSC_DATA names. Get them from https://doi.org/10.5281/zenodo.2650142."
    )

eeg, codes, first, second = (np.loadtxt(folder / name, skiprows=1) for name in names)
raw = mne.io.RawArray(1e-6 * eeg[None], mne.create_info(["Cz"], 200, "eeg"))
scored = np.array(["N3", "N3", "N2", "N1", "REM", "Wake"])[codes.astype(int)]
stages = mne.Annotations(5 * np.arange(len(scored)), 5, scored)
experts = {
    "Expert 1": mne.Annotations(*first.T, "spindle"),
    "Expert 2": mne.Annotations(*second.T, "spindle"),
}

# %%
# The fit
# -------
# The fit sees neither the stages nor the marks. ``fmin`` and ``fmax`` are the clinical
# band of spindles. They say where to look, but do not filter the data, so the waveform
# keeps the slow wave on which the spindles ride. Spindles come and go, so their atoms
# are of the kind ``"oscillation"``. We look at the one with the clearest events.

atoms = mne_csc.learn_atoms(raw, "auto", duration=1.5, fmin=11, fmax=16, rng=0)
clearest = atoms.to_data_frame().query("kind == 'oscillation'")["snr"].idxmax()
atoms.rename({clearest: "spindle"}).set_labels({"spindle": "brain"})
atoms.plot_properties(raw, "spindle")

# %%
# Review
# ------
# The clearest events are plain spindles, and the weakest are hard to see among the slow
# waves. The histogram is highest near the threshold, so the count depends on it. We
# keep the fit's, which :meth:`~mne_csc.Atoms.set_thresholds` would change.

atoms.plot_events(raw, "spindle")

# %%
# Against the experts
# -------------------
# We take the events of all oscillations, and join those that overlap, since slow and
# fast spindles can get an atom each. :meth:`~mne_csc.Activations.compare` pairs each
# mark with one event at most. The first expert's marks end after about 16 minutes, so
# we compare each expert only up to their last mark. We also try the clearer half of the
# events alone, which trades recall for precision.

spindles = atoms.encode(raw).pick("oscillation").merge_overlapping()
selections = {
    "all": spindles,
    "clearer half": spindles[spindles.snr > np.median(spindles.snr)],
}
rows = {}
for expert, marks in experts.items():
    end = (marks.onset + marks.duration).max()
    for name, events in selections.items():
        agreement = events[events.times <= end].compare(marks)
        rows[expert, name] = {
            "events": agreement.n_events,
            "marks": agreement.n_marks,
            "precision": agreement.precision,
            "recall": agreement.recall,
            "F1": agreement.f1,
        }
pd.DataFrame.from_dict(rows, orient="index").round(2)

# %%
# The fit finds more spindles than either expert marks, and the experts often disagree
# with each other. This is one sleeper, and in others the agreement can be much lower.

figure, (top, bottom) = plt.subplots(
    2, sharex=True, figsize=(10, 3.5), layout="constrained"
)
order = ["N3", "N2", "N1", "Wake"]  # this excerpt has no REM
top.step(stages.onset / 60, pd.Categorical(scored, order).codes, "k", where="post")
top.set_yticks(range(len(order)), order)
times = {name: marks.onset for name, marks in experts.items()} | {"Fit": spindles.times}
bottom.eventplot(
    [each / 60 for each in times.values()], linelengths=0.8, linewidths=0.7
)
bottom.set_yticks(range(len(times)), times)
bottom.set(xlabel="Time (min)", xlim=(0, 30))

# %%
# Density and measures by stage
# -----------------------------
# :meth:`~mne_csc.Activations.summarize` divides each atom's count in a stage by the
# clean time, and we add up the atoms. Wake and N1 last only a minute each here, which
# is too short for a density. A ``duration`` is the time above half of the spindle's
# height, so it runs shorter than a scorer's mark, and has no minimum of 0.5 s.

table = spindles.summarize(stages).groupby("description")
each = spindles.to_data_frame().groupby(scored[(spindles.times // 5).astype(int)])
pd.DataFrame(
    {
        "minutes": table["seconds"].first() / 60,
        "spindles": table["count"].sum(),
        "per minute": 60 * table["rate"].sum(),
        "duration (s)": each["duration"].mean(),
        "frequency (Hz)": each["frequency"].mean(),
    }
).round(2)
