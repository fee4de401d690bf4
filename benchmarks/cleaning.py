"""Compare cleanings with a planted truth: ours, ICA, EOG regression and PCA-OBS."""

from __future__ import annotations

import sys
from functools import partial

import mne
import numpy as np

import mne_csc
from cases.cleaning import (
    AT_REST,
    BANDS,
    add_blinks,
    add_pulse,
    error,
    false_effect,
    read_at_rest,
)
from cases.recordings import read_eegbci

from .clock import timed_in_turns
from .tables import print_head, print_row
from .workloads import SUBJECTS


def in_one_call(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Clean with the defaults."""
    return mne_csc.remove_artifacts(raw, rng=0)[0]


def by_atoms(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Fit as the README does, and remove the atoms that go with Fp1."""
    atoms = mne_csc.learn_atoms(raw, "auto", rng=0)
    return atoms.apply(raw.copy(), atoms.find_bads_eog(raw, "Fp1")[0])


def by_ica(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Remove the Picard components that go with Fp1."""
    ica = mne.preprocessing.ICA(
        min(len(raw.ch_names) - 1, 20), method="picard", random_state=0
    )
    # Among few components none can reach MNE's default z-score.
    found, _ = ica.fit(raw).find_bads_eog(raw, "Fp1", 0.7, measure="correlation")
    return ica.apply(raw.copy(), exclude=found)


def by_regression(raw: mne.io.BaseRaw, truth: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Regress out an EOG that has the blinks at Fp1, and a third of its EEG."""
    lead = raw.get_data("Fp1") - 2 / 3 * truth.get_data("Fp1")
    eog = mne.io.RawArray(lead, mne.create_info(["EOG"], raw.info["sfreq"], "eog"))
    both = raw.copy().add_channels([eog], force_update_info=True)
    return mne.preprocessing.EOGRegression().fit(both).apply(both)


def compare_on_blinks(truths: list[mne.io.BaseRaw]) -> None:
    """Print the errors, and the false effects of blinking more in one condition."""
    pairs = [(add_blinks(truth, seed), truth) for seed, truth in enumerate(truths)]
    methods = {
        "None": lambda raw, _: raw,
        "`remove_artifacts`": lambda raw, _: in_one_call(raw),
        "`apply`": lambda raw, _: by_atoms(raw),
        "ICA": lambda raw, _: by_ica(raw),
        "EOG regression": by_regression,
    }
    print_head("Blinks", "Error", *(band.title() for band in BANDS))
    for name, clean in methods.items():
        results = [(clean(raw, truth), truth) for raw, truth in pairs]
        effects = np.log([false_effect(cleaned, truth) for cleaned, truth in results])
        errors = [error(cleaned, truth) for cleaned, truth in results]
        print_row(name, _spread(errors), *np.exp(effects.mean(axis=0)))


def compare_on_pulses(truths: list[mne.io.BaseRaw]) -> None:
    """Print the errors in two channels."""
    errors: dict[str, list[float]] = {
        "None": [],
        "`remove_artifacts`": [],
        "PCA-OBS": [],
    }
    for seed, whole in enumerate(truths):
        raw, beats = add_pulse(truth := whole.copy().pick(["C3", "O2"]), seed)
        ours = mne_csc.remove_artifacts(raw, "heart", rng=0)[0]
        theirs = mne.preprocessing.apply_pca_obs(raw, "eeg", qrs_times=beats)
        for own, cleaned in zip(errors.values(), (raw, ours, theirs), strict=True):
            own.append(error(cleaned, truth))
    print_head("Pulse", "Error")
    for name, own in errors.items():
        print_row(name, _spread(own))


def compare_times() -> None:
    """Print our CPU time over ICA's, on six minutes of 64 channels.

    ICA's is that of its fit with 20 components, `find_bads_eog` and `apply`.
    """
    ratios = []
    for subject in SUBJECTS:
        raw = mne.concatenate_raws(read_eegbci(subject, (3, 7, 11), l_freq=1))
        ours, theirs = timed_in_turns(partial(in_one_call, raw), partial(by_ica, raw))
        ratios.append(ours / theirs)
    print(f"Time over ICA's: {_spread(ratios)}")


def _spread(values: list[float]) -> str:
    low, median, high = np.percentile(values, [0, 50, 100])
    return f"{median:.2f} ({low:.2f} to {high:.2f})"


def main() -> None:
    """Print medians and ranges over the subjects, of the parts that are named."""
    mne.set_log_level("error")
    parts = sys.argv[1:] or ("blinks", "pulses", "time")
    truths = [read_at_rest(subject) for subject in AT_REST]
    if "blinks" in parts:
        compare_on_blinks(truths)
    if "pulses" in parts:
        compare_on_pulses(truths)
    if "time" in parts:
        compare_times()


if __name__ == "__main__":
    main()
