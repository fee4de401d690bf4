"""Count how often the labels agree with evidence that they cannot see.

python -m benchmarks.labels [simulated] [real]
"""

from __future__ import annotations

import sys
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator

import mne
import numpy as np

import mne_csc
from cases.origins import SYSTEMS, simulate
from cases.quality import movement_effects
from cases.recordings import data_folder, read_eegbci, read_eeglab
from cases.scores import f1_score, likeness

Verdict = tuple[str, str, str]  # the evidence, the label that it asks for, and ours

SEEDS = range(100, 108)  # the rules were made on others
SUBJECTS = (1, 3, 4, 5, 6, 7, 8, 9, 10)


def simulated() -> Iterator[Verdict]:
    """Label the atom that is most like each planted source, if the fit has one."""
    for system in SYSTEMS:
        for seed in SEEDS:
            raw, sources = simulate(system, np.random.default_rng(seed))
            atoms = mne_csc.learn_atoms(raw, rng=0)
            for source in sources:
                alike = likeness(atoms, source.pattern, source.waveform)
                if alike.max(initial=0) >= 0.7:
                    found = atoms.labels[alike.argmax()]
                    yield f"Simulated, {system}", source.label, found


def real() -> Iterator[Verdict]:
    """Label the atoms that follow a task, blinks, a stimulus or the heart."""
    for subject in SUBJECTS:
        runs = read_eegbci(subject, (3, 7, 11), 1)
        raw = mne.concatenate_raws(runs)
        atoms = mne_csc.learn_atoms(raw, rng=0)
        events = atoms.encode(raw)
        for k in np.flatnonzero(movement_effects(raw, atoms) >= 0.7):
            yield "EEGBCI, 7 to 30 Hz and rarer in movement", "brain", atoms.labels[k]
        blinks = mne.preprocessing.find_eog_events(raw, ch_name="Fpz", thresh=1e-4)
        for k in _following(blinks, events, raw.info["sfreq"]):
            yield "EEGBCI, with the blinks at Fpz", "eye", atoms.labels[k]

    raw = read_eeglab()
    atoms = mne_csc.learn_atoms(raw, rng=0)
    blinks = mne.preprocessing.find_eog_events(raw)
    for k in _following(blinks, atoms.encode(raw), raw.info["sfreq"]):
        yield "EEGLAB, with the blinks in the EOG", "eye", atoms.labels[k]

    raw = mne.io.read_raw(data_folder() / "meg/sample_5s_raw.fif", preload=True)
    raw.del_proj().pick("meg", exclude="bads").filter(1, 40).resample(150)
    beats = mne.preprocessing.find_ecg_events(raw)[0][:, 0] - raw.first_samp
    windows = [raw.get_data()[:, at - 30 : at + 30] for at in beats if at >= 30]
    beat = np.mean([window for window in windows if window.shape[1] == 60], axis=0)
    yield "Sample MEG, the mean heartbeat", "heart", _as_atom(raw, beat)

    for evoked in mne.read_evokeds(data_folder() / "headmodel/test-ave.fif.gz"):
        evoked.info["bads"] = ["MEG 2443", "EEG 053"]  # as in MNE's raw file
        for kind in ("eeg", "meg"):
            own = evoked.copy().apply_baseline().pick(kind, exclude="bads")
            response = own.get_data(tmin=0.04, tmax=0.14)
            name = f"Sample {kind.upper()}, auditory and visual responses"
            yield name, "brain", _as_atom(own, response)


def _as_atom(inst: mne.io.BaseRaw | mne.Evoked, template: np.ndarray) -> str:
    return mne_csc.make_atoms(inst, template[None]).labels[0]


def _following(
    marks: np.ndarray, events: mne_csc.Activations, sfreq: float
) -> list[int]:
    """Return the atoms whose events match the marks, to 0.1 s, with an F1 of 0.5."""
    tolerance = 0.1 * sfreq
    return [
        k
        for k in np.unique(events.atom)
        if f1_score(events.sample[events.atom == k], marks[:, 0], tolerance) >= 0.5
    ]


def main() -> None:
    """Print the table."""
    mne.set_log_level("error")
    warnings.simplefilter("ignore", UserWarning)  # of fewer atoms than were asked for
    parts = {"simulated": simulated, "real": real}
    print("| Evidence | Should be | Atoms | Right | The rest |\n|---|---|--:|--:|---|")
    for part in sys.argv[1:] or parts:
        rows: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
        for evidence, wanted, found in parts[part]():
            rows[evidence, wanted][found] += 1
        for (evidence, wanted), counts in sorted(rows.items()):
            total, right = counts.total(), counts.pop(wanted, 0)
            rest = ", ".join(f"{n} {label}" for label, n in counts.most_common())
            print(f"| {evidence} | {wanted} | {total} | {right} | {rest} |", flush=True)


if __name__ == "__main__":
    main()
