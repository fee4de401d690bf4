"""Find the atoms that go with blinks or heartbeats."""

from __future__ import annotations

import mne
import numpy as np

from .._logging import quietly
from .._model import Events
from .._recording import Recording
from ..core._internal import Floats, check_positive

# Seconds that an atom's peak may be from the artifact's, and that this lag may vary.
_REACH = 0.5
_JITTER = {"eog": 0.2, "ecg": 0.06}
_BAND = {"eog": (1, 10), "ecg": (5, 35)}
_LARGEST = 3.0  # the amplitude beyond which an event counts no more
_DOUBT = 1.0  # the energy of one median event, against chance findings among few


def find_bads(
    kind: str,
    recording: Recording,
    activations: Events,
    ch_name: str | None,
    threshold: float,
) -> tuple[list[int], Floats]:
    """Score each atom by the share of its energy that is locked to the artifact."""
    threshold = check_positive("threshold", threshold, at_most=1)
    timeline = activations.timeline
    marks = _artifact_times(kind, recording, ch_name)
    times = activations.position / timeline.sfreq
    chance = min(_JITTER[kind] * len(marks) / timeline.seconds, 0.5)
    scores = np.zeros(activations.n_atoms)
    for k in np.unique(activations.atom):
        own = activations.atom == k
        energy = np.minimum(activations.amplitude[own], _LARGEST) ** 2
        locked = _locked_energy(times[own], energy, marks, _JITTER[kind])
        # The lag is free, so one event is locked whatever happens.
        share = (locked - energy.max()) / (energy.sum() - energy.max() + _DOUBT)
        scores[k] = max(share - chance, 0) / (1 - chance)
    order = np.argsort(-scores, kind="stable")
    return order[scores[order] >= threshold].tolist(), scores


def _locked_energy(
    times: Floats, energy: Floats, marks: Floats, jitter: float
) -> float:
    """Return the largest energy of events that follow a mark by about the same lag."""
    padded = np.r_[-np.inf, marks, np.inf]
    best = 0.0
    for lag in np.arange(-_REACH, _REACH, jitter / 8):
        after = padded[padded.searchsorted(times - lag - jitter / 2)]
        best = max(best, energy[after <= times - lag + jitter / 2].sum())
    return float(best)


def _artifact_times(kind: str, recording: Recording, ch_name: str | None) -> Floats:
    """Let MNE detect the artifact on the clean spans. Epochs are laid end to end."""
    inst, sfreq = recording.inst, recording.inst.info["sfreq"]
    names = _artifact_channels(kind, inst.info, ch_name)
    leads = Recording(inst, names, recording.n_times_atom, reject_by_annotation=False)
    data = np.zeros((len(names), recording.n_epochs * recording.n_times))
    for span in recording.spans:
        start = span.epoch * recording.n_times + span.start
        data[:, start : start + span.n_times] = np.nan_to_num(leads.read([span]).data.T)
    l_freq, h_freq = _BAND[kind][0], min(_BAND[kind][1], 0.4 * sfreq)
    with quietly():
        if kind == "ecg":
            data = data.mean(axis=0, keepdims=True)
        raw = mne.io.RawArray(data, mne.create_info(len(data), sfreq, kind))
        if kind == "eog":
            events = mne.preprocessing.find_eog_events(
                raw, l_freq=l_freq, h_freq=h_freq
            )
        else:
            events = mne.preprocessing.find_ecg_events(
                raw, l_freq=l_freq, h_freq=h_freq
            )[0]
    return np.sort(np.reshape(events, (-1, 3))[:, 0]) / sfreq


def _artifact_channels(kind: str, info: mne.Info, ch_name: str | None) -> list[str]:
    if ch_name is not None:
        if ch_name not in info.ch_names:
            raise ValueError(f"ch_name={ch_name!r} is not a channel of the recording.")
        return [ch_name]
    types = dict(zip(info.ch_names, info.get_channel_types(), strict=True))
    # Without an ECG lead, the mean of the MEG sensors shows the heart, as in MNE.
    for wanted in ("eog",) if kind == "eog" else ("ecg", "mag", "grad"):
        names = [
            n for n in info.ch_names if types[n] == wanted and n not in info["bads"]
        ]
        if names:
            return names[:1] if wanted == "ecg" else names
    hint = (
        "a frontal one, such as 'Fp1'," if kind == "eog" else "one that shows the heart"
    )
    raise ValueError(
        f"The recording has no {kind.upper()} channel. Pass {hint} as ch_name."
    )
